"""Which columns of the catch or effort table are fleets."""

from pathlib import Path

from shark_bayes.errors import Problem, refuse
from shark_bayes.stock import spec
from shark_bayes.stock.reading import Reading
from shark_bayes.tables.roles import bare_name
from shark_bayes.tables.series import YearSeries
from shark_bayes.tables.table import suggest_name

_TOTALS = ("total", "totals", "sum", "total_catch", "catch_total", "grand_total")


def fleet_table(reading: Reading) -> YearSeries:
    stock = reading.spec
    if stock.form == "catch_free":
        return reading.series(stock.effort, "effort")
    counts = all(rules.unit == "numbers" for rules in (stock.catch, *stock.fleets.values()))
    return reading.series(stock.catch, "catch", counts=counts)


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
    unmentioned = [name for name in table.values if name not in mentioned]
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
    for name, (_, column) in chosen.items():
        parts = [other for _, other in chosen.values() if other != column]
        if bare_name(column) in _TOTALS and _adds_up(table, column, parts):
            cause = "This is the total of the other fleets, so every catch would count twice."
            reading.problem(f"fleets.{name}", cause, "Remove it, or list its parts in catch.ignore.")
    return chosen
