"""From ages to lengths, and to ages as they are read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def shares_in_bins(mean: Any, sd: Any, edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """(age, bin): the shares of a normal measurement, with both tails folded into the end bins.

    ``edges`` are the bins' lower ones. For length at age, this is the age-length key.
    """
    from scipy.special import ndtr

    below = ndtr((edges[1:] - mean[:, None]) / sd[:, None])
    return np.diff(below, prepend=0, append=1)


def plus_group_length(youngest: float, linf: float, k: float, m: float) -> tuple[float, float]:
    """The mean and variance of von Bertalanffy length over the ages of an unfished plus group.

    Its fish that are t years older than the youngest have the share (1 - exp(-m)) exp(-m t), and are short of
    ``linf`` by (linf - youngest) exp(-k t).
    """
    growth_left = linf - youngest
    mean_left = np.expm1(-m) / np.expm1(-m - k)
    mean_square_left = np.expm1(-m) / np.expm1(-m - 2 * k)
    return linf - growth_left * mean_left, growth_left**2 * (mean_square_left - mean_left**2)


def midpoints(edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The last bin is taken to be as wide as the one before."""
    return edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
