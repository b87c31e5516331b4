"""Which column of a table holds the year, the series' name, its value and its error."""

import re

import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.tables.cells import normal_name, quote
from shark_bayes.tables.grid import MAX_LISTED
from shark_bayes.tables.table import Table

# Each in order of preference.
_YEARS = ("year", "years", "fishing_year", "año", "ano", "année", "annee", "jahr")
_NAMES = (
    *("series", "fleet", "index", "survey", "fishery", "gear", "name"),
    *("series_name", "fleet_name", "index_name", "survey_name", "survey_abbrev", "variable"),
)
_VALUES = ("value", "catch", "index", "cpue", "est", "estimate", "obs", "landings", "removals", "effort")
ERROR_NAMES = ("cv", "se", "log_se", "se_log", "logse", "selog", "sd_log", "log_sd")


def bare_name(column: str) -> str:
    """A header without the unit that may follow it in brackets."""
    return normal_name(re.sub(r"[(\[].*", "", column))


def _known(table: Table, names: tuple[str, ...]) -> list[str]:
    """The columns with these names, which may be followed by a unit in brackets."""
    bare = {column: bare_name(column) for column in table.columns}
    found = [table.find(name) for name in names]
    columns = [c for name, own in zip(names, found, strict=True) for c in bare if c == own or bare[c] == name]
    return list(dict.fromkeys(columns))


def is_text(table: Table, name: str) -> bool:
    """Text throughout. A column of '12 t', '5%' or broken formulas is a series to be repaired."""
    return not table.count_numbers(name) and not table.looks_numeric(name)


def year_column(table: Table) -> str:
    if found := _known(table, _YEARS):
        return table.find("year") or found[0]
    if sum(bool(re.fullmatch(r"[Xx]?(1[5-9]|2[0-4])[0-9]{2}", name)) for name in table.columns) > 1:
        remedy = "Transpose the table, so that each year is a row, under the header 'year'."
        raise refuse(table.path, "", "The years run across the top.", remedy)
    cause = f"There is no column 'year' among {', '.join(map(quote, table.columns[:MAX_LISTED]))}."
    raise refuse(table.path, "", cause, "Name the column of years 'year' or 'yr'.")


def error_column(table: Table) -> str | None:
    return next(iter(_known(table, ERROR_NAMES)), None)


def _name_column(table: Table, year: str, years: pd.Series, stacked: bool) -> str | None:
    def labels(name: str) -> bool:
        cells = pd.Series(table.text(name))
        return cells.notna().mean() > 0.8 and cells.nunique() <= 0.8 * len(cells)

    def repeats(name: str) -> int:
        return int(pd.DataFrame({"year": years, "name": table.text(name)}).duplicated().sum())

    known = [name for name in _known(table, _NAMES) if name != year]
    names = [name for name in known if not table.looks_numeric(name) and not table.is_numeric(name)]
    if not names:
        # Fleets may be numbered; but with one row a year, a column 'survey' is a series of its own.
        numbered = known if stacked else _known(table, ("series", "fleet"))
        names = [name for name in numbered if labels(name) and _is_code(table, name)]
    if not names and stacked:
        names = [name for name in table.columns if is_text(table, name) and labels(name)]
        names = names if len(names) == 1 else []
    return min(names, key=repeats, default=None)


def _is_code(table: Table, name: str) -> bool:
    return not pd.Series(table.text(name)).dropna().str.contains(r"[.,]\d*[1-9]").any()


def long_form(table: Table, year: str) -> tuple[str, str] | None:
    """The name and value columns, if the table is long."""
    years = pd.Series(table.text(year))
    stacked = bool(years.dropna().duplicated().mean() > 0.2)  # more than a slip in a wide table
    name = _name_column(table, year, years, stacked)
    if name is None:
        return None
    others = [c for c in table.columns if c not in (year, name, *_known(table, ERROR_NAMES))]
    others = [column for column in others if not is_text(table, column)]
    values = [column for column in _known(table, _VALUES) if column in others]
    if values and values[0] == table.find("value"):
        return name, values[0]
    if not stacked and not values:
        return None
    if len(values := values or others) == 1:
        return name, values[0]
    cause = f"The series are named in '{name}', but "
    cause += f"their values could be in {' or '.join(map(quote, values))}." if values else "have no values."
    raise refuse(table.path, "", cause, "Name the column of values 'value'.")
