"""Coordinates for the recruitment deviations of a heavily fished stock. They never change the posterior.

With its catches given, a heavily fished stock is unstable: a few fish less in one year mean a higher F, and
fewer still in the next. Over decades a change in the fifth digit of R0 can decide whether the stock
survives, and NUTS cannot follow so thin a ridge. So the sampler moves z in place of the deviation d:

    d[y] = z[y] - gain (log x[y - 1] - log x_ref[y - 1])

where x is SSF / SSF0, and x_ref is its value near the posterior mode. A stock that falls behind then gains
recruits, which makes it stable in z. Each d depends on its own z and on earlier years alone, so the Jacobian
is 1, and the prior is simply evaluated at d.
"""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, ints
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Fishery, Population
from shark_bayes.model.inputs import Array
from shark_bayes.model.lazy import pm, pt
from shark_bayes.model.recruitment import Recruitment, RecruitmentProcess
from shark_bayes.population.dynamics import FITTING, REPORTING
from shark_bayes.population.structure import CATCH, EFFORT
from shark_bayes.stock.recruitment import deviation_years, zero_sum_years
from shark_bayes.stock.resolved import Stock

_GAIN = 0.5
#: Sensitivities, as the greatest d log SSF / d log R0 of any year. NUTS needs no help below the first, and
#: above the second the coordinate of :mod:`model.r0` cannot find the ridge.
_MILD = 10
_EXTREME = 500
#: The feedback is used only if it divides the sensitivity by this.
_LEAST_BENEFIT = 3
_NUDGE = 1e-5


class Feedback(NamedTuple):
    gain: Array  # (year, earlier year) of each deviation on log x
    log_reference: Array  # (year) log x_ref

    def _shift(self, log_depletion: Array) -> Array:
        """d - z."""
        return (self.gain * (log_depletion - self.log_reference)).sum(axis=-1)

    def applied(self, fishery: Fishery, population: Population) -> tuple[Fishery, Population]:
        """From a population whose recruits deviate by z, one in which the dynamics add d - z each year."""
        structure = fishery.structure._replace(feedback=self.gain)
        multiplier = population.multiplier * population.xp.exp(self._shift(0))
        return fishery._replace(structure=structure), population._replace(multiplier=multiplier)

    def declare(
        self, recruitment: Recruitment, sampled: RecruitmentProcess, depletion: Array
    ) -> RecruitmentProcess:
        """The deviations d, with the prior moved to them from the ``sampled`` z."""
        actual = sampled._replace(recruitment_dev=sampled.recruitment_dev + self._shift(pt.log(depletion)))
        pm.Potential(
            "recruitment_feedback", recruitment.log_density(actual, pt) - recruitment.log_density(sampled, pt)
        )
        return actual


def feedback_about(depletion: Floats, stock: Stock) -> Feedback:
    gain = np.zeros((depletion.size, depletion.size))
    deviating = deviation_years(stock) - stock.first_year
    later = deviating[deviating > 0]
    gain[later, later - 1] = -_GAIN
    summed = np.intersect1d(zero_sum_years(stock) - stock.first_year, later)
    if summed.size:  # the last of these years takes back what the others gained, which keeps their sum at 0
        gain[summed[-1]] = -gain[summed[:-1]].sum(axis=0)
    return Feedback(gain, np.log(depletion))


def _sensitivity(fishery: Fishery, population: Population, amount: Floats) -> float:
    """To R0, of the stock that takes the catches per recruit in ``amount``."""
    smaller = amount * np.exp(-_NUDGE * (fishery.structure.driver == CATCH))
    runs = population.history(fishery.structure, np.concatenate([amount, smaller]), FITTING)
    return float(np.abs(1 + np.diff(np.log(runs.spawners), axis=0) / _NUDGE).max())


def feedback_if_it_helps(mode: Batch, stock: Stock) -> Feedback | None:
    """From one draw near the posterior mode."""
    trajectory = mode.trajectory
    population = mode.population
    by_catch = trajectory.structure.driver != EFFORT
    structure = trajectory.structure._replace(driver=ints(by_catch * CATCH))
    fishery = Fishery(structure, unit_size=1)
    catch = population.history(structure, trajectory.f_fleet, REPORTING).catch
    amount = np.where(by_catch, catch, trajectory.f_fleet)
    feedback = feedback_about(trajectory.depletion[0], stock)
    before = _sensitivity(fishery, population, amount)
    after = _sensitivity(*feedback.applied(fishery, population), amount)
    helps = before > max(_MILD, _LEAST_BENEFIT * after)
    return feedback if helps and (after < _MILD or before > _EXTREME) else None
