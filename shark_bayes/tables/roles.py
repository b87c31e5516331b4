"""Which column of a table holds the year, the series' name, its value and its error."""

import re

import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.tables.alignment import YEAR_PATTERN
from shark_bayes.tables.cells import normal_name, quote
from shark_bayes.tables.grid import MAX_LISTED
from shark_bayes.tables.headers import read_header
from shark_bayes.tables.table import Table

# Each in order of preference.
_YEARS = ("year", "years", "fishing_year", "año", "ano", "année", "annee", "jahr", "fyear", "time")
_NAMES = (
    *("series", "fleet", "index", "survey", "fishery", "gear", "name"),
    *("series_name", "fleet_name", "index_name", "survey_name", "survey_abbrev", "variable"),
)
_VALUES = ("value", "catch", "index", "cpue", "est", "estimate", "obs", "landings", "removals", "effort")
_ROW_NAMES = ("v1", "row", "rowname", "rownames", "row.names", "rowid", "id", "level_0")
#: The dimensions of FLR, VAST and Stock Synthesis, which hold codes.
_DIMENSIONS = "iter iteration age quant unit units season seas area month quarter stratum category fleet sex"
#: Series that differ in one of these are not simply several fleets or surveys.
_ALTERNATIVES = (
    "species stock model run scenario iter slot stratum category quantity statistic method version"
)


def bare_name(column: str) -> str:
    """A header without the unit that may follow it in brackets."""
    return normal_name(re.sub(r"[(\[].*", "", column))


def _known(table: Table, names: tuple[str, ...]) -> list[str]:
    """The columns with these names, which may be followed by a unit in brackets."""
    bare = {column: bare_name(column) for column in table.columns}
    found = [table.find(name) for name in names]
    columns = [c for name, own in zip(names, found, strict=True) for c in bare if c == own or bare[c] == name]
    return list(dict.fromkeys(columns))


def is_unnamed(name: str) -> bool:
    """Whether a program made this header up, for a column that had none."""
    return re.fullmatch(r"X(\.\d+)?|V\d+|Unnamed[:. ]+\d+(\.\d+)?|\.\.\.\d+|column \d+", name) is not None


def is_text(table: Table, name: str) -> bool:
    """Text throughout. A column of '12 t', '5%' or broken formulas is a series to be repaired."""
    return not table.count_numbers(name) and not table.looks_numeric(name)


def year_column(table: Table) -> str:
    if found := _known(table, _YEARS):
        return table.find("year") or found[0]
    first = table.columns[0]
    cells = pd.Series(table.text(first))
    if cells.str.fullmatch(r"(?:19|20)\d\d ?[-/–] ?(?:19|20)?\d\d", na=False).all():  # under 'Season', say
        return first
    if is_unnamed(first) and cells.str.fullmatch(YEAR_PATTERN, na=False).all():
        table.note(f"Read the row names in '{first}' as years.")
        return first
    if sum(bool(re.fullmatch(r"[Xx]?(1[5-9]|2[0-4])[0-9]{2}", name)) for name in table.columns) > 1:
        remedy = "Transpose the table, so that each year is a row, under the header 'year'."
        raise refuse(table.path, "", "The years run across the top.", remedy)
    cause = f"There is no column 'year' among {', '.join(map(quote, table.columns[:MAX_LISTED]))}."
    raise refuse(table.path, "", cause, "Name the column of years 'year' or 'yr'.")


def error_column(table: Table) -> str | None:
    """A long table's column of errors: CVs before standard errors, and the barest name first."""
    kinds = ("cv", "log_se", "se", "sd")
    headers = {name: read_header(name) for name in table.columns if not is_text(table, name)}
    found = [name for name, header in headers.items() if header.statistic in kinds and not header.stem]
    return min(found, key=lambda name: (kinds.index(str(headers[name].statistic)), len(name)), default=None)


