"""Array operations that NumPy and PyTensor spell differently.

Throughout the package ``xp`` is NumPy, where a parameter may have draws on its first axis, or
``pytensor.tensor``, for one draw in a graph.
"""

from typing import Any

import numpy as np


def softplus(x: Any, xp: Any = np) -> Any:
    """ln(1 + exp(x)), without overflow."""
    return np.logaddexp(0, x) if xp is np else xp.softplus(x)


def expit(x: Any, xp: Any = np) -> Any:
    """1 / (1 + exp(-x)), without overflow."""
    return np.exp(-softplus(-x)) if xp is np else xp.sigmoid(x)


def highest(x: Any, xp: Any = np) -> Any:
    """The maximum along the last axis, which is kept."""
    top = x.max(axis=-1, keepdims=True)
    if xp is np:
        return top
    # PyTensor's own maximum would give the whole gradient to each of several tied points.
    tied = xp.eq(x, top).astype(x.dtype)
    return xp.switch(tied, x, 0).sum(axis=-1, keepdims=True) / tied.sum(axis=-1, keepdims=True)


def product(rows: Any, matrix: Any, xp: Any = np) -> Any:
    """The matrix product. For NumPy, ``rows`` may have an axis of draws."""
    return rows @ matrix if xp is np else xp.dot(rows, matrix)


def with_estimates(fixed: Any, places: Any, estimates: Any, xp: Any = np) -> Any:
    """``fixed``, with ``estimates`` at ``places`` (a tuple of index arrays)."""
    if xp is not np:
        return fixed[places].set(estimates)
    filled = np.array(np.broadcast_to(fixed, (*estimates.shape[:-1], *fixed.shape)))
    filled[(..., *places)] = estimates
    return filled
