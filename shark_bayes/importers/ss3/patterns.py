"""The shapes of Stock Synthesis's selectivity patterns, over the length bins or the ages."""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from shark_bayes.importers.ss3.control_fleets import Pattern
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population import ss3_double_normal as ss3
from shark_bayes.population.selectivity import DEFAULTS

#: In place of a value: let a limb run on, or repeat the age before. Lower codes cut a curve short.
SKIPPED = -999
_CUT = -1000
BY_LENGTH = (0, 1, 2, 5, 6, 9, 11, 15, 21, 22, 23, 24, 25, 27, 42, 43)
BY_AGE = (0, 10, 11, 12, 14, 15, 16, 17, 19, 20, 26, 27, 41, 42)
#: In place of a spline's end slope, this leaves that end free.
NATURAL_END = 1e30
DOUBLE_NORMALS = (2, 20, 23, 24)


class Unreadable(Exception):
    """A curve that cannot be worked out; the text says why."""


def between(places: Floats, first: float, last: float) -> Floats:
    return 1.0 * (places >= int(first)) * (places <= int(last))


def double_normal_settings(data: Data, pattern: Pattern, terms: Floats) -> dict[str, float]:
    by_age = pattern.number == 20
    x = data.ages if by_age else data.lengths
    settings = {
        "start_at": x[0 if by_age else np.searchsorted(data.bins[:-1], data.first_data_bin)],
        "end_at": x[-1],
        "bin_width": 1 if by_age else np.diff(data.bins)[data.bins.size // 2 - 1],
        "pattern": pattern.number,
    }
    return settings | ss3.coded_limits(x, terms[4], terms[5], by_age=by_age)


def double_normal_offsets(pattern: Pattern) -> list[str]:
    """The names of the offset sex's lines. Pattern 23 reads an apex, but does not apply it."""
    return [*ss3.OFFSETS.values(), *["apex"] * (pattern.number != 23)]


def _double_normal(data: Data, pattern: Pattern, x: Floats, terms: Floats, offsets: Floats | None) -> Floats:
    named = dict(zip(ss3.PARAMETERS, terms, strict=True)) | double_normal_settings(data, pattern, terms)
    if offsets is not None:
        named |= zip(double_normal_offsets(pattern), offsets, strict=False)
    values = ss3.ss3_double_normal(x, DEFAULTS | named)
    return values * (x >= pattern.youngest) if pattern.number == 20 and terms[4] >= _CUT else values


def plateau_end(data: Data, terms: Floats) -> float:
    """Of pattern 22, the double normal with no joins or end values."""
    return terms[0] + (0.99 * data.bins[-1] - terms[0]) * expit(terms[1])


def _scaled(logs: Floats, span: Floats | None, first_place: int, peak: Any = None) -> Floats:
    """To peak at 1, or to a geometric mean of 1 over a span of bins or ages."""
    if span is None:
        return np.exp(logs - (logs.max() if peak is None else peak))
    low, high = np.clip(span - first_place, 0, logs.size - 1).astype(int)
    return np.exp(logs - logs[low : max(low, high) + 1].mean())


def log_spline(terms: Floats) -> CubicSpline:
    code = terms[0]
    knots, heights = np.split(terms[3:], 2)
    if code % 10:
        raise Unreadable("its spline's knots are generated: use those of control.ss_new, with code 0")
    if knots.size < 2 or (np.diff(knots) <= 0).any() or abs(terms[3:]).max() > 1e6:
        raise Unreadable("its spline's knots do not rise")
    ends = [(2, 0.0) if abs(slope) > 0.99 * NATURAL_END else (1, slope) for slope in terms[1:3]]
    return CubicSpline(knots, heights, bc_type=tuple(ends))


def _spline(x: Floats, terms: Floats, span: Floats | None, first_place: int) -> Floats:
    spline = log_spline(terms)
    code = terms[0]
    knots = spline.x
    logs = spline(x)
    before = int((x < knots[0]).sum())
    after = min(int((x <= knots[-1]).sum()), x.size - 1)
    peak = logs[max(before - 1, 0) if code >= 10 else 0 : after + 1].max()
    logs[after:] = logs[after]
    return _scaled(logs, span, first_place, peak) * ((x >= knots[0]) | (code < 10))


def repeated(values: Floats, start: float) -> Floats:
    """With each special code replaced by the value before it."""
    filled = np.r_[start, values]
    return filled[np.maximum.accumulate(np.where(filled > SKIPPED, np.arange(filled.size), 0))][1:]


def _random_walk(ages: Floats, pattern: Pattern, terms: Floats, span: Floats | None) -> Floats:
    terms = terms[: ages.size]
    values = _scaled(np.cumsum(np.r_[0, repeated(terms[1:], 0)]), span, 0)
    values[np.cumprod(terms == _CUT, dtype=bool)] = 0
    return np.r_[values, np.full(ages.size - terms.size, values[-1] * (pattern.special > 0))]


def shape(data: Data, pattern: Pattern, terms: Floats, offsets: Floats | None, *, by_length: bool) -> Floats:
    """One sex's curve, for any pattern but the mirrors. ``offsets`` are those of sex options 3 and 4."""
    number = pattern.number
    x = data.lengths if by_length else data.ages
    span, terms = (terms[:2], terms[2:]) if number in (41, 42, 43) else (None, terms)
    places = np.arange(x.size, dtype=float) + by_length
    old_enough = by_length | (x >= pattern.youngest)
    match number:
        case 0 | 10:
            return between(places, number == 10, x.size)
        case 1 | 12:
            middle, width, apex = np.r_[terms, 0] + ([0, 0, 1] if offsets is None else offsets[:3])
            return apex * expit(np.log(19) * (x - middle) / width) * old_enough
        case 2 | 20 | 23 | 24:
            return _double_normal(data, pattern, x, terms, offsets)
        case 6 | 43:
            points = np.r_[x[0] - 1e-9, np.linspace(terms[0], terms[1], terms.size - 2)]
            return _scaled(np.interp(x, points, np.r_[-10, terms[2:]]), span, 1)
        case 9 | 19:
            down = terms[2] + terms[0] * terms[5]
            values = (
                expit(terms[1] * (x - terms[0])) * expit(terms[3] * (down - x)) * (places >= int(terms[4]))
            )
            return values / values.max()
        case 11:
            return between(places, terms[0], terms[1])
        case 14:
            return repeated(np.where(terms > SKIPPED, expit(terms + 9 - terms.max()) * old_enough, terms), 0)
        case 16:
            return np.exp(-(np.minimum(x - expit(terms[0]) * x[-1], 0) ** 2) / np.exp(terms[1])) * old_enough
        case 17 | 41:
            return _random_walk(x, pattern, terms, span)
        case 21:
            points, heights = np.split(terms, 2)
            return np.interp(data.bins, np.r_[0, points], np.r_[0, heights])
        case 22:
            leaves = plateau_end(data, terms)
            below = np.minimum(x - terms[0], 0)
            above = np.maximum(x - leaves, 0)
            return np.exp(-(below**2) / np.exp(terms[2]) - above**2 / np.exp(terms[3]))
        case 25 | 26:
            ahead = terms[0] * (x[0] + terms[1] * (x[-1] - x[0]) - x)
            return np.exp(terms[2] * ahead) / (1 + terms[2] * np.expm1(ahead)) * old_enough
        case _:
            return _spline(x, terms, span, by_length) * old_enough
