"""One submodel in PyMC, with random effects.

Year effects, gear that changes with time, and random effects that can mimic either are strongly correlated.
So NUTS samples coordinates that a normal approximation to the likelihood makes independent. This is only a
change of variables: the priors and the likelihood are exact whatever the approximation.
"""

from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import optimize, sparse

from shark_bayes.indices import families, glm
from shark_bayes.indices.submodel import Submodel, Term

#: Prior sds: of a fixed effect, of the half-normal on a random effect's sd, and of log spread.
FIXED_SD = 2.5
RANDOM_SD = 1.0
SPREAD_SD = 1.5


@dataclass(frozen=True)
class Approximation:
    """A normal approximation to the posterior of the fixed effects, and the working weights behind it."""

    prior_mean: np.ndarray
    mode: np.ndarray
    cov: np.ndarray
    weight: np.ndarray
    score: np.ndarray
    weighted_design: np.ndarray
    spread: float


def approximate(part: Submodel, fit: glm.Fit) -> Approximation:
    design = part.matrix()
    years = len(part.year.levels)
    # The years' prior is centred on their own median, so that it is the same in any unit of effort.
    prior_mean = np.zeros(len(fit.coef))
    prior_mean[:years] = np.median(fit.coef[:years])
    mode = fit.coef
    spread = fit.spread
    if part.family in families.TRUNCATED and (fit.unbounded or spread < 0.05):
        # Here the likelihood's peak is at or near infinity, far from the posterior's.
        mode = glm.fit(replace(part, family="poisson")).coef
        spread = 1.0
        prior_mean[:years] = np.median(mode[:years])
    score, weight = families.score_and_information(part.family, part.y, design @ mode + part.offset, spread)
    weighted = design * weight[:, None]
    cov = np.linalg.inv(weighted.T @ design + np.eye(len(mode)) / FIXED_SD**2)
    step = cov @ (design.T @ score - (mode - prior_mean) / FIXED_SD**2)
    return Approximation(prior_mean, mode + step, cov, weight, score - weighted @ step, weighted, spread)


def _random_effect(
    k: int, group: Term, on: pt.TensorVariable, near: Approximation
) -> tuple[pt.TensorVariable, pt.TensorVariable]:
    """Independent normal effects for the levels of ``group``, and the part that fixed effects can mimic."""
    count = len(group.values)
    member = sparse.csr_array((np.ones(count), (group.values, np.arange(count))))
    cross = member @ near.weighted_design
    mimic = near.cov @ cross.T
    information, axes = np.linalg.eigh(np.diag(member @ near.weight) - cross @ mimic)
    sd = pm.HalfNormal(f"sd_{k}", RANDOM_SD, initval=0.3)
    # Centred along the axes that the data pin down, non-centred along the rest: no funnel at either end.
    scale = (sd**-2 + on * np.maximum(information, 0)) ** -0.5
    centre = on * scale * (axes.T @ (member @ near.score))
    z = pm.Normal(f"z_{k}", -centre, sd / scale, initval=np.zeros(len(axes)))
    effect = pm.Deterministic(f"effect_{k}", on * pt.dot(axes, scale * (z + centre)))
    return effect, pt.dot(mimic, effect)


def _ridge(y: np.ndarray, size: pt.TensorVariable, start: float) -> pt.TensorVariable:
    """How the log mean must move as the size leaves ``start``, to keep the mean of the positive counts.

    Small counts pin down only that mean, which leaves the two on a bent ridge. This curve has its two ends:
    the Poisson, and the log-series that a size of 0 gives.
    """
    mean = max(float(y.mean()), 1.001)
    poisson = optimize.brentq(lambda x: x / -np.expm1(-x) - mean, 1e-6, mean + 1)
    series = optimize.brentq(lambda x: x / np.log1p(x) - mean, 1e-6, 100 * mean)
    return np.log1p(poisson / series / start) - pt.log1p(poisson / series / size)


