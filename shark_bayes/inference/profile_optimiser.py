"""The best fit at one value of R0, by L-BFGS with the posterior's covariance as its preconditioner."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from shark_bayes.compiled.jit import Floats

LogDensity = Callable[[Floats], tuple[float, Floats]]

MOST_ITERATIONS = 400
#: A search ends when this many iterations together gain less than its tolerance.
_PATIENCE = 10
#: The tolerance in log-likelihood units, and as a share of how much worse than the best R0 the fit is.
_TOLERANCE = 0.005
_RELATIVE_TOLERANCE = 0.002
#: A search that is cut short counts as converged if it is within this many times its tolerance.
_LENIENCE = 5


class Optimum(NamedTuple):
    point: Floats
    log_density: float
    converged: bool


def covariance_root(draws: Floats) -> Floats:
    """A Cholesky factor of the covariance of (draw, coordinate). Few draws give weaker correlations."""
    count, size = draws.shape
    sd = draws.std(axis=0)
    sd[sd < 1e-9] = 1  # chains that never moved say nothing of the scale
    standard = (draws - draws.mean(axis=0)) / sd
    shrinkage = np.clip((size / count) ** 2 / 4, 1e-4, 0.5)
    correlation = (1 - shrinkage) * standard.T @ standard / count + shrinkage * np.eye(size)
    return sd[:, None] * np.linalg.cholesky(correlation)


def maximise(log_density: LogDensity, start: Floats, root: Floats, best: float) -> Optimum:
    """The local optimum above ``start``. One that is far below ``best`` is found less precisely."""
    history = [log_density(start)[0]]
    if not np.isfinite(history[0]):
        return Optimum(start, -np.inf, converged=False)

    def tolerance() -> float:
        return max(_TOLERANCE, _RELATIVE_TOLERANCE * (best - history[-1]))

    def objective(step: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(start + root @ step)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient @ root
        return 1e3 + np.abs(step).sum() - history[0], np.sign(step)  # leads the line search back

    def recent_gain() -> float:
        return history[-1] - history[-1 - _PATIENCE] if len(history) > _PATIENCE else np.inf

    def watch(intermediate_result: OptimizeResult) -> None:
        history.append(-intermediate_result.fun)
        if recent_gain() < tolerance():
            raise StopIteration

    options = {"maxiter": MOST_ITERATIONS, "ftol": 0, "gtol": 1e-3, "maxcor": 30}
    found = minimize(
        objective, np.zeros(start.size), jac=True, method="L-BFGS-B", callback=watch, options=options
    )
    expected_gain = found.jac @ found.jac / 2
    converged = min(recent_gain(), expected_gain) < _LENIENCE * tolerance()
    return Optimum(start + root @ found.x, -found.fun, bool(converged))
