"""The error distributions of the two submodels, as functions of the linear predictor ``eta``.

Lognormal and gamma describe the catch rate. Poisson and ``negbin`` describe the count, and their ``eta``
includes log effort. ``spread`` is the log-scale sd (lognormal), the shape (gamma) or the size (``negbin``).

The chance of a catch is that of a count above zero, for a negative binomial of mean ``exp(eta)`` and size
``spread``. A size of 1 makes that the logit link, and an infinite one the complementary log-log.
"""

import numpy as np
from scipy import special, stats

POSITIVE_FAMILIES = ("lognormal", "poisson", "gamma", "negbin")
COUNTS = ("poisson", "negbin")
TRUNCATED = ("truncated_poisson", "negbin")
#: The families with no spread to estimate.
NO_SPREAD = ("binomial", "poisson", "truncated_poisson")
#: A negative binomial of this size is a Poisson, to the precision that matters.
POISSON_SIZE = 1e9
LABELS = {
    "binomial": "binomial",
    "lognormal": "lognormal",
    "poisson": "Poisson",
    "truncated_poisson": "zero-truncated Poisson",
    "gamma": "gamma",
    "negbin": "zero-truncated negative binomial",
}

Array = np.ndarray
Spread = float | np.ndarray


def _log_zero(eta: Array, size: Spread) -> Array:
    """The log chance of a zero under the untruncated negative binomial."""
    return -size * np.logaddexp(0, eta - np.log(size))


def _log_positive(eta: Array, size: Spread) -> Array:
    return np.log(-np.expm1(_log_zero(np.maximum(eta, -700), size)))


def count_log_density(y: Array, eta: Array, size: Spread) -> Array:
    """Of the negative binomial, zeros included."""
    odds = eta - np.log(size)
    some = np.maximum(y, 1)
    ways = np.where(y > 0, -special.betaln(some, size) - np.log(some), 0)
    return ways + y * odds + (y + size) / size * _log_zero(eta, size)


def log_density(family: str, y: Array, eta: Array, spread: Spread) -> Array:
    if family == "binomial":
        return np.where(y > 0, _log_positive(eta, spread), _log_zero(eta, spread))
    if family == "lognormal":
        return stats.norm.logpdf(np.log(y), eta, spread) - np.log(y)
    if family == "poisson":
        return y * eta - np.exp(eta) - special.gammaln(y + 1)
    if family == "truncated_poisson":
        return log_density("poisson", y, eta, spread) - _log_positive(eta, POISSON_SIZE)
    if family == "gamma":
        return stats.gamma.logpdf(y, spread, scale=np.exp(eta) / spread)
    return count_log_density(y, eta, spread) - _log_positive(eta, spread)


def hazard(eta: Array, size: Spread) -> Array:
    """How fast the log chance of no catch falls with ``eta``."""
    return size * special.expit(eta - np.log(size))


def mean(family: str, eta: Array, spread: Spread) -> Array:
    if family == "binomial":
        return -np.expm1(_log_zero(eta, spread))
    if family == "lognormal":
        return np.exp(eta + spread**2 / 2)
    if family in TRUNCATED:
        return np.exp(eta - _log_positive(eta, spread if family == "negbin" else POISSON_SIZE))
    return np.exp(eta)


def score_and_information(family: str, y: Array, eta: Array, spread: float) -> tuple[Array, Array]:
    """Each set's slope of the log density in ``eta``, and its expected curvature."""
    if family == "lognormal":
        return (np.log(y) - eta) / spread**2, np.full(len(y), spread**-2)
    fitted = mean(family, eta, spread)
    if family == "binomial":
        rate = hazard(eta, spread)
        none = np.exp(_log_zero(eta, spread))
        slope = rate / np.maximum(fitted, 1e-300)
        return slope * np.where(y > 0, none, -fitted), slope * rate * none
    if family == "truncated_poisson":
        return y - fitted, np.maximum(fitted * (1 + np.exp(eta) - fitted), 0)
    if family == "poisson":
        return y - fitted, fitted
    if family == "gamma":
        return spread * (y / fitted - 1), np.full(len(y), spread)
    slope = special.expit(np.log(spread) - eta)
    variance = fitted * (1 + np.exp(eta) * (1 + 1 / spread) - fitted)
    return slope * (y - fitted), slope**2 * np.maximum(variance, 0)


def size_score(y: Array, eta: Array, size: float) -> Array:
    """Each set's slope of the truncated negative binomial's log density in log size."""
    share = special.expit(eta - np.log(size))
    log_zero = _log_zero(eta, size)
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
        elif family == "binomial":
            count = stats.bernoulli(mean(family, eta, spread))
        else:
            count = stats.poisson(np.exp(eta))
        below = count.cdf(y - 1) + jitter * count.pmf(y)
        if family in TRUNCATED:
            below = (below - count.pmf(0)) / count.sf(0)
    return special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
