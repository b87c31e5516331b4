"""How far the priors, rather than the data, set a fit's status."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.compat import pareto_smoothed
from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.estimates import Estimate, estimates, label_of
from shark_bayes.diagnostics.pull import index_pull, profile_by_component
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.ar1 import log_density_of
from shark_bayes.model.batches import in_batches
from shark_bayes.model.missing_draws import quantiles, usable
from shark_bayes.model.simulation import draw_scalars
from shark_bayes.model.variables import Values
from shark_bayes.quantities import QUANTILES
from shark_bayes.stock.recruitment import tied_to_productivity, viable_productivity

#: Above this, a quantity is sensitive to a prior (Kallioinen et al. 2024).
SENSITIVE = 0.05
#: The powers to which a prior is raised: for a normal one, twice and half its variance.
POWERS = {"weaker": 0.5, "stronger": 2.0}
QUANTITIES = ("ssf_ssfmsy", "f_fmsy", "ssf_ssf0")
ALL_PRIORS = "All priors"
_STEP = 1.01
_PRIOR_DRAWS = 10_000
_SCALING = ["prior", "quantity", "sensitivity", "median", *POWERS, *(f"k_{name}" for name in POWERS)]


@dataclass(frozen=True)
class PriorInfluence:
    """The result of :func:`prior_influence`: four tables, described in docs/diagnostics.md.

    Attributes
    ----------
    contraction
        A row per estimated parameter: how much narrower than its prior it is, and how far it moved.
    power_scaling
        A row per prior and status quantity: its sensitivity, and its median under a weaker and a
        stronger prior.
    index_pull
        A row per index: which way, and how hard, it pulls the status and R0.
    r0_profile
        A row per value of R0: the fit by component, and the status. None for a catch-free stock.
    """

    contraction: pd.DataFrame
    power_scaling: pd.DataFrame
    index_pull: pd.DataFrame
    r0_profile: pd.DataFrame | None


def with_prior_draws(assessment: Assessment) -> list[tuple[Estimate, Floats]]:
    """Each estimate with values spread as its prior is, given that the stock can replace itself."""
    stock = assessment.stock
    shares = (np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS
    measure = stock.productivity_measure
    if others := tied_to_productivity(stock):
        # That condition ties these to productivity, so their priors have no closed form.
        drawn = draw_scalars(assessment.design, _PRIOR_DRAWS, np.random.default_rng(0))
        tied = {name: drawn[name] for name in (measure, *others)}
    else:
        tied = {measure: viable_productivity(stock).quantile(shares)}

    def spread(each: Estimate) -> Floats:
        if each.variable not in tied:
            return each.prior.quantile(shares)
        return tied[each.variable] if each.position is None else tied[each.variable][:, each.position]

    return [(each, spread(each)) for each in estimates(assessment) if not each.nuisance]


def _contraction(assessment: Assessment) -> pd.DataFrame:
    rows = []
    for estimate, draws in with_prior_draws(assessment):
        prior = estimate.scaled(draws)
        posterior = estimate.scaled(estimate.draws)
        marks = np.quantile(estimate.draws, QUANTILES)
        moved = 1 - posterior.var() / prior.var(), (posterior.mean() - prior.mean()) / prior.std()
        rows.append((estimate.label, str(estimate.prior), *marks, *moved))
    return pd.DataFrame(
        rows, columns=["parameter", "prior", "median", "lower", "upper", "contraction", "shift"]
    )


def _distance(ordered: Floats, weights: Floats) -> float:
    """The cumulative Jensen-Shannon distance between sorted draws and the same draws reweighted."""
    gaps = np.diff(ordered)
    p = np.arange(1, ordered.size) / ordered.size
    q = np.maximum(np.cumsum(weights)[:-1] / weights.sum(), 1e-300)
    divergence = gaps @ (p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q)))
    return float(np.sqrt(max(divergence, 0) / (gaps @ (p + q)))) if gaps.any() else 0.0


def power_sensitivity(draws: Floats, log_density: Floats) -> float:
    """How fast the distribution of ``draws`` moves as a density is raised to a power near 1."""
    order = np.argsort(draws)
    x = draws[order]
    centred = (log_density - log_density.mean())[order]
    weights = [np.exp((power - 1) * centred) for power in (1 / _STEP, _STEP)]
    distances = [max(_distance(x, w), _distance(-x[::-1], w[::-1])) for w in weights]
    return float(np.mean(distances) / np.log2(_STEP))


def reweighted(log_density: Floats) -> tuple[Floats, Floats]:
    """Weights (power, draw) that raise a density to each of ``POWERS``, and their Pareto k."""
    raw = np.outer(np.array(list(POWERS.values())) - 1, log_density)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            smoothed, k = pareto_smoothed(raw)
        except ValueError:  # too few distinct draws to fit a tail
            smoothed = raw
            k = np.full(len(raw), np.inf)
    weights = np.exp(smoothed - smoothed.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True), k


def _processes(assessment: Assessment) -> dict[str, Floats]:
    """The log densities of the yearly states. To raise one to a power is to change its innovations' sd."""
    design = assessment.design
    kinds = design.processes | {"effort": design.effort.steady_or_known}

    def density(name: str, values: Values) -> Floats:
        rho, sd = (values[f"{name}_{key}"].reshape(len(values["r0"]), -1) for key in ("rho", "sd"))
        cells = kinds[name]
        states = np.atleast_3d(values[f"{name}_dev"]).astype(float)
        # Less its part that depends on sd alone, which a power would turn into a prior on sd.
        return log_density_of(cells, states, rho, sd) - log_density_of(cells, 0 * states, rho, sd)

    def densities(values: Values) -> Values:
        found = {f"{name.capitalize()} process": density(name, values) for name in kinds if kinds[name].size}
        if (recruitment := design.inputs.recruitment).deviations:
            found["Recruitment process"] = recruitment.log_density(recruitment.process_at(values))
        return found

    return in_batches(densities, assessment.values)


