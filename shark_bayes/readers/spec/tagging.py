"""The keys and columns of the table of tagging estimates of F."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from shark_bayes.readers.spec.data_table import DataTableKeys
from shark_bayes.readers.spec.population import LifeHistory
from shark_bayes.stock.arrays import gear_by_year, gear_tables_of
from shark_bayes.stock.resolved import DataTable, Stock

if TYPE_CHECKING:
    from shark_bayes.readers.rows import Rows

#: Anything larger is refused as a likely percentage.
_MAX_F = 3.0
_MAX_CV = 3.0


def _fished(stock: Stock) -> Any:
    """(year, age) whether any fleet can kill fish of either sex."""
    selected = gear_tables_of(stock).selectivity[gear_by_year(stock, stock.fleets)] > 0
    fishing = np.array([fleet.values != 0 for fleet in stock.fleets]).T
    return (selected & fishing[..., None]).reshape(stock.years.size, -1, stock.biology.ages.size).any(axis=1)


class TaggingEstimates(DataTableKeys):
    """A table of estimates of fishing mortality from a tagging study."""

    column_names = ("year", "first_year", "f", "cv", "se", "min_age", "max_age")

    ages: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=2, max_length=2)] | None = None
    """The first and last age that the estimates cover, where the table has no `min_age` and `max_age`."""

    def _cv(self, rows: "Rows", f: Any) -> Any:
        if rows.has("cv") and rows.has("se"):
            raise rows.key_error("ignore", "The table has both a CV and an SE.", 'Set ignore = ["se"].')
        given = "se" if rows.has("se") else "cv"
        cv = rows.numbers(given) / (np.where(f > 0, f, 1) if given == "se" else 1)
        cause = f"{{}} does not give a CV above 0 and up to {_MAX_CV:g}."
        rows.refuse((cv == 0) | (cv > _MAX_CV), given, cause, "Give a fraction, such as 0.25 for 25%.")
        return cv

    def read(self, rows: "Rows", stock: Stock, life: LifeHistory) -> DataTable:
        year = rows.years("year")
        first_year = rows.years("first_year", default=year)
        remedy = "Give the last year that the estimate covers as its year."
        rows.refuse(first_year > year, "first_year", "{} is after the row's year.", remedy)
        f = rows.numbers("f")
        rows.refuse(f == 0, "f", "An estimate of 0 has no lognormal error.", "Pool it with other years.")
        remedy = "Give an instantaneous rate per year, such as 0.12."
        rows.refuse(f > _MAX_F, "f", "{} is not a plausible F.", remedy)
        cv = self._cv(rows, f)

        if self.ages is None and not (rows.has("min_age") and rows.has("max_age")):
            cause = "F differs by age, so the ages of the tagged fish are needed."
            raise rows.key_error("ages", cause, "Add ages = [FIRST, LAST], or columns min_age and max_age.")
        youngest = rows.whole_numbers("min_age", default=self.ages and self.ages[0])
        oldest = rows.whole_numbers("max_age", default=self.ages and self.ages[1])
        ages = stock.biology.ages
        rows.refuse(youngest > oldest, "min_age", "{} is above the last age.", "Give the younger age first.")
        cause = f"{{}} is below the model's first age, {ages[0]}."
        rows.refuse(youngest < ages[0], "min_age", cause, "Raise it, or set life_history.first_age = 0.")
        rows.leave_out(
            first_year < stock.first_year, f"from before {stock.first_year}, the model's first year"
        )

        youngest = np.minimum(youngest, ages[-1])
        oldest = np.minimum(oldest, ages[-1])
        in_years = (first_year[:, None] <= stock.years) & (stock.years <= year[:, None])
        in_ages = (youngest[:, None] <= ages) & (ages <= oldest[:, None])
        unfished = ~((in_years @ _fished(stock)) & in_ages).any(axis=1) & (year <= stock.last_year)
        cause = "No fleet in the model fishes these ages in these years."
        rows.refuse(unfished, "f", cause, "Check the ages, the catches and the selectivity.")
        series = [
            (f"ages {low}-{high}" if low < high else f"age {low}") + "+" * int(high == ages[-1])
            for low, high in zip(youngest, oldest, strict=True)
        ]
        keys = {"year": year, "first_year": first_year, "min_age": youngest, "max_age": oldest}
        return rows.finish(keys, {"f": f, "cv": cv, "series": series})
