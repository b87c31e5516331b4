"""The error distributions of the two submodels, as functions of the linear predictor ``eta``.

Lognormal and gamma describe the catch rate. Poisson and ``negbin`` describe the count, and their ``eta``
includes log effort. ``spread`` is the log-scale sd (lognormal), the shape (gamma) or the size (``negbin``).
"""

import numpy as np
from scipy import special, stats

POSITIVE_FAMILIES = ("lognormal", "poisson", "gamma", "negbin")
COUNTS = ("poisson", "negbin")
LABELS = {
    "binomial": "binomial",
    "lognormal": "lognormal",
    "poisson": "Poisson",
    "gamma": "gamma",
    "negbin": "zero-truncated negative binomial",
}

Array = np.ndarray
Spread = float | np.ndarray


def _log_zero(eta: Array, size: Spread) -> Array:
    """The log chance of a zero under the untruncated negative binomial."""
    return -size * np.logaddexp(0, eta - np.log(size))


def log_density(family: str, y: Array, eta: Array, spread: Spread) -> Array:
    if family == "binomial":
        return y * eta - np.logaddexp(0, eta)
    if family == "lognormal":
        return stats.norm.logpdf(np.log(y), eta, spread) - np.log(y)
    if family == "poisson":
        return y * eta - np.exp(eta) - special.gammaln(y + 1)
    if family == "gamma":
        return stats.gamma.logpdf(y, spread, scale=np.exp(eta) / spread)
    odds = eta - np.log(spread)
    untruncated = y * odds - (y + spread) * np.logaddexp(0, odds) - special.betaln(y, spread) - np.log(y)
    return untruncated - np.log(-np.expm1(_log_zero(eta, spread)))


def mean(family: str, eta: Array, spread: Spread) -> Array:
    if family == "binomial":
        return special.expit(eta)
    if family == "lognormal":
        return np.exp(eta + spread**2 / 2)
    if family == "negbin":
        return np.exp(eta) / -np.expm1(_log_zero(eta, spread))
    return np.exp(eta)


def score_and_information(family: str, y: Array, eta: Array, spread: float) -> tuple[Array, Array]:
    """Each set's slope of the log density in ``eta``, and its expected curvature."""
    if family == "lognormal":
        return (np.log(y) - eta) / spread**2, np.full(len(y), spread**-2)
    fitted = mean(family, eta, spread)
    if family == "binomial":
        return y - fitted, fitted * (1 - fitted)
    if family == "poisson":
        return y - fitted, fitted
    if family == "gamma":
        return spread * (y / fitted - 1), np.full(len(y), spread)
    slope = special.expit(np.log(spread) - eta)
    variance = fitted * (1 + np.exp(eta) * (1 + 1 / spread) - fitted)
    return slope * (y - fitted), slope**2 * np.maximum(variance, 0)


def size_score(y: Array, eta: Array, size: float) -> Array:
    """Each set's slope of the truncated negative binomial's log density in log size."""
    share, log_zero = special.expit(eta - np.log(size)), _log_zero(eta, size)
    ways = size * (special.digamma(y + size) - special.digamma(size))
    return ways - y * (1 - share) + (log_zero + size * share) / -np.expm1(log_zero)


def quantile_residuals(family: str, y: Array, eta: Array, spread: float) -> Array:
    """Dunn and Smyth's randomised residuals: standard normal under the model, even for counts."""
    if family == "lognormal":
        return (np.log(y) - eta) / spread
    jitter = np.random.default_rng(0).uniform(size=len(y))
    if family == "gamma":
        below = stats.gamma.cdf(y, spread, scale=np.exp(eta) / spread)
    else:
        if family == "negbin":
            count = stats.nbinom(spread, special.expit(np.log(spread) - eta))
        else:
            count = (stats.poisson if family == "poisson" else stats.bernoulli)(mean(family, eta, spread))
        below = count.cdf(y - 1) + jitter * count.pmf(y)
        if family == "negbin":
            below = (below - count.pmf(0)) / count.sf(0)
    return special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
