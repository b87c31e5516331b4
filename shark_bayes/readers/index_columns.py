"""Indices of abundance and their CVs, as the tables give them."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from shark_bayes.errors import Problem
from shark_bayes.readers import spec
from shark_bayes.readers.data_tables import named_tables
from shark_bayes.readers.reading import Reading
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.headers import says, words_of
from shark_bayes.tables.roles import ALTERNATIVES
from shark_bayes.tables.series import NEGATIVE_CODES, YearSeries
from shark_bayes.tables.sorting import Sorted, add_doubts, sort_estimates
from shark_bayes.tables.table import Option, suggest_name
from shark_bayes.tables.uncertainty import Errors, checked_cvs, errors_of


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


def _refuse_doubts(reading: Reading, table: YearSeries, found: Sorted) -> None:
    cause = " ".join(f"'{name}' {reason}." for name, reason in found.doubts.items())
    options: list[Option] = []
    if table.named_by and says(ALTERNATIVES, table.named_by):
        options += [(f"To fit only '{name}'", {"indices": {name: {}}}) for name in list(found.series)[:6]]
    elif len(found.doubts) < len(found.series):
        options.append(("To leave out what is not", {"index_data": {"ignore": list(found.doubts)}}))
    options.append(("To fit them all", {"indices": {name: {} for name in found.series}}))
    remedy = f"{reading.lines('index_data', options)}Once [indices] names any, only those are fitted."
    reading.problems.append(Problem(table.path, "", f"Not every column is clearly an index. {cause}", remedy))


def _check_count(reading: Reading, count: int) -> None:
    if count > spec.MAX_INDICES:
        cause = f"There are {count} indices; the limit is {spec.MAX_INDICES}."
        raise reading.error("indices", cause, "List those to fit under [indices].")


def unnamed_indices(reading: Reading, table: YearSeries) -> Sorted:
    """The indices of a table, where the stock file names none."""
    found = sort_estimates(table)
    _check_count(reading, len(found.series))
    add_doubts(found, table, "index")
    table.notes += found.notes("indices")
    if found.doubts:
        _refuse_doubts(reading, table, found)
    table.table.warnings += [
        f"'{name}' is fitted as an index, but {why}. Name the indices to fit under [indices]."
        for name, why in found.warnings.items()
    ]
    return found


def _listed(reading: Reading) -> dict[str, spec.Index]:
    stock = reading.spec
    shared = {name: own for name, own in stock.indices.items() if own.file is None and own.values is None}
    if stock.index_data.file is None or any(
        own.rows or own.columns.model_fields_set for own in shared.values()
    ):
        return stock.indices
    table = reading.series(stock.index_data, "index_data")
    if not stock.indices:
        found = unnamed_indices(reading, table)
        clear = [name for name in found.series if name not in found.doubts]
        return {name: spec.Index() for name in clear or found.series}
    found = sort_estimates(table)
    mentioned = {_chosen(table, name, own) for name, own in shared.items()}
    mentioned |= {table.find(own.cv) for own in shared.values() if isinstance(own.cv, str)}
    table.notes += [
        f"'{c}' is not under [indices], so it is not fitted." for c in found.series if c not in mentioned
    ]
    table.notes += found.notes("indices", mentioned)
    return stock.indices


def _chosen(table: YearSeries, name: str, own: spec.Index) -> str | None:
    """An index's column. A table of one index need not use its name, if the table is its own."""
    if (column := table.find(own.column or name)) or own.column:
        return column
    found = sort_estimates(table)
    if len(found.series) != 1:
        return None
    (column,) = found.series
    return column if own.file or own.rows or own.columns.value or normal_name(column) == "index" else None


def _sound(reading: Reading, errors: Errors) -> pd.Series:
    reading.problems += errors.problems
    reading.certain += errors.problems
    return errors.cv


