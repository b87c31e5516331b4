"""From ages to lengths, and to ages as they are read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats


class AgeLengthKey(NamedTuple):
    """Each is (length, age), where both axes hold the females and then, with two sexes, the males."""

    numbers: Floats  # P(l | a): the share of the fish of age a that are in length bin l
    weight: Floats  # the same share of their weight


def shares_in_bins(mean: Any, sd: Any, edges: Floats) -> Floats:
    """(age, bin): P(l | a) = Φ((e[l + 1] - mean[a]) / sd[a]) - Φ((e[l] - mean[a]) / sd[a]).

    Φ is the normal distribution function and e the bins' lower ``edges``. The end bins include the tails.
    """
    from scipy.special import ndtr

    below = ndtr((edges[1:] - mean[:, None]) / sd[:, None])
    return np.diff(below, prepend=0, append=1)


def age_length_key(
    means: Sequence[Any], sds: Sequence[Any], exponents: Sequence[float], edges: Floats
) -> AgeLengthKey:
    """The key, from each sex's mean and sd of length at age, and its length-weight exponent b.

    The share of an age's weight in bin l is P(l | a) L^b / Σ_l P(l | a) L^b, where L is the bin's midpoint.
    """
    from scipy.linalg import block_diag

    numbers = block_diag(*(shares_in_bins(mean, sd, edges).T for mean, sd in zip(means, sds, strict=True)))
    weight = numbers * np.concatenate([midpoints(edges) ** b for b in exponents])[:, None]
    return AgeLengthKey(numbers, weight / weight.sum(axis=0))


def plus_group_length(youngest: float, linf: float, k: float, m: float) -> tuple[float, float]:
    """The mean and variance of von Bertalanffy length over the ages of an unfished plus group.

    Its fish that are t years older than the youngest have the share (1 - exp(-m)) exp(-m t), and are short of
    ``linf`` by (linf - youngest) exp(-k t).
    """
    growth_left = linf - youngest
    mean_left = np.expm1(-m) / np.expm1(-m - k)
    mean_square_left = np.expm1(-m) / np.expm1(-m - 2 * k)
    return linf - growth_left * mean_left, growth_left**2 * (mean_square_left - mean_left**2)


def midpoints(edges: Floats) -> Floats:
    """The last bin is taken to be as wide as the one before."""
    return edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
