"""The population's kernels, called alike on a batch of draws or in a graph."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.inputs import Array
from shark_bayes.model.lazy import ops
from shark_bayes.population.dynamics import EQUILIBRIUM, History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.gears import GearTables
from shark_bayes.population.structure import Rates, Structure
from shark_bayes.stock.arrays import batched


class Population(NamedTuple):
    """A population per unfished recruit, at given values of its parameters, which can be fished."""

    xp: Any  # NumPy for a batch of draws, or `pytensor.tensor` in a graph
    rates: Rates
    gears: GearTables
    phi0: Array  # unfished SSF per recruit
    multiplier: Array  # (year) of the recruits that the curve gives
    initial_f: Array  # of each fleet that fished before the first year

    def landing(self, landed: Array) -> "Population":
        """With its catches counted as ``landed`` (gear, age) from each fish that a pulse meets."""
        return self._replace(rates=self.rates._replace(landed=landed))

    def starting_with(self, multiplier: Array) -> "Population":
        """With the first year's numbers at age as these multiples of the starting equilibrium's."""
        return self._replace(rates=self.rates._replace(starting=multiplier))

    def history(self, structure: Structure, amount: Array, mode: int) -> History:
        """As :func:`history`. In a graph there is no axis of draws, and every result has a gradient."""
        if self.xp is not np:
            return History(*ops.Dynamics(mode)(*self.rates, amount, self.multiplier, *structure))
        multiplier = floats(np.atleast_2d(self.multiplier))
        return history(structure, batched(self.rates), floats(amount), multiplier, mode)

    def equilibria(self, structure: Structure, f: Array) -> History:
        """Under each row of ``f`` (level, fleet), with recruitment on its curve."""
        return self._replace(multiplier=self.xp.ones_like(self.multiplier)).history(structure, f, EQUILIBRIUM)


class Trajectory(NamedTuple):
    """A population fished through the model's years: all that observations are predicted from."""

    population: Population
    structure: Structure
    r0: Array
    f_fleet: Array  # (year, fleet)
    catch_fit: Array  # (year, fleet) in each fleet's unit
    counted: Array  # (year x census, age) per recruit
    depletion: Array  # (year) SSF / SSF0
    #: (year, fleet) the log of the true catch over its multiplier. The true catch is `catch_fit` if the
    #: stock can supply it. None unless the catches are being fitted.
    log_reported: Array | None = None
    catch_rho: Array | None = None  # (fleet) of the errors about that


class Fishery(NamedTuple):
    """The fleets' seasons and gears, and the censuses that the observations need."""

    structure: Structure
    unit_size: Array  # (fleet) the fish or kg in one unit of its catch

    def trajectory(self, population: Population, r0: Array, amount: Array, mode: int) -> Trajectory:
        """``amount`` (year, fleet) is f, or a catch per recruit where ``mode`` and the structure say so."""
        past = population.history(self.structure, amount, mode)
        catch = r0[..., None, None] * past.catch / self.unit_size
        return Trajectory(population, self.structure, r0, past.f, catch, past.counted, past.spawners)


def search_effort(structure: Structure, rates: Rates, mix: Array, spr: Array, xp: Any = np) -> Array:
    """As :func:`reference_effort`, with no gradient: a Newton step from its result supplies that."""
    if xp is not np:
        return ops.Search()(*rates, mix, spr, *structure)
    return reference_effort(structure, batched(rates), floats(mix), floats(np.atleast_1d(spr)))
