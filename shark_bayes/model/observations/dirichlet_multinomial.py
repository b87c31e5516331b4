"""The Dirichlet-multinomial, with concentration theta x n x p, and its limit, the multinomial.

Counts may be fractions, as shares times a stated sample size are; PyMC's own distributions refuse those.
"""

from typing import Any

import numpy as np
from scipy import special

from shark_bayes.compiled.jit import Floats

#: At this theta n it is the multinomial. Far above, the log-gammas cancel, and rounding makes false peaks.
_MOST_CONCENTRATION = 1e10


def log_probability(counts: Any, shares: Any, size: Any, theta: Any, dispersed: Any, xp: Any = np) -> Any:
    """Of each sample (the rows), which is multinomial unless ``dispersed``.

    With counts c that sum to n, shares p and G the gamma function, the probability is
    n! / prod(c!) x G(theta n) / G(n + theta n) x prod(G(c + theta n p) / G(theta n p)).
    """
    gammaln = special.gammaln if xp is np else xp.gammaln
    total = xp.minimum(theta * size, _MOST_CONCENTRATION)
    shares = shares + 1e-100  # an empty cell that pads a row adds nothing, nor anything to the gradient
    concentration = total[..., None] * shares

    def over_cells(terms: Any) -> Any:
        return xp.where(counts > 0, terms, 0).sum(axis=-1)

    dirichlet = gammaln(total) - gammaln(size + total)
    dirichlet = dirichlet + over_cells(gammaln(counts + concentration) - gammaln(concentration))
    orderings = gammaln(size + 1) - over_cells(gammaln(counts + 1))
    return orderings + xp.where(dispersed > 0, dirichlet, over_cells(counts * xp.log(shares)))


def draw_counts(rng: np.random.Generator, shares: Floats, size: Floats, theta: Floats) -> Floats:
    """Whole counts, which sum to the nearest whole ``size``. An infinite ``theta`` is the multinomial."""
    if np.isfinite(theta).any():
        concentration = (np.minimum(theta, 1e12) * size)[..., None] * shares
        # On the log scale, since a gamma variate of tiny shape underflows.
        with np.errstate(divide="ignore"):
            logs = np.log(rng.gamma(concentration + 1)) - rng.exponential(size=shares.shape) / concentration
        shares = special.softmax(logs, axis=-1)
    whole = np.maximum(np.round(size), 1).astype(np.int64)
    # Padding comes last, where NumPy would put any rounding error.
    return rng.multinomial(whole, shares[..., ::-1])[..., ::-1].astype(float)
