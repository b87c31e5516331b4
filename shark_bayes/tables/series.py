"""Tables of catch, effort or indices by year, in wide or long form."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from shark_bayes.errors import Problem, refuse
from shark_bayes.tables import periods, roles
from shark_bayes.tables.cells import label_key, normal_name, quote
from shark_bayes.tables.grid import MAX_LISTED, capped
from shark_bayes.tables.headers import Unit, is_particular, names_removals, read_header, says, unit_in
from shark_bayes.tables.table import Option, Table

FIRST_YEAR = 1500
LAST_YEAR = 2500
MAX_SERIES = 2_000
MISSING_CODE = -1  # as in SEDAR's tables
#: Other codes for a missing value, which the stock file must name.
NEGATIVE_CODES = (-9, -99, -999, -9999)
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
    table: Table = field(repr=False)
    _rows: pd.DataFrame = field(repr=False)  # each value's row in the table; -1 for none
    _value_column: str | None = field(repr=False)  # None in a wide table
    #: A long table's standard errors as written, from which ``cv`` comes if they are on the log scale.
    se: pd.DataFrame | None = None
    #: The columns of ``values`` that only label the rows, and what each holds.
    labels: dict[str, str] = field(default_factory=dict)
    #: The column that names the series, in a long table.
    named_by: str | None = None

    def note(self, note: str) -> None:
        self.table.note(note)

    def units(self, name: str) -> list[Unit]:
        """The units that the table gives a series: in its header, under that, or in a column 'unit'."""
        table = self.table
        column = self._value_column or name
        texts = [name, column, table.units.get(column, "")]
        rows = self._rows[name]
        for cells in table.columns:
            if {"unit", "units", "uom", "measure"} & set(read_header(cells).words):
                texts += filter(None, table.text(cells)[rows[rows >= 0]])
        return list(dict.fromkeys(filter(None, map(unit_in, dict.fromkeys(texts)))))

    def ignored(self) -> pd.DataFrame:
        """The numbers of a wide table that the stock file leaves out, which a total may still include."""
        if self.named_by or len(self.values) != len(self.table):
            return self.values[[]]
        rows = self._rows.iloc[:, 0].to_numpy()
        numbers = {name: self.table.try_numbers(name)[0][rows] for name in self.table.hidden}
        return pd.DataFrame(numbers, self.values.index)

    def find(self, name: str) -> str | None:
        """The series, as written, that ``name`` means."""
        return next((own for own in self.values.columns if normal_name(own) == normal_name(name)), None)

    def place(self, year: int, name: str) -> str:
        """Where a value is in the file, or what is sought if it has no row."""
        series = self.find(name)
        if series is None or year not in self._rows.index or self._rows.at[year, series] < 0:
            return f"year {year}, series '{series or name}'"
        return self.table.place(int(self._rows.at[year, series]), self._value_column or series)


class _Findings:
    """Collects the problems of a table, so that all are reported together."""

    def __init__(
        self, table: Table, period: str | None, deferred: list[Problem] | None, *, sums: bool
    ) -> None:
        self.table = table
        self.period = period
        self.deferred = deferred
        self.sums = sums
        self.named_by: str | None = None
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
        if odd.any() and (years[odd] < 0).all():  # as Stock Synthesis marks an equilibrium catch
            kept = {"rows": {name: np.unique(years[known & ~odd]).tolist()}}
            remedy = self.table.remedy(remedy, ("To leave out such rows", kept))
        self.add(odd, name, "{} is not a plausible year.", remedy)
        return np.where(broken | odd, np.nan, years)

    def repeats(self, years: np.ndarray, codes: np.ndarray, names: list[str], column: str) -> np.ndarray:
        """Names the repeated years, and returns the rows that are left with a year and a series."""
        keys = np.where(codes < 0, np.nan, years + codes * (LAST_YEAR + 1.0))
        keys = keys * len(keys) + pd.factorize(self.parts)[0]
        repeated = pd.Series(keys).duplicated().to_numpy()
        rows = np.flatnonzero(repeated & ~np.isnan(keys))
        differing = self._telling_apart(keys, column) if rows.size else []
        self.count += 0 if differing else len(rows)
        for row in rows[:MAX_LISTED]:
            first = int((keys == keys[row]).argmax())
            whose = f" of {quote(names[codes[row]])}" if names else ""
            cause = f"Year {years[row]:.0f}{whose} is also on {self.table.place(first)}."
            place = self.table.place(row, column)
            remedy = "Keep one row a year for each series."
            if differing:
                cause += f" The rows differ in {' and '.join(map(quote, differing))}."
                raise self.table.refusal(place, cause, remedy, *self._options(differing))
            self.problems.append(Problem(self.table.path, place, cause, remedy))
        return np.flatnonzero(~repeated & ~np.isnan(keys))

    def _telling_apart(self, keys: np.ndarray, year: str) -> list[str]:
        """The columns of labels that tell apart the rows with one key."""
        table = self.table
        rows = pd.DataFrame({year: keys})
        for name in table.columns[:MAX_LISTED]:
            is_label = roles.is_text(table, name) or says(
                f"{roles.DIMENSIONS}|zone|{roles.ALTERNATIVES}", name
            )
            if is_label and name != year and not says("comments?|notes?|remarks?", name):
                wider = rows.assign(**{name: table.text(name)})
                rows = wider if wider.duplicated().sum() < rows.duplicated().sum() else rows
        return list(rows)[1:]

    def _options(self, differing: list[str]) -> list[Option]:
        first = next((name for name in differing if says(roles.ALTERNATIVES, name)), differing[0])
        options = roles.separating(self.table, first, addable=False)
        each = {"columns": {"series": [*filter(None, [self.named_by]), *differing]}}
        options.append(("To make a series of each", each))
        if self.sums and not says(roles.ALTERNATIVES, first):
            options.insert(0, ("To add the rows up", {"add_up": differing}))
            if not self.named_by and says("fleet|gear", first):
                rest = {"add_up": differing[1:]} if differing[1:] else {}
                options.insert(0, (f"If '{first}' names the fleets", {"columns": {"series": first}} | rest))
        return options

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


def _account_for(found: _Findings, value: str, unused: list[str]) -> None:
    """The other columns of a long table. One of catches is refused, and one of unknown numbers warned of."""
    table = found.table
    numeric = [name for name in unused if table.count_numbers(name) and not roles.is_unnamed(name)]
    same = [name for name in numeric if unit_in(name) and read_header(name).stem == read_header(value).stem]
    lost = [name for name in numeric if found.sums and names_removals(name) and name not in same]
    # What is kept is a part of the catch, and any part is within a total.
    within = "total|kept|retained|landings|landed" if says("catch|removals", value) else "total"
    lost = [name for name in lost if not says(within, name) and not says("total", value)]
    if lost and "value" not in table.roles:
        raise table.refusal(
            "",
            f"The catch is read from '{value}', which would leave out {', '.join(map(quote, lost))}.",
            "Give the whole catch in one column.",
            ("To add them up", {"columns": {"value": [value, *lost]}}),
            ("To leave them out", {"ignore": lost}),
        )
    for name in numeric if "value" not in table.roles else ():
        explained = (
            name in (*same, *table.filtered)
            or names_removals(name)
            or is_particular(name)
            or says(roles.DIMENSIONS, name)
        )
        if not explained and not unit_in(name) and len(roles.labels_of(table, name)) > 1:
            table.warnings.append(
                f"The numbers in '{name}' are not used. List it in `ignore` to confirm this."
            )
    if unused:
        table.note(f"Not used, since the values are in '{value}': {', '.join(unused)}.")


def _read_long(found: _Findings, year: str, name: str, value: str) -> YearSeries:
    table = found.table
    found.named_by = name
    years = found.years(year)
    values = found.values(value)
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
    if "cv" in table.roles:
        header = header._replace(statistic="cv")
    if error is not None and errors is not None and header.statistic != "cv":
        # Squaring would hide a sign, and an SE this large is on the scale of the index itself.
        most = MAX_ERROR if header.statistic == "log_se" or header.words == ("se",) else np.inf
        remedy = "Give the standard error of the log of the value, or a column 'cv' instead."
        bad = (errors < 0) | (errors > most)
        found.add(bad, error, "{} is not a plausible log-scale standard error.", remedy)
    found.settle(usable=kept.size > 0)
    table.note(f"Read as a long table, with the series named in '{name}' and their values in '{value}'.")
    _account_for(
        found, value, [c for c in table.columns if c not in (year, name, value, error, found.period)]
    )
    positions, index = found.index(years, kept).factorize(sort=True)

    def spread(cells: np.ndarray, absent: float) -> pd.DataFrame:
        wide = np.full((len(index), len(names)), absent)
        wide[positions, codes[kept]] = cells[kept]
        return pd.DataFrame(wide, index.set_names(["year", None]), names)

    rows = spread(np.arange(len(table)), -1)
    series = YearSeries(table.path, spread(values, np.nan), None, table.notes, table, rows, value)
    series.named_by = name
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
    stated = [table.roles["value"], table.roles.get("cv")] if "value" in table.roles else []
    for name in table.columns:
        if name in (year, found.period):
            continue
        if roles.is_text(table, name):
            table.notes.append(f"Left out column '{name}', which holds only text.")
        elif name in table.filtered or (stated and name not in stated):
            table.notes.append(f"Left out column '{name}', which the stock file does not give as the values.")
        else:
            columns[name] = found.values(name)[kept]
    if not columns:
        cause = "There is no column of numbers beside the years."
        found.problems.append(Problem(table.path, "", cause, "Add a column for each fleet or index."))
        found.count += 1
    found.settle(usable=bool(columns) and kept.size > 0)
    index = found.index(years, kept)
    values = pd.DataFrame(np.column_stack(list(columns.values())), index, list(columns)).sort_index()
    rows = pd.DataFrame(np.tile(kept[:, None], len(columns)), index, list(columns)).sort_index()
    labels = roles.label_columns(table, year)
    # After the years, 'ID' may be Indonesia. It is then a series, whose name gives a warning.
    if (name := table.find("id") or year) in table.columns[table.columns.index(year) :]:
        labels.pop(name, None)
    return YearSeries(table.path, values, None, table.notes, table, rows, None, labels=labels)


def _by_year(series: YearSeries, period: str | None, within_year: WithinYear) -> YearSeries:
    """From rows by year and part of the year."""
    if period and within_year == "sum":
        parts = series.values.drop(columns=list(series.labels))
        series.values = periods.add_up(series.table, period, parts, series._rows)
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
    if table.added and within_year == "sum":
        period = table.join(list(dict.fromkeys(filter(None, [period, *table.added]))))
    long = roles.long_form(table, year, period, sums=within_year == "sum")
    if long and long[0] == period:
        period = None
    if period and within_year is None:
        cause = f"Each year has several rows, one for each '{period}'."
        raise refuse(table.path, "", cause, "Add up each year's catches, or give one index value a year.")
    roles.check_one_species(table, [long[0] if long else None])
    found = _Findings(table, period, deferred, sums=within_year == "sum")
    series = _read_long(found, year, *long) if long else _read_wide(found, year)
    if period and series.labels:
        series.note(f"Not used: {', '.join(series.labels)}.")
    return _by_year(series, period, within_year)
