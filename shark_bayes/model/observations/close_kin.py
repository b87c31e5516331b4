"""Close-kin pairs (Bravington, Skaug and Anderson 2016, Statistical Science 31: 259-274).

A *parent* axis holds mothers and then fathers. Years count from the first that the table needs.

    n[y,a]        the potential parents alive at pupping
    w[y,a]        the reproductive output of one: its pups for a female, and its maturity for a male
    r[y,a]        w[y,a] / Σ n[y,a] w[y,a], the chance that it is the parent of a given pup of that year
    s(y1,y2,a)    its survival from pupping in y1, at age a, to pupping in y2
"""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array
from shark_bayes.model.observations.base import Census
from shark_bayes.model.observations.lognormal import TINY
from shark_bayes.model.observations.tabled import PoissonErrors, Tabled
from shark_bayes.population.structure import YEAR_END
from shark_bayes.stock.resolved import Stock

_JANUARY, _PUPPING, _DECEMBER = range(3)


class Parents(NamedTuple):
    census_rows: Array  # (census, year) of the trajectory's `counted`
    columns: Array  # (parent, age) of the same
    share: Array  # (parent) of the fish in those columns
    output: Array  # (parent, year, age) w
    #: (year, cohort) each cohort's year and age, which stops rising at the plus group.
    cohort_year: Array
    cohort_age: Array

    def _counted(self, trajectory: Trajectory, census: int) -> Array:
        """(parent, year, age) per recruit."""
        return (
            trajectory.counted[..., self.census_rows[census][None, :, None], self.columns[:, None, :]] + TINY
        )

    def numbers(self, trajectory: Trajectory) -> Array:
        """n (parent, year, age)."""
        scale = trajectory.r0[..., None] * self.share
        return scale[..., None, None] * self._counted(trajectory, _PUPPING)

    def relative_output(self, trajectory: Trajectory) -> Array:
        """r (parent, year, age)."""
        total = (self.numbers(trajectory) * self.output).sum(axis=-1, keepdims=True)
        return self.output / (total + TINY)

    def cumulative_mortality(self, trajectory: Trajectory) -> Array:
        """H (parent, year, cohort), up to each year's pupping: ln s(y1, y2, a) = H[y1] - H[y2]."""
        xp = trajectory.population.xp
        january, pupping, december = (
            xp.log(self._counted(trajectory, census))[..., self.cohort_year, self.cohort_age]
            for census in (_JANUARY, _PUPPING, _DECEMBER)
        )
        return (january - december).cumsum(axis=-2) - (pupping - december)


class Passage(NamedTuple):
    """Potential parents, followed from one year's pupping to that of the same or a later year."""

    parent: Array
    first_year: Array
    last_year: Array
    cohort: Array

    def survival(self, parents: Parents, trajectory: Trajectory) -> Array:
        """s."""
        mortality = parents.cumulative_mortality(trajectory)
        before = mortality[..., self.parent, self.first_year, self.cohort]
        after = mortality[..., self.parent, self.last_year, self.cohort]
        return trajectory.population.xp.exp(before - after)


class HalfSiblingPrediction(NamedTuple):
    parents: Parents
    #: Each field is (pair of cohorts, parent, age), as are the next two: the parent's ages at the births.
    passage: Passage
    first_age: Array
    second_age: Array
    cohorts: Array  # (row) its pair of cohorts
    weight: Array  # (row, parent) the comparisons, times the shares that are detected and in phase

    def expected(self, trajectory: Trajectory) -> Array:
        """For each parent, P = Σ_a n[y1,a] r[y1,a] s(y1,y2,a) r[y2,a + y2 - y1]."""
        passage = self.passage
        chance = self.parents.relative_output(trajectory)
        of_any_such = self.parents.numbers(trajectory) * chance
        bore_first = of_any_such[..., passage.parent, passage.first_year, self.first_age]
        bears_second = chance[..., passage.parent, passage.last_year, self.second_age]
        probability = (bore_first * passage.survival(self.parents, trajectory) * bears_second).sum(axis=-1)
        return (self.weight * probability[..., self.cohorts, :]).sum(axis=-1) + TINY


class ParentOffspringPrediction(NamedTuple):
    parents: Parents
    #: (row) from sampling to the birth. An adult that was sampled later is known to have been alive.
    passage: Passage
    age: Array  # (row) of the adult at the birth
    comparisons: Array  # (row)

    def expected(self, trajectory: Trajectory) -> Array:
        """P = r[y,a], times the survival to year y of an adult that was sampled earlier and released."""
        passage = self.passage
        chance = self.parents.relative_output(trajectory)[..., passage.parent, passage.last_year, self.age]
        return self.comparisons * passage.survival(self.parents, trajectory) * chance + TINY


