"""The stock-recruit curve, and the regime and yearly deviations that multiply it.

A cohort is dated by the year in which it recruits. Those before the first year are the starting stock's.
"""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Ints, floats
from shark_bayes.model.ar1 import (
    Cells,
    Deviations,
    cells_of,
    correlation,
    deviations_in,
    stationary_sd,
    yearly_states,
)
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.lazy import pt
from shark_bayes.model.priors import ParameterInputs, Parameters, members_of, parameter_inputs
from shark_bayes.model.regime import Periods, regime_in
from shark_bayes.population.backends import product
from shark_bayes.population.life_history import alpha_as, alpha_from
from shark_bayes.population.recruitment import beverton_holt, survival_based
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.recruitment import MEASURES, deviation_years, starting_cohorts, zero_sum_years
from shark_bayes.stock.resolved import Stock


def lognormal_multiplier(deviation: Array, variance: Array, xp: Any = np) -> Array:
    """exp(deviation - variance / 2), whose mean is 1 if the deviation is normal with that variance."""
    return xp.exp(deviation - variance / 2)


def deviating_years(stock: Stock) -> Cells:
    """Those of the model's own years."""
    return cells_of([np.isin(stock.years, deviation_years(stock))])


def cohort_years(stock: Stock) -> Ints:
    """The model's years, preceded by the starting stock's cohorts if any of its ages has a deviation."""
    early = (deviation_years(stock) <= stock.first_year).any()
    return np.arange(starting_cohorts(stock)[-1] if early else stock.first_year, stock.last_year + 1)


class ZeroSum(NamedTuple):
    """The condition that some deviations sum to zero. With d a free AR(1) series and S its sum over those,

        d' = d - S cov(d, S) / var(S)

    has the distribution of d given S = 0. So S is still sampled, but nothing depends on it.
    """

    summed: Array  # (cohort) 1 for those in the sum
    lags: Array  # (lag) 0, 1, 2 and so on, in years
    counts: Array  # (lag, cohort) how many of those in the sum lie that far from each cohort

    @classmethod
    def of(cls, stock: Stock) -> "ZeroSum | None":
        cohorts = cohort_years(stock)
        summed = floats(np.isin(cohorts, zero_sum_years(stock)))
        if not summed.any():
            return None
        lags = np.arange(cohorts.size)
        apart = np.abs(cohorts[:, None] - cohorts)
        return cls(summed, lags, np.array([(apart == lag) @ summed for lag in lags]))

    def _covariances(self, rho: Array, xp: Any) -> tuple[Array, Array]:
        """cov(d, S) and var(S), each over var(d)."""
        with_others = product(correlation(rho[..., None, None], self.lags, xp), self.counts, xp)
        covariance = self.summed + with_others[..., 0, :]
        return covariance, (covariance * self.summed).sum(axis=-1, keepdims=True)

    def conditioned(self, deviation: Array, rho: Array, xp: Any) -> Array:
        covariance, variance = self._covariances(rho, xp)
        return deviation - (deviation * self.summed).sum(axis=-1, keepdims=True) * covariance / variance

    def variance_left(self, rho: Array, xp: Any) -> Array:
        """var(d') / var(d)."""
        covariance, variance = self._covariances(rho, xp)
        return 1 - covariance**2 / variance


class Productivity(NamedTuple):
    """The stock-recruit curve: three measures of its slope at the origin, and its shape."""

    pup_survival: Array
    alpha: Array
    steepness: Array
    recruitment_beta: Array


class RecruitmentProcess(NamedTuple):
    recruitment_rho: Array
    recruitment_sd: Array
    recruitment_dev: Array | None  # (year)
    initial_age_dev: Array | None  # (age) of the cohorts that are there in the first year
    recruitment_regime: Array | None  # (period)

    def by_cohort(self, xp: Any = np) -> Array:
        """The deviations of :func:`cohort_years`."""
        if self.initial_age_dev is None:
            return self.recruitment_dev
        return xp.concatenate([self.initial_age_dev[..., :0:-1], self.recruitment_dev], axis=-1)