def label_columns(table: Table, year: str) -> dict[str, str]:
    """The columns of numbers that only label the rows, and what each holds."""
    found = {}
    for name in table.columns:
        numbering = is_unnamed(name) or normal_name(name) in _ROW_NAMES
        if name == year or not (numbering or normal_name(name) in _DIMENSIONS.split()):
            continue
        cells = pd.Series(table.try_numbers(name)[0])
        if not (cells % 1 == 0).all() or len(table.columns) < 3:
            continue
        leads = table.columns.index(name) < table.columns.index(year)
        if numbering:
            if cells.is_unique and (leads or (len(cells) > 2 and (cells.diff()[1:] == 1).all())):
                found[name] = "row numbers"
        elif cells.nunique() == 1 and cells[0] < 100:
            found[name] = "a code"
    return found


def dimensions(table: Table) -> list[str]:
    return list(filter(None, map(table.find, f"{_DIMENSIONS} {_ALTERNATIVES}".split())))


def names_alternatives(name: str) -> bool:
    return normal_name(name) in _ALTERNATIVES.split()


def fill_down(table: Table, name: str) -> None:
    """Repeat a label that stands once at the top of its rows, as merged cells leave it."""
    cells = pd.Series(table.text(name), dtype=object)
    labels, runs = cells.dropna(), cells.notna().cumsum().value_counts()
    if cells[0] is not None and len(labels) > 1 and labels.is_unique and (runs > 1).mean() > 0.5:
        note = f"Took each empty cell of '{name}' to repeat the one above, as under a merged cell."
        table.rewrite(name, labels.reindex(cells.index, method="ffill").to_numpy(), note)


def _varies(table: Table, name: str) -> bool:
    return pd.Series(table.text(name)).nunique() > 1


def _name_column(table: Table, year: str, years: pd.Series, stacked: bool, period: str | None) -> str | None:
    def labels(name: str) -> bool:
        cells = pd.Series(table.text(name))
        return cells.notna().mean() > 0.8 and cells.nunique() <= 0.8 * len(cells)

    def repeats(name: str) -> int:
        return int(pd.DataFrame({"year": years, "name": table.text(name)}).duplicated().sum())

    known = [name for name in _known(table, _NAMES) if name != year]
    known += [name for name in _known(table, ("qname", "cname")) if _varies(table, name)]
    names = [name for name in known if not table.looks_numeric(name) and not table.is_numeric(name)]
    if not names:
        # Fleets may be numbered; but with one row a year, a column 'survey' is a series of its own.
        numbered = known if stacked else _known(table, ("series", "fleet"))
        names = [name for name in numbered if labels(name) and _is_code(table, name)]
    if not names and stacked:
        names = [name for name in table.columns if is_text(table, name) and labels(name)]
        if period and not repeats(period):  # which leaves nothing for a name to tell apart
            names = [name for name in names if name == period]
        elif len(names) > 1:
            names = [name for name in names if name != period and _varies(table, name)]
        names = names if len(names) == 1 else []
    return min(names, key=repeats, default=None)


def _is_code(table: Table, name: str) -> bool:
    return not pd.Series(table.text(name)).dropna().str.contains(r"[.,]\d*[1-9]").any()


def long_form(table: Table, year: str, period: str | None) -> tuple[str, str] | None:
    """The name and value columns, if the table is long."""
    years = pd.Series(table.text(year))
    stacked = bool(years.dropna().duplicated().mean() > 0.2)  # more than a slip in a wide table
    name = _name_column(table, year, years, stacked, period)
    if name is None:
        return None
    if stacked:
        fill_down(table, name)
    spare = (year, name, period, error_column(table), *label_columns(table, year))
    others = [column for column in table.columns if column not in spare and not is_text(table, column)]
    values = [column for column in _known(table, _VALUES) if column in others]
    if name == period and len(others) > 1:
        return None
    if values and values[0] == table.find("value"):
        return name, values[0]
    if not stacked and not values and normal_name(name) not in ("qname", "cname"):
        return None
    if (data := table.find("data")) in others:  # as FLR calls it
        others = [data]
    elif len(others) > 1:
        others = [c for c in others if not read_header(c).statistic or read_header(c).stem]
    if len(values := values or others) == 1:
        return name, values[0]
    cause = f"The series are named in '{name}', but "
    cause += f"their values could be in {' or '.join(map(quote, values))}." if values else "have no values."
    raise refuse(table.path, "", cause, "Name the column of values 'value'.")
