"""The written stock, run at Stock Synthesis's estimates.

It is given only what a fit of that stock could estimate: R0, productivity, the level of M, selectivity terms,
initial F, the regime, recruitment deviations in the years that have them, and the true catches within their
errors.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.biology import MID_YEAR
from shark_bayes.importers.ss3.control_fleets import HARVEST_RATES
from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.importers.ss3.recruits import deviation_multipliers
from shark_bayes.importers.ss3.results import Results
from shark_bayes.importers.ss3.running import Run, StockAtEstimates
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.stock.priors import log_sd_of
from shark_bayes.stock.recruitment import deviation_years
from shark_bayes.stock.resolved import Stock

#: An estimated catch is held within this many standard errors of the recorded one.
_CATCH_ERRORS = 3
#: No deviation could make a collapsed stock give their recruits.
_LARGEST_MULTIPLIER = 1000
_F_LABEL = re.compile(r"F_fleet_(\d+)_YR_(\d+)_s_(\d+)$")


class Replay(NamedTuple):
    """Years are those of the written stock."""

    model: StockAtEstimates
    run: Run
    #: Stock Synthesis's SSF/SSF0.
    theirs: pd.Series
    #: By year of birth, their recruits over those that our curve and regime and their deviations give.
    unexplained_recruits: pd.Series
    #: By year, the largest share of a fleet's catch that the stock could not supply.
    shortfall: pd.Series
    #: SSF/SSF0 by year, given a multiple of their R0 and of every year's recruits.
    rescaled: Callable[[float], pd.Series]


def their_depletion(job: Importing, results: Results) -> pd.Series:
    depletion = results.by_year("SSB", job.data.years) / results.derived["SSB_Virgin"]
    return depletion.set_axis(depletion.index + job.shift)


def _their_mortality(job: Importing, results: Results, stock: Stock) -> Floats:
    """(year, fleet): F on the most fished age where it was a parameter, and otherwise NaN."""
    assert job.control is not None and job.selectivity is not None
    data = job.data
    mortality = pd.DataFrame(np.nan, stock.years, stock.fleet_names)
    if job.control.fishing.method == HARVEST_RATES:
        return mortality.to_numpy()
    yearly: dict[tuple[int, int], float] = {}
    for each in results.parameters:
        if found := _F_LABEL.match(each.label):
            fleet, year, season = map(int, found.groups())
            if job.names.get(fleet) in mortality and year in data.years and 0 < season <= data.seasons.size:
                yearly[fleet, year] = yearly.get((fleet, year), 0) + each.value * data.seasons[season - 1]
    for (fleet, year), f in yearly.items():
        peak = job.selectivity.by_sex(fleet, year)[:, job.first_age :].max()
        mortality.loc[year + job.shift, job.names[fleet]] = f * peak
    return mortality.reindex(stock.years).to_numpy()


def _run_with_recruits(
    model: StockAtEstimates, recruits: pd.Series, deviations: pd.Series, catches: Floats, mortality: Floats
) -> Run:
    """With the multipliers that give ``recruits`` over R0, and their ``deviations`` in any other year.

    Both series are by year of birth. The starting stock has their deviations as they are. A stock without
    deviations stays on its curve.
    """
    stock = model.stock
    years = deviation_years(stock)
    if years.size:
        years = np.union1d(years, stock.years[1:])
    born = years - stock.biology.first_age
    multipliers = deviations.reindex(born).fillna(1).to_numpy()
    for _ in stock.years:  # each pass settles at least one more year
        run = model.run(catches, pd.Series(multipliers, years), mortality)
        needed = (
            multipliers * recruits.reindex(born).to_numpy() / run.recruits.iloc[1:].reindex(years).to_numpy()
        )
        needed = np.where(np.isnan(needed), multipliers, needed.clip(max=_LARGEST_MULTIPLIER))
        if np.allclose(needed, multipliers, rtol=1e-4):
            break
        multipliers = needed
    return run


def _within_errors(stock: Stock, catches: Floats) -> Floats:
    recorded = np.transpose([fleet.values for fleet in stock.fleets])
    cv = np.nan_to_num([fleet.known_cv for fleet in stock.fleets]).T
    leeway = np.exp(_CATCH_ERRORS * log_sd_of(cv))
    return np.where(np.isnan(recorded), catches, catches.clip(recorded / leeway, recorded * leeway))


def _timing_factor(job: Importing, stock: Stock) -> float:
    """Our R0 over theirs, for the same catches to take the same share of the stock.

    Each of our pulses comes at the end of a month, so half a month later on average than continuous fishing.
    The fish that it meets have had that much more natural mortality.
    """
    assert job.population is not None and job.selectivity is not None
    morphs = job.population.morphs
    numbers = np.array([morph.numbers(MID_YEAR) for morph in morphs])
    weights = np.array([morph.weight() for morph in morphs])
    caught = np.zeros_like(numbers)
    for fleet in (fleet for fleet in stock.fleets if fleet.name in job.fleet_of):
        busiest = int(stock.years[np.nanargmax(fleet.values)]) - job.shift
        number = job.fleet_of[fleet.name]
        selected = numbers * job.selectivity.by_sex(number, busiest)[[morph.sex for morph in morphs]]
        vulnerable = (selected * weights if fleet.in_weight else selected).sum()
        caught += np.nan_to_num(np.nansum(fleet.values) / vulnerable * selected)
    m = np.nan_to_num((caught * [morph.m() for morph in morphs]).sum() / caught.sum())
    return float(np.exp(m / 24))


def replay(job: Importing, results: Results, stock: Stock) -> Replay:
    assert job.control is not None
    true_catches = [
        fleet.replace(values=fleet.values * job.catch_multipliers.get(fleet.name, 1), multipliers={})
        for fleet in stock.fleets
    ]
    stock = stock.replace(fleets=true_catches)
    estimates = job.estimates | job.population_estimates
    estimates["r0"] *= _timing_factor(job, stock)
    model = StockAtEstimates(stock, estimates)
    theirs = their_depletion(job, results)
    recruits = results.by_year("Recr", job.data.years) / results.derived["Recr_Virgin"]
    recruits.index += job.shift
    deviations = deviation_multipliers(results, job.control.recruitment, job.data)
    deviations.index += job.shift
    recorded = pd.DataFrame(np.transpose([fleet.values for fleet in stock.fleets]))
    catches = recorded.interpolate(limit_direction="both").to_numpy()
    mortality = _their_mortality(job, results, stock)
    on_curve = model.recruitment_curve(theirs) * model.regime(theirs.index + job.first_age)
    unexplained = (recruits / on_curve / deviations.reindex(theirs.index, fill_value=1)).dropna()
    unexplained = unexplained[unexplained.index + job.first_age > stock.first_year]  # not the starting stock
    # A year without a deviation has what our curve gives at their spawning output.
    recruits = recruits.where(np.isin(recruits.index + job.first_age, deviation_years(stock)), on_curve)
    by_catch = np.full(catches.shape, np.nan)
    if np.isfinite(mortality).any():
        taken = _run_with_recruits(model, recruits, deviations, catches, mortality).catches
        catches = np.where(np.isnan(mortality), catches, _within_errors(stock, taken))
    run = _run_with_recruits(model, recruits, deviations, catches, by_catch)
    shortfall = np.where(catches > 0, 1 - run.catches / catches, 0).max(axis=1)

    def rescaled(multiple: float) -> pd.Series:
        return _run_with_recruits(model, recruits, deviations, catches / multiple, by_catch).depletion

    return Replay(model, run, theirs, unexplained, pd.Series(shortfall, stock.years), rescaled)
