"""R0, and the coordinate in which it is sampled. That changes the sampler's speed, never the posterior.

A depleted stock is what is left after its catches: a small difference of two large numbers. Its abundance
then turns on the last per cent of R0, and the data confine R0 to a thin, curved ridge just above the *minimum
feasible R0*, the smallest that can supply the catches. NUTS diverges on such a ridge. So log R0 is measured
from the log of that minimum, on a scale that is stretched near it.

The minimum lies a fixed distance below the R0 at which the removals leave the same abundance as in a depleted
*reference stock*. That R0 is found together with each year's F by a few steps of Newton's method, starting
from the reference stock and using its Jacobian. Runs with F given are stable, where runs with catches given
are not. Where only productivity is estimated, a cubic in steepness takes the place of those runs.
:mod:`model.r0_inputs` chooses the reference stock.

A precise equilibrium catch makes another thin ridge, since it fixes the product of R0 and the initial F.
Where the stock is not depleted, log R0 is instead measured from the value that gives that catch.
"""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.dynamics import Population
from shark_bayes.model.inputs import Array
from shark_bayes.model.observations.equilibrium_catch import BaranovCatch
from shark_bayes.model.priors import ParameterInputs, Prior, prior_of, stretched, unconfined
from shark_bayes.population.backends import product
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.structure import Structure
from shark_bayes.stock.priors import Parameter

NEWTON_STEPS = 3
#: Log F stays within this of the reference stock's, so that nothing overflows far from the posterior.
_FARTHEST = 8.0


class ReferenceStock(NamedTuple):
    """Its arrays are (year, fleet) unless they say otherwise."""

    structure: Structure  # with every fleet driven by its f
    f: Array
    catch: Array
    solved: Array  # 1 where f is solved for; 0 for a fleet with no recorded catch, whose state is its log f
    shares: Array  # of each year's sum of the f that are solved for
    abundance_weights: Array  # (year, age) give its own lowest abundance as 1
    cell: Array  # the place of each among the effort states
    has_state: Array
    state: Array
    is_nominal: Array  # 1 where the state is the log of f times January's vulnerable stock, not of a catch
    #: Of the yearly log catches and the log abundance, in the yearly log F and log R0.
    inverse_jacobian: Array
    #: 1 to count abundance per recruit of the starting equilibrium, and 0 to count it per unfished recruit.
    follows_start: Array
    starting_recruits: Array  # per unfished recruit

    def run(self, population: Population, log_f: Array) -> tuple[Array, Array]:
        """The log catches and log abundance, over this stock's, at that log multiple of its F."""
        xp = population.xp
        past = population.history(self.structure, self.f * xp.exp(log_f), FITTING)
        idle = self.f <= 0
        catch = (past.catch + idle) / (self.catch + idle)
        abundance = (self.abundance_weights * past.counted).sum(axis=(-2, -1))
        recruits = past.counted[..., 0, 0] / population.rates.starting[..., 0]
        log_start = xp.log(recruits / self.starting_recruits + 1e-30)
        return xp.log(catch + 1e-30), xp.log(abundance + 1e-30) - self.follows_start * log_start

    def log_removals(self, effort_state: Array, xp: Any) -> Array:
        """Over this stock's.

        A steady fleet's catch falls behind its f as the year's fishing thins the stock, by about a factor of
        1 + F / 2. A change that all the states share is met by R0, and leaves F as it is.
        """
        change = effort_state[..., self.cell] * self.has_state - self.state
        shared = change.sum(axis=(-2, -1)) / self.has_state.sum()
        nominal_f = self.is_nominal * self.f
        f = (nominal_f * xp.exp(change - shared[..., None, None])).sum(axis=-1)
        thinning = (1 + f / 2) / (1 + nominal_f.sum(axis=-1) / 2)
        return change - self.is_nominal * xp.log(thinning)[..., None]

    def newton_estimates(self, population: Population, effort_state: Array) -> list[Array]:
        """After each step, the log R0 that leaves this stock's abundance, over this stock's own."""
        xp = population.xp
        log_removals = self.log_removals(effort_state, xp)
        log_f = (1 - self.solved) * log_removals
        estimates = []
        for _ in range(NEWTON_STEPS):
            log_catch, log_abundance = self.run(population, log_f)
            shortfall = log_removals - log_catch
            yearly = (self.shares * shortfall).sum(axis=-1)
            misses = xp.concatenate([yearly, -log_abundance[..., None]], axis=-1)
            step = product(misses[..., None, :], self.inverse_jacobian.T, xp)[..., 0, :]
            change = shortfall + (step[..., :-1] - yearly)[..., None]
            log_f = xp.clip(log_f + self.solved * change, -_FARTHEST, _FARTHEST)
            estimates.append(step[..., -1])
        return estimates


