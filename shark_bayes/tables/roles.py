"""Which column of a table holds the year, the series' name, its value and its error."""

import re

import numpy as np
import pandas as pd

from shark_bayes.quantities import listing
from shark_bayes.tables.alignment import YEAR_PATTERN
from shark_bayes.tables.cells import label_key, normal_name, quote
from shark_bayes.tables.grid import MAX_LISTED
from shark_bayes.tables.headers import names_removals, read_header, says
from shark_bayes.tables.table import Option, Table

# Each in order of preference.
_YEARS = (
    *("year", "years", "fishing_year", "año", "ano", "année", "annee", "jahr", "fyear", "season_year"),
    *("time", "#_yr", "#yr", "#_year", "#year"),  # Stock Synthesis puts its headers in comments
)
_NAMES = (
    *("series", "fleet", "index", "survey", "fishery", "gear", "name"),
    *("series_name", "fleet_name", "index_name", "survey_name", "survey_abbrev", "variable"),
)
_VALUES = ("value", "catch", "index", "cpue", "est", "estimate", "obs", "landings", "removals", "effort")
_ROW_NAMES = ("v1", "row", "rowname", "rownames", "row.names", "rowid", "id", "level_0")
#: The dimensions of FLR, VAST and Stock Synthesis, which hold codes.
DIMENSIONS = "iter|iteration|age|quant|unit|units|season|seas|area|month|quarter|stratum|category|fleet|sex"
#: Rows that differ in one of these are of different stocks, or are alternatives to each other.
ALTERNATIVES = r"species|spp?|especie|taxon|(?:common|scientific) name|stock|model|run|scenario|iter|slot"
ALTERNATIVES += r"|quantity|statistic|version"
_YEAR_HEADER = r"[XxYy]?((?:1[5-9]|2[0-4])[0-9]{2}(?:[-/][0-9]{2,4})?)"


def bare_name(column: str) -> str:
    """A header without the unit that may follow it in brackets."""
    return normal_name(re.sub(r"[(\[].*", "", column))


def known(table: Table, names: tuple[str, ...]) -> list[str]:
    """The columns with these names, which may be followed by a unit in brackets."""
    bare = {column: bare_name(column) for column in table.columns}
    found = [table.find(name) for name in names]
    columns = [c for name, own in zip(names, found, strict=True) for c in bare if c == own or bare[c] == name]
    return list(dict.fromkeys(columns))


def is_unnamed(name: str) -> bool:
    """Whether a program made this header up, for a column that had none."""
    return re.fullmatch(r"X(\.\d+)?|V\d+|Unnamed[:. ]+\d+(\.\d+)?|\.\.\.\d+|column \d+", name) is not None


def is_numbering(name: str) -> bool:
    return is_unnamed(name) or normal_name(name) in _ROW_NAMES


def is_text(table: Table, name: str) -> bool:
    """Text throughout. A column of '12 t', '5%' or broken formulas is a series to be repaired."""
    return not table.count_numbers(name) and not table.looks_numeric(name)


def _stack_years(table: Table, across: dict[str, str]) -> None:
    """From a column for each year to a row for each, with the numbers under 'value'."""
    values = np.concatenate([table.numbers(name) for name in across])
    years = np.repeat(list(across.values()), len(table))
    table.hide(list(across))
    table.take(np.tile(np.arange(len(table)), len(across)))
    table.rewrite("year", years, "The years run across the top.")
    table.set_numbers("value", values)


def year_column(table: Table) -> str:
    if "year" in table.roles:
        return table.roles["year"]
    if found := known(table, _YEARS):
        return table.find("year") or found[0]
    first = table.columns[0]
    cells = pd.Series(table.text(first))
    if cells.str.fullmatch(r"(?:19|20)\d\d ?[-/–] ?(?:19|20)?\d\d", na=False).all():  # under 'Season', say
        return first
    if is_unnamed(first) and cells.str.fullmatch(YEAR_PATTERN, na=False).all():
        table.note(f"Read the row names in '{first}' as years.")
        return first
    across = {name: match[1] for name in table.columns if (match := re.fullmatch(_YEAR_HEADER, name))}
    if len(across) > 1:
        for name in table.columns:
            if is_text(table, name):
                fill_down(table, name)
        _stack_years(table, across)
        return "year"
    dated = [
        name
        for name in table.columns[:MAX_LISTED]
        if pd.Series(table.text(name)).dropna().str.contains(r"(?<![\d.])(?:19|20)\d\d\b").mean() == 1
    ]
    cause = f"There is no column 'year' among {', '.join(map(quote, table.columns[:MAX_LISTED]))}."
    raise table.refusal("", cause, "Name the column of years 'year'.", *naming("year", dated))


def naming(role: str, candidates: list[str]) -> list[Option]:
    return [(f"If {quote(name)} holds the {role}", {"columns": {role: name}}) for name in candidates[:4]]