def _cells(factors: list[Term]) -> tuple[np.ndarray, np.ndarray]:
    """The first set of each combination of levels, and each set's combination."""
    cell = np.zeros(len(factors[0].values), int)
    for term in factors:
        _, first, cell = np.unique(
            cell * len(term.levels) + term.values, return_index=True, return_inverse=True
        )
    return first, cell


def build(part: Submodel, groups: list[Term], fit: glm.Fit) -> pm.Model:
    """The model. Its data ``on`` switches each random effect, so all candidates share a compilation."""
    near = approximate(part, fit)
    places = part.slices()
    factors = [term for term in part.terms if term.is_factor]
    lines = [term for term in part.terms if not term.is_factor]
    # Looking effects up once for each cell costs a fraction of a product with the design matrix.
    first, cell = _cells([part.year, *factors, *groups])
    with pm.Model() as model:
        coef = near.mode + pt.dot(np.linalg.cholesky(near.cov), pm.Flat("z", shape=len(near.mode)))
        eta = pt.as_tensor(np.float64(0))
        if groups:
            on = pm.Data("on", np.ones(len(groups)))
        for k, group in enumerate(groups):
            effect, mimicked = _random_effect(k, group, on[k], near)
            coef = coef - mimicked
            eta = eta + effect[group.values[first]]
        spread = pt.as_tensor(np.float64(part.size))
        if part.family not in families.NO_SPREAD:
            spread = pm.LogNormal("spread", 0, SPREAD_SD, initval=np.clip(fit.spread, 0.05, 20))
        if part.family == "negbin":
            is_year = np.arange(len(near.mode)) < len(part.year.levels)
            coef = coef + is_year * _ridge(part.y, spread, near.spread)
        coef = pm.Deterministic("coef", coef)
        pm.Potential("fixed_prior", -0.5 * pt.sum(((coef - near.prior_mean) / FIXED_SD) ** 2))
        eta = eta + coef[places[part.year.name]][part.year.values[first]]
        for term in factors:
            eta += pt.dot(term.contrasts(), coef[places[term.name]])[term.values[first]]
        if part.family == "binomial" and not lines and part.size == 1 and not part.offset.any():
            likelihood = pt.sum(np.bincount(cell, part.y) * eta - np.bincount(cell) * pt.softplus(eta))
        else:
            eta = eta[cell] + (part.offset if part.offset.any() else 0.0)
            for term in lines:
                eta += coef[places[term.name].start] * term.columns()[:, 0]
            likelihood = log_likelihood(part.family, part.y, eta, spread)
        pm.Potential("likelihood", likelihood)
    return model


def log_likelihood(
    family: str, y: np.ndarray, eta: pt.TensorVariable, spread: pt.TensorVariable
) -> pt.TensorVariable:
    """The summed log density, up to a constant. PyMC's own would check every set at every step."""
    if family == "binomial":
        log_zero = -spread * pt.softplus(eta - pt.log(spread))
        return pt.sum(log_zero[np.flatnonzero(y == 0)]) + pt.sum(pt.log1mexp(log_zero[np.flatnonzero(y)]))
    if family == "truncated_poisson":
        return pt.sum(y * eta - pt.exp(eta) - pt.log1mexp(-pt.exp(eta)))
    if family == "poisson":
        return pt.sum(y * eta - pt.exp(eta))
    n = len(y)
    if family == "lognormal":
        return -n * pt.log(spread) - pt.sum((np.log(y) - eta) ** 2) / (2 * spread**2)
    if family == "gamma":
        constant = n * (spread * pt.log(spread) - pt.gammaln(spread)) + spread * np.log(y).sum()
        return constant - spread * pt.sum(eta + y * pt.exp(-eta))
    spread = pt.minimum(spread, 1e8)  # it is Poisson by then, and far above the log-gammas cancel
    counts, repeats = np.unique(y, return_counts=True)
    odds = eta - pt.log(spread)
    total = pt.softplus(odds)
    ways = pt.sum(repeats * pt.gammaln(counts + spread)) - n * pt.gammaln(spread)
    return ways + pt.sum(y * odds - (y + spread) * total - pt.log1mexp(-spread * total))
