"""The arithmetic of the two-part index of Lo, Jacobson and Squire (1992)."""

import numpy as np
from numpy.typing import ArrayLike


def bias_correction(df: int, variance: ArrayLike) -> np.ndarray:
    """The unbiased estimate of ``exp(variance / 2)`` on ``df`` degrees of freedom.

    This is ``hyp0f1(df / 2, df * variance / 4)``. The series is summed here because SciPy's function
    returns NaN for a negative argument once ``df`` passes about 350, which a thinly sampled year reaches.
    """
    argument = df * np.asarray(variance, float) / 4
    term = np.ones_like(argument)
    total = np.ones_like(argument)
    for k in range(500):
        term = term * argument / ((df / 2 + k) * (k + 1))
        total = total + term
        if np.all(np.abs(term) <= 1e-17 * np.abs(total)):
            break
    return total


def lognormal_mean(log_mean: np.ndarray, v: np.ndarray, s2: float, df: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean positive catch rate and its variance, both unbiased, from a log mean of variance ``v``."""
    correction = bias_correction(df, s2 - v)
    variance = np.exp(2 * log_mean) * (correction**2 - bias_correction(df, 2 * (s2 - 2 * v)))
    return np.exp(log_mean) * correction, variance


def correlation_among_years(c: np.ndarray, p: np.ndarray) -> float:
    # Two years are always perfectly correlated, and a constant has no correlation.
    varied = len(c) > 2 and np.ptp(c) > 1e-9 * c.max() and np.ptp(p) > 1e-9
    return float(np.corrcoef(c, p)[0, 1]) if varied else 0.0


def product(
    c: np.ndarray, var_c: np.ndarray, p: np.ndarray, var_p: np.ndarray, *, covariance: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The index ``c p`` and its CV. The covariance takes the correlation of ``c`` and ``p`` among years."""
    rho = correlation_among_years(c, p) if covariance else 0.0
    variance = var_c * p**2 + c**2 * var_p + 2 * c * p * rho * np.sqrt(var_c * var_p)
    return c * p, np.sqrt(variance) / (c * p)


def limits(index: np.ndarray, cv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lognormal limits, two standard errors either side on the log scale."""
    factor = np.exp(2 * np.sqrt(np.log1p(cv**2)))
    return index / factor, index * factor