def labels_of(table: Table, name: str) -> list[str]:
    """A column's distinct labels, however each is spelled."""
    cells = pd.Series(table.text(name)).dropna().unique()
    return list({label_key(cell): cell for cell in cells[::-1]}.values())[::-1]


def separating(table: Table, name: str, *, addable: bool = True, add_first: bool = True) -> list[Option]:
    """The ways to settle a column that tells rows apart: keep one kind of row, or add them up."""
    keep = [(f"To keep only {quote(each)}", {"rows": {name: each}}) for each in labels_of(table, name)[:6]]
    add: list[Option] = [("To add the rows up", {"add_up": [name]})] * addable
    return [*keep, *add] if says(ALTERNATIVES, name) or not add_first else [*add, *keep]


def check_one_species(table: Table, used: list[str | None]) -> None:
    for name in table.columns:
        if name in (*used, *table.added, *table.filtered) or not says("species|spp|especie|taxon", name):
            continue
        kinds = labels_of(table, name)
        if len(kinds) > 1 and (is_text(table, name) or normal_name(name) == "species"):
            cause = f"The rows are of several species: {listing(kinds)}."
            raise table.refusal(f"column '{name}'", cause, "Keep the rows of one.", *separating(table, name))


def error_column(table: Table) -> str | None:
    """A long table's column of errors: CVs before standard errors, and the barest name first."""
    if "cv" in table.roles:
        return table.roles["cv"]
    kinds = ("cv", "log_se", "se", "sd")
    headers = {name: read_header(name) for name in table.columns}
    found = [name for name, header in headers.items() if header.statistic in kinds and not header.stem]
    found = [name for name in found if not is_text(table, name)]
    return min(found, key=lambda name: (kinds.index(str(headers[name].statistic)), len(name)), default=None)


def label_columns(table: Table, year: str) -> dict[str, str]:
    """The columns of numbers that only label the rows, and what each holds."""
    found = {}
    for name in table.columns:
        numbering = is_numbering(name)
        if name == year or not (numbering or normal_name(name) in DIMENSIONS.split("|")):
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


def fill_down(table: Table, name: str) -> None:
    """Repeat a label that stands once at the top of its rows, as merged cells leave it."""
    cells = pd.Series(table.text(name), dtype=object)
    if pd.isna(cells[0]) or cells.notna().all() or (cells.notna() & (cells == cells.shift())).any():
        return
    labels = cells.dropna()
    runs = cells.notna().cumsum().value_counts()
    if (runs > 1).mean() >= 0.5 or (labels.is_unique and is_text(table, name)):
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

    headed = [name for name in known(table, _NAMES) if name != year]
    headed += [name for name in known(table, ("qname", "cname")) if _varies(table, name)]
    names = [name for name in headed if not table.looks_numeric(name) and not table.is_numeric(name)]
    if not names:
        # Fleets may be numbered; but with one row a year, a column 'survey' is a series of its own.
        numbered = headed if stacked else known(table, ("series", "fleet"))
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


def long_form(table: Table, year: str, period: str | None, *, sums: bool) -> tuple[str, str] | None:
    """The name and value columns, if the table is long."""
    years = pd.Series(table.text(year))
    stacked = bool(years.dropna().duplicated().mean() > 0.2)  # more than a slip in a wide table
    name = table.roles.get("series") or _name_column(table, year, years, stacked, period)
    if name == period and table.added:
        return None
    if name is None:
        return None
    if stacked:
        fill_down(table, name)
    if "value" in table.roles:
        return name, table.roles["value"]
    spare = (year, name, period, error_column(table), *label_columns(table, year))
    others = [column for column in table.columns if column not in spare and not is_text(table, column)]
    values = [column for column in known(table, _VALUES) if column in others]
    if name == period and len(others) > 1:
        return None
    if values and values[0] == table.find("value"):
        return name, values[0]
    if not (stacked or values or "series" in table.roles or normal_name(name) in ("qname", "cname")):
        return None
    if (data := table.find("data")) in others:  # as FLR calls it
        others = [data]
    elif len(others) > 1:
        others = [c for c in others if not read_header(c).statistic or read_header(c).stem]
    if len(values := values or others) == 1:
        return name, values[0]
    cause = f"The series are named in '{name}', but "
    cause += f"their values could be in {' or '.join(map(quote, values))}." if values else "have no values."
    options = naming("value", values)
    if values and sums:
        at = 0 if all(map(names_removals, values)) else len(options)
        options.insert(at, ("To add these columns up", {"columns": {"value": values}}))
    if values and not known(table, _NAMES + _VALUES):  # each column is then a series
        options = separating(table, name, addable=sums) + options
    raise table.refusal("", cause, "Name the column of values 'value'.", *options)
