"""The stock-recruit curve, and the yearly deviations from it."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.model.ar1 import Cells, Deviations, cells_of, deviations_in, stationary_sd
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.priors import ParameterInputs, Parameters, members_of, parameter_inputs
from shark_bayes.population.life_history import alpha_as, alpha_from
from shark_bayes.population.recruitment import beverton_holt, survival_based
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.recruitment import MEASURES
from shark_bayes.stock.resolved import Stock


def lognormal_multiplier(deviation: Array, variance: Array, xp: Any = np) -> Array:
    """exp(deviation - variance / 2), whose mean is 1 if the deviation is normal with that variance."""
    return xp.exp(deviation - variance / 2)


def deviating_years(stock: Stock) -> Cells:
    modern = (stock.years >= stock.modern_start) & (stock.years > stock.first_year)
    return cells_of([modern & (stock.recruitment is not None)])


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


class Recruitment(NamedTuple):
    measure: ParameterInputs  # pup survival, alpha or steepness
    beta: ParameterInputs
    is_survival_based: bool
    rho: ParameterInputs
    sd: ParameterInputs
    deviations: Deviations | None
    ones: Array  # (year)

    @staticmethod
    def dims() -> Dims:
        return dict.fromkeys((*Productivity._fields, "recruitment_rho", "recruitment_sd"), ()) | {
            "recruitment_dev": ("year",)
        }

    @staticmethod
    def parameters(stock: Stock) -> Parameters:
        process = stock.recruitment if deviating_years(stock).size else None
        return {
            stock.productivity_measure: stock.productivity,
            "recruitment_beta": stock.recruitment_beta,
            "recruitment_rho": process.rho if process else fixed(0),
            "recruitment_sd": process.sd if process else fixed(0),
        }

    @classmethod
    def of(cls, stock: Stock) -> "Recruitment":
        given = cls.parameters(stock)
        inputs = parameter_inputs(given, cls.dims())
        typical_rho = members_of(given["recruitment_rho"])[0].median
        return cls(
            measure=inputs[stock.productivity_measure],
            beta=inputs["recruitment_beta"],
            is_survival_based=stock.recruitment_beta != fixed(0),
            rho=inputs["recruitment_rho"],
            sd=inputs["recruitment_sd"],
            deviations=deviations_in(
                "recruitment", deviating_years(stock), (stock.years.size, 1), typical_rho
            ),
            ones=np.ones(stock.years.size),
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

    def multiplier(self, process: RecruitmentProcess, xp: Any = np) -> Array:
        """Each year's recruits over the curve's: exp(d[y] - var(d) / 2), with d the AR(1) deviation.

        Its mean is 1, so the reference points still apply.
        """
        if self.deviations is None:
            return self.ones
        variance = stationary_sd(process.recruitment_rho, process.recruitment_sd, xp) ** 2
        return lognormal_multiplier(
            process.recruitment_dev, variance[..., None] * self.deviations.mask[:, 0], xp
        )

    def multiplier_at(self, draws: Values) -> Array:
        deviation = draws["recruitment_dev"] if self.deviations else None
        return self.multiplier(
            RecruitmentProcess(draws["recruitment_rho"], draws["recruitment_sd"], deviation)
        )

    def declare(self, phi0: Array, starting_spr: Array | None) -> tuple[Productivity, RecruitmentProcess]:
        """Given a ``starting_spr``, the prior is cut off below alpha = 1 / SPR, where that stock dies out."""
        beta = self.beta.declare()
        rho = self.rho.declare()
        sd = self.sd.declare()
        least = None if starting_spr is None else alpha_as(self.measure.name, 1 / starting_spr, phi0)
        productivity = self.productivity(self.measure.declare(least=least), beta, phi0)
        deviation = self.deviations.declare(rho[None], sd[None])[:, 0] if self.deviations else None
        return productivity, RecruitmentProcess(rho, sd, deviation)
