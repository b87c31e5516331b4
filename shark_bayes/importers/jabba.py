"""JABBA's tables of catch, CPUE and SE, and JABBA-Select's of fleets and selectivity."""

import math
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from shark_bayes.errors import InputError, Problem, refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.importers.draft import Draft, ImportedStock, safe_names
from shark_bayes.stock.resolved import CatchUnit
from shark_bayes.tables.series import FIRST_YEAR, cv_from_se, series_from_table
from shark_bayes.tables.table import Table, read_table, table_from_frame

#: What JABBA-Select gives a point that has no SE.
MISSING_SE = 0.3
CATCH_CV = 0.1
#: JABBA always has process error. It is on biomass, so its size says little of that on recruits.
RECRUITMENT_SD = 0.4


def _curve(table: Table, column: str) -> dict[str, Any]:
    """Rows are SL50, SL95, SL.desc, CV.desc and min.desc; without SL.desc the curve is logistic."""
    half, most, top, cv, floor = np.r_[table.numbers(column), [np.nan] * 5][:5].tolist()
    cv = 0.1 if math.isnan(cv) else cv
    floor = 0.001 if math.isnan(floor) else floor
    if not (0 < half < most < 1e6 and not top <= 0 and not top > 1e6 and 0 < cv < 100 and 0 <= floor <= 1):
        remedy = "Give rows SL50 and a larger SL95; for a dome also SL.desc, CV.desc and min.desc (0 to 1)."
        raise refuse(table.path, f"column '{column}'", "This is not a selectivity curve.", remedy)
    if math.isnan(top):
        return {"form": "logistic", "by": "length", "midpoint": half, "at_95": most}
    # None of our forms has a floor, so the dome is tabulated, finely on each limb.
    rise = half + (most - half) * np.linspace(-3, 3, 37)
    lengths = np.r_[0, rise[(rise > 0) & (rise < top)], top, top * (1 + cv * np.linspace(0.01, 4, 28))]
    lengths = np.unique([float(f"{length:.5g}") for length in lengths])
    with np.errstate(over="ignore"):
        rising = 1 / (1 + 19 ** ((half - lengths) / (most - half)))
    falling = floor + (1 - floor) * np.exp(-(((lengths - top) / (top * cv)) ** 2) / 2)
    values = np.where(lengths <= top, rising, falling).round(4)
    return {"form": "vector", "by": "length", "lengths": lengths.tolist(), "values": values.tolist()}


def _marked(table: Table, column: str, series: int) -> np.ndarray:
    rows = np.flatnonzero([str(cell).lower() in ("true", "t", "1") for cell in table.text(column)])
    if rows.size != series:
        cause = f"{rows.size} rows are TRUE, but the {column} table has {series} series."
        raise refuse(table.path, f"column '{column}'", cause, "Mark one row for each, in the table's order.")
    return rows


def _add_selectivity(draft: Draft, select: Table, selex: Table) -> None:
    columns = selex.columns[1:]
    names = safe_names(columns)
    numbers = select.numbers("Selectivity")
    draft.sections["selectivity"] = {name: _curve(selex, c) for name, c in zip(names, columns, strict=True)}
    for section, column in (("fleets", "Catch"), ("indices", "CPUE")):
        series = draft.sections[section].values()
        for keys, row in zip(series, _marked(select, column, len(series)), strict=True):
            if numbers[row] not in range(1, len(names) + 1):
                cause = f"There is no curve {numbers[row]:g} in {Path(selex.path).name}."
                raise refuse(select.path, select.place(row, "Selectivity"), cause, f"Give 1 to {len(names)}.")
            keys["selectivity"] = names[int(numbers[row]) - 1]
            if section == "indices" and select.numbers("CPUE.units")[row] == 0:
                keys["unit"] = "numbers"
    draft.carried.append(
        f"{len(names)} selectivity curves by length, the series that use each, and the indices' units."
    )
    draft.needed.append('Growth in the curves\' unit of length: add unit = "mm" to it if they are in mm.')
    if select.find("q"):
        shared = pd.Series(select.numbers("q")[_marked(select, "CPUE", len(draft.sections["indices"]))])
        if shared.dropna().duplicated().any():
            draft.dropped.append("Catchabilities shared between indices: here each index has its own q.")


def _renumbered(table: Table, shift: int) -> Table:
    years = table.numbers(table.columns[0]) + shift
    columns = {
        name: table.numbers(name) if table.looks_numeric(name) else table.text(name)
        for name in table.columns[1:]
    }
    renumbered = table_from_frame(pd.DataFrame({"year": years} | columns), table.path)
    renumbered.notes += table.notes
    return renumbered


def _year_shift(draft: Draft, catch: Table) -> int:
    years = catch.try_numbers(catch.columns[0])[0]
    numbered = ((years >= 0) & (years < FIRST_YEAR)).all() and (np.diff(years) == 1).all()
    return draft.year_shift(int(years[0]), int(years[-1])) if numbered and years.size else 0


