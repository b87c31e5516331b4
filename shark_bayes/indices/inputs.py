"""The indices that `combine` is given: read from one table or several, chosen, and checked."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.quantities import listing
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.series import YearSeries, series_from_table
from shark_bayes.tables.table import Table, read_table, suggest_name, table_from_frame

Source: TypeAlias = PathLike | pd.DataFrame

#: What `standardize` and `combine` write beside ``index`` and ``cv``.
COMPANIONS = {"year", "index", "cv", "n", "frequency", "nominal", "scaled", "lcl", "ucl", "warning"}
MAX_INDICES = 200


def _table(source: Source, number: int, reading: dict) -> Table:
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source, f"data frame {number}")
    return read_table(source, **reading)


def _series(table: Table, name: str) -> tuple[YearSeries, dict[str, str]]:
    """The table's series, and the name that each index among them goes by."""
    series = series_from_table(table)
    index, cv = series.find("index"), series.find("cv")
    if series.cv is None and index and (cv or {normal_name(c) for c in series.values} <= COMPANIONS):
        # One index with its CV and other particulars, which must not be taken for indices.
        series.cv = series.values[[cv]].set_axis([index], axis=1) if cv else None
        if table.find("warning"):
            series.notes.append(f"{table.path} is marked as not converged.")
        return series, {name: index}
    for column in series.values:
        # 'a_se' is an error only beside 'a': alone, it may be a survey of the south-east.
        error = re.fullmatch(r"(?:cv|se)(?:[_.](.+))?|(.+)[_.](?:cv|se)", normal_name(column))
        if series.cv is None and error and series.find(error[1] or error[2] or column):
            remedy = "Give a long table (year, name, value, cv), or the CVs in a table of their own."
            raise refuse(table.path, f"column '{column}'", "This looks like an error, not an index.", remedy)
    return series, {column: column for column in series.values}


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
    found: dict[str, tuple[str, YearSeries, str]] = {}
    for number, (source, own) in enumerate(zip(sources, _own_names(sources), strict=True), 1):
        series, names = _series(_table(source, number, reading), own)
        warnings += series.notes
        for name, column in names.items():
            if normal_name(name) in found:
                raise refuse(series.path, "", f"There is already an index '{name}'.", "Rename one of them.")
            found[normal_name(name)] = name, series, column
    where = ", ".join(dict.fromkeys(series.path for _, series, _ in found.values()))
    known = [name for name, _, _ in found.values()]
    values, cvs = {}, {}
    for wanted in use or known:
        if normal_name(wanted) not in found:
            raise refuse(where, "", f"There is no index '{wanted}'.", suggest_name(wanted, known))
        name, series, column = found[normal_name(wanted)]
        cells = series.values[column]
        _check(series, column, cells, cells < 0, "The index, {:g}, is negative.")
        if zeros := list(cells.index[cells == 0]):
            warnings.append(f"'{name}' is 0 in {listing(zeros)}; a zero has no logarithm and is left out.")
        if (cells > 0).sum() < 2:
            warnings.append(f"'{name}' has fewer than two values, so it shows no trend and is left out.")
            continue
        values[name] = cells[cells > 0]
        cvs[name] = pd.Series(dtype=float) if series.cv is None else _cvs(series, column, series.cv[column])
    if not 2 <= len(values) <= MAX_INDICES:
        cause = f"The number of usable indices is {len(values)}."
        raise refuse(
            where, "", cause, f"Give from 2 to {MAX_INDICES}, each with two or more positive values."
        )
    if cv_table is not None:
        extra = series_from_table(_table(cv_table, len(sources) + 1, {**reading, "sheet": None}))
        for column in extra.values:
            if normal_name(column) not in found:
                cause = "These CVs belong to no index."
                raise refuse(extra.path, f"column '{column}'", cause, suggest_name(column, known))
            if (name := found[normal_name(column)][0]) in cvs:
                cvs[name] = _cvs(extra, column, extra.values[column]).combine_first(cvs[name])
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
