"""Stock Synthesis's common selectivity patterns, as values at age for females."""

import numpy as np
from scipy.special import expit

from shark_bayes.importers.ss3.biology import MID_YEAR, Females, Floats
from shark_bayes.importers.ss3.control import Pattern

#: Parameters of each pattern, before those for retention and for the other sex.
_COUNTS = {0: 0, 1: 2, 2: 6, 5: 2, 8: 8, 9: 6, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6}
_COUNTS |= {20: 6, 22: 4, 23: 6, 24: 6, 25: 3, 26: 3}
_FOR_DISCARDS = {1: 4, 2: 8, 4: 11}
#: In place of a double normal's first or last value: let the limb run on.
_IGNORED = -999


def _count(pattern: Pattern, ages: int) -> int | None:
    number, special = pattern.number % 100, abs(pattern.special)
    walk = special + 1 if special else ages
    varying = {6: 2 + special, 43: 4 + special, 21: 2 * special, 27: 3 + 2 * special, 42: 5 + 2 * special}
    own = (_COUNTS | varying | {14: ages, 17: walk, 41: 2 + walk}).get(number)
    offsets = {0: 0, 1: 4, 2: 4}.get(pattern.male, 3 if number in (1, 12) else 5)
    return None if own is None else own + _FOR_DISCARDS.get(pattern.discard, 0) + offsets


def _double_normal(x: Floats, terms: Floats, start: int, step: float) -> Floats:
    peak, top, up, down, first, last = terms[:6]
    end = x.size if last >= -1000 else int(np.clip(-1000 - last, 1, x.size))
    leaves = peak + step + (0.99 * x[end - 1] - peak - step) * expit(top)
    rising, falling = np.exp(-((x - peak) ** 2) / np.exp(up)), np.exp(-((x - leaves) ** 2) / np.exp(down))
    if first > _IGNORED:
        rising = expit(first) + (1 - expit(first)) * (rising - rising[start]) / (1 - rising[start])
    if last > _IGNORED:
        falling = 1 + (expit(last) - 1) * (falling - 1) / (falling[end - 1] - 1)
    past_peak, past_top = (expit(20 * (x - at) / (1 + abs(x - at))) for at in (peak, leaves))
    values = rising * (1 - past_peak) + past_peak * (1 - past_top + falling * past_top)
    if first < -1000:
        values[: int(min(-1001 - first, x.size))] = 0
    elif start:
        values[:start] = (x[:start] / x[start]) ** 2 * values[start]
    values[end:] = values[end - 1]
    return values


def _between(places: Floats, first: float, last: float) -> Floats:
    return 1.0 * (places >= first) * (places <= last)


def _shape(
    females: Females, pattern: Pattern, terms: Floats, earlier: list[Floats | None], *, by_length: bool
) -> Floats | None:
    number, x = pattern.number % 100, females.lengths if by_length else females.ages
    if number in (0, 10):
        return np.ones(x.size)
    if number in (1, 12):
        return expit(np.log(19) * (x - terms[0]) / terms[1])
    if number in (2, 24) and by_length:
        start = int(np.searchsorted(females.data.bins[:-1], females.data.first_data_bin))
        return _double_normal(x, terms, start, np.diff(females.data.bins)[(x.size - 1) // 2])
    if number == 20:
        return _double_normal(x, terms, 0, 1)
    if number == 19:
        down = terms[2] + terms[0] * terms[5]
        return expit(terms[1] * (x - terms[0])) * expit(-terms[3] * (x - down)) * (x >= terms[4])
    if number == 11 and not by_length:
        return _between(x, int(terms[0]), terms[1])
    if number == 14 and not by_length:
        return expit(terms[: x.size])
    if number == 17 and not by_length:  # each age steps from the one before
        given = terms[: _count(pattern._replace(discard=0, male=0), x.size)]
        steps = np.r_[given, np.zeros(x.size)][: x.size]
        return np.exp(np.cumsum(np.where(steps > _IGNORED, steps, 0) * (x > 0))) * (steps > -1000)
    if number not in (5, 11, 15):
        return None
    known = 0 < pattern.special <= len(earlier)
    mirrored = np.ones(x.size) if number == 11 else earlier[pattern.special - 1] if known else None
    if mirrored is None or number == 15:
        return mirrored
    return mirrored * _between(np.arange(1.0, x.size + 1), terms[0], terms[1] if terms[1] > 0 else x.size)


def selectivity_at_age(females: Females) -> list[Floats | None]:
    """Each fleet's curve from age 0, by length and age together; None where a pattern is not read."""
    control, fleets = females.control, len(females.data.fleets)
    values, used = np.array([line.value for line in control.selectivity]), 0
    by_length: list[Floats | None] = []
    by_age: list[Floats | None] = []
    for position, pattern in enumerate(control.patterns):
        count = _count(pattern, females.ages.size)
        if count is None or used + count > values.size:  # the later fleets' lines cannot be told apart
            return [None] * fleets
        terms, used = values[used : used + count], used + count
        curves = by_length if position < fleets else by_age
        curves.append(_shape(females, pattern, terms, curves, by_length=position < fleets))
    key, combined = females.length_key(MID_YEAR), list[Floats | None]()
    for length, age, pattern in zip(by_length, by_age, control.patterns[fleets:], strict=True):
        curve = None
        if length is not None and age is not None:
            youngest = max(pattern.number // 100, pattern.number == 10)
            curve = np.maximum(key @ length * age, 0) * (females.ages >= youngest)
        combined.append(curve if curve is not None and np.isfinite(curve).all() else None)
    return combined
