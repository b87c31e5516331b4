"""Which columns of the catch or effort table are fleets."""

from pathlib import Path

from shark_bayes.errors import Problem, refuse
from shark_bayes.stock import spec
from shark_bayes.stock.reading import Reading, toml_text
from shark_bayes.stock.resolved import UNIT_SIZE
from shark_bayes.tables.headers import Unit, hints_at_unit
from shark_bayes.tables.roles import bare_name
from shark_bayes.tables.series import YearSeries
from shark_bayes.tables.sorting import sort_amounts
from shark_bayes.tables.table import suggest_name

_TOTALS = ("total", "totals", "sum", "total_catch", "catch_total", "grand_total")


def fleet_table(reading: Reading) -> YearSeries:
    stock = reading.spec
    if stock.form == "catch_free":
        return reading.series(stock.effort, "effort", within_year="sum")
    return reading.series(stock.catch, "catch", counts=_in_numbers(stock), within_year="sum")


def _in_numbers(stock: spec.StockFile) -> bool:
    return all(rules.unit == "numbers" for rules in (stock.catch, *stock.fleets.values()))


def same_unit(found: Unit, unit: str) -> bool:
    counted = ("numbers", "thousands")
    same_size = UNIT_SIZE[found.name] * found.times == UNIT_SIZE[unit]
    return same_size and (found.name in counted) == (unit in counted)


def check_unit(reading: Reading, table: YearSeries, name: str, column: str, given: spec.Fleet) -> None:
    """Refuse a fleet whose table gives another unit, unless the stock file shows that this is meant."""
    units, stated = table.units(column), "unit" in given.model_fields_set
    if not units and not stated and (titled := table.title_unit()):
        units = [titled]
    if len(units) > 1:
        cause = f"'{column}' is in several units: {', '.join(map(str, units))}."
        reading.problems.append(Problem(table.path, "", cause, "Convert its rows to one unit."))
    elif not units and not stated and hints_at_unit(column):
        cause = f"'{column}' is named like a weight or another unit, but its unit is \"numbers\" by default."
        remedy = 'Set unit = "t", "kg", "lb" or "numbers" under [catch] or for this fleet, or ignore it.'
        reading.problems.append(Problem(table.path, "", cause, remedy))
    elif not units and not stated and (table.values[column].dropna() % 1 > 0).mean() > 0.5:
        reading.notes.append(
            f"'{column}' has fractions, but is read as fish by default. If it is not, set its unit."
        )
    elif units and not same_unit(found := units[0], given.unit):
        cause = f"The table gives '{column}' in {found}, but its unit is \"{given.unit}\""
        if given.multiplier != 1 or "unit" in reading.spec.fleets.get(name, spec.Fleet()).model_fields_set:
            reading.notes.append(f"{cause}, with a multiplier of {given.multiplier:g}.")
            return
        lines = f'\n    [fleets.{toml_text(name)}]\n    unit = "{found.name}"'
        lines += f"\n    multiplier = {found.times}" if found.times > 1 else ""
        remedy = f"Set the fleet's own unit:{lines}\nA unit under [catch] serves for every fleet."
        reading.problems.append(Problem(table.path, "", cause + ("." if stated else " by default."), remedy))


def _refuse_doubts(reading: Reading, table: YearSeries, doubts: dict[str, str]) -> None:
    cause = " ".join(f"'{name}' {reason}." for name, reason in doubts.items())
    ignore = ", ".join(map(toml_text, [*reading.spec.catch.ignore, *doubts]))
    lines = "".join(f"\n    [fleets.{toml_text(name)}]" for name in doubts)
    remedy = (
        f"To leave out what is not, put under [catch]:\n    ignore = [{ignore}]\n"
        f"To fit what is, end the stock file with its line:{lines}\nEach column needs one or the other."
    )
    reading.problems.append(Problem(table.path, "", f"Not every column is clearly a fleet. {cause}", remedy))


def _adds_up(table: YearSeries, column: str, parts: list[str]) -> bool:
    """Whether a column is the sum of others. With one other, only its name can tell it from a twin."""
    total, summed = table.values[column], table.values[parts].sum(axis=1)
    enough = (table.values[parts] > 0).any().sum() > (bare_name(column) not in _TOTALS)
    return enough and (total > 0).any() and ((total - summed).abs() <= 0.01 * summed)[total.notna()].all()


def choose_fleets(reading: Reading, table: YearSeries) -> dict[str, tuple[spec.Fleet, str]]:
    """Each fleet's settings and column. No catch is dropped unless the stock file says so."""
    chosen, mentioned = {}, {table.find(name) for name in reading.spec.catch.ignore}
    ignored, file = set(mentioned), Path(table.path).name
    for name, given in reading.spec.fleets.items():
        column = table.find(given.column or name)
        if given.use and column is None:
            cause = f"{file} has no column '{given.column or name}'."
            reading.problem(f"fleets.{name}", cause, suggest_name(given.column or name, list(table.values)))
        elif given.use and column is not None:
            chosen[name] = (given, column)
        mentioned.add(column)
    holds = "catch" if reading.spec.form == "catch" else "effort"
    totals = [name for name in table.values if bare_name(name) in _TOTALS and name not in mentioned]
    crowded = table.values.shape[1] > 4 * spec.MAX_FLEETS  # refused below, without comparing them all
    skip = list(table.values) if crowded else [*ignored, *totals]
    found = sort_amounts(table, holds, skip=skip, whole=_in_numbers(reading.spec))
    table.notes += found.notes("fleets", mentioned)
    ignored |= found.aside.keys() - mentioned
    unmentioned = [name for name in table.values if name not in mentioned | ignored]
    doubts = found.doubts | {c: "is also an index" for path, c in reading.index_columns if path == table.path}
    unclear = {}
    if (count := len(chosen) + sum(bare_name(name) not in _TOTALS for name in unmentioned)) > spec.MAX_FLEETS:
        cause = f"There are {count} fleets; the limit is {spec.MAX_FLEETS}."
        raise refuse(table.path, "", cause, "Add up fleets that share a selectivity.")
    for column in unmentioned:
        others = [name for name in table.values if name != column and name not in ignored]
        if reading.spec.form == "catch" and _adds_up(table, column, others):
            reading.notes.append(f"{file}: '{column}' is the total of the other columns, so it is left out.")
        elif others and bare_name(column) in _TOTALS:
            cause = "This looks like a total, but is not the sum of the other columns."
            remedy = f'Add ignore = ["{column}"] under [catch], or name it under [fleets] if it is a fleet.'
            reading.problems.append(Problem(table.path, f"column '{column}'", cause, remedy))
        elif column in doubts:
            unclear[column] = doubts[column]
        elif column in chosen:
            cause = f"{file} has a column of this name, but the fleet reads '{chosen[column][1]}'."
            reading.problem(
                f"fleets.{column}", cause, "Rename the fleet, or list that column in catch.ignore."
            )
        else:
            chosen[column] = (spec.Fleet(), column)
            if reading.spec.fleets:
                reading.notes.append(
                    f"{file}: '{column}' is not under [fleets], so it is a fleet with the defaults."
                )
    if unclear:
        _refuse_doubts(reading, table, unclear)
    for name, (_, column) in chosen.items():
        parts = [other for _, other in chosen.values() if other != column]
        if bare_name(column) in _TOTALS and _adds_up(table, column, parts):
            cause = "This is the total of the other fleets, so every catch would count twice."
            reading.problem(f"fleets.{name}", cause, "Remove it, or list its parts in catch.ignore.")
    return chosen