class Newton(NamedTuple):
    reference: ReferenceStock
    step_weights: Array  # one is 1, and the tape leaves out the steps that follow it

    def log_ratio(self, population: Population, steepness: Array, effort_state: Array) -> Array:
        estimates = self.reference.newton_estimates(population, effort_state)
        return sum(self.step_weights[step] * estimate for step, estimate in enumerate(estimates))


class Cubic(NamedTuple):
    reference: ReferenceStock
    removal_weights: Array  # (year, fleet)
    steepness: Array  # the reference stock's
    coefficients: Array  # of the third, second and first powers

    def log_ratio(self, population: Population, steepness: Array, effort_state: Array) -> Array:
        xp = population.xp
        x = steepness - self.steepness
        c = self.coefficients
        log_removals = self.reference.log_removals(effort_state, xp)
        removals = (self.removal_weights * xp.exp(log_removals)).sum(axis=(-2, -1))
        return xp.log(removals) + x * (c[2] + x * (c[1] + x * c[0]))


class FromEquilibriumCatches(NamedTuple):
    catches: BaranovCatch
    observed: Array
    weights: Array  # of each catch; they sum to 1, or are all 0 to do without them

    def log_r0(self, population: Population) -> Array:
        """The weighted mean of the log R0 that gives each catch."""
        log_r0 = population.xp.log(self.observed / self.catches.per_recruit(population))
        return (self.weights * log_r0).sum(axis=-1)


class R0(NamedTuple):
    parameter: ParameterInputs
    #: Gives the log of the minimum feasible R0 over the reference stock's. None if R0 is fixed.
    minimum: Newton | Cubic | None = None
    uses_minimum: Array | None = None  # 1, or 0 to sample R0 by itself
    equilibrium: FromEquilibriumCatches | None = None

    def _centre(self, population: Population, steepness: Array, effort_state: Array) -> Array:
        if self.minimum is None or self.parameter.prior is None:
            return None
        log_ratio = self.minimum.log_ratio(population, steepness, effort_state)
        centre = self.parameter.prior.centre + self.uses_minimum * log_ratio
        return centre + self.equilibrium.log_r0(population) if self.equilibrium else centre

    def declare(self, population: Population, steepness: Array, effort_state: Array) -> Array:
        return self.parameter.declare(centre=self._centre(population, steepness, effort_state))

    def coordinate(
        self, r0: Floats, population: Population, steepness: Floats, effort_state: Floats
    ) -> Floats:
        """Of draws of an estimated R0."""
        prior = self.parameter.prior
        assert prior is not None
        log_r0 = unconfined(np.log(r0), prior.lower, prior.upper, prior.width)
        return (
            stretched(log_r0 - self._centre(population, steepness, effort_state), prior.squeeze)
            - prior.offset
        )

    def with_prior(self, prior: Prior) -> "R0":
        return self._replace(parameter=self.parameter._replace(prior=prior))

    def without_prior(self) -> "R0":
        """An estimated R0 whose coordinate is simply its log, on which the density is flat."""
        flat = prior_of(Parameter(dist="loguniform", lower=1e-100, upper=1e100), 1.0)
        flat = flat._replace(a=1.0, b=1.0, centre=0.0, squeeze=1.0, offset=0.0)
        unused = self.equilibrium and self.equilibrium._replace(weights=0 * self.equilibrium.weights)
        return self.with_prior(flat)._replace(uses_minimum=0.0, equilibrium=unused)

    def fixed_at(self, r0: float) -> "R0":
        return self._replace(parameter=self.parameter._replace(fixed=floats(r0)))
