"""Uncertain catch histories: the periods whose catch multiplier is estimated, and the catches that follow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock


class Period(NamedTuple):
    """Years in which a fleet's true catch is its reported catch times one estimated multiplier."""

    label: str
    fleet: int
    years: NDArray[np.bool_]  # among the stock's
    prior: Parameter


def multiplier_periods(stock: Stock) -> list[Period]:
    """A period without a reported catch has nothing to multiply, and is left out."""
    periods = []
    for number, fleet in enumerate(stock.fleets):
        starts = sorted(fleet.multipliers)
        for place, start in enumerate(starts):
            years = np.searchsorted(starts, stock.years, side="right") == place + 1
            label = fleet.name if len(starts) == 1 else f"{fleet.name} from {start}"
            if fleet.multipliers[start].free and (fleet.values[years] > 0).any():
                periods.append(Period(label, number, years, fleet.multipliers[start]))
    return periods


def multiplier_table(stock: Stock, multipliers: Floats) -> Floats:
    """(..., year, fleet) the true catch over the reported one, from the multipliers (..., period)."""
    table = np.ones((*multipliers.shape[:-1], stock.years.size, len(stock.fleets)))
    for place, period in enumerate(multiplier_periods(stock)):
        table[..., period.years, period.fleet] = multipliers[..., place, None]
    return table


def true_catches(stock: Stock, probability: float = 0.5) -> Floats:
    """(fleet, year) in each fleet's unit, with every multiplier at this quantile of its prior."""
    multipliers = floats([period.prior.quantile(probability) for period in multiplier_periods(stock)])
    return floats([fleet.values for fleet in stock.fleets]) * multiplier_table(stock, multipliers).T
