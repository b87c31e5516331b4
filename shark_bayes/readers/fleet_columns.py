"""Which columns of the catch or effort table are fleets."""

from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes.errors import Problem, refuse
from shark_bayes.readers import spec
from shark_bayes.readers.reading import Reading
from shark_bayes.stock.resolved import UNIT_SIZE
from shark_bayes.tables.headers import Unit, hints_at_unit, says, unit_in
from shark_bayes.tables.relations import summed_from
from shark_bayes.tables.roles import ALTERNATIVES, bare_name, separating
from shark_bayes.tables.series import YearSeries
from shark_bayes.tables.sorting import add_doubts, sort_amounts
from shark_bayes.tables.table import Option, suggest_name

_TOTALS = ("total", "totals", "sum", "total_catch", "catch_total", "grand_total")
_SHARE = "is either a fleet with a fixed share of the catch or the total of the other columns"


def fleet_table(reading: Reading) -> YearSeries:
    stock = reading.spec
    if stock.form == "catch_free":
        return reading.series(stock.effort, "effort", within_year="sum")
    in_numbers = all(rules.unit == "numbers" for rules in (stock.catch, *stock.fleets.values()))
    return reading.series(stock.catch, "catch", counts=in_numbers, within_year="sum")


def same_unit(found: Unit, unit: str) -> bool:
    counted = ("numbers", "thousands")
    same_size = UNIT_SIZE[found.name] * found.times == UNIT_SIZE[unit]
    return same_size and (found.name in counted) == (unit in counted)


def check_unit(reading: Reading, table: YearSeries, name: str, column: str, given: spec.Fleet) -> None:
    """Refuse a fleet whose table gives another unit, unless the stock file shows that this is meant."""
    units = table.units(column)
    stated = "unit" in given.model_fields_set
    if not units and not stated and (titled := unit_in(table.table.title)):
        units = [titled]
    if len(units) > 1:
        cause = f"'{column}' is in several units: {', '.join(map(str, units))}."
        reading.problems.append(Problem(table.path, "", cause, "Convert its rows to one unit."))
    elif not units and not stated and hints_at_unit(column):
        cause = f"'{column}' is named like a weight or another unit, but its unit is \"numbers\" by default."
        options = [(f"If it is in {unit}", {"fleets": {name: {"unit": unit}}}) for unit in ("t", "kg", "lb")]
        remedy = f'{reading.lines("catch", options)}Or set unit = "numbers", or list it in catch.ignore.'
        reading.problems.append(Problem(table.path, "", cause, remedy))
    elif not units and not stated and (table.values[column].dropna() % 1 > 0).mean() > 0.5:
        reading.notes.append(
            f"'{column}' has fractions, but is read as fish by default. If it is not, set its unit."
        )
    elif units and not same_unit(found := units[0], given.unit):
        cause = f"The table gives '{column}' in {found}, but its unit is \"{given.unit}\""
        factor = given.multiplier if isinstance(given.multiplier, float) else 1
        if factor != 1 or "unit" in reading.spec.fleets.get(name, spec.Fleet()).model_fields_set:
            reading.notes.append(f"{cause}, with a multiplier of {factor:g}.")
            return
        keys = {"unit": found.name} | ({"multiplier": found.times} if found.times > 1 else {})
        lines = reading.lines("catch", [("If the table is right", {"fleets": {name: keys}})])
        remedy = f"{lines}A unit under [catch] serves for every fleet."
        reading.problems.append(Problem(table.path, "", cause + ("." if stated else " by default."), remedy))


def _refuse_doubts(reading: Reading, table: YearSeries, doubts: dict[str, str], fleets: list[str]) -> None:
    cause = " ".join(f"'{name}' {reason}." for name, reason in doubts.items())
    source = "catch" if reading.spec.form == "catch" else "effort"
    options: list[Option] = [("To leave out what is not", {source: {"ignore": list(doubts)}})]
    if table.named_by and says(ALTERNATIVES, table.named_by):
        kept = separating(table.table, table.named_by, addable=False)
        options = [(purpose, {source: keys}) for purpose, keys in kept]
    fit_all: Option = ("To fit every column", {"fleets": {name: {} for name in fleets}})
    options.insert(0 if set(doubts.values()) == {_SHARE} else len(options), fit_all)
    remedy = f"{reading.lines(source, options)}Each column must be left out or named."
    reading.problems.append(Problem(table.path, "", f"Not every column is clearly a fleet. {cause}", remedy))


def _misfit(total: pd.Series, parts: pd.DataFrame) -> float:
    """How far a column is from the sum of others; infinite beyond 1%, which allows for rounding."""
    summed = parts.sum(axis=1)
    gap = (total - summed).abs()[total.notna()]
    # Beside one other column, only its name can tell a total from a twin.
    enough = (parts > 0).any().sum() > (bare_name(str(total.name)) not in _TOTALS)
    return gap.max() if enough and (total > 0).any() and (gap <= 0.01 * summed[gap.index]).all() else np.inf


