"""Numbers at length or age, from a wide table (a column a bin) or a long one (a row a bin, or a fish)."""

import re

import numpy as np
import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.tables.cells import normal_name, quote
from shark_bayes.tables.periods import plain_years
from shark_bayes.tables.roles import bare_name
from shark_bayes.tables.table import Table

_NAMES = {
    "year": "year yr season_year",
    "series": "series fleet index survey gear fishery",
    "sex": "sex gender",
    "size": "n sample_size samplesize nsamp nsamples input_n neff ess",
    "length": "length len bin length_bin length_class lbin size fl tl pcl fork_length total_length",
    "age": "age bin age_class",
    "value": "count counts number numbers frequency freq fish proportion prop share percent value",
}
_SEXES = {"female": "f female females", "male": "m male males", "both": "u unsexed unknown both all combined"}
#: A bin as R, Stock Synthesis and people head it: 60, X60, f60, len_60, 60-64, [60,65) or 120+.
_BIN = re.compile(
    r"(?:(?P<sex>f|m|female|male)|x|l|len|length|a|age|bin)?[ _.]?[\[(]?(?P<edge>\d+(?:\.\d+)?)"
    r"(?: ?(?:[-–,]|to) ?\d+(?:\.\d+)?[\])]?|\+|\.)? ?(?P<unit>cm|mm|m|in)?"
)


def _column(table: Table, role: str) -> str | None:
    found = {re.sub(r"_(cm|mm|m|in)$", "", bare_name(column)): column for column in reversed(table.columns)}
    return next((found[name] for name in _NAMES[role].split() if name in found), None)


def _sexes(table: Table, column: str | None) -> np.ndarray:
    if column is None:
        return np.full(len(table), "both")
    known = {word: sex for sex, words in _SEXES.items() for word in words.split()}
    # R reads and writes a column of nothing but F as FALSE.
    sexes = [(known | {"false": "female"}).get(normal_name(text or "u")) for text in table.text(column)]
    if None in sexes:
        cause = f"{quote(table.text(column)[row := sexes.index(None)])} does not say which sex this is."
        raise refuse(table.path, table.place(row, column), cause, "Write F, M, or U for unsexed.")
    return np.array(sexes)


def _amounts(table: Table, column: str) -> np.ndarray:
    if (negative := np.flatnonzero((values := table.numbers(column)) < 0)).size:
        cause = f"{values[negative[0]]:g} is negative."
        raise refuse(table.path, table.place(negative[0], column), cause, "Give 0, or leave it empty.")
    return values


def _edges(table: Table, column: str) -> np.ndarray:
    if table.is_numeric(column):
        return _amounts(table, column)
    found = [_BIN.fullmatch(text.lower()) if text else None for text in table.text(column)]
    return (
        np.array([float(each["edge"]) for each in found if each]) if all(found) else _amounts(table, column)
    )


def stated_unit(table: Table) -> str | None:
    """The unit of length that the headers give, if any."""
    column = _column(table, "length")
    texts = (
        [f"{column} {table.units.get(column, '')}"]
        if column
        else [c for c in table.columns if _BIN.fullmatch(c.lower())]
    )
    found = (re.search(r"(?<=[\d\s(\[_.])(cm|mm|m|in)[\s)\].]*$", text.lower()) for text in texts)
    return next((each[1] for each in found if each), None)


def is_wide(table: Table) -> bool:
    return sum(bool(_BIN.fullmatch(name.lower())) for name in table.columns) > 1


def read_compositions(table: Table, by: str, size_column: str | None, split_year: str) -> pd.DataFrame:
    """A row for each cell: ``row``, ``series``, ``year``, ``sex``, ``size``, ``edge`` and ``value``.

    ``attrs["wide"]`` says which form the table has.
    """
    year = _column(table, "year") or table.require("year")
    plain_years(table, year, split_year)
    series, sex, measured, value = (_column(table, role) for role in ("series", "sex", by, "value"))
    size = table.require(size_column) if size_column else _column(table, "size")
    bins = {name: found for name in table.columns if (found := _BIN.fullmatch(name.lower()))}
    if wide := is_wide(table):
        measured = value = None
    elif measured is None:
        remedy = f"Head a column for each bin with its lower edge, or give columns '{by}' and 'count'."
        raise refuse(table.path, "", f"No {by} bins were found.", remedy)
    elif value is None and not size_column:  # n beside each bin is its count
        value, size = size, None
    years = table.numbers(year)
    if (bad := np.flatnonzero(years != np.round(years))).size:
        raise refuse(table.path, table.place(bad[0], year), "This is not a whole year.", "Give the year.")
    used = {year, series, sex, size, measured, value, *(bins if wide else ())}
    if unused := [name for name in table.columns if name not in used]:
        if not wide and value is None and (doubtful := [name for name in unused if table.is_numeric(name)]):
            cause = f"Each row could be one fish, or '{doubtful[0]}' could count them."
            raise refuse(
                table.path, "", cause, "Head the counts 'count', or remove the other numeric columns."
            )
        table.note(f"Not used: {', '.join(unused)}. Rows of one series, year and sex are added together.")
    rows = pd.DataFrame(
        {
            "row": np.arange(len(table)),
            "series": table.text(series) if series else None,
            "year": years.astype(int),
            "sex": _sexes(table, sex),
            "size": _amounts(table, size) if size else np.nan,
        }
    )
    if measured:
        cells = rows.assign(edge=_edges(table, measured), value=_amounts(table, value) if value else 1.0)
        if missing := int(cells["edge"].isna().sum()):
            table.note(f"{missing} rows with no {by} are left out.")
    else:
        sexed = {"f": "female", "m": "male"}
        cells = pd.concat(
            rows.assign(edge=float(found["edge"]), value=_amounts(table, name)).assign(
                **{"sex": sexed[found["sex"][0]]} if found["sex"] else {}
            )
            for name, found in bins.items()
        )
    cells = cells.dropna(subset="edge").fillna({"value": 0.0}).reset_index(drop=True)
    cells.attrs["wide"] = wide
    return cells
