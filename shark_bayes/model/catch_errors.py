"""How reported catches differ from true ones: log reported = log true - log multiplier + e, with e AR(1).

The sampler measures the true catches from the reported ones, so these parameters are declared before effort.
"""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.inputs import Array, Dims
from shark_bayes.model.priors import ParameterInputs, Parameters, parameter_inputs
from shark_bayes.stock.catches import multiplier_periods
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.resolved import Stock

DIMS: Dims = {"catch_multiplier": ("catch_period",), "catch_rho": ("fleet",)}


def parameters(stock: Stock) -> Parameters:
    found: Parameters = {"catch_multiplier": [period.prior for period in multiplier_periods(stock)]}
    rho = [fleet.residual_rho if (fleet.values > 0).any() else fixed(0) for fleet in stock.fleets]
    if any(each != fixed(0) for each in rho):
        found["catch_rho"] = rho
    return found


class Multipliers(NamedTuple):
    parameter: ParameterInputs
    median: Array  # (period) of the prior
    period: Array  # (year, fleet)
    applies: Array  # (year, fleet) 1 within a period

    def log_table(self, multiplier: Array, xp: Any = np) -> Array:
        """(year, fleet) the log of the true catch over the reported one."""
        return xp.log(multiplier)[..., self.period] * self.applies


def multipliers_of(stock: Stock) -> Multipliers | None:
    periods = multiplier_periods(stock)
    if not periods:
        return None
    place = np.zeros((stock.years.size, len(stock.fleets)), np.int64)
    applies = np.zeros(place.shape)
    for number, period in enumerate(periods):
        place[period.years, period.fleet] = number
        applies[period.years, period.fleet] = 1
    parameter = parameter_inputs(parameters(stock), DIMS)["catch_multiplier"]
    return Multipliers(parameter, floats([period.prior.median for period in periods]), place, applies)


def rho_of(stock: Stock) -> ParameterInputs | None:
    """None if every fleet's errors are independent."""
    return parameter_inputs(parameters(stock), DIMS).get("catch_rho")
