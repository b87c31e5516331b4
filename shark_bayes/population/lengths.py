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


def midpoints(edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The last bin is taken to be as wide as the one before."""
    return edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
