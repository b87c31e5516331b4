"""Productivity and R0: their defaults, and the values at which the stock can exist at all."""

import math
from typing import Any

import numpy as np

from shark_bayes.jit import Floats, floats
from shark_bayes.population.equilibrium import equilibria
from shark_bayes.population.life_history import (
    alpha_as,
    alpha_from,
    fecundity_per_recruit,
    historic_mortality,
    survivorship,
)
from shark_bayes.stock.arrays import hist_selectivity, median_biology, selectivities, structure_of
from shark_bayes.stock.biology import AgeTable
from shark_bayes.stock.priors import Parameter, Prior, as_parameter, lognormal
from shark_bayes.stock.reading import Reading
from shark_bayes.stock.resolved import Biology, Stock

MEASURES = ("pup_survival", "alpha", "steepness")


def read_productivity(table: AgeTable, biology: Biology) -> tuple[Any, Parameter]:
    """Which measure the file uses, and its parameter."""
    reading, recruitment = table.reading, table.reading.spec.recruitment
    stated = [measure for measure in MEASURES if getattr(recruitment, measure) is not None]
    if len(stated) > 1:
        reading.problem("recruitment", "Productivity is given twice.", f"Keep one of {' and '.join(stated)}.")
    measure = stated[0] if stated else "pup_survival"
    if measure == "pup_survival" and not biology.counts_pups:
        remedy = "Give life_history.litter_size or pups, or else recruitment.steepness."
        reading.problem("recruitment", "Productivity cannot be known without a count of pups.", remedy)
    given = getattr(recruitment, measure)
    if given is None:
        m = table.at_age_zero(reading.spec.life_history.m)
        age, m = (0, m) if m > 0 else (1, biology.m[0])
        given = Prior(dist="lognormal", median=math.exp(-m), cv=0.3)
        reading.assumed["pup survival"] = (
            f"Lognormal, CV 0.3, about exp(-M at age {age}) = {given.median:.3g}, the default."
        )
    bounds = {"pup_survival": (0, 1), "alpha": (1, math.inf), "steepness": (0.2, 1)}[measure]
    return measure, reading.parameter(given, f"recruitment.{measure}", *bounds)


def unfished_and_least(stock: Stock, m_level: Any, f_hist: Any, xp: Any = np) -> tuple[Any, Any]:
    """Unfished fecundity per recruit, and the least productivity that keeps the starting stock alive."""
    biology = stock.biology
    m = m_level[..., None] * biology.m_shape
    z = m + historic_mortality(f_hist[..., None], hist_selectivity(stock), xp)
    phi0, phi = (fecundity_per_recruit(rate, biology.fecundity, biology.pupping_month, xp) for rate in (m, z))
    return phi0, alpha_as(stock.productivity_measure, phi0 / phi, phi0)


def _at_medians(stock: Stock, m_level: float | None = None) -> tuple[float, float]:
    level = stock.biology.m_level.median if m_level is None else m_level
    phi0, least = unfished_and_least(stock, np.array(level), np.array(stock.f_hist.median))
    return float(phi0), float(least)


def viable_productivity(stock: Stock) -> Parameter:
    """The productivity prior as truncated at the median M and ``f_hist``."""
    return stock.productivity.within(_at_medians(stock)[1], math.inf)


def median_alpha(stock: Stock) -> float:
    return alpha_from(stock.productivity_measure, viable_productivity(stock).median, _at_medians(stock)[0])


