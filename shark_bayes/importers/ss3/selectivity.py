"""A fleet's selectivity, retention and discard mortality in a year, by sex, at length and at age."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from shark_bayes.importers.ss3.biology import MID_YEAR, Population
from shark_bayes.importers.ss3.control import Control
from shark_bayes.importers.ss3.control_biology import FEMALE
from shark_bayes.importers.ss3.control_fleets import Pattern
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.patterns import BY_AGE, BY_LENGTH, Unreadable, between, shape
from shark_bayes.importers.ss3.text import Floats

MIRRORS = (5, 15)
ALL_DEAD = 3


class Curves(NamedTuple):
    """Each is (sex, bin) or (sex, age)."""

    selected: Floats
    retention: Floats
    discard_mortality: Floats

    def of(self, fate: str) -> Floats:
        """Of the fish that are "selected", "retained" or "dead"."""
        dead = self.retention + (1 - self.retention) * self.discard_mortality
        return self.selected * {"selected": np.ones(1), "retained": self.retention, "dead": dead}[fate]


class Axis:
    """Every fleet's curves over the length bins, or over the ages."""

    def __init__(self, data: Data, control: Control, *, by_length: bool) -> None:
        self.data = data
        self.by_length = by_length
        self.patterns = control.by_length if by_length else control.by_age
        self.x = data.lengths if by_length else data.ages

    def values(self, lines: list[Parameter], year: int) -> Floats:
        values = np.array([line.at(year, self.data.years) for line in lines])
        if not np.isfinite(values).all():
            raise Unreadable("its parameters are not finite")
        return values

    def unfished(self, population: Population) -> Floats:
        """(sex, bin) or (sex, age): mid-year numbers for each recruit."""
        numbers = np.zeros((self.data.sexes, self.x.size))
        for morph in population.morphs:
            at_age = morph.numbers(MID_YEAR)
            numbers[morph.sex] += at_age @ morph.growth.key(MID_YEAR) if self.by_length else at_age
        return numbers

    def sources(self, fleet: int) -> list[Pattern]:
        """The fleet's pattern, and those that it mirrors."""
        pattern = self.patterns[fleet]
        others = {pattern.special if pattern.number in MIRRORS else 0, -pattern.discard}
        return [pattern, *(each for other in others if 0 < other < fleet for each in self.sources(other))]

    def shapes(self, pattern: Pattern, terms: Floats, offsets: Floats) -> Floats:
        """(sex, point), before any dog-leg between the sexes."""
        by_sex = [offsets if sex == pattern.offset_sex else None for sex in range(self.data.sexes)]
        return np.array([shape(self.data, pattern, terms, own, by_length=self.by_length) for own in by_sex])

    def selected(self, fleet: int, year: int) -> Floats:
        pattern = self.patterns[fleet]
        sexes = self.data.sexes
        label = f"{'length' if self.by_length else 'age'} pattern {pattern.number}"
        if pattern.number not in (BY_LENGTH if self.by_length else BY_AGE):
            raise Unreadable(f"{label} is not read")
        if pattern.shape is None:
            raise Unreadable("the lines of selectivity do not match the patterns")
        terms = self.values(pattern.shape, year)
        offsets = self.values(pattern.offsets, year)
        if pattern.number in MIRRORS:
            if not 0 < pattern.special < fleet:
                raise Unreadable(f"{label} mirrors no earlier fleet")
            first, last = terms if terms.size else (0, 0)
            span = between(np.arange(1.0, self.x.size + 1), first, last if last >= 1 else self.x.size)
            return self.selected(pattern.special, year) * span
        curves = self.shapes(pattern, terms, offsets)
        if pattern.sex_option in (1, 2) and sexes == 2:
            knee = offsets[0] - 1e-5 * (not self.by_length)
            rise = (self.x - self.x[0]) / (knee - self.x[0]) * (offsets[2] - offsets[1])
            fall = (self.x - knee) / (self.x[-1] - knee) * (offsets[3] - offsets[2])
            curves[2 - pattern.sex_option] *= np.exp(
                np.where(self.x <= knee, offsets[1] + rise, offsets[2] + fall)
            )
            curves /= curves.max()
        return curves

    def _discarding(self, fleet: int, year: int) -> tuple[Floats, Floats]:
        pattern = self.patterns[fleet]
        male = np.arange(self.data.sexes)[:, None]
        if 0 < -pattern.discard < fleet:
            return self._discarding(-pattern.discard, year)
        if pattern.discard < 0:
            raise Unreadable("its retention mirrors no earlier fleet")
        retention = np.full((self.data.sexes, self.x.size), float(pattern.discard != ALL_DEAD))
        mortality = np.ones_like(retention)
        if (terms := self.values(pattern.retention, year)).size:
            # Bounds that stay above 0 mark a proportion, as version 3.24 had it, and not a logit.
            height = logit(np.clip(terms[2], 0, 1)) if pattern.retention[2].low >= 0 else terms[2]
            retention = expit(height) * expit((self.x - terms[0] - male * terms[3]) / terms[1])
            if terms.size > 4:
                retention *= expit((terms[4] + male * terms[6] - self.x) / terms[5])
        if (terms := self.values(pattern.mortality, year)).size:
            mortality = 1 - max(1 - terms[2], 0) * expit((self.x - terms[0] - male * terms[3]) / terms[1])
        return retention, mortality

    def curves(self, fleet: int, year: int) -> Curves:
        return Curves(self.selected(fleet, year), *self._discarding(fleet, year))


class Selectivity:
    def __init__(self, population: Population) -> None:
        self.population = population
        self.by_length = Axis(population.data, population.control, by_length=True)
        self.by_age = Axis(population.data, population.control, by_length=False)

    def sources(self, fleet: int) -> list[Pattern]:
        return self.by_length.sources(fleet) + self.by_age.sources(fleet)

    def by_sex(self, fleet: int, year: int, fate: str = "dead") -> Floats:
        """(sex, age): as :meth:`at_age`, and 0 for a sex that has no usable curve."""
        data = self.population.data
        curves = np.zeros((data.sexes, data.max_age + 1))
        for sex in range(data.sexes):
            with suppress(Unreadable):  # as is a curve that is 0 throughout
                curves[sex] = self.at_age(fleet, year, fate, sex=sex)
        return curves

    def at_age(
        self, fleet: int, year: int, fate: str = "dead", time: float = MID_YEAR, sex: int = FEMALE
    ) -> Floats:
        """By length and age together, from age 0 and on the scale that F multiplies."""
        curve = self.by_age.curves(fleet, year).of(fate)[sex]
        if not self.population.control.biology.empirical_weights:  # with them, lengths play no part
            at_length = self.by_length.curves(fleet, year).of(fate)[sex]
            if np.ptp(at_length) != 0:
                curve = curve * self.population.mean(lambda morph: morph.growth.key(time) @ at_length, sex)
            else:
                curve = curve * at_length[0]
        if not np.isfinite(curve).all() or curve.max() <= 0:
            raise Unreadable("its parameters give no usable curve")
        return np.maximum(curve, 0)
