"""Stock Synthesis's biology at age, from age 0 and for each sex, in one year."""

import copy
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from shark_bayes.importers.ss3.control import Control
from shark_bayes.importers.ss3.control_biology import FEMALE, Biology
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.growth import Growth
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.importers.ss3.weights import FECUNDITY, MID_SEASON
from shark_bayes.population.life_history import survivorship

MID_YEAR = 0.5


def natural_values(options: Biology, years: range, sex: int, pattern: int, year: int) -> dict[str, Any]:
    """The parameters of one sex and growth pattern, with the offsets undone."""
    lines = options.lines[sex, pattern]
    method = options.offset_method
    given = {name: np.float64(line.at(year, years)) for name, line in lines.items()}
    first = None if (sex, pattern) == (FEMALE, 0) else natural_values(options, years, FEMALE, 0, year)
    before = ""
    for name in list(given)[: list(given).index("weight_a")]:
        if method == 3 and (name == "cv_old" or (name.startswith("m_") and before)):
            given[name] = given[before] * np.exp(given[name])  # old fish from younger ones
        elif first and method > 1:
            given[name] = given[name] if name.startswith("k_") else first[name] * np.exp(given[name])
        elif first and sex != FEMALE and lines[name].value == 0 and lines[name].phase < 0:
            given[name] = natural_values(options, years, FEMALE, pattern, year)[name]
        elif first and given[name] <= 0 and name.startswith(("m_", "cv_")):
            given[name] = first[name]
        before = name
    return given


class Morph:
    """The fish of one sex and growth pattern that settle at one time, and their ``share`` of all recruits."""

    def __init__(
        self, data: Data, control: Control, sex: int, pattern: int, settles: float, share: float
    ) -> None:
        self.data = data
        self.options = control.biology
        self.empirical = control.weights
        self.sex = sex
        self.pattern = pattern
        self.settles = settles
        self.share = share
        self._enter(data.years[0])

    def _enter(self, year: int, before: Growth | None = None) -> None:
        self.year, self.given = (
            year,
            natural_values(self.options, self.data.years, self.sex, self.pattern, year),
        )
        self.growth = Growth(self.data, self.options, self.given, self.settles, before)
        self.weight_at_length = self.given["weight_a"] * self.data.lengths ** self.given["weight_b"]

    def next_year(self) -> "Morph":
        """M stays that of the first year."""
        _ = self.m_by_season
        later = copy.copy(self)
        later._enter(self.year + 1, self.growth)
        return later

    def _season_m(self, start: float, middle: float) -> Floats:
        options = self.options
        ages = self.data.ages
        m = [value for name, value in self.given.items() if name.startswith("m_")]
        since = start - self.settles % 1
        if options.m_type == 0:
            return np.full(ages.size, m[0])
        if options.m_type == 1:
            return np.interp(ages + since, options.m_ages, m)
        if options.m_type in (3, 4):
            given = options.m_at_age[self.sex, self.pattern]
            along = (since + (2 * middle - start <= self.settles % 1)) * (options.m_type == 4)
            return given + along * np.diff(given, append=given[-1])  # back from age 0 too, if ``along`` < 0
        length = self.growth.length(middle)
        if options.m_type == 5:  # falling with length in the young, and level in the mature
            female = natural_values(options, self.data.years, FEMALE, self.pattern, self.year)
            half, slope = m[4:] or (female["maturity_50"], female["maturity_slope"])
            young = m[0] * (length / m[2]) ** m[1]
            return young + (m[3] - young) * expit(slope * (half - length)) * (ages >= options.first_mature)
        # Lorenzen's, scaled at one age in the first season, or over a range of ages in each.
        scaled = self.growth.length(self.data.seasons[0] / 2) if options.m_type == 2 else length
        youngest, oldest = np.clip(options.m_ages[[0, -1]], 0, 1000).astype(int)
        reach = self.growth.linf * np.expm1(self.growth.k[-1])
        reference = scaled[np.minimum(np.arange(youngest, oldest + 1), ages.size - 1)]
        return m[0] * np.log1p(reach / length) * reference.size / np.log1p(reach / reference).sum()

    @cached_property
    def m_by_season(self) -> Floats:
        spans = zip(self.data.season_starts, self.data.seasons, strict=True)
        return np.array([self._season_m(start, start + length / 2) for start, length in spans])

    def m(self, until: float = 1) -> Floats:
        """Natural mortality from January to a time of year."""
        return np.clip(until - self.data.season_starts, 0, self.data.seasons) @ self.m_by_season

    def numbers(self, time: float = 0, f: Floats | float = 0) -> Floats:
        """Equilibrium numbers for each recruit of any kind, under a steady F at age."""
        age = int(self.settles)
        within = self.settles % 1
        january = survivorship(self.m() + f)
        at_settlement = january[age] * np.exp(-self.m(within)[age])
        alive = self.share * january * np.exp(-self.m(time) - f * time) / at_settlement
        return alive * (self.data.ages >= age)

    def _empirical(self, kind: int, time: float) -> Floats:
        season = int((self.data.season_starts <= time + 1e-9).sum())
        found = self.empirical and self.empirical.at(self.year, kind, self.sex, self.pattern, season)
        return found if isinstance(found, np.ndarray) else np.full(self.data.ages.size, np.nan)

    def weight(self, time: float = MID_YEAR) -> Floats:
        if self.options.empirical_weights:
            return self._empirical(MID_SEASON, time)
        return self.growth.key(time) @ self.weight_at_length

    @property
    def spawns_by_weight(self) -> bool:
        options = self.options
        a = self.given["eggs_a"]
        b = self.given["eggs_b"]
        by_weight = {1: b == 0, 3: b == 1, 5: a == 0}.get(options.fecundity_type, False)
        return bool(by_weight) and options.maturity_type != 4 and not options.empirical_weights

    def reproduction(self) -> tuple[Floats, Floats]:
        """The proportion of females that are mature, and the output of one, mature or not."""
        options = self.options
        data = self.data
        a = self.given["eggs_a"]
        b = self.given["eggs_b"]
        time = data.key_time(data.spawning_month)
        mature = options.maturity_given[self.pattern]
        if options.empirical_weights or options.maturity_type in (4, 5):  # the output itself is given
            output = (
                mature if mature.size and not options.empirical_weights else self._empirical(FECUNDITY, time)
            )
            return np.sign(output), output
        size = data.lengths if options.fecundity_type in (2, 4) else self.weight_at_length
        eggs = a * size**b if options.fecundity_type in (2, 3) else a + b * size
        eggs = np.maximum(eggs * (size if options.fecundity_type == 1 else 1), 0)
        key = self.growth.key(time)
        by_length = options.maturity_type in (1, 6)
        if options.maturity_type in (1, 2):
            axis = data.lengths if by_length else data.ages
            mature = expit(self.given["maturity_slope"] * (self.given["maturity_50"] - axis))
        maturity, output = (
            (key @ mature, key @ (mature * eggs)) if by_length else (mature, mature * (key @ eggs))
        )
        old_enough = data.ages >= options.first_mature
        return maturity * old_enough, output * old_enough