class Recruitment(NamedTuple):
    measure: ParameterInputs  # pup survival, alpha or steepness
    beta: ParameterInputs
    is_survival_based: bool
    rho: ParameterInputs
    sd: ParameterInputs
    deviations: Deviations | None  # by cohort
    zero_sum: ZeroSum | None
    cohort_of_year: Array  # (year) its place among the cohorts
    cohort_of_age: Array | None  # (age) the same in the first year; None if no age has a deviation then
    regime: ParameterInputs
    periods: Periods | None
    ones: Array  # (year)
    each_sex: Array  # (sex x age) the place of its age

    @staticmethod
    def dims() -> Dims:
        return dict.fromkeys((*Productivity._fields, "recruitment_rho", "recruitment_sd"), ()) | {
            "recruitment_dev": ("year",),
            "initial_age_dev": ("age",),
            "recruitment_regime": ("regime",),
        }

    @staticmethod
    def parameters(stock: Stock) -> Parameters:
        process = stock.recruitment if deviating_years(stock).size else None
        return {
            stock.productivity_measure: stock.productivity,
            "recruitment_beta": stock.recruitment_beta,
            "recruitment_rho": process.rho if process else fixed(0),
            "recruitment_sd": process.sd if process else fixed(0),
            "recruitment_regime": list(stock.recruitment_regime.values()),
        }

    @classmethod
    def of(cls, stock: Stock) -> "Recruitment":
        given = cls.parameters(stock)
        inputs = parameter_inputs(given, cls.dims())
        typical_rho = members_of(given["recruitment_rho"])[0].median
        cohorts = cohort_years(stock)
        deviating = cells_of([np.isin(cohorts, deviation_years(stock))])
        return cls(
            measure=inputs[stock.productivity_measure],
            beta=inputs["recruitment_beta"],
            is_survival_based=stock.recruitment_beta != fixed(0),
            rho=inputs["recruitment_rho"],
            sd=inputs["recruitment_sd"],
            deviations=deviations_in("recruitment", deviating, (cohorts.size, 1), typical_rho),
            zero_sum=ZeroSum.of(stock),
            cohort_of_year=stock.years - cohorts[0],
            cohort_of_age=starting_cohorts(stock) - cohorts[0] if cohorts[0] < stock.first_year else None,
            regime=inputs["recruitment_regime"],
            periods=Periods.of(stock),
            ones=np.ones(stock.years.size),
            each_sex=np.tile(np.arange(stock.biology.ages.size), len(stock.biology.sexes)),
        )

    def curve(self, depletion: Array, alpha: Array, beta: Array) -> Array:
        """Recruits over R0, at SSF / SSF0."""
        if self.is_survival_based:
            return survival_based(depletion, alpha, beta)
        return beverton_holt(depletion, alpha)

    def productivity(self, value: Array, beta: Array, phi0: Array) -> Productivity:
        """From the ``value`` of whichever measure is the parameter. Steepness is the curve at 0.2."""
        alpha = alpha_from(self.measure.name, value, phi0)
        measures = {name: alpha_as(name, alpha, phi0) for name in MEASURES} | {self.measure.name: value}
        if self.is_survival_based:
            measures["steepness"] = self.curve(0.2, alpha, beta)
        return Productivity(**measures, recruitment_beta=beta)

    def _deviation_multiplier(self, process: RecruitmentProcess, xp: Any) -> Array:
        """By cohort, exp(d - var(d) / 2). Its mean is 1, so the reference points still apply."""
        assert self.deviations is not None
        rho = process.recruitment_rho
        variance = stationary_sd(rho, process.recruitment_sd, xp)[..., None] ** 2 * self.deviations.mask[:, 0]
        if self.zero_sum:
            variance = variance * self.zero_sum.variance_left(rho, xp)
        return lognormal_multiplier(process.by_cohort(xp), variance, xp)

    def multiplier(self, process: RecruitmentProcess, xp: Any = np) -> Array:
        """(year) recruits over the curve's: the deviation's multiplier times the regime."""
        multiplier = self.ones
        if self.deviations:
            multiplier = self._deviation_multiplier(process, xp)[..., self.cohort_of_year]
        if self.periods:
            multiplier = multiplier * regime_in(process.recruitment_regime, self.periods.of_year)
        return multiplier

    def starting_multiplier(self, process: RecruitmentProcess, xp: Any = np) -> Array:
        """(sex x age) the first year's numbers over the equilibrium's: the same, for each age's cohort."""
        multiplier = xp.ones_like(self.each_sex, dtype="float64")
        if self.cohort_of_age is not None:
            multiplier = self._deviation_multiplier(process, xp)[..., self.cohort_of_age[self.each_sex]]
        if self.periods:
            regime = regime_in(process.recruitment_regime, self.periods.of_age)
            multiplier = multiplier * regime[..., self.each_sex]
        return multiplier

    def process_at(self, draws: Values) -> RecruitmentProcess:
        return RecruitmentProcess(
            recruitment_rho=draws["recruitment_rho"],
            recruitment_sd=draws["recruitment_sd"],
            recruitment_dev=draws["recruitment_dev"] if self.deviations else None,
            initial_age_dev=None if self.cohort_of_age is None else draws["initial_age_dev"],
            recruitment_regime=draws["recruitment_regime"] if self.periods else None,
        )

    def multiplier_at(self, draws: Values) -> Array:
        return self.multiplier(self.process_at(draws))

    def log_density(self, process: RecruitmentProcess, xp: Any = np) -> Array:
        """Of the deviations, less that of deviations of 0. It also holds where they sum to zero."""
        assert self.deviations is not None
        rho = process.recruitment_rho[..., None]
        deviation = process.by_cohort(xp)
        mask = self.deviations.mask[:, 0]  # the first cohort never has a deviation
        innovation = (deviation[..., 1:] - rho * deviation[..., :-1]) * mask[1:]
        weight = 1 - rho**2 * (1 - mask[:-1])  # the first deviation has the stationary variance
        return -(weight * innovation**2).sum(axis=-1) / (2 * process.recruitment_sd**2)

    def _deviations_from(self, states: Array, rho: Array, xp: Any) -> tuple[Array, Array | None]:
        """By year, and by age in the first year; from free AR(1) ``states`` by cohort."""
        assert self.deviations is not None
        if self.zero_sum:
            states = self.zero_sum.conditioned(states, rho, xp) * self.deviations.mask[:, 0]
        by_age = None if self.cohort_of_age is None else states[..., self.cohort_of_age]
        return states[..., self.cohort_of_year], by_age

    def draw_deviations(self, scalars: Values, rng: np.random.Generator) -> Values:
        """From their prior, for each draw of rho and sd."""
        rho = scalars["recruitment_rho"]
        if self.deviations is None:
            return {"recruitment_dev": np.zeros((rho.size, self.ones.size))}
        innovations = rng.standard_normal((rho.size, len(self.deviations.response)))
        states = yearly_states(rho[:, None], scalars["recruitment_sd"][:, None], innovations)
        by_cohort = states[:, self.deviations.column] * self.deviations.mask[:, 0]
        by_year, by_age = self._deviations_from(by_cohort, rho, np)
        return {"recruitment_dev": by_year} | ({} if by_age is None else {"initial_age_dev": by_age})

    def declare(self, phi0: Array, starting_spr: Array | None) -> tuple[Productivity, RecruitmentProcess]:
        """Given a ``starting_spr``, the prior is cut off below alpha = 1 / SPR, where that stock dies out."""
        beta = self.beta.declare()
        rho = self.rho.declare()
        sd = self.sd.declare()
        least = None if starting_spr is None else alpha_as(self.measure.name, 1 / starting_spr, phi0)
        productivity = self.productivity(self.measure.declare(least=least), beta, phi0)
        by_year = by_age = None
        if self.deviations:
            states = self.deviations.declare(rho[None], sd[None])[:, 0]
            by_year, by_age = self._deviations_from(states, rho, pt)
        regime = self.regime.declare() if self.periods else None
        return productivity, RecruitmentProcess(rho, sd, by_year, by_age, regime)
