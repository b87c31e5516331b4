"""The indices that `combine` is given: read from one table or several, chosen, and checked."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from shark_bayes.errors import InputError, refuse
from shark_bayes.files import PathLike
from shark_bayes.quantities import listing
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.headers import read_header
from shark_bayes.tables.series import YearSeries, series_from_table
from shark_bayes.tables.sorting import Sorted, add_doubts, sort_estimates
from shark_bayes.tables.table import Table, read_table, suggest_name, table_from_frame
from shark_bayes.tables.uncertainty import errors_of

Source: TypeAlias = PathLike | pd.DataFrame

MAX_INDICES = 200


def _table(source: Source, number: int, reading: dict) -> Table:
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source, f"data frame {number}")
    return read_table(source, **reading)


def _by_year(table: Table) -> YearSeries:
    return series_from_table(table, split_year="first", within_year="apart")


def _indices(table: Table, own: str, *, chosen: bool) -> tuple[YearSeries, Sorted, dict[str, str]]:
    """The table's series, and the name that each index among them goes by. ``own`` is the table's name."""
    series = _by_year(table)
    columns = sort_estimates(series)
    if not chosen and len(columns.series) <= MAX_INDICES:
        add_doubts(columns, series, "index")
    for name, why in columns.warnings.items():
        series.note(f"'{name}' is combined as an index, but {why}. Name the indices to combine with --use.")
    if columns.doubts:
        cause = " ".join(f"'{name}' {reason}." for name, reason in columns.doubts.items())
        remedy = "Name each index to combine with --use."
        raise refuse(table.path, "", f"Not every column is clearly an index. {cause}", remedy)
    alone = len(columns.series) == 1 and not read_header(*columns.series).stem
    if table.find("warning") and alone:
        series.note(f"{table.path} is marked as not converged.")
    if not (alone and series.find("index")):  # the particulars of our own output need no note
        series.notes += columns.notes("indices")
    return series, columns, {own if alone else column: column for column in columns.series}


def _own_cvs(series: YearSeries, columns: Sorted, column: str) -> pd.Series:
    beside = columns.series.get(column, {})
    errors = errors_of(series, column, beside, np.inf)
    if "cv" in beside:
        _cvs(series, beside["cv"], series.values[beside["cv"]])
    if errors.problems:
        raise InputError(*errors.problems)
    if errors.unsettled:
        cause = "This could be the standard error of the index or of its logarithm."
        remedy = "Put 'log' or 'natural' in its name, or give CVs."
        if "se" in read_header(errors.unsettled).words:
            raise refuse(series.path, f"column '{errors.unsettled}'", cause, remedy)
        series.note(f"'{errors.unsettled}' is not used. {cause} {remedy}")
    return _cvs(series, column, errors.cv)


def _own_names(sources: Sequence[Source]) -> list[str]:
    """A name for a table that holds one index: the file's, or its folder's if that is just ``index``."""
    names = []
    for number, source in enumerate(sources, 1):
        path = Path(f"index_{number}") if isinstance(source, pd.DataFrame) else Path(source).resolve()
        names.append(path.parent.name if path.stem == "index" else path.stem)
    return names


def _check(series: YearSeries, column: str, cells: pd.Series, bad: pd.Series, cause: str) -> None:
    if bad.any():
        year = int(bad.idxmax())
        remedy = "Correct it, or leave the cell empty if it is missing."
        raise refuse(series.path, series.place(year, column), cause.format(cells[year]), remedy)


def _cvs(series: YearSeries, column: str, cells: pd.Series) -> pd.Series:
    _check(series, column, cells, (cells < 0) | (cells > 1000), "The CV, {:g}, is impossible.")
    return cells


def read_indices(
    sources: Sequence[Source], use: Sequence[str], cv_table: Source | None, reading: dict, warnings: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Values and CVs by year and index. NaN is missing; every year and every index has a value."""
    found: dict[str, tuple[str, YearSeries, Sorted, str]] = {}
    tables = []
    for number, (source, own) in enumerate(zip(sources, _own_names(sources), strict=True), 1):
        series, columns, names = _indices(_table(source, number, reading), own, chosen=bool(use))
        tables.append(series)
        # Whatever it looks like, a column that is asked for by name is an index.
        names |= {c: c for c in filter(None, map(series.find, use)) if c not in names.values()}
        names = {c if c in map(series.find, use) else name: c for name, c in names.items()}
        for name, column in names.items():
            if normal_name(name) in found:
                raise refuse(series.path, "", f"There is already an index '{name}'.", "Rename one of them.")
            found[normal_name(name)] = name, series, columns, column
    where = ", ".join(dict.fromkeys(series.path for series in tables))
    known = [name for name, *_ in found.values()]
    values = {}
    cvs = {}
    for wanted in use or known:
        if normal_name(wanted) not in found:
            raise refuse(where, "", f"There is no index '{wanted}'.", suggest_name(wanted, known))
        name, series, columns, column = found[normal_name(wanted)]
        cells = series.values[column]
        _check(series, column, cells, cells < 0, "The index, {:g}, is negative.")
        if zeros := list(cells.index[cells == 0]):
            warnings.append(f"'{name}' is 0 in {listing(zeros)}; a zero has no logarithm and is left out.")
        if (cells > 0).sum() < 2:
            warnings.append(f"'{name}' has fewer than two values, so it shows no trend and is left out.")
            continue
        values[name] = cells[cells > 0]
        cvs[name] = _own_cvs(series, columns, column)
    if not 2 <= len(values) <= MAX_INDICES:
        cause = f"The number of usable indices is {len(values)}."
        raise refuse(
            where, "", cause, f"Give from 2 to {MAX_INDICES}, each with two or more positive values."
        )
    if cv_table is not None:
        extra = _by_year(_table(cv_table, len(sources) + 1, {**reading, "sheet": None}))
        tables.append(extra)
        extra.notes += Sorted(aside=extra.labels).notes("CVs")
        for column in (name for name in extra.values if name not in extra.labels):
            if normal_name(column) not in found:
                cause = "These CVs belong to no index."
                raise refuse(extra.path, f"column '{column}'", cause, suggest_name(column, known))
            if (name := found[normal_name(column)][0]) in cvs:
                cvs[name] = _cvs(extra, column, extra.values[column]).combine_first(cvs[name])
    warnings += [note for series in tables for note in (*series.notes, *series.table.warnings)]
    table = pd.DataFrame(values).sort_index()
    _check_linked(where, table)
    return table, pd.DataFrame({name: cv.reindex(table.index) for name, cv in cvs.items()})


def _check_linked(where: str, values: pd.DataFrame) -> None:
    seen = values.notna().to_numpy(float)
    count, group = connected_components(seen.T @ seen)
    if count > 1:
        groups = "; ".join(f"({listing(list(values.columns[group == g]))})" for g in np.arange(count))
        cause = f"These groups of indices share no year, so their levels cannot be related: {groups}."
        raise refuse(where, "", cause, "Add an index that overlaps them, or combine each group by itself.")
