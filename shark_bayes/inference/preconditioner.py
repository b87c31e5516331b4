"""The preconditioner: a change of coordinates that brings the posterior close to a standard normal.

NUTS needs few leapfrog steps on a standard normal. The change carries its Jacobian, so the posterior stays
as it is.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.optimize import minimize

from shark_bayes.compiled.jit import Floats, entry, floats
from shark_bayes.inference.skews import NO_SKEWS, Evaluator, Skews, pulled_back, skewed, skews_of

#: Few draws cannot give a covariance matrix, so this many for each coordinate are added from the curvature.
_SHRINKAGE = 0.5
#: A direction whose variance is within this factor of 1 is not worth a matrix product at every step.
_NEGLIGIBLE = 1.3


class Preconditioner(NamedTuple):
    """NUTS moves ``y``, and the model's coordinates are ``centre + scale (y + U diag(stretch - 1) U' y)``.

    The columns of ``U``, the ``directions``, are orthonormal. The ``skews`` are applied last.
    """

    centre: Floats
    scale: Floats
    directions: Floats
    stretch: Floats
    skews: Skews = NO_SKEWS

    def points(self, y: Floats) -> Floats:
        return self.skews.applied(_before_skews(y, self))

    def density(self, evaluate: Evaluator) -> Evaluator:
        """The log density of ``y``, but for a constant, and its gradient."""
        # Numba takes plain tuples of arrays much faster than named ones.
        fields = (*self[:-1], tuple(self.skews))

        def of_y(y: Floats) -> tuple[float, Floats]:
            z, x = _to_model(y, fields)
            value, gradient = evaluate(x)
            return _from_model(z, value, gradient, fields)

        return of_y


@register_jitable
def _named(fields: Any) -> Preconditioner:
    centre, scale, directions, stretch, skews = fields
    return Preconditioner(centre, scale, directions, stretch, Skews(*skews))


@register_jitable
def _stretched(y: Floats, preconditioner: Preconditioner) -> Floats:
    directions = preconditioner.directions
    return y + (y @ directions * (preconditioner.stretch - 1)) @ directions.T


@register_jitable
def _before_skews(y: Floats, preconditioner: Preconditioner) -> Floats:
    return preconditioner.centre + preconditioner.scale * _stretched(y, preconditioner)


@entry
def _to_model(y: Floats, fields: Any) -> tuple[Floats, Floats]:
    """It is compiled, as is the next, because each runs at every leapfrog step."""
    preconditioner = _named(fields)
    z = _before_skews(y, preconditioner)
    return z, skewed(z, preconditioner.skews)


@entry
def _from_model(z: Floats, value: float, gradient: Floats, fields: Any) -> tuple[float, Floats]:
    preconditioner = _named(fields)
    value, gradient = pulled_back(z, value, gradient, preconditioner.skews)
    return value, _stretched(preconditioner.scale * gradient, preconditioner)


def identity(centre: Floats) -> Preconditioner:
    return Preconditioner(floats(centre), np.ones(centre.size), np.zeros((centre.size, 0)), np.zeros(0))


def _of_precision(centre: Floats, precision: Floats, skews: Skews = NO_SKEWS) -> Preconditioner:
    scale = np.diag(precision) ** -0.5
    values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
    values = values.clip(1e-14)
    kept = np.abs(np.log(values)) > np.log(_NEGLIGIBLE)
    return Preconditioner(floats(centre), scale, floats(vectors[:, kept]), values[kept] ** -0.5, skews)


def climb(density: Evaluator, start: Floats, steps: int) -> Floats:
    """Towards the mode, by L-BFGS."""
    height = density(start)[0]

    def objective(y: Floats) -> tuple[float, Floats]:
        value, gradient = density(start + y)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return height - value, -gradient
        return 1e3 + np.abs(y).sum(), np.sign(y)  # leads the line search back

    options = {"maxiter": steps, "ftol": 1e-10, "gtol": 3e-3, "maxcor": 20}
    return start + minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x


def _power(matrix: Floats, exponent: float, least: float = 1e-12) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.abs(values).clip(least) ** exponent @ vectors.T


def _curvature(density: Evaluator, point: Floats) -> Floats:
    """Minus the Hessian of the log density, by finite differences."""
    slope = density(point)[1]
    rows = np.nan_to_num([(slope - density(point + step)[1]) / 1e-4 for step in 1e-4 * np.eye(point.size)])
    return (rows + rows.T) / 2


#: No coordinate's prior is much wider than 1, so no direction has less curvature than about this.
_LEAST_CURVATURE = 0.5


def at_mode(density: Evaluator, start: Floats) -> Preconditioner:
    """From the curvature at the mode."""
    found = identity(start)
    origin = np.zeros(start.size)
    for steps in (100, 100, 200):
        centre = found.points(climb(found.density(density), origin, steps))
        found = _of_precision(centre, _power(_curvature(density, centre), 1, _LEAST_CURVATURE))
        if np.sum(found.density(density)(origin)[1] ** 2) < 2:
            break
    return found


def from_draws(density: Evaluator, points: Floats) -> Preconditioner:
    """From draws (draw, coordinate) that are near the posterior, and the gradient at each.

    For a normal posterior, the covariance of the gradients is the inverse of that of the draws. The geometric
    mean of the two estimates needs far fewer draws than either, and the curvature makes up for too few.
    """
    heights, slopes = map(np.array, zip(*map(density, points), strict=True))
    skews = skews_of(points, slopes)
    unskewed = identity(np.zeros(points.shape[1]))._replace(skews=skews).density(density)
    points = skews.removed(points)
    heights, slopes = pulled_back(points.T, heights, slopes.T, skews)
    centre = points.mean(axis=0)
    if not unskewed(centre)[0] > heights.min():  # the mean of a curved posterior may lie outside it
        centre = points[heights.argmax()]

    values, vectors = np.linalg.eigh(_curvature(unskewed, centre))
    roots = np.sqrt(np.abs(values).clip(_LEAST_CURVATURE))
    whitening = vectors * roots @ vectors.T
    draws = points @ whitening
    gradients = slopes.T @ (vectors / roots @ vectors.T)
    scale = np.sqrt((draws.std(axis=0) + 1e-12) / (gradients.std(axis=0) + 1e-12))
    shrinkage = np.eye(scale.size) * scale.size / len(points) * _SHRINKAGE
    of_draws = np.cov((draws / scale).T) + shrinkage
    of_gradients = np.cov((gradients * scale).T) + shrinkage
    root = np.linalg.cholesky(of_draws)
    outer = np.linalg.solve(root, (whitening / scale).T)
    precision = outer.T @ _power(root.T @ of_gradients @ root, 0.5) @ outer
    return _of_precision(centre, precision, skews)
