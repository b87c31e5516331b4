"""The priors on productivity and R0: their defaults, and the checks that such a stock can exist."""

import math
from typing import Any

import numpy as np

from shark_bayes.population.life_history import alpha_as, survivorship
from shark_bayes.readers.age_table import AgeTable
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.validation import LARGEST
from shark_bayes.stock.catches import true_catches
from shark_bayes.stock.priors import Parameter, Prior, as_parameter, fixed, lognormal
from shark_bayes.stock.recruitment import (
    MEASURES,
    median_alpha,
    r0_for_mean_catch,
    tied_to_productivity,
    unfished_and_least,
    viable_productivity,
)
from shark_bayes.stock.resolved import Biology, Stock


def read_productivity(table: AgeTable, biology: Biology) -> tuple[Any, Parameter]:
    """Which measure the file uses, and its parameter."""
    reading = table.reading
    recruitment = reading.spec.recruitment
    stated = [measure for measure in MEASURES if getattr(recruitment, measure) is not None]
    if len(stated) > 1:
        reading.problem("recruitment", "Productivity is given twice.", f"Keep one of {' and '.join(stated)}.")
    measure = stated[0] if stated else "pup_survival"
    if measure == "pup_survival" and not biology.counts_pups:
        remedy = "Give life_history.litter_size or pups, or else recruitment.steepness."
        if biology.relative_fecundity:
            remedy = "Give recruitment.steepness, or remove life_history.relative_fecundity."
        reading.problem("recruitment", "Productivity cannot be known without a count of pups.", remedy)
    if measure == "steepness" and recruitment.beta is not None:
        cause = "Survival-based recruitment is not set by its steepness."
        reading.problem("recruitment.steepness", cause, "Give alpha or pup_survival, or remove beta.")
    given = getattr(recruitment, measure)
    if given is None and biology.first_age == 0:
        cause = "With first_age = 0 the first year's deaths are in M, so pup survival has no default."
        reading.problem("recruitment", cause, "Give steepness, alpha or pup_survival.")
    if given is None:
        m = table.at_age_zero(reading.spec.life_history.m)
        age = 0 if m > 0 else 1
        m = m if m > 0 else biology.m[0]
        given = Prior(dist="lognormal", median=math.exp(-np.clip(np.nan_to_num(m), 0, 50)), cv=0.3)
        reading.assumed["pup survival"] = (
            f"Lognormal, CV 0.3, about exp(-M at age {age}) = {given.median:.3g}, the default."
        )
    bounds = {"pup_survival": (0, 1), "alpha": (1, math.inf), "steepness": (0.2, 1)}[measure]
    return measure, reading.parameter(given, f"recruitment.{measure}", *bounds)


def make_viable(reading: Reading, stock: Stock) -> Stock:
    """Truncate the priors to biology that can replace itself, or say that none can."""
    from scipy.optimize import brentq

    def least_at(level: float) -> float:
        return unfished_and_least(stock, m_level=level)[1]

    measure = stock.productivity_measure
    productivity = stock.productivity
    m_level = stock.biology.m_level
    phi0, least = unfished_and_least(stock)
    viable = viable_productivity(stock)
    most = productivity.bounds[1] if productivity.free else productivity.mu
    if not 0 < phi0 < math.inf:
        cause = "Next to no fish lives to breed, or the plus group never dies."
        raise reading.error("life_history", cause, "Check M, which is a rate a year, against maturity.")
    if not least < most or (productivity.free and viable.mass < 1e-3 * productivity.mass):
        lifetime = f"a recruit has {phi0:.3g} pups in its life unfished, so " * stock.biology.counts_pups
        fishing = ["f_hist"] * bool(stock.f_hist.median) + ["start.fleets"] * bool(stock.initial_fishing)
        under = f" under {' and '.join(fishing)}" if fishing and stock.start_on_curve else ""
        raise reading.error(
            f"recruitment.{measure}",
            f"The stock cannot replace itself: {lifetime}{measure} "
            f"must exceed {least:.3g}{under}, "
            f"but it is {productivity}.",
            "Check M, maturity and fecundity (pups are per shark of either sex per year), and [start].",
        )
    if stock.biology.counts_pups and (survival := median_alpha(stock) / phi0) > 1:
        reading.notes.append(
            f"This {measure} implies a pup survival of {survival:.3g}. Check it against fecundity."
        )
    if measure == "pup_survival" and (steepness := alpha_as("steepness", median_alpha(stock), phi0)) > 0.95:
        reading.notes.append(
            f"This fecundity and pup survival imply a steepness of {steepness:.3f}, far above any shark's. "
            "For a fish that lays many eggs, give recruitment.steepness."
        )
    if not (tied := tied_to_productivity(stock)):
        return stock.replace(productivity=viable if productivity.free else productivity)
    highest = float(m_level.quantile(1 - 1e-9))
    if tied == ["m_level"] and least_at(highest) > most:
        highest = brentq(lambda level: least_at(level) - most, m_level.median, highest)
        return stock.replace(biology=stock.biology.replace(m_level=m_level.within(0, highest)))
    return stock


