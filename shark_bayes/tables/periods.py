"""Years that are not written as plain numbers, and rows for parts of a year."""

import numpy as np
import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.tables.cells import normal_name, quote
from shark_bayes.tables.relations import agree
from shark_bayes.tables.table import Table

_PERIODS = "quarter qtr qrt q trimester trimestre month mon season seas semester half wave week period"
#: Labels of a row that totals others.
WHOLE = ("total", "totals", "subtotal", "all", "annual", "year", "sum", "combined")


def plain_years(table: Table, name: str, split_year: str | None) -> None:
    """Rewrite a column of 1999/00, of dates a year apart or of 1999 Q1, as years.

    ``split_year`` says whether 1999/00 counts as its ``first`` or ``last`` year; without it, it is refused.
    """
    if table.is_numeric(name):
        return
    codes, distinct = pd.factorize(table.text(name))
    cells = pd.Series(distinct, dtype=object)
    split = cells.str.extract(r"^(\d{4}) ?[-/–_] ?(\d{4}|\d{2})$").astype(float)
    dates = cells.str.extract(r"^(\d{4})[-/](\d\d[-/]\d\d)(?:[ T]00:00:00Z?)?$")
    quarters = cells.str.extract(r"^(\d{4})[-_. ]?[Qq]([1-4])$")

    def rewrite(column: str, new: pd.Series, note: str) -> None:
        table.rewrite(column, np.array([*new, None], object)[codes], note)

    if ((split[0] + 1 - split[1]) % 100 == 0).all():
        first = int(split[0][0])
        if split_year is None:
            cause = f"{quote(cells[0])} is a split year, which could count as {first} or {first + 1}."
            raise refuse(
                table.path, f"column '{name}'", cause, "Write each as the one year that it counts as."
            )
        years = (split[0] + (split_year == "last")).astype(int).astype(str)
        rewrite(name, years, f"Read each split year as its {split_year} year: {cells[0]} is {years[0]}.")
    elif dates[0].notna().all() and dates[1].nunique() == 1:
        rewrite(name, dates[0], f"Read the dates in '{name}' as years: {cells[0]} is {dates[0][0]}.")
    elif (fiscal := cells.str.extract(r"^(?:FY|CY|X) ?(\d{4})$")[0]).notna().all():
        rewrite(name, fiscal, f"Read '{name}' without its prefix: {cells[0]} is {fiscal[0]}.")
    elif cells.str.fullmatch(r"\d\d[-/–]\d\d").all():
        cause = f"{quote(cells[0])} is a split year without its century."
        raise refuse(table.path, f"column '{name}'", cause, "Write each in full, such as 1999/00.")
    elif quarters[0].notna().all() and not table.find("quarter"):
        note = f"Read '{name}' as a year and a quarter."
        rewrite(name, quarters[0], note)
        rewrite("quarter", quarters[1], note)


def period_column(table: Table, year: str) -> str | None:
    """The column that tells apart several rows of one year, if it names parts of the year."""
    for name in filter(None, map(table.find, _PERIODS.split())):
        rows = pd.DataFrame({"year": table.text(year), "period": table.text(name)}).dropna()
        several = rows.groupby("year").period.nunique() > 1
        if name not in (year, *table.roles.values()) and several.mean() > 0.2 and rows.period.nunique() <= 53:
            return name
    return None


def add_up(table: Table, period: str, values: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Yearly sums of values indexed by year and period. ``rows`` is -1 where the table has no row."""
    place = f"column '{period}'"
    for name in values:
        parts = values[name].unstack()
        listed = (rows[name] >= 0).unstack(fill_value=False)
        listed = listed.loc[listed.any(axis=1), listed.any()]
        for part in listed:
            rest = parts.drop(columns=part).sum(axis=1).to_numpy()
            is_sum = listed.shape[1] > 3 and not table.added and agree(parts[part].to_numpy(), rest)
            # Without a stock file, no warning could be confirmed.
            if set(normal_name(part).split("_")) & set(WHOLE) or (is_sum and not table.pasteable):
                cause = f"{quote(part)} is the whole year, so adding up the rows would count it twice."
                others = {"rows": {period: [other for other in parts if other != part]}}
                options = [("To keep the other rows", others)] * (" and " not in period)
                raise table.refusal(place, cause, "Delete either those rows or the others.", *options)
            if is_sum:
                table.warnings.append(
                    f"{period} {part} is the sum of the others, so it may count twice. Choose with `rows`, "
                    f"or confirm with add_up = [{quote(period)}]."
                )
        if not table.added and len(short := listed.index[~listed.all(axis=1)]):
            absent = listed.columns[~listed.loc[short[0]]][0]
            cause = (
                f"{quote(name)} has no row for {period} {absent} of {short[0]}, so that year is incomplete."
            )
            remedy = "Add each missing row, with 0 for none or an empty cell if it is unknown."
            raise table.refusal(place, cause, remedy, ("If nothing was caught then", {"add_up": [period]}))
    sums = values.groupby(level="year").sum(min_count=1)
    unknown = (values.isna() & (rows >= 0)).groupby(level="year").any() & sums.notna()
    table.note(f"Added up each year's rows, one for each '{period}'.")
    if count := int(unknown.sum().sum()):
        table.note(f"{count} yearly total(s) have an empty cell among their rows, and are read as missing.")
    return sums.mask(unknown)


def set_apart(frame: pd.DataFrame, period: str, absent: float) -> pd.DataFrame:
    """A column for each series and period, from a frame indexed by year and period."""
    wide = frame.unstack(fill_value=absent)
    names = [f"{name} {period} {part}" for name, part in wide.columns]
    return wide.set_axis(pd.Index(names, name=frame.columns.name), axis=1)
