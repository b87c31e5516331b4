"""Fleets from the table of catch, or of relative effort."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import Problem, refuse
from shark_bayes.readers import spec
from shark_bayes.readers.fleet_columns import check_unit, choose_fleets
from shark_bayes.readers.gears import read_gears
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.readers.uncertain_catches import check_unrecorded, read_multipliers
from shark_bayes.stock.priors import Prior, as_parameter, is_flat, lognormal
from shark_bayes.stock.resolved import EffortProcess, Fleet
from shark_bayes.tables.series import NEGATIVE_CODES, YearSeries
from shark_bayes.tables.table import suggest_name

#: Flat on the log scale and far wider than any stock needs, so that it says nothing about R0.
FLAT_LEVEL = Prior(dist="loguniform", lower=1e-18, upper=10)
#: The AR(1) rho and innovation sd of log f. The free process is so loose that only the data hold f.
FREE = (0.9, 5.0)
STEADY = (0.5, 1.0)
ABOUT_KNOWN_EFFORT = (0.5, 0.3)
CATCH_FREE_LEVEL = lognormal(0.05, 1)


def _check_table(reading: Reading, table: YearSeries, columns: list[str], years: NDArray[np.int64]) -> None:
    listed = table.values.index
    if gaps := [year for year in years if listed[0] < year < listed[-1] and year not in listed]:
        remedy = "Add them, with 0 for no fishing or an empty cell for a catch to estimate."
        reading.bad_value("", f"There are no rows for {year_spans(gaps)}.", remedy, table.path)
    for column in columns:
        for year, value in table.values[column][table.values[column] < 0].items():
            remedy = "Give 0 for no fishing, or leave it empty if it is unknown."
            if value in NEGATIVE_CODES:
                remedy = table.table.remedy(remedy, ("If it means unknown", {"missing": [value]}))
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
    place = f"fleets.{name}"
    values = column.copy()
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
        check_unrecorded(reading, given, place)
    return values.to_numpy()


def _process(reading: Reading, given: spec.Fleet, place: str) -> EffortProcess:
    """Free, unless the file says anything about how effort behaves."""
    follows = reading.spec.form == "catch_free" or given.effort_column is not None
    level = given.level is not None and not is_flat(as_parameter(given.level))
    if given.process == "free" and (follows or level):
        cause = "Free effort follows no series and has no level of its own."
        reading.problem(f"{place}.process", cause, 'Remove this key, or set it to "steady".')
    return given.process or (
        "steady" if follows or level or (given.rho, given.sd) != (None, None) else "free"
    )


def _relative_effort(
    reading: Reading, given: spec.Fleet, place: str, catch: NDArray[np.float64], years: NDArray[np.int64]
) -> NDArray[np.float64] | None:
    if given.effort_column is None:
        return None
    place = f"{place}.effort_column"
    if reading.spec.form == "catch_free":
        raise reading.error(place, "A catch-free fleet's own column is its effort.", "Use the key column.")
    table = reading.series(reading.spec.effort, "effort")
    if (column := table.find(given.effort_column)) is None:
        cause = f"The effort table has no column '{given.effort_column}'."
        raise reading.error(place, cause, suggest_name(given.effort_column, list(table.values)))
    effort = table.values[column].reindex(years).to_numpy()
    if (bad := np.where(catch > 0, ~(effort > 0), (catch != 0) & ~(effort >= 0))).any():
        cause = f"The fleet has no positive effort in {year_spans(years[bad])}, when it may have fished."
        remedy = "Fill these in, or give a catch of 0."
        raise refuse(table.path, f"column '{column}'", cause, remedy)
    averaged = catch > 0 if (catch > 0).any() else (catch != 0) & (effort > 0)
    return np.nan_to_num(effort).clip(0) / (effort[averaged].mean() if averaged.any() else 1)


def _fleet(
    reading: Reading,
    name: str,
    given: spec.Fleet,
    column: pd.Series,
    years: NDArray[np.int64],
    modern_start: int,
) -> Fleet:
    place = f"fleets.{name}"
    errors = reading.spec.errors
    catch_free = reading.spec.form == "catch_free"
    historic = years < modern_start
    caught = column.index[:0] if catch_free else column.dropna().index
    own = reading.error_lambdas(given, place, caught, years).to_numpy()
    omega = np.where(historic, errors.historic_catch_lambda, errors.catch_lambda) * own
    level = given.level if given.level is not None else CATCH_FREE_LEVEL if catch_free else FLAT_LEVEL
    factors, multipliers = read_multipliers(reading, given, place, years)
    values = factors * _values(reading, name, given, column.reindex(years), historic)
    effort = _relative_effort(reading, given, place, values, years)
    if effort is not None:
        values = np.where(effort > 0, values, 0)
    process = _process(reading, given, place)
    follows = catch_free or effort is not None
    usual = FREE if process == "free" else ABOUT_KNOWN_EFFORT if follows else STEADY
    rho = usual[0] if given.rho is None else given.rho
    sd = usual[1] if given.sd is None else given.sd
    first, last = given.season
    return Fleet(
        name=name,
        label=given.label or name,
        **read_gears(reading, name, given, place),
        values=values,
        omega=omega * (given.cv is None),
        known_cv=omega * (given.cv or 0),
        unit=given.unit,
        months=[(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)],
        historic=given.historic,
        level=reading.parameter(level, f"{place}.level"),
        start_ratio=reading.parameter(given.start_ratio, f"{place}.start_ratio"),
        effort=reading.process(spec.Process(rho=rho, sd=sd), place),
        process=process,
        relative_effort=effort,
        multipliers=multipliers,
        residual_rho=reading.parameter(given.residual_rho, f"{place}.residual_rho", 0, 1, or_lower=True),
    )


def read_fleets(
    reading: Reading, table: YearSeries, years: NDArray[np.int64], modern_start: int
) -> list[Fleet]:
    before = len(reading.problems)
    chosen, unclear = choose_fleets(reading, table)
    # The values of a column that was refused would only add false problems.
    refused = set(unclear) if len(reading.problems) > before else set()
    _check_table(reading, table, [column for _, column in chosen.values() if column not in refused], years)
    defaults = ["effort"] if reading.spec.form == "catch_free" else ["catch", "effort"]
    fleets = []
    unstated = []
    for name, (own, column) in chosen.items():
        given = reading.inherit(own, f"fleets.{name}", *defaults)
        if reading.spec.form == "catch" and column not in refused:
            check_unit(reading, table, name, column, given)
        fleet = _fleet(reading, name, given, table.values[column], years, modern_start)
        if not fleet.values.any():
            reading.notes.append(f"'{name}' never fished in these years, so it is left out.")
            reading.idle.add(name)
            continue
        fleets.append(fleet)
        if given.selectivity is None and name not in reading.sampled:
            unstated.append(name)
    if unstated:
        reading.assumed["fleet selectivity"] = (
            f"Every age is fully selected by {', '.join(unstated)}, the default."
        )
    if not fleets and len(reading.problems) == before:
        cause = f"No fleet fishes from {years[0]} to {years[-1]}."
        reading.problems.append(Problem(table.path, "", cause, "Give at least one positive value."))
    elif all(fleet.effort_only for fleet in fleets) and len(reading.problems) == before:
        remedy = 'Give the catches of one fleet, or set form = "catch_free".'
        reading.problems.append(Problem(table.path, "", "No fleet has a positive catch.", remedy))
    return fleets
