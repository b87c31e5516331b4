"""Fishing effort: f[y, fleet] = level x known relative effort[y] x exp(d[y]), with d an AR(1) state.

Where a catch is known, the sampler moves the true removal, which the observation nearly fixes. Then:

- Under the *free* process f is solved to take the removal exactly. The AR(1) density is put on the resulting
  f, and the Jacobian of that solve is left out on purpose. A prior flat in log f would favour small stocks,
  where a wider range of f gives the same catch.
- Under the *steady* process f is the removal over January's vulnerable stock. That has a Jacobian of 1, so
  the prior is the plain AR(1) on log f.

A fleet with no recorded catch is steady, and the sampler moves its log f itself.
"""

from typing import NamedTuple

from shark_bayes.model import ar1
from shark_bayes.model.catch_errors import Multipliers
from shark_bayes.model.dynamics import Fishery, Population, Trajectory
from shark_bayes.model.inputs import Array, Dims
from shark_bayes.model.lazy import distributions, pm, pt
from shark_bayes.model.observations.lognormal import TINY, Errors
from shark_bayes.model.priors import ParameterInputs
from shark_bayes.population.dynamics import FITTING

DIMS: Dims = {
    **dict.fromkeys(("effort_level", "effort_start_ratio", "effort_rho", "effort_sd"), ("fleet",)),
    **dict.fromkeys(("f_fleet", "effort_dev"), ("year", "fleet")),
}
#: The log of a removal over what the stock could supply is held within about this of 0.
_SHORTFALL_SD = 0.05


def historic_line(start_ratio: Array, progress: Array) -> Array:
    """f / level before the modern period: (1 - t) b0 / level + t, as ``progress`` t goes from 0 to 1."""
    return start_ratio * (1 - progress) + progress


class EffortParameters(NamedTuple):
    """Those that are sampled before R0, whose coordinate depends on the states."""

    effort_start_ratio: Array
    effort_rho: Array
    effort_sd: Array
    #: The log of a known catch's true removal; for a missing catch, of f x R0. None if catch-free.
    effort_state: Array | None = None
    catch_multiplier: Array | None = None
    catch_rho: Array | None = None


class Fishing(NamedTuple):
    trajectory: Trajectory
    effort_level: Array
    effort_dev: Array


class EffortPriors(NamedTuple):
    """By fleet."""

    level: ParameterInputs
    start_ratio: ParameterInputs
    rho: ParameterInputs
    sd: ParameterInputs

    def declare(self) -> EffortParameters:
        return EffortParameters(self.start_ratio.declare(), self.rho.declare(), self.sd.declare())


class EffortWithoutCatches(NamedTuple):
    """The catch-free form, in which the deviations themselves are sampled."""

    priors: EffortPriors
    relative: Array  # (year, fleet)
    deviations: ar1.Deviations | None

    def declare(self, cv: Array) -> EffortParameters:
        return self.priors.declare()

    def fish(self, fishery: Fishery, population: Population, r0: Array, effort: EffortParameters) -> Fishing:
        level = self.priors.level.declare()
        deviation = 0 * self.relative
        if self.deviations:
            deviation = self.deviations.declare(effort.effort_rho, effort.effort_sd)
        f = level * self.relative * pt.exp(deviation)
        return Fishing(fishery.trajectory(population, r0, f, FITTING), level, deviation)


class Transitions(NamedTuple):
    """By state: d ~ Normal(on_before d[before] + on_after d[after], sd), at the medians of rho and sd.

    Only a free fleet's missing catch, which is ``bridged`` between its neighbours, depends on a later state.
    """

    before: Array
    after: Array
    on_before: Array
    on_after: Array
    sd: Array
    gap: Array
    bridged: Array


class Smoothing(NamedTuple):
    """Each fleet's states as waves of rising frequency: if rho or sd is estimated, or catch errors are AR(1).

    A small sd holds the states far closer together than the catches do. In the plain coordinates the density
    would then grow without limit as the sd shrinks, and the chains would stick there. So the states are
    sampled about their mean given rho, sd and the catches. In each wave k,

        precision[k] = that of the catches + ((1 - rho)^2 size[k] + rho roughness[k]) / sd^2

    and the wave in the log catches is shrunk by the second term's share of that. Catch errors with a
    correlation r say less of slow waves and more of fast ones, so their precision is multiplied by

        ((1 - r)^2 + r error_roughness[k] + r (1 - r) error_ends[k]) / (1 - r^2)
    """

    basis: Array  # (wave, state)
    centre: Array  # (state)
    size: Array  # (wave), as are the rest
    roughness: Array
    amplitude: Array  # in the log catches
    error_roughness: Array  # of the wave as standardised errors of length 1
    error_ends: Array  # the sum of the squares of the first and last of those

    def declare(
        self, variable: str, shift: Array, rho: Array, sd: Array, catch_sd: Array, r: Array | None
    ) -> Array:
        of_catches = pt.dot(catch_sd[None] ** -2, self.basis.T**2)[0]
        if r is not None:
            of_catches *= ((1 - r) ** 2 + r * self.error_roughness + r * (1 - r) * self.error_ends) / (
                1 - r**2
            )
        of_process = ((1 - rho) ** 2 * self.size + rho * self.roughness) / sd**2
        precision = of_catches + of_process
        removed = pt.dot((self.amplitude * of_process / precision)[None], self.basis)[0]
        return distributions.Smoothed(variable, self.centre + shift - removed, precision**-0.5, self.basis)