def _in_fixed_shares(total: pd.Series, parts: pd.DataFrame) -> bool:
    """Whether the other columns are fixed shares of this one as closely as they add up to it."""
    parts = parts[total.notna()].fillna(0)
    cells = parts.to_numpy()
    last_digit = next((10.0**-k for k in range(7) if np.allclose(cells, cells.round(k), 0, 1e-9)), 1e-7)
    shares = parts.sum() / total.sum()
    misfit = (parts - np.outer(total.dropna(), shares)).abs().max()
    return bool(shares[misfit <= _misfit(total.dropna(), parts) + 1.5 * last_digit].sum() >= 0.98)


def _totals(
    reading: Reading, table: YearSeries, columns: list[str], free: list[str]
) -> tuple[list[str], dict[str, str]]:
    """Of the ``free`` columns, which the stock file does not name: the totals, and those in doubt."""
    values = table.values[columns]
    ignored = table.values.drop(columns=[*columns, *table.labels], errors="ignore")
    ignored = ignored.join(table.ignored())
    headed = [name for name in free if says("(?:sub ?)?totals?|sum", name) and len(columns) > 1]
    subtotals = [name for name in headed if bare_name(name) not in _TOTALS and reading.spec.form == "catch"]
    totals = [name for name in subtotals if summed_from(values, name)]
    values = values.drop(columns=totals)
    doubts = {}
    misfits = {}
    for name in (name for name in free if name in values and reading.spec.form == "catch"):
        others = values.drop(columns=name)
        misfits[name] = _misfit(values[name], others)
        if name in headed:  # a total may include columns that the stock file leaves out
            misfits[name] = min(misfits[name], _misfit(values[name], others.join(ignored)))
    best = min(
        misfits, key=lambda name: (misfits[name] == np.inf, name not in headed, misfits[name]), default=None
    )
    if best is not None and misfits[best] < np.inf:
        if best not in headed and _in_fixed_shares(values[best], values.drop(columns=best)):
            doubts[best] = _SHARE
        else:
            totals.append(best)
    for name in headed:
        if name not in totals and bare_name(name) in _TOTALS:
            doubts[name] = "looks like a total, but is not the sum of the other columns"
    return totals, doubts


def choose_fleets(
    reading: Reading, table: YearSeries
) -> tuple[dict[str, tuple[spec.Fleet, str]], dict[str, str]]:
    """Each fleet's settings and column; and why any that the stock file does not name may be no fleet."""
    holds = "catch" if reading.spec.form == "catch" else "effort"
    file = Path(table.path).name
    chosen = {}
    ignored = {table.find(name) for name in reading.spec.catch.ignore}
    mentioned = set(ignored)
    for name, given in reading.spec.fleets.items():
        column = table.find(given.column or name)
        if given.use and column is None:
            cause = f"{file} has no column '{given.column or name}'."
            remedy = suggest_name(given.column or name, list(table.values))
            if given.effort_column:
                remedy += " If no catch of this fleet was recorded, give it an empty column."
            reading.problem(f"fleets.{name}", cause, remedy)
        elif given.use and column is not None:
            chosen[name] = (given, column)
        mentioned.add(column)
    found = sort_amounts(table, ignored)
    table.notes += found.notes("fleets", mentioned)
    free = [name for name in found.series if name not in mentioned]
    if (count := len(chosen) + sum(bare_name(name) not in _TOTALS for name in free)) > spec.MAX_FLEETS:
        cause = f"There are {count} fleets; the limit is {spec.MAX_FLEETS}."
        raise refuse(table.path, "", cause, "Add up fleets that share a selectivity.")
    totals, doubts = _totals(reading, table, list(found.series), free)
    for column in totals:
        reading.notes.append(f"{file}: '{column}' is the total of the other columns, so it is left out.")
        del found.series[column]
    if free:
        add_doubts(found, table, holds)
    doubts |= found.doubts | {
        c: "is also an index" for path, c in reading.index_columns if path == table.path
    }
    doubts = {name: reason for name, reason in doubts.items() if name in free and name not in totals}
    for column in (name for name in free if name not in totals):
        if column in chosen:
            cause = f"{file} has a column of this name, but the fleet reads '{chosen[column][1]}'."
            reading.problem(
                f"fleets.{column}", cause, "Rename the fleet, or list that column in catch.ignore."
            )
            continue
        chosen[column] = (spec.Fleet(), column)
        if reading.spec.fleets:
            reading.notes.append(
                f"{file}: '{column}' is not under [fleets], so it is a fleet with the defaults."
            )
    if doubts:
        _refuse_doubts(reading, table, doubts, [name for name in free if name not in totals])
    warned = {name: why for name, why in found.warnings.items() if name in free and name not in doubts}
    table.table.warnings += [
        f"'{name}' is fitted as a fleet, but {why}. Name it under [fleets] to confirm it, or list it in "
        f"{holds}.ignore."
        for name, why in warned.items()
    ]
    for name, (_, column) in chosen.items():
        parts = [other for _, other in chosen.values() if other != column]
        if bare_name(column) in _TOTALS and _misfit(table.values[column], table.values[parts]) < np.inf:
            cause = "This is the total of the other fleets, so every catch would count twice."
            reading.problem(f"fleets.{name}", cause, "Remove it, or list its parts in catch.ignore.")
    return chosen, doubts | warned
