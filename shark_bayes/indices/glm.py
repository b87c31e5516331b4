"""Maximum-likelihood fits of one submodel, on statsmodels."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime

from shark_bayes.indices import families
from shark_bayes.indices.submodel import Submodel

#: On our standardised columns, only a coefficient that is running off to infinity has such an error.
INFINITE_SE = 50.0
#: Beyond these sizes the truncated negative binomial is in effect logarithmic, or Poisson.
SIZE_BOUNDS = (1e-3, 1e4)
#: Below this size the chance of a catch would hardly rise with anything.
LEAST_LINK_SIZE = 0.2
#: The fewest degrees of freedom from which to estimate a spread.
MIN_RESIDUAL_DF = 3


@dataclass(frozen=True)
class Fit:
    """``dispersion`` scales ``cov``; ``spread`` is as in `families`; ``unbounded`` names separated terms."""

    coef: np.ndarray
    cov: np.ndarray
    df: int
    deviance: float
    log_likelihood: float
    dispersion: float = 1.0
    spread: float = 1.0
    unbounded: tuple[str, ...] = ()
    converged: bool = True
    #: For ``negbin``: the covariance of the coefficients and, last, log size.
    joint_cov: np.ndarray | None = None


def fit(part: Submodel, *, year: bool = True, size: float | None = None) -> Fit:
    """Fit ``part``, with an intercept in place of year if not ``year``. ``size`` fixes the negbin's."""
    design = part.matrix(year=year)
    # Separation and failures to converge are detected below, and reported in the user's terms.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if part.family == "lognormal":
            return _lognormal(part, design)
        if part.family == "gamma":
            return _gamma(part, design)
        if part.family == "poisson":
            return _poisson(part, design)
        result = _negbin(part, design, size) if part.family == "negbin" else _by_scoring(part, design)
        wild = ~(np.sqrt(result.cov.diagonal()) < INFINITE_SE)
        places = part.slices(year=year)
        for term in (part.year, *part.terms) if year else part.terms:
            # All positive, or all single sharks: the search may have stopped before the error grew.
            wild[places[term.name]] |= term.is_factor and (term.mean_by_level(part.y) == 1).any()
        unbounded = tuple(name for name, place in places.items() if wild[place].any())
        if unbounded and part.family == "binomial":
            result = _firth(part, design, result)
        return replace(result, unbounded=unbounded)


def _inverse(information: np.ndarray) -> np.ndarray:
    """A direction with no information gets a huge variance, where a pseudo-inverse would give it none."""
    curvature, axes = np.linalg.eigh((information + information.T) / 2)
    return axes / np.maximum(curvature, 1e-8) @ axes.T


def _maximise(model: Any, start: np.ndarray, **fixed: float) -> tuple[np.ndarray, float, bool]:
    """The peak of a statsmodels likelihood, its height and whether it was reached, by a trust region.

    statsmodels' own IRLS holds a dozen copies of the design matrix, and has no safeguard on skewed catches.
    """
    best = optimize.minimize(
        # A trial step may overflow. Its likelihood then counts as the worst possible, so it is rejected.
        lambda coef: np.nan_to_num(-model.loglike(coef, **fixed), nan=np.inf),
        start,
        jac=lambda coef: -model.score(coef, **fixed),
        hess=lambda coef: np.nan_to_num(-model.hessian(coef, **fixed), posinf=0, neginf=0),
        method="trust-exact",
        options={"gtol": 1e-6, "maxiter": 200},
    )
    return best.x, -best.fun, bool(best.jac @ _inverse(best.hess) @ best.jac < 1e-5)


def _log_link(part: Submodel, design: np.ndarray, family: sm.families.Family) -> Fit:
    """A Poisson or gamma fit at a dispersion of 1."""
    model = sm.GLM(part.y, design, family=family, offset=part.offset, hasconst=False)
    coef, height, converged = _maximise(model, _log_linear_start(part, design), scale=1.0)
    cov = _inverse(-model.hessian(coef, scale=1.0, observed=False))
    deviance = family.deviance(part.y, model.predict(coef))
    return Fit(coef, cov, len(design) - len(coef), deviance, height, converged=converged)


