"""Values at age, from a number, a list or a column of the life-history table."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.population.life_history import length_at_age
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.readers.spec import MAX_AGES, Sex, Source
from shark_bayes.tables.roles import bare_name, is_text
from shark_bayes.tables.table import Table, suggest_name

#: More bad values than this in one vector have one cause, such as percentages.
MOST_LISTED = 4
CM = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54}


def _ages_in(table: Table, column: str) -> NDArray[np.float64]:
    """Each row's age; the oldest may be written as '20+'."""
    ages, problems, _ = table.try_numbers(column)
    labels = pd.Series(table.text(column), dtype=str).str.extract(r"^(\d{1,3}) ?\+$")[0].astype(float)
    if labels.count() == 1 and labels.max() > np.nanmax(ages, initial=0):
        ages[row := int(labels.argmax())] = labels.max()
        problems = [problem for problem in problems if problem.place != table.place(row, column)]
    named = {problem.place for problem in problems}
    remedy = "Give one row for each age from 1."
    for row, age in enumerate(ages):
        if (place := table.place(row, column)) in named:
            continue
        if not 0 <= age <= MAX_AGES or age != round(age):
            cause = f"{age:g} is not a whole age up to {MAX_AGES}." if age == age else "The age is missing."
            problems.append(Problem(table.path, place, cause, remedy))
        elif age in ages[:row]:
            cause = f"Age {age:g} is also on {table.place(int((ages == age).argmax()))}."
            problems.append(Problem(table.path, place, cause, remedy))
    oldest = int(ages[ages <= MAX_AGES].max(initial=0))
    if gaps := [age for age in range(1, oldest) if age not in ages]:
        problems.append(Problem(table.path, "", f"There is no row for age {year_spans(gaps)}.", remedy))
    if problems:
        raise InputError(*problems)
    return ages


def with_unit_of_males(reading: Reading) -> None:
    """Males whose growth gives no unit have that of females, unless their L-infinity is clearly in cm."""
    life = reading.spec.life_history
    males = life.males
    if not (males and males.growth and life.growth) or "unit" in males.growth.model_fields_set:
        return
    if life.growth.unit != "cm":
        unit = life.growth.unit if males.growth.linf > life.growth.linf / 3 else "cm"
        reading.notes.append(
            f"The males' growth gives no unit; their linf is read as {males.growth.linf:g} {unit}."
        )
        life.males = males.model_copy(update={"growth": males.growth.model_copy(update={"unit": unit})})