def _settlement_shares(data: Data, options: Biology) -> Floats:
    values = np.array([line.at(data.years[0], data.years) for line in options.distribution])
    logs = values if options.distribution_method == 3 else np.zeros(len(options.settlements))
    if options.distribution_method == 2:  # an effect of each growth pattern, area and timing
        timings = list(dict.fromkeys((place.month, place.age) for place in options.settlements))
        for number, (pattern, month, area, age) in enumerate(options.settlements):
            timing = options.patterns + data.areas + timings.index((month, age))
            logs[number] = values[[pattern, options.patterns + area - 1, timing]].sum()
    return np.exp(logs) / np.exp(logs).sum()


class Population:
    """Every morph, with areas pooled."""

    def __init__(self, data: Data, control: Control) -> None:
        self.data = data
        self.control = control
        options = control.biology
        shares: Any = Counter()
        for place, share in zip(options.settlements, _settlement_shares(data, options), strict=True):
            female = options.female_shares[place.pattern].at(data.years[0], data.years)
            settles = place.age + float(np.clip(place.month - 1, 0, 11.99)) / 12
            for sex, part in enumerate([female, 1 - female] if data.sexes == 2 else [1.0]):
                shares[sex, place.pattern, settles] += share * part
        self.morphs = [
            Morph(data, control, sex, pattern, settles, share)
            for (sex, pattern, settles), share in sorted(shares.items())
        ]
        #: With one sex, the file says whether only a share of it spawns.
        self.spawning_share = (
            options.female_shares[0].value if data.sexes == 1 and data.counts_females else 1.0
        )

    @property
    def females(self) -> list[Morph]:
        return [morph for morph in self.morphs if morph.sex == FEMALE]

    def by_year(self) -> Iterator["Population"]:
        now = self
        for _ in self.data.years:
            yield now
            now = copy.copy(now)
            now.morphs = [morph.next_year() for morph in now.morphs]

    @property
    def female_share(self) -> float:
        return self.spawning_share * sum(morph.share for morph in self.females)

    def mean(self, value: Callable[[Morph], Floats], sex: int = FEMALE) -> Floats:
        """A value at age for one sex, over its morphs as they mix in the unfished stock."""
        morphs = [morph for morph in self.morphs if morph.sex == sex]
        weights = np.array([morph.numbers() for morph in morphs]) + 1e-300
        return (weights / weights.sum(axis=0) * [value(morph) for morph in morphs]).sum(axis=0)

    def output_per_recruit(self, f: Floats | float = 0) -> float:
        """Spawning output for each recruit of either sex, under a steady F at age on females."""
        time = (self.data.spawning_month - 1) / 12
        return float(
            self.spawning_share * sum(m.numbers(time, f) @ m.reproduction()[1] for m in self.females)
        )
