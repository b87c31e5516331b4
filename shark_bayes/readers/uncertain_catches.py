"""Catch multipliers and fleets with no recorded catch: reading their keys, and what `check` says of them."""

import numpy as np
from numpy.typing import NDArray

from shark_bayes.compiled.jit import Floats
from shark_bayes.quantities import listing, percent
from shark_bayes.readers import spec
from shark_bayes.readers.reading import Reading
from shark_bayes.stock.catches import multiplier_periods, true_catches
from shark_bayes.stock.priors import Parameter, Prior, as_parameter, fixed, is_flat
from shark_bayes.stock.recruitment import unfished_vulnerable
from shark_bayes.stock.resolved import Stock

#: Multipliers that cover this share of the fishing leave too little known catch to set the stock's size.
_NEARLY_ALL = 0.8


def read_multipliers(
    reading: Reading, given: spec.Fleet, place: str, years: NDArray[np.int64]
) -> tuple[Floats, dict[int, Parameter]]:
    """Each year's fixed multiplier, to apply to the table; and what is left, for ``Fleet.multipliers``."""
    first = int(years[0])
    if reading.spec.form == "catch_free":
        if isinstance(given.multiplier, Prior) or given.multiplier_blocks or given.residual_rho:
            remedy = "Remove its multiplier and residual_rho; its level can have a prior."
            reading.problem(place, "A catch-free fleet has no catches to be uncertain of.", remedy)
        return np.ones(years.size), {}
    stated = {first: reading.parameter(given.multiplier, f"{place}.multiplier")}
    for year, value in sorted(given.multiplier_blocks.items()):
        multiplier = reading.parameter(value, f"{place}.multiplier_blocks.{year}")
        if int(year) <= years[-1]:
            stated[max(int(year), first)] = multiplier
        else:
            reading.notes.append(f"{place}: the multiplier from {year} starts after the model ends.")
    factors = np.ones(years.size)
    for start, multiplier in stated.items():
        factors[years >= start] = 1 if multiplier.free else multiplier.mu
    if not any(multiplier.free for multiplier in stated.values()):
        return factors, {}
    return factors, {start: each if each.free else fixed(1) for start, each in stated.items()}


def check_unrecorded(reading: Reading, given: spec.Fleet, place: str) -> None:
    """A fleet that fished with no catch recorded needs an effort series, and a level to turn that into f."""
    cause = "No positive catch of this fleet is known"
    if given.effort_column is None:
        remedy = (
            "Give one, write 0, or set use = false. If its effort is known, give effort_column and level."
        )
        reading.problem(place, f"{cause}.", remedy)
    elif given.level is None or is_flat(as_parameter(given.level)):
        remedy = (
            'Give its mean f a prior, such as level = { dist = "lognormal", median = 0.03, log_sd = 0.5 }.'
        )
        reading.problem(place, f"{cause}, so nothing says how much its effort catches.", remedy)


def _multiplied_share(stock: Stock) -> float:
    """Of the known catches, each weighed against what its fleet can reach, so that units do not matter."""
    sizes = np.array([fleet.unit_size for fleet in stock.fleets])
    fishing = np.nan_to_num(true_catches(stock)) * (sizes / unfished_vulnerable(stock))[:, None]
    known = fishing.copy()
    for period in multiplier_periods(stock):
        known[period.fleet, period.years] = 0
    return float(1 - known.sum() / fishing.sum())


def _confounding(stock: Stock) -> str | None:
    share = _multiplied_share(stock)
    known_q = any(not (is_flat(index.q) or index.relative) for index in stock.indices)
    kin_pairs = stock.tables.keys() & {"half_sibling_pairs", "parent_offspring_pairs"}
    if share < _NEARLY_ALL or known_q or kin_pairs:
        return None
    if share == 1:
        opening = "The catch multipliers are confounded with R0: every catch has one, so"
    else:
        opening = (
            f"The catch multipliers are nearly confounded with R0: {percent(share)} of the catch has one, so"
        )
    consequence = "The priors for the multipliers and for R0 then set the stock's size, MSY and catch limits"
    if not stock.r0.free:
        consequence = "The value at which R0 is fixed then decides the multipliers"
    return (
        f"{opening} a stock twice as large with twice the catches fits the indices and samples "
        f"{'equally' if share == 1 else 'almost as'} well. {consequence}, unless other data measure "
        "absolute abundance."
    )


def uncertain_catch_notes(stock: Stock) -> list[str]:
    notes = [
        f"No catch of '{fleet.name}' is recorded, so its catches are estimated. Its f follows its effort, "
        f"scaled to a mean of 1, times a level that is {fleet.level}. A default prior for R0 counts the "
        "recorded catches only."
        for fleet in stock.fleets
        if fleet.effort_only
    ]
    if periods := multiplier_periods(stock):
        notes.append(
            f"A separate catch multiplier is estimated for {listing(period.label for period in periods)}. "
            "MSY and all advice will be in true catch, which is the reported catch times its multiplier."
        )
        notes += filter(None, [_confounding(stock)])
    return notes