class AgeTable:
    """Values at each age up to the plus group, wherever the stock file keeps them."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        life = reading.spec.life_history
        self.table = None if life.file is None else reading.table(life, "life_history")
        self.age_zero: int | None = None
        self.first = life.first_age
        most = life.max_age and life.max_age + 1 - life.first_age
        self._used: set[str | None] = set()
        others = ("length_cv", "length_sd", "length_bins", *Source.model_fields)
        at_age = (given for key, given in life if key not in others)
        lists = [len(given) for given in at_age if isinstance(given, list)]
        if self.table is not None:
            self.rows = self._order_rows(self.table)
            if most and most < self.rows.size:
                reading.notes.append(f"Age {life.max_age} is the plus group, so older rows are left out.")
                self.rows = self.rows[:most]
            lists.insert(0, self.rows.size)
        if not (count := most or next(iter(lists), 0)) > 1:
            reading.problem("life_history.max_age", "The plus group is not known.", "Give it (2 or more).")
            count = MAX_AGES
        self.ages = self.first + np.arange(float(count))

    def _order_rows(self, table: Table) -> NDArray[np.intp]:
        if len(table) > MAX_AGES + 1:
            cause = f"There are {len(table)} rows; the limit is {MAX_AGES} ages."
            raise refuse(table.path, "", cause, "Lower the plus group.")
        ages = _ages_in(
            table, self._find(table.roles.get("age", "age")) or self._find("ages") or table.require("age")
        )
        rows = np.argsort(ages)
        if ages[rows[0]] > self.first:
            raise refuse(table.path, "", "There is no row for age 0.", "Add one, or remove first_age = 0.")
        if ages[rows[0]] < self.first:
            self.age_zero = int(rows[0])
            rows = rows[1:]
            self.reading.notes.append(
                "The life-history table has a row for age 0. The model starts at age 1 and pup survival "
                "covers the first year, so that row is left out; every other row keeps its age."
            )
        return rows

    def _find(self, name: str) -> str | None:
        if self.table is None:
            return None
        # A weight headed with another unit than ours must not pass for kg.
        bracketed = (
            c for c in self.table.columns if bare_name(c) == name and (name != "weight" or "kg" in c)
        )
        column = self.table.find(name) or next(bracketed, None)
        self._used.add(column)
        return column

    def has(self, column: str) -> bool:
        return self._find(column) is not None

    def note_unused(self) -> None:
        if self.table is None:
            return
        if unused := [c for c in self.table.columns if c not in self._used and not is_text(self.table, c)]:
            self.table.notes.append(f"Not used, since no key of this run names them: {', '.join(unused)}.")

    def at_age_zero(self, given: object) -> float:
        column = self._find(given) if isinstance(given, str) else None
        if self.table is None or self.age_zero is None or column is None:
            return math.nan
        return float(self.table.try_numbers(column)[0][self.age_zero])

    def at_age(
        self, given: float | list[float] | str, place: str, most: float = math.inf, *, zero: bool = True
    ) -> NDArray[np.float64]:
        """Checked values; after a problem, harmless ones, so that the other keys are still checked."""
        with self.reading.carrying_on():
            values = self._values(given, place)
            bad = np.flatnonzero(~((values >= 0 if zero else values > 0) & (values <= most)))
            limit = f" and at most {most:g}" if most < math.inf else ""
            remedy = f"Give a number, {'0 or more' if zero else 'above 0'}{limit}."
            many = bad.size > MOST_LISTED or isinstance(given, float)
            for at in bad[: 1 if many else None]:
                value = "missing" if np.isnan(values[at]) else f"{values[at]:g}"
                cause = f"The value at age {at + self.first} is {value}"
                cause += f" (ages {year_spans(bad + self.first)} are all impossible)." if many else "."
                if isinstance(given, float):
                    cause = f"{value} is impossible."
                if isinstance(given, str) and self.table is not None:
                    cell = self.table.place(self.rows[at], self._find(given))
                    self.reading.bad_value(cell, cause, remedy, self.table.path)
                else:
                    self.reading.bad_value(place, cause, remedy)
            if not values.any() and zero:
                self.reading.bad_value(place, "This is 0 at every age.", "Give at least one positive value.")
            elif not bad.size:
                return values
        return np.ones(self.ages.size)

    def _values(self, given: float | list[float] | str, place: str) -> NDArray[np.float64]:
        if isinstance(given, float):
            return np.full(self.ages.size, given)
        if isinstance(given, list):
            values = np.array(given)
        elif self.table is None:
            cause = (
                "This is not given." if place.endswith(f".{given}") else f"No table has a column '{given}'."
            )
            raise self.reading.error(place, cause, "Give it here, or in a table named by life_history.file.")
        elif column := self._find(given):
            values = self.table.numbers(column)[self.rows]
        else:
            remedy = f"Give values here, or a column's name. {suggest_name(given, self.table.columns)}"
            raise self.reading.error(place, f"The life-history table has no column '{given}'.", remedy)
        if values.size != self.ages.size:
            cause = f"There are {values.size} values for ages {self.first} to {self.ages[-1]:.0f}."
            raise self.reading.error(
                place, cause, f"Give one for each age, starting at age {self.first}, not {1 - self.first}."
            )
        return values

    def axis(self, by: str, place: str, sex: Sex | None = None, later: float = 0.0) -> NDArray[np.float64]:
        """Ages; or the lengths of females, or of another ``sex``, so many years ``later`` than 1 January."""
        life = self.reading.spec.life_history
        if by == "age":
            return self.ages
        if (given := (sex or life).length) is not None:
            return self.at_age(given, "life_history.length", zero=False)
        own = life.growth
        if own is None:
            raise self.reading.error(place, "Length at age is not known.", "Add life_history.growth.")
        growth = (sex and sex.growth) or own
        if self.first <= growth.t0:
            raise self.reading.error(
                "life_history", "Pups would have no length.", "Give growth a t0 below 0."
            )
        return length_at_age(
            self.ages + later, growth.linf * (CM[growth.unit] / CM[own.unit]), growth.k, growth.t0
        )
