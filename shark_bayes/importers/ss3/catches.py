"""The fleets of an imported stock."""

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.bycatch import NUMBERS, dead_discards, discard_units, follow_effort
from shark_bayes.importers.ss3.control import CATCH, DISCARDS
from shark_bayes.importers.ss3.data import BYCATCH, FISHERY
from shark_bayes.importers.ss3.gears import Gears
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.priors import carried, is_informative, stated_prior
from shark_bayes.tables.series import MAX_ERROR, cv_from_se

#: What Stock Synthesis gives a catch that has no SE.
DEFAULT_SE = 0.01


def _errors(job: Importing, number: int, rows: pd.DataFrame, component: int = CATCH) -> dict:
    se = rows["se"].where(rows["se"] > 0, DEFAULT_SE)
    yearly = (se * rows["value"]).groupby(rows["year"]).sum() / rows["value"].groupby(rows["year"]).sum()
    if (weight := job.weight(component, number)) <= 0:
        job.draft.dropped.append(
            f"The lambda of 0 on the catch of {job.names[number]}: it is fitted by its SE."
        )
    elif weight != 1:
        yearly /= np.sqrt(weight)
        job.draft.carried.append(f"The lambda of {weight:g} on the catch of {job.names[number]}, in its CV.")
    cvs = cv_from_se(yearly.clip(upper=MAX_ERROR)).map(lambda cv: rounded(cv, 3))
    usual = float(cvs.mode().iloc[0])
    others = {str(year + job.shift): rounded(cv / usual, 3) for year, cv in cvs.items() if cv != usual}
    return {"cv": usual} | ({"error_lambda_by_year": others} if others else {})


def _season(job: Importing, rows: pd.DataFrame) -> dict:
    first, last = rows["season"].clip(upper=job.data.seasons.size).agg(["min", "max"]).astype(int)
    edges = np.r_[job.data.season_starts, 1] * 12
    months = [int(edges[first - 1] + 1e-6) + 1, int(np.ceil(edges[last] - 1e-6))] if first > 0 else [1, 12]
    return {} if months == [1, 12] else {"season": months}


def _multiplier_prior(line: Parameter) -> dict | None:
    """That of one estimate for every year. Without a prior of its own it would trade freely against R0."""
    if not line.estimated or line.variation or not is_informative(line):
        return None
    return carried(stated_prior(line), lambda value: 1 / value, logged=True)


def _removals(job: Importing, number: int, catch: pd.Series) -> tuple[pd.Series, dict]:
    """Stock Synthesis multiplies removals to get the reported catch; a stock file does the reverse."""
    line = job.control and job.control.biology.catch_multipliers.get(number)
    name = job.names[number]
    if not line:
        if job.data.fleets[number].multiplied:
            job.draft.needed.append(f"For {name}, `multiplier` = 1 / the control file's catch multiplier.")
            job.left_out.append("a catch multiplier")
        return catch, {}
    factors = pd.Series([line.at(year, job.data.years) for year in catch.index], catch.index)
    if not (factors > 0).all():
        job.draft.needed.append(f"The true catch of {name}, whose catch multiplier is not positive.")
        job.left_out.append("a catch multiplier")
        return catch, {}
    if prior := _multiplier_prior(line):
        job.catch_multipliers[name] = float(1 / line.value)
        job.draft.carried.append(f"The catch multiplier of {name}, as a lognormal prior on its reciprocal.")
        return catch, {"multiplier": prior}
    state = ", fixed though it was estimated" if line.estimated else ""
    if line.ever_estimated:
        job.fitted_differently.append("estimation of a catch multiplier")
    if factors.nunique() > 1:
        job.draft.carried.append(f"The catch multipliers of {name}{state}: catch.csv is divided by them.")
        return catch / factors, {}
    job.draft.carried.append(f"The catch multiplier of {name}{state}, as its reciprocal.")
    return catch, {"multiplier": float(1 / factors.iloc[0])}


def _note_discards(job: Importing, gears: Gears, number: int) -> None:
    name = job.names[number]
    if gears.discards(number):
        job.draft.carried.append(
            f"The retention of {name}, and the mean mortality of its discards, both fixed."
        )
        job.draft.sections["reference_points"]["yield_of"] = "deaths"
    elif number in job.data.discards.settings["fleet"].to_numpy():
        job.draft.needed.append(
            f"Dead discards of {name}, as a column of catch.csv: without them, removals are too low."
        )
        job.left_out.append("dead discards")