class CloseKin(Tabled):
    value_column = "pairs"
    series_column = "parent"
    unit = "pairs"

    @classmethod
    def censuses(cls, stock: Stock) -> list[Census]:
        return [(0, False), (stock.biology.pupping_month, False), (YEAR_END, False)]

    def errors(self) -> PoissonErrors:
        return PoissonErrors()

    def _output(self, year: int) -> Floats:
        """(parent, age)."""
        biology = self.stock.biology
        pups = biology.fecundity * biology.yearly_fecundity.get(year, 1)
        return floats([pups, self.table.settings["male_maturity"]])

    def parents(self, first_year: int, last_year: int) -> Parents:
        """A fish of the a-th age in the y-th year is of the cohort ``a - y + last_year - first_year``."""
        biology = self.stock.biology
        years = np.arange(first_year, last_year + 1)
        ages = np.arange(biology.ages.size)
        female_share: Any = self.table.settings["female_share"]
        year, cohort = np.indices((years.size, ages.size + years.size - 1))
        return Parents(
            census_rows=(years - self.stock.first_year) * len(self.every_census)
            + self.census_places()[:, None],
            columns=np.array([ages, ages + ages.size * bool(biology.males)]),
            share=floats([1, 1] if biology.males else [female_share, 1 - female_share]),
            output=np.stack([self._output(year) for year in years.tolist()], axis=1),
            cohort_year=year,
            cohort_age=(cohort + year - (years.size - 1)).clip(0, ages[-1]),
        )


class HalfSiblings(CloseKin):
    name = "half_sibling_pairs"
    label = "half-sibling pairs"
    points_label = "yearly totals of half-sibling pairs"
    year_column = "second_birth_year"
    remedy = (
        "Review the birth years, the breeding cycle, adult mortality, and whether the stock is well mixed."
    )
    caption = (
        "The half-sibling pairs that were found, against the number expected. Their total informs the number "
        "of adults, its trend over the later birth year informs their trend, and its fall with the cohort "
        "gap informs their survival. Totals that alternate with the gap point to a breeding cycle."
    )

    def totals_by(self) -> dict[str, Array]:
        return {
            "later birth year": self.years,
            "cohort gap": self.years - self.table["first_birth_year"],
        }

    def prediction(self) -> HalfSiblingPrediction:
        table = self.table
        births = np.column_stack([table["first_birth_year"], table["second_birth_year"]])
        start = births.min()
        end = births.max()
        parents = self.parents(start, end)
        distinct, cohorts = np.unique(births - start, axis=0, return_inverse=True)
        pair, parent, age = np.indices((len(distinct), *parents.columns.shape))
        first = distinct[pair, 0]
        second = distinct[pair, 1]
        cohort = age - first + end - start
        by_mother = (table["parent"] != "father") * table["cycle_factor"]
        by_father = table["parent"] != "mother"
        detected = table["comparisons"] * floats(table.settings["detection"])
        return HalfSiblingPrediction(
            parents=parents,
            passage=Passage(parent, first, second, cohort),
            first_age=age,
            second_age=parents.cohort_age[second, cohort],
            cohorts=cohorts.ravel(),
            weight=detected[:, None] * np.column_stack([by_mother, by_father]),
        )


class ParentOffspring(CloseKin):
    name = "parent_offspring_pairs"
    label = "parent-offspring pairs"
    points_label = "yearly totals of parent-offspring pairs"
    year_column = "birth_year"
    remedy = "Review the ages, maturity and fecundity, and whether the stock is well mixed."
    caption = (
        "The parent-offspring pairs that were found, against the number expected. Their total informs the "
        "number of adults. A pattern over the parent's age at the birth points to maturity or fecundity."
    )

    def _age_at_birth(self) -> Array:
        return self.table["adult_age"] + self.table["birth_year"] - self.table["adult_year"]

    def totals_by(self) -> dict[str, Array]:
        return {"birth year": self.years, "parent's age at the birth": self._age_at_birth()}

    def prediction(self) -> ParentOffspringPrediction:
        table = self.table
        ages = self.stock.biology.ages
        birth = table["birth_year"]
        known_alive = np.minimum(table["adult_year"], birth)
        start = known_alive.min()
        end = birth.max()
        age_then = np.minimum(self._age_at_birth() - (birth - known_alive), ages[-1]) - ages[0]
        return ParentOffspringPrediction(
            parents=self.parents(start, end),
            passage=Passage(
                parent=(table["parent"] == "father").astype(np.int64),
                first_year=known_alive - start,
                last_year=birth - start,
                cohort=age_then + end - known_alive,
            ),
            age=np.minimum(self._age_at_birth(), ages[-1]) - ages[0],
            comparisons=floats(table["comparisons"]),
        )
