"""The written stock, run at Stock Synthesis's estimates.

It is given only what a fit of that stock could estimate: R0, productivity, the level of M, selectivity terms,
recruitment deviations in the years that have them, and the true catches within their errors.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.biology import MID_YEAR
from shark_bayes.importers.ss3.control_fleets import HARVEST_RATES
from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.recruits import deviation_multipliers
from shark_bayes.importers.ss3.results import Results
from shark_bayes.importers.ss3.running import Run, StockAtEstimates
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population.life_history import historic_mortality
from shark_bayes.stock.priors import fixed, log_sd_of
from shark_bayes.stock.resolved import Process, Stock

#: An estimated catch is held within this many standard errors of the recorded one.
_CATCH_ERRORS = 3
#: No deviation could make a collapsed stock give their recruits.
_LARGEST_MULTIPLIER = 1000
#: After this many times the oldest age, the plus group has forgotten how it started.
_LIFESPANS = 3
_F_LABEL = re.compile(r"F_fleet_(\d+)_YR_(\d+)_s_(\d+)$")


class Replay(NamedTuple):
    """Years are those of the written stock."""

    model: StockAtEstimates
    run: Run
    #: Stock Synthesis's SSF/SSF0.
    theirs: pd.Series
    #: By year of birth, their recruits over those that our curve and their deviations give.
    unexplained_recruits: pd.Series
    #: By year, the largest share of a fleet's catch that the stock could not supply.
    shortfall: pd.Series
    #: SSF/SSF0 by year, given a multiple of their R0 and of every year's recruits.
    rescaled: Callable[[float], pd.Series]


def their_depletion(job: Importing, results: Results) -> pd.Series:
    depletion = results.by_year("SSB", job.data.years) / results.derived["SSB_Virgin"]
    return depletion.set_axis(depletion.index + job.shift)


def _killed(job: Importing, fleet: int, year: int) -> Floats:
    """(sex, age): their F at age for each unit of the fleet's F."""
    assert job.selectivity is not None
    curves = np.zeros((job.data.sexes, job.data.max_age + 1))
    for sex in range(job.data.sexes):
        with suppress(Unreadable):  # as is a curve that is 0 throughout
            curves[sex] = job.selectivity.at_age(fleet, year, sex=sex)
    return curves


def _their_mortality(job: Importing, results: Results, stock: Stock) -> Floats:
    """(year, fleet): F on the most fished age where it was a parameter, and otherwise NaN."""
    assert job.control is not None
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
        peak = _killed(job, fleet, year)[:, job.first_age :].max()
        mortality.loc[year + job.shift, job.names[fleet]] = f * peak
    return mortality.reindex(stock.years).to_numpy()


def _run_with_recruits(
    model: StockAtEstimates, recruits: pd.Series, deviations: pd.Series, catches: Floats, mortality: Floats
) -> Run:
    """With the deviations that give their ``recruits`` over R0, and theirs in any other year.

    Both series are by year of birth. A stock without deviations stays on its curve.
    """
    stock = model.stock
    if stock.recruitment is None:
        return model.run(catches, np.ones(stock.years.size), mortality)
    born = stock.years - stock.biology.first_age
    multipliers = deviations.reindex(born).fillna(1).to_numpy()
    for _ in stock.years:  # each pass settles at least one more year
        run = model.run(catches, multipliers, mortality)
        needed = (recruits / model.recruitment_curve(run.depletion)).reindex(born).to_numpy()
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
    assert job.population is not None
    morphs = job.population.morphs
    numbers = np.array([morph.numbers(MID_YEAR) for morph in morphs])
    weights = np.array([morph.weight() for morph in morphs])
    caught = np.zeros_like(numbers)
    for fleet in (fleet for fleet in stock.fleets if fleet.name in job.fleet_of):
        busiest = int(stock.years[np.nanargmax(fleet.values)]) - job.shift
        number = job.fleet_of[fleet.name]
        selected = numbers * _killed(job, number, busiest)[[morph.sex for morph in morphs]]
        vulnerable = (selected * weights if fleet.in_weight else selected).sum()
        caught += np.nan_to_num(np.nansum(fleet.values) / vulnerable * selected)
    m = np.nan_to_num((caught * [morph.m() for morph in morphs]).sum() / caught.sum())
    return float(np.exp(m / 24))


def _with_earlier_years(stock: Stock, count: int) -> Stock:
    """The stock started earlier, with recruitment deviations and a last fleet that carries on ``f_hist``."""

    def padded(series: Any, value: float) -> Any:
        keys = ("values", "omega", "known_cv")
        before = np.full(count, value)
        return series.replace(**{key: np.r_[before, getattr(series, key)] for key in keys})

    fleets = [padded(fleet, 0).replace(relative_effort=None) for fleet in stock.fleets]
    historic = fleets[0].replace(
        name="before the start",
        selectivity=stock.hist_selectivity,
        blocks=[],
        months=list(range(1, 13)),
        values=1.0 * (np.arange(count + stock.years.size) < count),
    )
    return stock.replace(
        first_year=stock.first_year - count,
        modern_start=stock.first_year - count,
        recruitment=stock.recruitment or Process(rho=fixed(0), sd=fixed(1)),
        fleets=[*fleets, historic],
        indices=[padded(index, np.nan) for index in stock.indices],
        surveys=[padded(survey, np.nan) for survey in stock.surveys],
    )


def replay(job: Importing, results: Results, stock: Stock, *, their_start: bool = False) -> Replay:
    """With ``their_start``, the cohorts born before the start are theirs too, which a fit cannot match."""
    assert job.control is not None
    true_catches = [
        fleet.replace(values=fleet.values * job.catch_multipliers.get(fleet.name, 1), multipliers={})
        for fleet in stock.fleets
    ]
    stock = stock.replace(fleets=true_catches)
    lead_in = _LIFESPANS * job.data.max_age * their_start
    if their_start:
        stock = _with_earlier_years(stock, lead_in)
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
    explained = model.recruitment_curve(theirs) * deviations.reindex(theirs.index, fill_value=1)
    unexplained = (recruits / explained).dropna()
    historic = np.full(catches.shape, np.nan)
    if their_start:
        historic[:lead_in, -1] = historic_mortality(stock.f_hist.mu, 1.0)
        initial = results.derived.get("Recr_Initial", np.nan) / results.derived["Recr_Virgin"]
        earlier = range(stock.first_year, job.data.years[0] + job.shift)
        recruits = pd.concat([initial * deviations.reindex(earlier, fill_value=1), recruits])
    if np.isfinite(mortality).any():
        taken = _run_with_recruits(model, recruits, deviations, catches, np.fmax(mortality, historic)).catches
        catches = np.where(np.isnan(mortality), catches, _within_errors(stock, taken))
    run = _run_with_recruits(model, recruits, deviations, catches, historic)
    shortfall = np.where((catches > 0) & np.isnan(historic), 1 - run.catches / catches, 0).max(axis=1)

    def rescaled(multiple: float) -> pd.Series:
        return _run_with_recruits(model, recruits, deviations, catches / multiple, historic).depletion

    return Replay(model, run, theirs, unexplained, pd.Series(shortfall, stock.years), rescaled)
