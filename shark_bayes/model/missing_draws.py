"""Summaries of draws in which a reference point may not exist, and is then NaN."""

import math
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats

#: The variables that are NaN in a draw which has no reference points.
NEED_REFERENCE = (
    "msy",
    "msy_discards",
    "f_msy",
    "spr_msy",
    "ssf_msy",
    "n_msy",
    "b_msy",
    "f_half_ssfmsy",
    "ssf_ssfmsy",
    "f_fmsy",
    "n_nmsy",
)
#: With more than this share missing, either end of a 90% interval could lie among the missing draws.
MOST_MISSING = 0.05


def missing_share(draws: Floats) -> float:
    return float(np.isnan(draws).mean())


def usable(draws: Floats) -> bool:
    return missing_share(draws) <= MOST_MISSING


def quantiles(draws: Floats, shares: Any, weights: Floats | None = None) -> Floats:
    """Over the first axis, of the draws that exist; NaN if too many do not."""
    missing = np.isnan(draws).reshape(len(draws), -1).any(axis=1)
    if np.average(missing, weights=weights) > MOST_MISSING:
        return np.full((*np.shape(shares), *draws.shape[1:]), np.nan)
    if weights is None:
        return np.quantile(draws[~missing], shares, axis=0)
    return np.quantile(draws[~missing], shares, axis=0, weights=weights[~missing], method="inverted_cdf")


def chance(event: Any, draws: Floats) -> float:
    """The probability of ``event`` among the ``draws`` that exist; NaN if too many do not."""
    return float(event[~np.isnan(draws)].mean()) if usable(draws) else math.nan
