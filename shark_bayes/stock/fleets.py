"""Fleets from the table of catch, or of relative effort."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import Problem, refuse
from shark_bayes.stock import spec
from shark_bayes.stock.curves import known_curve
from shark_bayes.stock.priors import Prior, lognormal
from shark_bayes.stock.reading import Reading, year_spans
from shark_bayes.stock.resolved import Fleet
from shark_bayes.stock.roles import bare_name
from shark_bayes.stock.series import YearSeries
from shark_bayes.stock.tables import suggest_name

#: Flat on the log scale and far wider than any stock needs, so that it says nothing about R0.
FLAT_LEVEL = Prior(dist="loguniform", lower=1e-18, upper=10)
CATCH_FREE_LEVEL = lognormal(0.05, 1)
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


def _choose(reading: Reading, table: YearSeries) -> dict[str, tuple[spec.Fleet, str]]:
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


def _check_table(reading: Reading, table: YearSeries, columns: list[str], years: NDArray[np.int64]) -> None:
    listed = table.values.index
    if gaps := [year for year in years if listed[0] < year < listed[-1] and year not in listed]:
        remedy = "Add them, with 0 for no fishing or an empty cell for a catch to estimate."
        reading.bad_value("", f"There are no rows for {year_spans(gaps)}.", remedy, table.path)
    for column in columns:
        for year, value in table.values[column][table.values[column] < 0].items():
            remedy = "Give 0 for no fishing, or leave it empty if it is unknown."
            reading.bad_value(table.place(year, column), f"{value:g} is negative.", remedy, table.path)


def _ramp(reading: Reading, catch: pd.Series, ramp: spec.Ramp, place: str) -> None:
    observed = catch.loc[ramp.first_observed : ramp.first_observed + ramp.years - 1]
    if ramp.zero_year >= ramp.first_observed or not (observed > 0).any():
        remedy = "Put zero_year before first_observed, and first_observed at a year with catch."
        reading.problem(place, "These years give no line.", remedy)
        return
    early = catch.index[catch.index < ramp.first_observed]
    target = np.exp(np.log(observed[observed > 0]).mean())
    catch[early] = np.interp(early, [ramp.zero_year, ramp.first_observed], [0, target])


def _values(
    reading: Reading, name: str, given: spec.Fleet, column: pd.Series, historic: NDArray[np.bool_]
) -> NDArray[np.float64]:
    place, values = f"fleets.{name}", column.copy()
    if reading.spec.form == "catch_free":
        if not reading.spec.effort.historic_fishing:
            values[historic] = 0.0
        if values.isna().any():
            cause = f"Relative effort is missing in {year_spans(values.index[values.isna()])}."
            reading.problem(place, cause, "Fill it in, or narrow first_year and last_year.")
        return values.to_numpy()
    values[values.index.isin(given.missing_years)] = np.nan
    if given.rebuild_history is not None:
        _ramp(reading, values, given.rebuild_history, f"{place}.rebuild_history")
    if values.isna().any() and (values > 0).any():
        reading.notes.append(
            f"The catch of '{name}' is estimated in {year_spans(values.index[values.isna()])}; "
            "write 0 for any year in which it did not fish."
        )
    elif values.isna().any():
        reading.problem(
            place, "No positive catch of this fleet is known.", "Give one, write 0, or set use = false."
        )
    return values.to_numpy() * given.multiplier


def _fleet(
    reading: Reading, name: str, given: spec.Fleet, column: pd.Series, historic: NDArray[np.bool_]
) -> Fleet:
    place, errors, catch_free = f"fleets.{name}", reading.spec.errors, reading.spec.form == "catch_free"
    omega = np.where(historic, errors.historic_catch_lambda, errors.catch_lambda) * given.error_lambda
    level = given.level if given.level is not None else CATCH_FREE_LEVEL if catch_free else FLAT_LEVEL
    sd = given.sd if given.sd is not None else 0.3 if catch_free else 1.0
    first, last = given.season
    return Fleet(
        name=name,
        label=given.label or name,
        selectivity=known_curve(reading, given.selectivity, f"{place}.selectivity"),
        values=_values(reading, name, given, column, historic),
        omega=omega * (given.cv is None),
        known_cv=omega * (given.cv or 0),
        unit=given.unit,
        months=[(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)],
        historic=given.historic,
        level=reading.parameter(level, f"{place}.level"),
        start_ratio=reading.parameter(given.start_ratio, f"{place}.start_ratio"),
        effort=reading.process(spec.Process(rho=given.rho, sd=sd), place),
    )


def read_fleets(
    reading: Reading, table: YearSeries, years: NDArray[np.int64], modern_start: int
) -> list[Fleet]:
    chosen = _choose(reading, table)
    _check_table(reading, table, [column for _, column in chosen.values()], years)
    defaults = ["effort"] if reading.spec.form == "catch_free" else ["catch", "effort"]
    fleets, unstated, before = [], [], len(reading.problems)
    for name, (own, column) in chosen.items():
        given = reading.inherit(own, f"fleets.{name}", *defaults)
        fleet = _fleet(reading, name, given, table.values[column].reindex(years), years < modern_start)
        if not fleet.values.any():
            reading.notes.append(f"'{name}' never fished in these years, so it is left out.")
            continue
        fleets.append(fleet)
        if "selectivity" not in given.model_fields_set:
            unstated.append(name)
    if unstated:
        reading.assumed["fleet selectivity"] = (
            f"Every age is fully selected by {', '.join(unstated)}, the default."
        )
    if not fleets and len(reading.problems) == before:
        cause = f"No fleet fishes from {years[0]} to {years[-1]}."
        reading.problems.append(Problem(table.path, "", cause, "Give at least one positive value."))
    return fleets
