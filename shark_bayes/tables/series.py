"""Tables of catch, effort or indices by year, in wide or long form."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.errors import Problem, refuse
from shark_bayes.files import PathLike
from shark_bayes.tables.cells import label_key, normal_name, quote
from shark_bayes.tables.grid import MAX_LISTED, capped
from shark_bayes.tables.roles import error_column, is_text, long_form, year_column
from shark_bayes.tables.table import Table, read_table

FIRST_YEAR, LAST_YEAR = 1500, 2500
MAX_SERIES = 2_000
MISSING_CODE = -1  # as in SEDAR's tables
#: A CV or log-scale SE above this is a percentage, or on the scale of the index itself.
MAX_ERROR = 5


def cv_from_se(se: Any) -> Any:
    """The CV of a lognormal with this standard error on the log scale."""
    return np.sqrt(np.expm1(np.clip(se, 0, MAX_ERROR) ** 2))


@dataclass
class YearSeries:
    """``values`` has a row for each year in the file and a column for each series; NaN is missing."""

    path: str
    values: pd.DataFrame
    cv: pd.DataFrame | None
    notes: list[str]
    _table: Table = field(repr=False)
    _rows: pd.DataFrame = field(repr=False)  # each value's row in the table; -1 for none
    _value_column: str | None = field(repr=False)  # None in a wide table

    def find(self, name: str) -> str | None:
        """The series, as written, that ``name`` means."""
        return next((own for own in self.values.columns if normal_name(own) == normal_name(name)), None)

    def place(self, year: int, name: str) -> str:
        """Where a value is in the file, or what is sought if it has no row."""
        series = self.find(name)
        if series is None or year not in self._rows.index or self._rows.at[year, series] < 0:
            return f"year {year}, series '{series or name}'"
        return self._table.place(int(self._rows.at[year, series]), self._value_column or series)


class _Findings:
    """Collects the problems of a table, so that all are reported together."""

    def __init__(self, table: Table, deferred: list[Problem] | None) -> None:
        self.table, self.deferred = table, deferred
        self.problems: list[Problem] = []
        self.count = 0
        self.coded = 0

    def numbers(self, name: str) -> np.ndarray:
        values, problems, count = self.table.try_numbers(name)
        self.problems += problems
        self.count += count
        return values

    def values(self, name: str) -> np.ndarray:
        values = self.numbers(name)
        self.coded += int((values == MISSING_CODE).sum())
        return np.where(values == MISSING_CODE, np.nan, values)

    def add(self, rows: np.ndarray, name: str, cause: str, remedy: str) -> None:
        """A problem for each marked row. ``{}`` in the cause stands for the cell."""
        if not rows.any():
            return
        self.count += int(rows.sum())
        cells = self.table.text(name)
        for row in np.flatnonzero(rows)[:MAX_LISTED]:
            said = cause.replace("{}", quote(cells[row] or ""))
            self.problems.append(Problem(self.table.path, self.table.place(row, name), said, remedy))

    def years(self, name: str) -> np.ndarray:
        years = self.numbers(name)
        self.add(pd.isna(self.table.text(name)), name, "The year is missing.", "Give it, or delete the row.")
        known = ~np.isnan(years)
        broken = known & (years != np.round(years))
        self.add(broken, name, "{} is not a whole year.", "Give one row a year, such as 1995.")
        odd = known & ~broken & ((years < FIRST_YEAR) | (years > LAST_YEAR))
        remedy = f"Write it in full, between {FIRST_YEAR} and {LAST_YEAR}."
        self.add(odd, name, "{} is not a plausible year.", remedy)
        return np.where(broken | odd, np.nan, years)

    def repeats(self, years: np.ndarray, codes: np.ndarray, names: list[str], column: str) -> np.ndarray:
        """Names the repeated years, and returns the rows that are left with a year and a series."""
        keys = np.where(codes < 0, np.nan, years + codes * (LAST_YEAR + 1.0))
        repeated = pd.Series(keys).duplicated().to_numpy()
        rows = np.flatnonzero(repeated & ~np.isnan(keys))
        self.count += len(rows)
        for row in rows[:MAX_LISTED]:
            first = self.table.place(int((keys == keys[row]).argmax()))
            whose = f" of {quote(names[codes[row]])}" if names else ""
            cause = f"Year {years[row]:.0f}{whose} is also on {first}."
            remedy = "Keep one row a year for each series."
            if not names:
                remedy += " If the rows belong to different series, name them in a column 'series'"
                remedy += " with their numbers in a column 'value'."
            self.problems.append(Problem(self.table.path, self.table.place(row, column), cause, remedy))
        return np.flatnonzero(~repeated & ~np.isnan(keys))

    def settle(self, *, usable: bool) -> None:
        if self.problems:
            error = capped(self.problems, self.count)
            if self.deferred is None or not usable:
                raise error
            self.deferred += error.problems
        if self.coded:
            self.table.notes.append(f"Read -1 as missing in {self.coded:,} cell(s).")


def _read_long(found: _Findings, year: str, name: str, value: str) -> YearSeries:
    table = found.table
    years, values = found.years(year), found.values(value)
    codes, spellings = pd.factorize(table.text(name))
    if len(spellings) > MAX_SERIES:
        cause = f"There are more than the limit of {MAX_SERIES:,} series."
        raise refuse(table.path, f"column '{name}'", cause, "Give one row a year for each fleet or index.")
    merged, keys = pd.factorize(np.array([label_key(text) for text in spellings], object))
    uses = np.bincount(codes[codes >= 0], minlength=len(spellings))
    names = [spellings[np.where(merged == k, uses, 0).argmax()] for k in range(len(keys))]
    for text, k in zip(spellings, merged, strict=True):
        if text != names[k]:
            table.notes.append(f"Read {quote(text)} as {quote(names[k])}.")
    codes = np.append(merged, -1)[codes]
    found.add(codes < 0, name, "The series has no name.", "Name it on every row (NA counts as missing).")
    kept = found.repeats(years, codes, names, year)
    error = error_column(table)
    cv = None if error is None else found.values(error)
    if error is not None and cv is not None and not normal_name(error).startswith("cv"):
        # Squaring would hide a sign, and an SE this large is on the scale of the index itself.
        remedy = "Give the standard error of the log of the value, or a column 'cv' instead."
        found.add(
            (cv < 0) | (cv > MAX_ERROR), error, "{} is not a plausible log-scale standard error.", remedy
        )
        cv = cv_from_se(cv)
        table.notes.append(
            f"Read '{error}' as the standard error on the log scale, and converted it to a CV."
        )
    found.settle(usable=kept.size > 0)
    note = f"Read as a long table, with the series named in '{name}' and their values in '{value}'."
    if unused := [column for column in table.columns if column not in (year, name, value, error)]:
        note += f" Not used: {', '.join(unused)}."
    table.notes.append(note)
    index, positions = np.unique(years[kept].astype(np.int64), return_inverse=True)

    def spread(cells: np.ndarray, absent: float) -> pd.DataFrame:
        wide = np.full((len(index), len(names)), absent)
        wide[positions, codes[kept]] = cells[kept]
        return pd.DataFrame(wide, pd.Index(index, name="year"), names)

    cvs = None if cv is None else spread(cv, np.nan)
    rows = spread(np.arange(len(table)), -1)
    return YearSeries(table.path, spread(values, np.nan), cvs, table.notes, table, rows, value)


def _read_wide(found: _Findings, year: str) -> YearSeries:
    table = found.table
    years = found.years(year)
    kept = found.repeats(years, np.zeros(len(years), int), [], year)
    columns = {}
    for name in table.columns:
        if name != year and is_text(table, name):
            table.notes.append(f"Left out column '{name}', which holds only text.")
        elif name != year:
            columns[name] = found.values(name)[kept]
    if not columns:
        cause = "There is no column of numbers beside the years."
        found.problems.append(Problem(table.path, "", cause, "Add a column for each fleet or index."))
        found.count += 1
    found.settle(usable=bool(columns) and kept.size > 0)
    index = pd.Index(years[kept].astype(np.int64), name="year")
    values = pd.DataFrame(columns, index).sort_index()
    rows = pd.DataFrame(dict.fromkeys(columns, kept), index)
    return YearSeries(table.path, values, None, table.notes, table, rows, None)


def series_from_table(
    table: Table, *, first_column_is_year: bool = False, deferred: list[Problem] | None = None
) -> YearSeries:
    """The series in a table that is already read, such as one from ``table_from_frame``.

    Given ``deferred``, problems are added to it and the sound cells returned, for the caller to check too.
    """
    year = table.columns[0] if first_column_is_year else year_column(table)
    long, found = long_form(table, year), _Findings(table, deferred)
    return _read_long(found, year, *long) if long else _read_wide(found, year)


def read_series(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    first_column_is_year: bool = False,
) -> YearSeries:
    """Read a wide table (a column for each series) or a long one (a row for each year and series)."""
    table = read_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    return series_from_table(table, first_column_is_year=first_column_is_year)
