"""Equilibrium catches per unfished recruit, for one draw of the rates."""

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.population.dynamics import EQUILIBRIUM, History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.structure import Rates, Structure

#: A stock's dynamics, with its catches in one choice of units.
Dynamics = tuple[Structure, Rates]


def equilibrium(dynamics: Dynamics, f: Floats) -> History:
    """The stock in equilibrium under each fleet's f, as one year of one draw."""
    return history(*dynamics, floats([[f]]), np.ones((1, 1)), EQUILIBRIUM)


def f_at_msy(dynamics: Dynamics, mix: Floats) -> Floats:
    """Each fleet's f, in the proportions ``mix``, at the greatest equilibrium catch."""
    return mix * reference_effort(*dynamics, floats([mix]), np.zeros(1))


def vulnerable_per_recruit(dynamics: Dynamics) -> Floats:
    """V = dC/df at f = 0: the fish or kg that each fleet can reach in an unfished stock."""
    slight = 1e-9
    return equilibrium(dynamics, np.full(dynamics[0].months.size, slight)).catch[0, 0] / slight


def r0_with_msy_of(catch: Floats, in_own_units: Dynamics, in_yield_unit: Dynamics) -> float:
    """The R0 at which MSY equals the fleets' total ``catch``, C, with their f in proportion to C / V.

    R0 = Σ_k C[k] (Y[k] / c[k]) / Σ_k Y[k], where c[k] and Y[k] are fleet k's catch per unfished recruit at
    MSY, in its own unit (that of C) and in the unit of yield.
    """
    f = f_at_msy(in_yield_unit, catch / vulnerable_per_recruit(in_own_units))
    own = equilibrium(in_own_units, f).catch[0, 0]
    yields = equilibrium(in_yield_unit, f).catch[0, 0]
    return float((catch * yields / own)[catch > 0].sum() / yields.sum())
