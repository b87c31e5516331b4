"""The keys and columns of the tables of close-kin pairs."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import expit

from shark_bayes.readers.spec.data_table import DataTableKeys
from shark_bayes.readers.spec.population import LifeHistory
from shark_bayes.stock.priors import Positive, Section
from shark_bayes.stock.resolved import DataTable, Stock

if TYPE_CHECKING:
    from shark_bayes.readers.rows import Rows

_PARENTS = {
    "mother": ("maternal", "mothers"),
    "father": ("paternal", "fathers"),
    "either parent": ("either", "both", "any", "unknown"),
}
_SEXES = {"female": ("f", "females", "mother"), "male": ("m", "males", "father")}
#: With so many rows, and single pairs among them, some row would be expected to have none.
_MANY_ROWS = 5


class MaleMaturity(Section):
    midpoint: Positive
    """The age at which half of the males are mature."""
    at_95: Positive
    """The age at which 95% are."""


class CloseKin(DataTableKeys):
    needs_catches = "Kin pairs measure the number of adults, and without catches the model has no numbers."

    male_maturity: MaleMaturity | None = None
    """Every mature male is equally likely to be a father. By default males mature as females do."""

    def _settings(self, rows: "Rows", stock: Stock, life: LifeHistory, of_fathers: Any) -> dict[str, Any]:
        biology = stock.biology
        maturity = biology.maturity
        if ogive := self.male_maturity:
            if ogive.at_95 <= ogive.midpoint or ogive.midpoint > biology.ages[-1]:
                remedy = "Give ages in years, with midpoint below both at_95 and the last age."
                raise rows.key_error("male_maturity", "These cannot be ages at maturity.", remedy)
            maturity = expit(np.log(19) * (biology.ages - ogive.midpoint) / (ogive.at_95 - ogive.midpoint))
        elif of_fathers.any():
            rows.note("Fathers are taken to mature as females do. To change that, give male_maturity.")
        if life.female_share == 1:
            cause = "This row needs fathers, but life_history.female_share leaves no males."
            rows.refuse(of_fathers, "pairs", cause, "Keep only the rows of mothers.")
        return {"female_share": life.female_share, "male_maturity": maturity.tolist()}


def _counts(rows: "Rows") -> dict[str, Any]:
    comparisons = rows.whole_numbers("comparisons")
    pairs = rows.whole_numbers("pairs")
    remedy = "Count every pair of fish that was compared, whether or not they proved to be kin."
    rows.refuse(pairs > comparisons, "pairs", "{} is more than the comparisons.", remedy)
    rows.leave_out(comparisons == 0, "with no comparisons")
    if pairs.size >= _MANY_ROWS and pairs.min() == 1:
        rows.warn(
            "Every row has at least one kin pair. If comparisons that found none were left out, the stock "
            "will seem too small: add them, with 0 pairs."
        )
    return {"comparisons": comparisons, "pairs": pairs}


def _sampling_year(rows: "Rows", earliest: Any) -> Any:
    year = rows.years("year")
    remedy = "Give the year in which the later of the two fish was sampled."
    rows.refuse(year < earliest, "year", "{} is earlier than another year in this row.", remedy)
    return year


def _leave_out_impossible(rows: "Rows", impossible: Any, pairs: Any, reason: str, remedy: str) -> None:
    rows.refuse(impossible & (pairs > 0), "pairs", f"There can be no such pair, because {reason}.", remedy)
    rows.leave_out(impossible, f"that can have no pair, because {reason}")


class HalfSiblingPairs(CloseKin):
    """A table of comparisons between fish of two cohorts, and of the half-sibling pairs among them."""

    column_names = ("year", "first_birth_year", "second_birth_year", "parent", "comparisons", "pairs")

    detection: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of true half-sibling pairs that the genetic test accepts: 1 minus its false-negative rate."""
    breeding_cycle: Annotated[int, Field(ge=1, le=10)] = 1
    """The years between the litters of a mother that keeps to a cycle."""
    on_cycle: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The share of litters from mothers that keep to it. The others are as likely to breed in any year."""

    def read(self, rows: "Rows", stock: Stock, life: LifeHistory) -> DataTable:
        births = rows.years("first_birth_year"), rows.years("second_birth_year")
        first = np.minimum(*births)
        second = np.maximum(*births)
        year = _sampling_year(rows, second)
        parent = rows.labels("parent", _PARENTS, default="either parent")
        counts = _counts(rows)
        rows.leave_out(
            first == second, "that compare fish of one cohort, among which litter-mates inflate kinship"
        )
        rows.leave_out(
            first < stock.first_year, f"with a birth before {stock.first_year}, the model's first year"
        )

        in_phase = (second - first) % self.breeding_cycle == 0
        cycle_factor = 1 - self.on_cycle + self.on_cycle * self.breeding_cycle * in_phase
        _leave_out_impossible(
            rows,
            (parent == "mother") & (cycle_factor == 0),
            counts["pairs"],
            f"every mother breeds at intervals of {self.breeding_cycle} years",
            "Check the birth years, or set on_cycle below 1.",
        )
        if life.breeding_interval > 1 and "breeding_cycle" not in self.model_fields_set:
            rows.warn(
                f"Females breed every {life.breeding_interval:g} years, but the half-sibling pairs are "
                "fitted as if a mother were as likely to breed in any later year. Give breeding_cycle, or "
                "set it to 1 to confirm this."
            )

        keys = {"parent": parent, "first_birth_year": first, "second_birth_year": second, "year": year}
        typed = pd.Series(parent != "either parent")
        also_typed = typed.groupby([first, second, year, counts["comparisons"]]).transform("any")
        rows.refuse(
            (also_typed & ~typed).to_numpy(),
            "parent",
            "These comparisons also have a row for one parent, so their pairs would count twice.",
            "Keep the rows for each parent, or else this one.",
        )
        settings = self._settings(rows, stock, life, parent != "mother") | {"detection": self.detection}
        return rows.finish(keys, counts | {"cycle_factor": cycle_factor}).replace(settings=settings)


class ParentOffspringPairs(CloseKin):
    """A table of comparisons between adults and younger fish, and of their parent-offspring pairs."""

    column_names = ("year", "birth_year", "adult_year", "adult_age", "adult_sex", "comparisons", "pairs")

    lethal: bool | None = None
    """Whether sampling killed the adults. It is needed if any was sampled in or before a `birth_year`."""

    def read(self, rows: "Rows", stock: Stock, life: LifeHistory) -> DataTable:
        birth = rows.years("birth_year")
        adult_year = rows.years("adult_year")
        adult_age = rows.whole_numbers("adult_age")
        rows.refuse(adult_age > 500, "adult_age", "{} is not a plausible age.", "Give it in whole years.")
        sex = rows.labels("adult_sex", _SEXES)
        year = _sampling_year(rows, np.maximum(birth, adult_year))
        counts = _counts(rows)
        pairs = counts["pairs"]
        settings = self._settings(rows, stock, life, sex == "male")

        if self.lethal is None and (rows.usable() & (adult_year <= birth)).any():
            cause = (
                "Some adults were sampled in or before the year of birth, so it matters whether they lived."
            )
            raise rows.key_error("lethal", cause, "Set lethal = true, or false if they were released alive.")
        if self.lethal:
            remedy = "Check the years, or set lethal = false."
            _leave_out_impossible(
                rows, adult_year < birth, pairs, "the adult was killed before the birth", remedy
            )
            rows.leave_out(
                adult_year == birth, "whose adult was killed in the year of birth, before or after it"
            )
        rows.leave_out(
            np.minimum(birth, adult_year) < stock.first_year,
            f"with a birth or a sample before {stock.first_year}, the model's first year",
        )
        biology = stock.biology
        rows.leave_out(adult_age < biology.first_age, "whose adult was sampled before the model's first age")
        at_birth = adult_age + birth - adult_year - biology.first_age
        place = at_birth.clip(0, biology.ages.size - 1)
        output = np.where(
            sex == "female", biology.fecundity[place], np.array(settings["male_maturity"])[place]
        )
        _leave_out_impossible(
            rows,
            (at_birth < 0) | (output == 0),
            pairs,
            "the adult was too young to breed in the year of birth",
            "Check the ages and years, and the maturity that the stock file gives.",
        )
        keys = {"adult_sex": sex, "birth_year": birth, "adult_year": adult_year, "adult_age": adult_age}
        parent = np.where(sex == "female", "mother", "father")
        return rows.finish(keys | {"year": year}, counts | {"parent": parent}).replace(settings=settings)
