"""A stock's years of recruitment, and its productivity and size at the medians of its priors."""

import math
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats
from shark_bayes.population.life_history import alpha_as, alpha_from
from shark_bayes.population.rates import historic_spr, starting_mortality, unfished_state
from shark_bayes.population.yields import Dynamics, r0_with_msy_of, vulnerable_per_recruit
from shark_bayes.stock.arrays import gear_tables_of, rates_of, schedules_of, selectivity_terms, structure_of
from shark_bayes.stock.catches import true_catches
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock

MEASURES = ("pup_survival", "alpha", "steepness")


def starting_cohorts(stock: Stock) -> Ints:
    """The year in which each age of the starting stock recruited; for the plus group, its youngest fish."""
    return stock.first_year - np.arange(stock.biology.ages.size)


def deviation_years(stock: Stock) -> Ints:
    """The years whose recruits have a deviation. Those of the starting plus group never do."""
    first = stock.first_deviation or max(stock.modern_start, stock.first_year + 1)
    last = stock.last_deviation or stock.last_year
    years = np.arange(max(first, starting_cohorts(stock)[-1] + 1), min(last, stock.last_year) + 1)
    return years if stock.recruitment else years[:0]


def zero_sum_years(stock: Stock) -> Ints:
    """The years whose deviations sum to zero. A lone one, as a retrospective may leave, is left free."""
    first, last = stock.zero_sum_span or (0, 0)
    years = deviation_years(stock)
    summed = years[(first <= years) & (years <= last)]
    return summed if summed.size > 1 else summed[:0]


def _starting_medians(stock: Stock) -> dict[str, Floats]:
    """Those of the parameters that set the SPR of the starting stock."""
    return {
        "m_level": floats(stock.biology.m_level.median),
        "f_hist": floats(stock.f_hist.median),
        "initial_f": floats([each.typical_f for each in stock.initial_fishing]),
        "selectivity_parameter": floats([term.median for term in selectivity_terms(stock).values()]),
    }


def tied_to_productivity(stock: Stock) -> list[str]:
    """The estimated parameters that decide, with productivity, whether the starting stock replaces itself."""
    by_fleets = stock.initial_fishing if stock.start_on_curve else []
    estimated = {
        "m_level": stock.biology.m_level.free,
        "f_hist": stock.f_hist.free,
        "initial_f": any(each.f.free for each in by_fleets),
        "selectivity_parameter": bool(by_fleets and selectivity_terms(stock)),
    }
    return [name for name, free in estimated.items() if free]


def unfished_and_least(stock: Stock, **values: Any) -> tuple[Any, Any]:
    """Unfished SSF per recruit, and the least productivity at which the starting stock replaces itself.

    Any parameter that is not among ``values`` is at its median.
    """
    values = _starting_medians(stock) | values
    schedules = schedules_of(stock)
    unfished = unfished_state(schedules, floats(values["m_level"]))
    tables = gear_tables_of(stock, values) if stock.initial_fishing else None
    historic_f = starting_mortality(schedules, tables, values["f_hist"], values["initial_f"])
    # A start given as depletion is alive whatever the productivity.
    spr = 1.0 if stock.start_depletion else historic_spr(schedules, unfished, historic_f)
    return unfished.phi0, alpha_as(stock.productivity_measure, 1 / spr, unfished.phi0)


def median_phi0(stock: Stock) -> float:
    return float(unfished_state(schedules_of(stock), floats(stock.biology.m_level.median)).phi0)


def viable_productivity(stock: Stock) -> Parameter:
    """The productivity prior as truncated at the median M and starting F."""
    _, least = unfished_and_least(stock)
    return stock.productivity.within(float(least), math.inf)


def median_alpha(stock: Stock) -> float:
    return alpha_from(stock.productivity_measure, viable_productivity(stock).median, median_phi0(stock))


def median_parameters(stock: Stock) -> dict[str, Floats]:
    """One draw of what the dynamics depend on, at the priors' medians."""
    medians = {
        "alpha": median_alpha(stock),
        "recruitment_beta": stock.recruitment_beta.median,
        **_starting_medians(stock),
    }
    return {name: floats([value]) for name, value in medians.items()}


def median_dynamics(stock: Stock, measure: str = "") -> Dynamics:
    return structure_of(stock, measure=measure), rates_of(stock, median_parameters(stock), measure)


def unfished_vulnerable(stock: Stock) -> Floats:
    """What each fleet can reach per unfished recruit, in fish or kg."""
    return vulnerable_per_recruit(median_dynamics(stock))


def r0_for_mean_catch(stock: Stock) -> float:
    """The R0 at which MSY equals the mean modern catch, with the fleets mixed as in that catch."""
    fished = np.any([fleet.values != 0 for fleet in stock.fleets], axis=0)
    begun = np.maximum.accumulate(fished)  # years before any fishing say nothing of the stock's size
    modern = begun & (stock.years >= stock.modern_start)
    if not any((fleet.values[modern] > 0).any() for fleet in stock.fleets):
        modern = begun
    means = np.ma.masked_invalid(true_catches(stock)[:, modern]).mean(axis=1).filled(0)
    catch = floats(means * [fleet.unit_size for fleet in stock.fleets])
    return r0_with_msy_of(catch, median_dynamics(stock), median_dynamics(stock, stock.yield_in))