def _read_all(draft: Draft, *paths: PathLike | None) -> tuple[list[pd.DataFrame], list[str]]:
    frames = []
    notes = []
    problems = list[Problem]()
    shift = 0
    for number, path in enumerate(filter(None, paths)):
        try:
            table = read_table(path)
            shift = shift if number else _year_shift(draft, table)
            series = series_from_table(
                _renumbered(table, shift) if shift else table, first_column_is_year=True
            )
            frames.append(series.values)
            notes += [f"{Path(path).name}: {note}" for note in series.notes]
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return frames, notes


def _add_table(draft: Draft, section: str, file: str, table: pd.DataFrame) -> None:
    names = safe_names(list(table))
    for name, label in zip(names, table, strict=True):
        draft.add_series(section, name, label)
    draft.tables[file] = table.set_axis(names, axis=1)


def import_jabba(
    catch: PathLike,
    cpue: PathLike,
    *,
    out: PathLike,
    se: PathLike | None = None,
    select: PathLike | None = None,
    selex: PathLike | None = None,
    unit: str = "t",
) -> ImportedStock:
    """Write a stock folder from JABBA's tables. They hold no life history, which you must then add.

    Parameters
    ----------
    catch, cpue, se
        Tables with the year first. SEs are on the log scale, and matched to the CPUE by position.
    out
        The folder to write. Existing files are never replaced.
    select, selex
        JABBA-Select's tables of fleets and of selectivity, together.
    unit
        Of the catch: ``t``, ``kg``, ``lb``, ``numbers`` or ``thousands``.

    Examples
    --------
    >>> print(import_jabba("catch.csv", "cpue.csv", se="se.csv", out="swordfish"))

    References
    ----------
    Input files of JABBA and JABBA-Select, https://github.com/jabbamodel.
    """
    if unit not in get_args(CatchUnit):
        raise refuse("", "unit", f"'{unit}' is not a unit of catch.", suggest(unit, get_args(CatchUnit)))
    if (select is None) != (selex is None):
        raise refuse(select or selex, "", "The select and selex tables need each other.", "Give both.")
    draft = Draft("JABBA")
    (catches, indices, *errors), notes = _read_all(draft, catch, cpue, se)
    _add_table(draft, "fleets", "catch.csv", catches.fillna(0))
    _add_table(draft, "indices", "indices.csv", indices)
    draft.sections["catch"] = {"file": "catch.csv", "unit": unit, "cv": CATCH_CV}
    draft.sections["index_data"] = {"file": "indices.csv", "unit": "weight", "weighting": "extra_variance"}
    draft.sections["assumed"]["catch error"] = f"CV {CATCH_CV}, which JABBA's tables do not state."
    draft.sections["recruitment"]["deviations"] = {"sd": RECRUITMENT_SD}
    draft.sections["assumed"]["recruitment deviations"] = (
        f"An sd of {RECRUITMENT_SD}, for JABBA's process error."
    )
    draft.carried += [
        f"Catch for {catches.index[0]}-{catches.index[-1]}: {', '.join(catches)}.",
        f"Indices: {', '.join(indices)}.",
        *notes,
    ]
    if blanks := int(catches.isna().to_numpy().sum()):
        draft.carried.append(
            f"{blanks} missing catches as 0, as JABBA reads them; empty a cell to estimate it."
        )
    if errors:
        if errors[0].shape[1] != indices.shape[1]:
            cause = f"There are {errors[0].shape[1]} series, but {indices.shape[1]} in {Path(cpue).name}."
            raise refuse(se, "", cause, "Give the SEs in the same columns as the CPUE.")
        draft.tables["index_se.csv"] = errors[0].set_axis(draft.tables["indices.csv"].columns, axis=1)
        draft.sections["index_data"] |= {
            "se_file": "index_se.csv",
            "default_cv": float(cv_from_se(MISSING_SE)),
        }
        draft.carried.append(
            f"Their log-scale SEs ({MISSING_SE} where missing), plus an estimated variance for each index."
        )
    draft.dropped.append(
        "All that is set in R and not in these tables: priors, the size of process error, and depletion in "
        "the first year (the stock starts unfished unless you give start.f_hist)."
    )
    draft.needed.append(f"The unit of catch, taken as {unit}, and its CV, taken as {CATCH_CV}: see [catch].")
    draft.needed.append(
        f"The sd of recruitment deviations, which stand for process error, taken as {RECRUITMENT_SD}."
    )
    if select is not None and selex is not None:
        _add_selectivity(draft, read_table(select), read_table(selex))
    else:
        draft.needed.append(
            "Selectivity, and whether each index is in weight. Until you say, every age is fully selected "
            "and every index is in weight."
        )
    return draft.write(out)