def _fishery(job: Importing, gears: Gears, number: int, rows: pd.DataFrame) -> tuple[pd.Series, bool, dict]:
    """The catch by year, whether it is in numbers, and the fleet's keys."""
    catch, keys = _removals(job, number, rows.groupby("year")["value"].sum())
    _note_discards(job, gears, number)
    keys |= _errors(job, number, rows) | follow_effort(job, number, catch.index)
    return catch, job.data.fleets[number].in_numbers, keys


def _bycatch(job: Importing, number: int, placeholders: pd.DataFrame) -> tuple[pd.Series, bool, dict]:
    """The same of its dead discards. They are missing in a year with only a placeholder for a catch."""
    fishing = pd.Index(placeholders["year"].unique())
    keys = follow_effort(job, number, fishing)
    rows = dead_discards(job, number)
    rows = rows[rows["year"].isin(fishing)] if keys else rows
    catch = rows.groupby("year")["value"].sum()
    job.discarding.add(number)
    job.draft.carried.append(
        f"The dead discards of bycatch fleet {job.names[number]}, as its catch; estimated in years without "
        "any. It counts towards MSY, and scales with the other fleets."
    )
    in_numbers = job.data.fleets[number].in_numbers or discard_units(job, number) == NUMBERS
    return catch.reindex(fishing.union(catch.index)), in_numbers, keys | _errors(job, number, rows, DISCARDS)


def _by_year(job: Importing, columns: dict[str, pd.Series]) -> pd.DataFrame:
    years = pd.RangeIndex(job.data.years)
    table = pd.DataFrame(
        {name: column.reindex(years, fill_value=0) for name, column in columns.items()}, years
    )
    return table.map(lambda value: rounded(value, 12)).set_axis(pd.Index(years + job.shift, name="year"))


def catches_by_fleet(job: Importing) -> dict[int, pd.DataFrame]:
    """The rows of each fleet whose removals carry over."""
    data = job.data
    rows = data.catch[data.catch["year"].isin(data.years) & (data.catch["value"] > 0)].astype({"year": int})
    return {
        number: own
        for number, fleet in data.fleets.items()
        if len(own := rows[rows["fleet"] == number])
        and (fleet.kind == FISHERY or (fleet.kind == BYCATCH and discard_units(job, number) is not None))
    }


def add_catches(job: Importing, gears: Gears) -> None:
    data = job.data
    draft = job.draft
    columns = {}
    catches = catches_by_fleet(job)
    for number, fleet in data.fleets.items():
        own = catches.get(number)
        name = job.names[number]
        if fleet.kind > BYCATCH:
            continue
        if own is None and fleet.kind == BYCATCH:
            draft.dropped.append(f"Bycatch fleet {fleet.name}, with no series of discards to go by.")
            draft.needed.append(
                f"The dead bycatch of {fleet.name}, in catch.csv: without it, removals are too low."
            )
        elif own is None:
            draft.dropped.append(f"Fleet {fleet.name}, which has no catch.")
        else:
            columns[name], in_numbers, keys = (
                _fishery(job, gears, number, own) if fleet.kind == FISHERY else _bycatch(job, number, own)
            )
            keys |= _season(job, own)
            # Its initial F has the first year's gear.
            fished_before = any(number == each for _, each in data.fished_at_start)
            years = [*data.years[:fished_before], *columns[name].index]
            keys |= gears.keys(number, f"the catch of {name}", years, in_numbers=in_numbers)
            draft.add_series("fleets", name, fleet.name, unit="thousands" if in_numbers else "t", **keys)
    draft.tables["catch.csv"] = _by_year(job, columns)
    if job.effort:
        draft.tables["effort.csv"] = _by_year(job, job.effort)
        draft.sections["effort"] = {"file": "effort.csv"}
    draft.sections["catch"] = {"file": "catch.csv"}
    if draft.sections["reference_points"]:
        draft.needed.append(
            "That MSY and catch limits should count dead discards. Stock Synthesis maximises all deaths by "
            'default, so reference_points.yield_of is "deaths"; our own default is "landings".'
        )
    span = f"{data.years[0] + job.shift}-{data.years[-1] + job.shift}"
    draft.carried.append(f"Catch for {span}, with its SEs: {listed(columns)}.")