def _log_linear_start(part: Submodel, design: np.ndarray) -> np.ndarray:
    return np.linalg.solve(design.T @ design, design.T @ (np.log(part.y) - part.offset))


@dataclass(frozen=True)
class _Likelihood:
    """A family with no spread to estimate, in the shape of a statsmodels model."""

    part: Submodel
    design: np.ndarray

    def eta(self, coef: np.ndarray) -> np.ndarray:
        return self.design @ coef + self.part.offset

    def slopes(self, coef: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return families.score_and_information(self.part.family, self.part.y, self.eta(coef), self.part.size)

    def loglike(self, coef: np.ndarray) -> float:
        return float(
            families.log_density(self.part.family, self.part.y, self.eta(coef), self.part.size).sum()
        )

    def score(self, coef: np.ndarray) -> np.ndarray:
        return self.slopes(coef)[0] @ self.design

    def hessian(self, coef: np.ndarray) -> np.ndarray:
        return -(self.design.T * self.slopes(coef)[1]) @ self.design


def _by_scoring(part: Submodel, design: np.ndarray) -> Fit:
    """Presence under any link, or the truncated Poisson."""
    model = _Likelihood(part, design)
    presence = part.family == "binomial"
    start = np.zeros(design.shape[1]) if presence else _log_linear_start(part, design)
    coef, height, converged = _maximise(model, start)
    deviance = 2 * ((0 if presence else _saturated(part.family, part.y, 1.0)) - height)
    cov = _inverse(-model.hessian(coef))
    df = len(design) - len(coef)
    result = Fit(coef, cov, df, deviance, height, spread=part.size, converged=converged)
    if presence:
        return result
    residual, variance = model.slopes(coef)
    return _overdispersed(result, residual**2 / np.maximum(variance, 1e-12))


def count_size(counts: Submodel) -> float:
    """The negative binomial size of counts with their zeros, about the means of a Poisson fit."""
    design = counts.matrix()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        model = _Likelihood(counts, design)
        start = _log_linear_start(replace(counts, y=counts.y + counts.y.mean() / 2), design)
        eta = model.eta(_maximise(model, start)[0])
    best = optimize.minimize_scalar(
        lambda log_size: -families.count_log_density(counts.y, eta, np.exp(log_size)).sum(),
        bounds=np.log([LEAST_LINK_SIZE, SIZE_BOUNDS[1]]),
    )
    return float(np.exp(best.x))


def _firth(part: Submodel, design: np.ndarray, separated: Fit) -> Fit:
    """Firth's (1993) finite estimates. The deviance keeps its limit, so that models stay comparable."""

    model = _Likelihood(part, design)

    def state(coef: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        eta = model.eta(coef)
        score, weight = model.slopes(coef)
        weighted = design * weight[:, None]
        information = weighted.T @ design
        cov = np.linalg.pinv(information, hermitian=True)
        leverage = np.einsum("ij,ij->i", weighted @ cov, design)
        penalised = model.loglike(coef) + np.linalg.slogdet(information)[1] / 2
        rate = families.hazard(eta, part.size)
        p = families.mean("binomial", eta, part.size)
        weight_slope = 2 * (1 - rate / part.size) - rate / p  # of its log; 1 - 2p under the logit
        return penalised, design.T @ (score + leverage * weight_slope / 2), cov

    coef = np.zeros(design.shape[1])
    value, score, cov = state(coef)
    for _ in range(500):
        step = cov @ score
        if converged := bool(step @ score < 1e-10):
            break
        for _ in range(30):
            if (trial := state(coef + step))[0] >= value:
                break
            step /= 2
        coef = coef + step
        value, score, cov = trial
    return replace(separated, coef=coef, cov=cov, converged=converged)


def _lognormal(part: Submodel, design: np.ndarray) -> Fit:
    result = sm.OLS(np.log(part.y), design).fit()
    # With the Jacobian, the AIC is that of the catch rate and may be set against the gamma's.
    log_likelihood = result.llf - np.log(part.y).sum()
    df = int(result.df_resid)
    variance = result.scale
    return Fit(result.params, result.cov_params(), df, result.ssr, log_likelihood, variance, variance**0.5)


def _poisson(part: Submodel, design: np.ndarray) -> Fit:
    result = _log_link(part, design, sm.families.Poisson())
    fitted = np.exp(design @ result.coef + part.offset)
    return _overdispersed(result, (part.y - fitted) ** 2 / fitted)


def _overdispersed(result: Fit, pearson: np.ndarray) -> Fit:
    # Counts without their zeros can look underdispersed, which is no reason for narrower limits.
    dispersion = max(1.0, pearson.sum() / result.df) if result.df >= MIN_RESIDUAL_DF else 1.0
    return replace(result, cov=result.cov * dispersion, dispersion=dispersion)


def _gamma(part: Submodel, design: np.ndarray) -> Fit:
    result = _log_link(part, design, sm.families.Gamma(sm.families.links.Log()))
    eta = design @ result.coef
    dispersion = np.sum((part.y / np.exp(eta) - 1) ** 2) / result.df
    shape = optimize.minimize_scalar(
        lambda log_shape: -families.log_density("gamma", part.y, eta, np.exp(log_shape)).sum(),
        bounds=(-10, 15),
    )
    cov = result.cov * dispersion
    spread = np.exp(shape.x)
    return replace(result, cov=cov, log_likelihood=-shape.fun, dispersion=dispersion, spread=spread)


def _negbin(part: Submodel, design: np.ndarray, size: float | None) -> Fit:
    """By our own score: that of statsmodels is NaN when a mean nears zero, as with rare species."""
    start = _log_linear_start(part, design)
    # The search runs on uncorrelated coordinates of about unit error, and on log size.
    basis = np.linalg.cholesky(np.linalg.inv(design.T @ design))

    def score(point: np.ndarray) -> np.ndarray:
        eta = design @ point[:-1] + part.offset
        spread = np.exp(point[-1])
        slope, _ = families.score_and_information("negbin", part.y, eta, spread)
        return np.append(slope @ design, families.size_score(part.y, eta, spread).sum())

    def objective(z: np.ndarray) -> tuple[float, np.ndarray]:
        coef = start + basis @ z[:-1]
        slope = score(np.append(coef, z[-1]))
        value = families.log_density("negbin", part.y, design @ coef + part.offset, np.exp(z[-1])).sum()
        return -value, -np.append(basis.T @ slope[:-1], slope[-1])

    low, high = np.log((size, size) if size else SIZE_BOUNDS)
    best = optimize.minimize(
        objective,
        np.append(np.zeros(len(basis)), np.clip(0, low, high)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(None, None)] * len(basis) + [(low, high)],
        options={"ftol": 1e-13, "gtol": 1e-6, "maxcor": 30, "maxiter": 1000},
    )
    coef = start + basis @ best.x[:-1]
    spread = float(np.exp(best.x[-1]))
    information = -approx_fprime(np.append(coef, best.x[-1]), score, epsilon=1e-4, centered=True)
    # A size that is fixed, or too near a limit of the family for the data to bound it, is taken as known.
    free = len(coef) + int(not size and 10 * SIZE_BOUNDS[0] < spread < SIZE_BOUNDS[1] / 10)
    joint = np.zeros_like(information)
    joint[:free, :free] = _inverse(information[:free, :free])
    return Fit(
        coef,
        joint[:-1, :-1],
        df=design.shape[0] - design.shape[1],
        deviance=2 * (_saturated("negbin", part.y, spread) + best.fun),
        log_likelihood=-best.fun,
        spread=spread,
        converged=bool(np.abs(best.jac[:-1]).max() < 1e-2),
        joint_cov=joint,
    )


def _saturated(family: str, y: np.ndarray, size: float) -> float:
    """A truncated family's log likelihood when every count is its own mean."""
    counts, repeats = np.unique(y, return_counts=True)
    low = np.full(len(counts), -25.0)
    high = np.log(counts)
    for _ in range(50):
        middle = (low + high) / 2
        above = families.mean(family, middle, size) > counts
        low = np.where(above, low, middle)
        high = np.where(above, middle, high)
    return float(repeats @ families.log_density(family, counts, low, size))