class EffortFromCatches(NamedTuple):
    """A fleet-year has a state, lies on its fleet's historic line, or has no fishing."""

    priors: EffortPriors
    variable: str
    # By state:
    year: Array
    fleet: Array
    centre: Array  # the log of the catch at its median multiplier, or a guess at a missing one's state
    errors: Errors  # of that
    solved: Array  # 1 if f is solved to take the removal
    log_relative: Array  # of known effort
    transitions: Transitions
    smoothing: Smoothing | None  # None if every rho and sd is fixed, and catch errors are independent
    # By fleet:
    mean_weights: Array  # (fleet, state) give the level of a fleet whose level is its mean
    has_level: Array  # 1 if its level is instead a parameter
    has_catch: Array  # 1, or 0 if none is recorded: its states, and the next field, then lack the factor R0
    typical_log_f_r0: Array  # the log of f x R0 that takes its typical catch
    # By year and fleet:
    on_line: Array  # the known relative effort on a historic line, and 0 elsewhere
    progress: Array  # along that line
    typical_weights: Array  # of the years that give the typical catch
    # The errors in the catches:
    multipliers: Multipliers | None
    catch_rho: ParameterInputs | None

    @property
    def sampled_shape(self) -> tuple[int, ...]:
        return self.centre.shape

    def _shift(self, effort: EffortParameters) -> Array:
        """(year, fleet) how far the multipliers move the log catches. The sampler's coordinates follow."""
        if self.multipliers is None:
            return pt.zeros_like(self.on_line)
        return self.multipliers.log_table(effort.catch_multiplier / self.multipliers.median, pt)

    def declare(self, cv: Array) -> EffortParameters:
        effort = self.priors.declare()._replace(
            catch_multiplier=self.multipliers.parameter.declare() if self.multipliers else None,
            catch_rho=self.catch_rho.declare() if self.catch_rho else None,
        )
        catch_sd = self.errors.sd(cv, xp=pt)
        shift = self._shift(effort)[self.year, self.fleet]
        if self.smoothing is None:
            state = distributions.Pinned(self.variable, self.centre + shift, catch_sd)
        else:
            rho = effort.effort_rho[self.fleet]
            sd = effort.effort_sd[self.fleet]
            r = (
                None
                if effort.catch_rho is None
                else effort.catch_rho[self.fleet] * (1 - self.transitions.bridged)
            )
            state = self.smoothing.declare(self.variable, shift, rho, sd, catch_sd, r)
        return effort._replace(effort_state=state)

    def _log_density(self, deviation: Array, effort: EffortParameters) -> Array:
        steps = self.transitions
        on_before = steps.on_before
        sd = steps.sd
        if self.priors.rho.is_estimated or self.priors.sd.is_estimated:
            r, spread = ar1.transition(
                effort.effort_rho[self.fleet], effort.effort_sd[self.fleet], steps.gap, pt
            )
            on_before = pt.switch(steps.bridged, on_before, r)
            sd = pt.switch(steps.bridged, sd, spread)
        innovation = deviation - on_before * deviation[steps.before] - steps.on_after * deviation[steps.after]
        return ar1.normal_log_density(innovation, sd, pt)

    def fish(self, fishery: Fishery, population: Population, r0: Array, effort: EffortParameters) -> Fishing:
        """Take the removals, and put the AR(1) density on the f that took them."""
        states = self.year, self.fleet
        log_r0 = self.has_catch * pt.log(r0)
        typical = self.typical_log_f_r0 + (self.typical_weights * self._shift(effort)).sum(axis=0)
        level = self.priors.level.declare(centre=typical - log_r0)
        historic_f = level * self.on_line * historic_line(effort.effort_start_ratio, self.progress)
        amount = historic_f[states].set(pt.exp(effort.effort_state - log_r0[self.fleet]))
        trajectory = fishery.trajectory(population, r0, amount, FITTING)

        log_f = pt.log(trajectory.f_fleet[states]) - self.log_relative
        log_level = (self.mean_weights * log_f).sum(axis=1) + self.has_level * pt.log(level)
        deviation = log_f - log_level[self.fleet]
        pm.Potential("effort_process", self._log_density(deviation, effort))

        # Catches are observed about the removal, not about what was taken. Comparing a precise catch with
        # the catch at capped F would make the likelihood too steep to sample.
        taken = pt.log(trajectory.catch_fit + TINY)
        wanted = effort.effort_state - pt.log(fishery.unit_size)[self.fleet]
        removal = pt.switch(self.solved, wanted, taken[states])
        pm.Potential("catches_supplied", -(((removal - taken[states]) / _SHORTFALL_SD) ** 2).sum() / 2)
        log_reported = taken[states].set(removal)
        if self.multipliers:
            log_reported -= self.multipliers.log_table(effort.catch_multiplier, pt)
        return Fishing(
            trajectory=trajectory._replace(log_reported=log_reported, catch_rho=effort.catch_rho),
            effort_level=pt.exp(log_level),
            effort_dev=pt.zeros_like(self.on_line)[states].set(deviation),
        )