def _power_scaling(assessment: Assessment) -> pd.DataFrame:
    priors: dict[str, Any] = {}
    for estimate in estimates(assessment):
        if np.ptp(density := estimate.log_prior()):  # no power changes a flat prior
            label = label_of(assessment.stock, estimate.variable)
            priors[label] = priors.get(label, 0) + density
    if len(priors) > 1:
        priors[ALL_PRIORS] = sum(priors.values())
    priors |= _processes(assessment)
    rows = []
    for label, density in priors.items():
        weights, k = reweighted(density)
        reliable = k < min(1 - 1 / np.log10(density.size), 0.7)
        for name in QUANTITIES:
            draws = assessment.last(name)
            medians = np.where(reliable, [quantiles(draws, 0.5, each) for each in weights], np.nan)
            # F/F_MSY has no finite variance where F_MSY can near 0, and one draw would decide the distance.
            scaled = np.log(draws + 1e-12) if name == "f_fmsy" else draws
            exists = ~np.isnan(draws)
            sensitivity = power_sensitivity(scaled[exists], density[exists]) if usable(draws) else np.nan
            rows.append((label, name, sensitivity, float(quantiles(draws, 0.5)), *medians, *k))
    return pd.DataFrame(rows, columns=_SCALING).astype(dict.fromkeys(_SCALING[2:], float))


def prior_influence(posterior: Source) -> PriorInfluence:
    """What a fit's status rests on: contraction, power-scaling, each index's pull and the R0 profile.

    Nothing is fitted again: the stored draws are reweighted.

    Examples
    --------
    >>> influence = prior_influence("posteriors/sharpnose-base.nc")
    >>> influence.power_scaling.query("sensitivity > 0.05")

    References
    ----------
    Kallioinen, N., Paananen, T., Bürkner, P.-C. & Vehtari, A. 2024. Detecting and diagnosing prior and
    likelihood sensitivity with power-scaling. Statistics and Computing 34: 57.
    """
    assessment = as_assessment(posterior)
    return PriorInfluence(
        contraction=_contraction(assessment),
        power_scaling=_power_scaling(assessment),
        index_pull=index_pull(assessment),
        r0_profile=profile_by_component(assessment),
    )