def read_r0(reading: Reading) -> Parameter:
    """The stated R0; or else a stand-in that spans its bounds, until :func:`with_default_r0`."""
    given = reading.spec.recruitment.r0
    lower, upper = reading.spec.recruitment.r0_bounds or (0, math.inf)
    if reading.spec.form == "catch_free":
        if given is not None:
            reading.problem("recruitment.r0", "A catch-free stock has no absolute size.", "Remove r0.")
        return fixed(1)
    if lower >= upper:
        reading.bad_value(
            "recruitment.r0_bounds", "The first is not below the second.", "Give [lower, upper]."
        )
    elif given is not None:
        return reading.parameter(given, "recruitment.r0", lower, upper)
    return Parameter(dist="uniform").within(lower, upper)


def check_supply(reading: Reading, stock: Stock) -> None:
    """Refuse an R0 that could not have supplied the catches."""
    # A generous ceiling: every fish alive at the start or born since, each as heavy as the oldest.
    largest = float(stock.r0.quantile(1 - 1e-6))
    fish = [
        np.nan_to_num(least) * f.unit_size / (stock.biology.of_each_sex("weight").max() if f.in_weight else 1)
        for f, least in zip(stock.fleets, true_catches(stock, 1e-6), strict=True)
    ]
    supply = largest * (
        max(survivorship(stock.biology.m_level.median * sex.m_shape).sum() for sex in stock.biology.sexes)
        + np.arange(stock.years.size)
    )
    if (short := np.cumsum(np.sum(fish, axis=0)) > supply).any():
        reading.problem(
            "recruitment.r0_bounds" if reading.spec.recruitment.r0 is None else "recruitment.r0",
            f"No R0 that this allows (at most {largest:.3g}) could supply the catches: by "
            f"{stock.years[short][0]} they exceed every fish that ever lived.",
            "Check catch.unit; R0 is in single fish at age 1. Without r0 and r0_bounds, a default is used.",
        )


def with_default_r0(reading: Reading, stock: Stock) -> Stock:
    """The only step of loading that needs the compiled dynamics, so the last."""
    median = float(f"{r0_for_mean_catch(stock):.6g}")  # short of the last digits, which vary by machine
    if not 0 < median < LARGEST:
        cause = "No default prior can be found, since this stock yields next to nothing."
        raise reading.error(
            "recruitment.r0", cause, "Check productivity, selectivity and catch.unit, or give r0."
        )
    reading.assumed["R0 prior"] = (
        f"Lognormal, log-sd 1, about {median:.3g}, where MSY is the mean modern catch: the default."
    )
    r0 = as_parameter(lognormal(median, 1)).within(*stock.r0.bounds)
    if r0.mass < 1e-4:
        cause = f"The default prior, about {median:.3g}, has next to no weight within these bounds."
        raise reading.error(
            "recruitment.r0_bounds", cause, "Check catch.unit, widen them, or give r0 a prior."
        )
    return stock.replace(r0=r0)