def _point_cvs(reading: Reading, given: spec.Index, table: YearSeries, column: str, place: str) -> pd.Series:
    years = table.values[column].dropna().index
    if isinstance(given.cv, str):
        named = _column(reading, table, given.cv, f"{place}.cv")
        cvs = table.values[named].reindex(years)
        return _sound(reading, checked_cvs(table, named, cvs, given.max_cv, se=False))
    if given.cv_file and given.se_file:
        reading.problem(f"{place}.se_file", "The errors are given twice.", "Keep cv_file or se_file.")
    if given.cv_file or given.se_file:
        errors = reading.series(given, place, "cv_file" if given.cv_file else "se_file")
        if found := errors.find(column):
            stated = errors.values[found].reindex(years)
            return _sound(reading, checked_cvs(errors, found, stated, given.max_cv, se=not given.cv_file))
        if given.default_cv is None:
            errors.notes.append(f"There is no column '{column}', so that index has no errors from this file.")
    beside = sort_estimates(table).series.get(column, {})
    own = errors_of(table, column, beside, given.max_cv, given.se_scale)
    if own.unsettled and given.weighting not in ("equal", "rank") and given.cv is None:
        cause = f"'{own.unsettled}' could be the standard error of the index or of its logarithm."
        if "se" in words_of(own.unsettled):  # which is expected to be used, unlike an 'sd'
            options = [
                ("If it is of the index", {"se_scale": "natural"}),
                ("If it is of the log", {"se_scale": "log"}),
            ]
            reading.problems.append(table.table.problem("", cause, "Give CVs.", *options))
            return pd.Series(1.0, years)  # so that no complaint of missing CVs follows
        table.note(f'{cause} It is not used unless se_scale = "natural" or "log" is set.')
    return _sound(reading, own)


def _note_reading(reading: Reading, name: str, given: spec.Index, table: YearSeries, column: str) -> None:
    reading.index_columns.add((table.path, column))
    if given.file != reading.spec.index_data.file:
        named = (column, table.find(given.cv) if isinstance(given.cv, str) else None)
        table.notes += sort_estimates(table).notes("indices", named)
    for unit in table.units(column):
        measure = "numbers" if unit.name in ("numbers", "thousands") else "weight"
        if measure != given.unit:
            reading.notes.append(
                f"The table gives '{name}' in {unit.name}, but it is fitted as an index of {given.unit}. "
                f'If the table is right, set unit = "{measure}" for it.'
            )


def _survey(reading: Reading, name: str, own: spec.Index) -> Survey:
    place = f"indices.{name}"
    given = reading.inherit(own, place, "index_data")
    table = None
    column = name
    cv = pd.Series(dtype=float)
    if own.values is not None and own.file is not None:
        reading.problem(place, "The points are given twice.", "Keep file or values.")
    if given.values is not None:
        values = pd.Series(
            {int(year): value for year, value in given.values.items()}, dtype=float
        ).sort_index()
    else:
        table = reading.series(given, place)
        column = _chosen(table, name, own) or _column(reading, table, own.column or name, place)
        values = table.values[column].dropna()
        cv = _point_cvs(reading, given, table, column, place)
        _note_reading(reading, name, given, table, column)
    for year, value in values[values <= 0].items():
        cause = f"An index of {value:g} has no logarithm, so it cannot be fitted."
        remedy = "Leave the cell empty, or give more digits if the value was rounded away."
        if table and (value in NEGATIVE_CODES or value == 0):
            remedy = table.table.remedy(remedy, ("If it means no value", {"missing": [value]}))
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
    if not (used or reading.sampled or reading.samples_refused or named_tables(reading.spec)):
        remedy = 'Name a table of them with file = "NAME.csv" under [index_data].'
        raise reading.error("indices", "No index of abundance is given.", remedy)
    _check_count(reading, len(used))
    surveys = []
    for name, own in used.items():
        with reading.carrying_on():
            surveys.append(_survey(reading, name, own))
    return surveys