def make_viable(reading: Reading, stock: Stock) -> Stock:
    """Truncate the priors to biology that can replace itself, or say that none can."""
    from scipy.optimize import brentq

    measure, productivity, m_level = stock.productivity_measure, stock.productivity, stock.biology.m_level
    (phi0, least), viable = _at_medians(stock), viable_productivity(stock)
    most = productivity.bounds[1] if productivity.free else productivity.mu
    if least >= most or (productivity.free and viable.mass < 1e-3 * productivity.mass):
        raise reading.error(
            f"recruitment.{measure}",
            f"The stock cannot replace itself: a recruit has {phi0:.3g} pups in its life unfished, so {measure} "
            f"must exceed {least:.3g}{' under f_hist' if stock.f_hist.median else ''}, but it is {productivity}.",
            "Check M, maturity and fecundity (pups are per shark of either sex per year), and f_hist.",
        )
    if stock.biology.counts_pups and (survival := median_alpha(stock) / phi0) > 1:
        reading.notes.append(
            f"This {measure} implies a pup survival of {survival:.3g}. Check it against fecundity."
        )
    if not (m_level.free or stock.f_hist.free):
        return stock.replace(productivity=viable if productivity.free else productivity)
    highest = float(m_level.quantile(1 - 1e-9))
    if m_level.free and _at_medians(stock, highest)[1] > most and not stock.f_hist.free:
        highest = brentq(lambda level: _at_medians(stock, level)[1] - most, m_level.median, highest)
        return stock.replace(biology=stock.biology.replace(m_level=m_level.within(0, highest)))
    return stock


def unfished_vulnerable(stock: Stock) -> Floats:
    """What each fleet can reach per unfished recruit, in the unit of its catch."""
    numbers, curves = survivorship(stock.biology.m), selectivities(stock)
    sizes = [(stock.biology.weight if f.in_weight else 1) / f.unit_size for f in stock.fleets]
    return floats(
        [(curves[f.selectivity] * numbers * size).sum() for f, size in zip(stock.fleets, sizes, strict=True)]
    )


def r0_for_mean_catch(stock: Stock) -> float:
    """The R0 at which MSY equals the mean modern catch, with the fleets mixed as in that catch."""
    modern = stock.years >= stock.modern_start
    if not any((fleet.values[modern] > 0).any() for fleet in stock.fleets):
        modern[:] = True
    catch = floats(
        [np.nan_to_num(np.ma.masked_invalid(f.values[modern]).mean() or 0.0) for f in stock.fleets]
    )
    structure, gauges = structure_of(stock, status=True)
    mix, first = catch / unfished_vulnerable(stock), gauges.catch_in(stock.yield_in)
    at_msy = equilibria(
        structure, median_biology(stock)[None], floats([median_alpha(stock)]), mix[None], first, np.ones(1)
    )
    counted, fleets = at_msy.gauges[0, 0], np.arange(catch.size)
    as_yield = catch * [fleet.unit_size for fleet in stock.fleets] * counted[first + fleets] / counted[fleets]
    return float(as_yield.sum() / at_msy.yields[0, 0])


def with_r0(reading: Reading, stock: Stock) -> Stock:
    """Give a stock with catches its R0, and refuse one that could not have supplied them."""
    recruitment = reading.spec.recruitment
    bounds = recruitment.r0_bounds or (0, math.inf)
    if recruitment.r0 is None:
        median = float(f"{r0_for_mean_catch(stock):.6g}")  # short of the last digits, which vary by machine
        reading.assumed["R0 prior"] = (
            f"Lognormal, log-sd 1, about {median:.3g}, where MSY is the mean modern catch: the default."
        )
        r0 = reading.parameter(lognormal(median, 1), "recruitment.r0_bounds", *bounds)
    else:
        r0 = reading.parameter(recruitment.r0, "recruitment.r0", *bounds)
    reading.settle()
    # A generous ceiling: every fish alive at the start or born since, each as heavy as the oldest.
    largest = float(r0.quantile(1 - 1e-6))
    fish = [
        np.nan_to_num(f.values) * f.unit_size / (stock.biology.weight.max() if f.in_weight else 1)
        for f in stock.fleets
    ]
    supply = largest * (survivorship(stock.biology.m).sum() + np.arange(stock.years.size))
    if (short := np.cumsum(np.sum(fish, axis=0)) > supply).any():
        raise reading.error(
            "recruitment.r0",
            f"No R0 within this prior ({as_parameter(recruitment.r0) if recruitment.r0 else r0}) could supply the "
            f"catches: by {stock.years[short][0]} they exceed every fish that ever lived.",
            "Check catch.unit; R0 is in single fish at age 1. Remove r0 and r0_bounds to use the default prior.",
        )
    return stock.replace(r0=r0)
