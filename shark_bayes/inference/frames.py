"""The frame in which NUTS moves: one that makes the posterior nearly round, and leaves it as it is."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.inference.skews import NO_SKEWS, Evaluator, Skews, skews_of
from shark_bayes.model.coordinates import r0_coordinate, r0_inputs
from shark_bayes.model.derived import with_inputs

_ANCHORING_DRAWS, _RIDGE = 300, 0.5


class Frame(NamedTuple):
    """The sampler moves y, where the model's coordinates are ``centre + axes @ y`` with the skews applied.

    With no axes it moves those coordinates themselves.
    """

    centre: Floats
    axes: Floats | None = None
    skews: Skews = NO_SKEWS

    def points(self, y: Floats) -> Floats:
        return y if self.axes is None else self.skews.applied(self.centre + y @ self.axes.T)

    def density(self, evaluate: Evaluator) -> Evaluator:
        unskewed, axes = self.skews.density(evaluate), self.axes
        if axes is None:
            return evaluate

        def moved(y: Floats) -> tuple[float, Floats]:
            value, gradient = unskewed(self.centre + axes @ y)
            return value, gradient @ axes

        return moved


def climb(density: Evaluator, start: Floats, scale: Any, steps: int) -> Floats:
    """Towards the mode, by L-BFGS. A coordinate whose ``scale`` is 0 stays where it is."""
    height = density(start)[0]

    def objective(y: Floats) -> tuple[float, Floats]:
        value, gradient = density(start + scale * y)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return height - value, -scale * gradient
        return 1e3 + np.abs(y).sum(), np.sign(y)  # leads the line search back

    options = {"maxiter": steps, "ftol": 1e-10, "gtol": 3e-3, "maxcor": 20}
    return (
        start
        + scale * minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x
    )


def _power(matrix: Floats, exponent: float, least: float = 1e-12) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.abs(values).clip(least) ** exponent @ vectors.T


def frame_at_mode(density: Evaluator, start: Floats) -> Frame:
    """Axes from the curvature there. No coordinate's prior is much wider than 1, so nor is any axis."""
    frame = Frame(start, np.eye(start.size))
    for steps in (100, 100, 200):
        centre = frame.points(climb(frame.density(density), np.zeros(start.size), 1.0, steps))
        slope = density(centre)[1]
        bend = np.nan_to_num(
            [(slope - density(centre + step)[1]) / 1e-4 for step in 1e-4 * np.eye(start.size)]
        )
        frame = Frame(centre, axes := _power((bend + bend.T) / 2, -0.5, 0.5))
        if np.sum((slope @ axes) ** 2) < 0.2:
            break
    return frame


def _reanchored(density: Density, points: Floats) -> Iterator[tuple[Density, Floats]]:
    """With R0 measured from the cliff near these points, then by itself; and they in each coordinate."""
    if "r0" not in density.places:
        return
    design, records = density.design, density.records(points)
    values = completed(design, records) | {"effort_state": records["effort_state"]}
    few = {name: draws[:: max(len(points) // _ANCHORING_DRAWS, 1)] for name, draws in values.items()}
    for from_cliff in (True, False):
        anchor, moved = r0_inputs(design, few if from_cliff else None, from_cliff=from_cliff), points.copy()
        moved[:, density.places["r0"].start] = r0_coordinate(with_inputs(design, values) | anchor)
        if np.isfinite(moved).all():
            yield density.with_inputs(density.inputs | anchor), moved
        if not anchor["cliff_used"]:
            break


def _frame_of(density: Density, points: Floats) -> tuple[float, Density, Frame]:
    """With its roughness: the mean squared gap between the gradient and that of a round normal.

    For a normal posterior the gradients' covariance is the inverse of the draws'. The geometric mean of the
    two estimates needs far fewer draws than either; with still too few, the mode's curvature serves.
    """
    heights, slopes = map(np.array, zip(*map(density, points), strict=True))
    skews = skews_of(points, slopes)
    evaluate, points = skews.density(density), skews.removed(points)
    heights, slopes = skews.pulled_back(points, heights, slopes)
    centre, median = points.mean(axis=0), np.median(points, axis=0)
    # Averaging smooths away the strong cohorts, and a depleted stock may then not supply its catches.
    over_the_cliff = not evaluate(centre)[0] > heights.min()
    mode = frame_at_mode(evaluate, points[heights.argmax()] if over_the_cliff else median)
    axes: Any = mode.axes
    draws, gradients = np.linalg.solve(axes, (points - centre).T).T, slopes @ axes
    scale = np.sqrt((draws.std(axis=0) + 1e-12) / (gradients.std(axis=0) + 1e-12))
    ridge = np.eye(scale.size) * scale.size / len(points) * _RIDGE
    spread, pull = (np.atleast_2d(np.cov(each.T)) + ridge for each in (draws / scale, gradients * scale))
    root, inverse = _power(pull, 0.5), _power(pull, -0.5)
    rounded = _power(inverse @ _power(root @ spread @ root, 0.5) @ inverse, 0.5)
    gaps = np.linalg.solve(rounded, (draws / scale).T).T + gradients * scale @ rounded
    frame = Frame(mode.centre if over_the_cliff else centre, axes * scale @ rounded, skews)
    return float(gaps.var(axis=0).sum()), density, frame


def next_frame(density: Density, points: Floats) -> tuple[Density, Frame]:
    """From draws of the posterior. Where data hold R0 away from the cliff, measuring from it harms."""
    points = points[:: max(len(points) // 1000, 1)]
    found = [_frame_of(*each) for each in list(_reanchored(density, points)) or [(density, points)]]
    return min(found, key=lambda each: each[0])[1:]
