"""Tables of catch, effort or indices by year, in wide or long form."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from shark_bayes.errors import Problem, refuse
from shark_bayes.files import PathLike
from shark_bayes.tables import periods, roles
from shark_bayes.tables.cells import label_key, normal_name, quote
from shark_bayes.tables.grid import MAX_LISTED, capped
from shark_bayes.tables.headers import Unit, read_header, unit_in
from shark_bayes.tables.table import Table, read_table

FIRST_YEAR, LAST_YEAR = 1500, 2500
MAX_SERIES = 2_000
MISSING_CODE = -1  # as in SEDAR's tables
#: A CV or log-scale SE above this is a percentage, or on the scale of the index itself.
MAX_ERROR = 5

WithinYear = Literal["sum", "apart"] | None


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
    #: A long table's standard errors as written, from which ``cv`` comes if they are on the log scale.
    se: pd.DataFrame | None = None
    #: The columns of ``values`` that only label the rows, and what each holds.
    labels: dict[str, str] = field(default_factory=dict)
    #: The column that names the series, if it suggests that they are not independent of each other.
    named_by: str | None = None

    def note(self, note: str) -> None:
        self._table.note(note)

    def has_column(self, name: str) -> bool:
        """Whether the file has this header, be it a series or not."""
        return self._table.find(name) is not None

    def units(self, name: str) -> list[Unit]:
        """The units that the table gives a series: in its header, under that, or in a column 'unit'."""
        table, column = self._table, self._value_column or name
        texts = [name, column, table.units.get(column, "")]
        rows = self._rows[name]
        for cells in table.columns:
            if {"unit", "units", "uom", "measure"} & set(read_header(cells).words):
                texts += filter(None, table.text(cells)[rows[rows >= 0]])
        return list(dict.fromkeys(filter(None, map(unit_in, dict.fromkeys(texts)))))

    def title_unit(self) -> Unit | None:
        return unit_in(self._table.title)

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

    def __init__(self, table: Table, period: str | None, deferred: list[Problem] | None) -> None:
        self.table, self.period, self.deferred = table, period, deferred
        #: Each row's part of the year.
        self.parts = table.text(period) if period else np.full(len(table), "", object)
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
        remedy = "Write the year alone, such as 1995, and any part of it in a column 'quarter' or 'month'."
        self.add(broken, name, "{} is not a whole year.", remedy)
        if self.period:
            self.add(pd.isna(self.parts), self.period, "The cell is empty.", "Fill it in, or delete the row.")
            years[pd.isna(self.parts)] = np.nan
        odd = known & ~broken & ((years < FIRST_YEAR) | (years > LAST_YEAR))
        remedy = f"Write it in full, between {FIRST_YEAR} and {LAST_YEAR}."
        self.add(odd, name, "{} is not a plausible year.", remedy)
        return np.where(broken | odd, np.nan, years)

    def repeats(self, years: np.ndarray, codes: np.ndarray, names: list[str], column: str) -> np.ndarray:
        """Names the repeated years, and returns the rows that are left with a year and a series."""
        keys = np.where(codes < 0, np.nan, years + codes * (LAST_YEAR + 1.0))
        keys = keys * 64 + pd.factorize(self.parts)[0]
        repeated = pd.Series(keys).duplicated().to_numpy()
        rows = np.flatnonzero(repeated & ~np.isnan(keys))
        self.count += len(rows)
        dimensions = {name: self.table.text(name) for name in roles.dimensions(self.table) if rows.size}
        for row in rows[:MAX_LISTED]:
            first = int((keys == keys[row]).argmax())
            whose = f" of {quote(names[codes[row]])}" if names else ""
            cause = f"Year {years[row]:.0f}{whose} is also on {self.table.place(first)}."
            remedy = "Keep one row a year for each series."
            if differing := [name for name, cells in dimensions.items() if cells[row] != cells[first]]:
                cause += f" The rows differ in '{differing[0]}'."
                remedy = (
                    f"Keep the rows of one '{differing[0]}', or add them up if they are parts of a whole."
                )
            elif not names:
                remedy += " If the rows belong to different series, name them in a column 'series'"
                remedy += " with their numbers in a column 'value'."
            self.problems.append(Problem(self.table.path, self.table.place(row, column), cause, remedy))
        return np.flatnonzero(~repeated & ~np.isnan(keys))

    def index(self, years: np.ndarray, kept: np.ndarray) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays(
            [years[kept].astype(np.int64), self.parts[kept]], names=["year", None]
        )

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
    error = roles.error_column(table)
    errors = None if error is None else found.values(error)
    header = read_header(error or "")
    if error is not None and errors is not None and header.statistic != "cv":
        # Squaring would hide a sign, and an SE this large is on the scale of the index itself.
        most = MAX_ERROR if header.statistic == "log_se" or header.words == ("se",) else np.inf
        remedy = "Give the standard error of the log of the value, or a column 'cv' instead."
        bad = (errors < 0) | (errors > most)
        found.add(bad, error, "{} is not a plausible log-scale standard error.", remedy)
    found.settle(usable=kept.size > 0)
    note = f"Read as a long table, with the series named in '{name}' and their values in '{value}'."
    if unused := [
        column for column in table.columns if column not in (year, name, value, error, found.period)
    ]:
        note += f" Not used: {', '.join(unused)}."
    table.notes.append(note)
    positions, index = found.index(years, kept).factorize(sort=True)

    def spread(cells: np.ndarray, absent: float) -> pd.DataFrame:
        wide = np.full((len(index), len(names)), absent)
        wide[positions, codes[kept]] = cells[kept]
        return pd.DataFrame(wide, index.set_names(["year", None]), names)

    rows = spread(np.arange(len(table)), -1)
    series = YearSeries(table.path, spread(values, np.nan), None, table.notes, table, rows, value)
    series.named_by = name if roles.names_alternatives(name) else None
    if errors is not None and header.statistic == "cv":
        series.cv = spread(errors / (100 if header.percent else 1), np.nan)
    elif errors is not None:
        series.se = spread(errors, np.nan).rename_axis(columns=error)
        if header.statistic == "log_se" or header.words == ("se",):
            series.cv = spread(cv_from_se(errors), np.nan)
    return series


def _read_wide(found: _Findings, year: str) -> YearSeries:
    table = found.table
    years = found.years(year)
    kept = found.repeats(years, np.zeros(len(years), int), [], year)
    columns = {}
    for name in table.columns:
        if name in (year, found.period):
            continue
        if roles.is_text(table, name):
            table.notes.append(f"Left out column '{name}', which holds only text.")
        else:
            columns[name] = found.values(name)[kept]
    if not columns:
        cause = "There is no column of numbers beside the years."
        found.problems.append(Problem(table.path, "", cause, "Add a column for each fleet or index."))
        found.count += 1
    found.settle(usable=bool(columns) and kept.size > 0)
    index = found.index(years, kept)
    values = pd.DataFrame(columns, index).sort_index()
    rows = pd.DataFrame(dict.fromkeys(columns, kept), index).sort_index()
    labels = roles.label_columns(table, year)
    return YearSeries(table.path, values, None, table.notes, table, rows, None, labels=labels)


def _by_year(series: YearSeries, period: str | None, within_year: WithinYear) -> YearSeries:
    """From rows by year and part of the year."""
    if period and within_year == "sum":
        parts = series.values.drop(columns=list(series.labels))
        series.values = periods.add_up(series._table, period, parts, series._rows)
        series.cv, series.se, series._rows = None, None, series._rows.groupby(level="year").max()
        return series
    for name, absent in (("values", np.nan), ("cv", np.nan), ("se", np.nan), ("_rows", -1)):
        if (frame := getattr(series, name)) is not None:
            frame = frame.drop(columns=list(series.labels) if period else [])
            setattr(series, name, periods.set_apart(frame, period, absent) if period else frame.droplevel(1))
    if period:
        series.named_by = period
        series.note(f"Read each '{period}' as a series of its own.")
    return series


def series_from_table(
    table: Table,
    *,
    first_column_is_year: bool = False,
    deferred: list[Problem] | None = None,
    split_year: str | None = None,
    within_year: WithinYear = None,
) -> YearSeries:
    """The series in a table that is already read, such as one from ``table_from_frame``.

    Given ``deferred``, problems are added to it and the sound cells returned, for the caller to check too.
    1999/00 counts as its ``first`` or ``last`` year by ``split_year``. Rows for quarters or months are added
    up or kept as separate series by ``within_year``. Either is refused without its argument.
    """
    year = table.columns[0] if first_column_is_year else roles.year_column(table)
    periods.plain_years(table, year, split_year)
    roles.fill_down(table, year)
    period = periods.period_column(table, year)
    long = roles.long_form(table, year, period)
    if long and long[0] == period:
        period = None
    if period and within_year is None:
        cause = f"Each year has several rows, one for each '{period}'."
        raise refuse(table.path, "", cause, "Add up each year's catches, or give one index value a year.")
    found = _Findings(table, period, deferred)
    series = _read_long(found, year, *long) if long else _read_wide(found, year)
    if period and series.labels:
        series.note(f"Not used: {', '.join(series.labels)}.")
    return _by_year(series, period, within_year)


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
