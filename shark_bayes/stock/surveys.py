"""Indices of abundance and their CVs, as the tables give them."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from shark_bayes.stock import spec
from shark_bayes.stock.reading import Reading
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.roles import ERROR_NAMES, bare_name
from shark_bayes.tables.series import MAX_ERROR, YearSeries, cv_from_se
from shark_bayes.tables.table import suggest_name

#: Columns that describe an index and are never one.
_DESCRIPTIVE = (*ERROR_NAMES, "sd", "lower", "upper", "lcl", "ucl", "lci", "uci", "lwr", "upr", "n", "sets")


class Survey(NamedTuple):
    """An index as read, before the model's years are known. Both series hold observed years only."""

    name: str
    given: spec.Index
    values: pd.Series
    cv: pd.Series


def _column(reading: Reading, table: YearSeries, name: str, place: str) -> str:
    if (column := table.find(name)) is None:
        cause = f"{Path(table.path).name} has no column '{name}'."
        raise reading.error(place, cause, suggest_name(name, list(table.values)))
    return column


def _index_columns(table: YearSeries) -> dict[str, dict[str, str]]:
    """The columns that are indices, each with those that describe it by kind, as 'survey_cv' does."""
    names = {bare_name(column): column for column in table.values}
    bare = {kind: names[kind] for kind in _DESCRIPTIVE if kind in names}
    if "index" in names and "cv" in names:  # as `standardize` and `combine` write it
        return {names["index"]: bare}
    described = {
        column: {
            kind: names[key]
            for kind in _DESCRIPTIVE
            for key in (f"{bare_name(column)}_{kind}", f"{kind}_{bare_name(column)}")
            if key in names and len(kind) > 1  # 'survey_n' may be the north
        }
        for column in table.values
    }
    taken = {*bare.values(), *(column for kinds in described.values() for column in kinds.values())}
    found = {column: kinds for column, kinds in described.items() if column not in taken}
    return {column: bare | kinds for column, kinds in found.items()} if len(found) == 1 else found


def _listed(reading: Reading) -> dict[str, spec.Index]:
    stock = reading.spec
    if stock.index_data.file is None:
        return stock.indices
    table = reading.series(stock.index_data, "index_data")
    columns = _index_columns(table)
    if not stock.indices:
        if others := [name for name in table.values if name not in columns]:
            table.notes.append(f"Not read as indices: {', '.join(others)}.")
        return {name: spec.Index() for name in columns}
    shared = {name: own for name, own in stock.indices.items() if own.file is None and own.values is None}
    mentioned = {_chosen(table, name, own) for name, own in shared.items()}
    mentioned |= {table.find(own.cv) for own in shared.values() if isinstance(own.cv, str)}
    table.notes += [
        f"'{c}' is not under [indices], so it is not fitted." for c in columns if c not in mentioned
    ]
    return stock.indices


def _chosen(table: YearSeries, name: str, own: spec.Index) -> str | None:
    """An index's column. A table of one index need not use its name, if the table is its own."""
    if (column := table.find(own.column or name)) or own.column:
        return column
    columns = list(_index_columns(table))
    return columns[0] if len(columns) == 1 and (own.file or normal_name(columns[0]) == "index") else None


def _as_cvs(
    reading: Reading, given: spec.Index, table: YearSeries, column: str, years: pd.Index, *, se: bool
) -> pd.Series:
    errors = table.values[column].reindex(years)
    for year, value in errors[(errors < 0) | (errors > (MAX_ERROR if se else given.max_cv))].items():
        cause = f"{value:g} is not a plausible {'log-scale standard error' if se else 'CV'}."
        remedy = "Give a CV as a fraction (0.25, not 25), or the standard error of the log of the index."
        remedy += " If it is right, raise max_cv." * (value > 0 and not se)
        reading.bad_value(table.place(year, column), cause, remedy, table.path)
    return cv_from_se(errors) if se else errors.abs()


def _point_cvs(reading: Reading, given: spec.Index, table: YearSeries, column: str, place: str) -> pd.Series:
    years = table.values[column].dropna().index
    if isinstance(given.cv, str):
        return _as_cvs(
            reading, given, table, _column(reading, table, given.cv, f"{place}.cv"), years, se=False
        )
    if given.cv_file and given.se_file:
        reading.problem(f"{place}.se_file", "The errors are given twice.", "Keep cv_file or se_file.")
    if given.cv_file or given.se_file:
        errors = reading.series(given, place, "cv_file" if given.cv_file else "se_file")
        if found := errors.find(column):
            return _as_cvs(reading, given, errors, found, years, se=not given.cv_file)
        if given.default_cv is None:
            errors.notes.append(f"There is no column '{column}', so that index has no errors from this file.")
    if table.cv is not None:
        return table.cv[column]
    beside = _index_columns(table).get(column, {})
    if (kind := next((name for name in ERROR_NAMES if name in beside), None)) is None:
        return pd.Series(dtype=float)
    if kind != "cv":
        table.notes.append(f"Read '{beside[kind]}' as the standard error on the log scale.")
    return _as_cvs(reading, given, table, beside[kind], years, se=kind != "cv")


def _survey(reading: Reading, name: str, own: spec.Index) -> Survey:
    place = f"indices.{name}"
    given = reading.inherit(own, place, "index_data")
    table, column, cv = None, name, pd.Series(dtype=float)
    if own.values is not None and own.file is not None:
        reading.problem(place, "The points are given twice.", "Keep file or values.")
    if given.values is not None:
        values = pd.Series(
            {int(year): value for year, value in given.values.items()}, dtype=float
        ).sort_index()
    else:
        table = reading.series(given, place)
        column = _chosen(table, name, own) or _column(reading, table, own.column or name, place)
        values, cv = table.values[column].dropna(), _point_cvs(reading, given, table, column, place)
    for year, value in values[values <= 0].items():
        cause = f"An index of {value:g} has no logarithm, so it cannot be fitted."
        remedy = "Leave the cell empty, or give more digits if the value was rounded away."
        cell = table.place(year, column) if table else f"{place}.values.{year}"
        reading.bad_value(cell, cause, remedy, table and table.path)
    values = values[values > 0]
    for key in ("cv", "default_cv"):
        if isinstance(stated := getattr(given, key), float) and not 0 < stated <= given.max_cv:
            reading.bad_value(
                f"{place}.{key}", f"{stated:g} is not a plausible CV.", "Give a fraction, such as 0.25."
            )
    cv = pd.Series(given.cv, values.index) if isinstance(given.cv, float) else cv.reindex(values.index)
    return Survey(name, given, values, cv)


def read_surveys(reading: Reading) -> list[Survey]:
    used = {name: own for name, own in _listed(reading).items() if own.use}
    if not used:
        remedy = 'Name a table of them with file = "NAME.csv" under [index_data].'
        raise reading.error("indices", "No index of abundance is given.", remedy)
    if len(used) > spec.MAX_INDICES:
        cause = f"There are {len(used)} indices; the limit is {spec.MAX_INDICES}."
        raise reading.error("indices", cause, "List those to fit under [indices].")
    surveys = []
    for name, own in used.items():
        with reading.carrying_on():
            surveys.append(_survey(reading, name, own))
    return surveys
