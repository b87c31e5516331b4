"""NUTS on a model's density: where chains start, and what follows a run that has not converged."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.inference.nuts import finish_nutpie, start_nutpie
from shark_bayes.inference.settings import FULL_DEPTH, SHORT_DEPTH, Settings
from shark_bayes.model.coordinates import r0_coordinate, r0_inputs
from shark_bayes.model.derived import with_inputs

#: A run may be followed by this many more, none with over this multiple of the first's draws.
MOST_RETRIES, MOST_GROWTH = 3, 4
#: No run follows one of more leapfrog steps x coordinates, which take minutes: the next could take hours.
MOST_WORK = 2e8
_ANCHORING_DRAWS, _RIDGE, _LEAST_DEPTH = 300, 0.5, 7
_SIMPLE = {"r0", "pup_survival", "alpha", "steepness", "cv", "q", "effort_state"}


class Frame(NamedTuple):
    """The sampler moves y, where the model's coordinates are ``centre + axes @ y``; with no axes, those
    themselves.
    """

    centre: Floats
    axes: Floats | None = None

    def points(self, y: Floats) -> Floats:
        return y if self.axes is None else self.centre + y @ self.axes.T

    def density(self, density: Density) -> Callable[[Floats], tuple[float, Floats]]:
        evaluate, axes = density.evaluator(), self.axes
        if axes is None:
            return evaluate

        def moved(y: Floats) -> tuple[float, Floats]:
            value, gradient = evaluate(self.centre + axes @ y)
            return value, gradient @ axes

        return moved


def climb(density: Callable[[Floats], tuple[float, Floats]], start: Floats, scale: Any, steps: int) -> Floats:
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


def _at_mode(density: Density, start: Floats) -> Frame:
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


def _reanchored(density: Density, points: Floats) -> tuple[Density, Floats]:
    """With R0's coordinate fitted to the region of these points; and they in the new coordinates."""
    if "r0" not in density.places:
        return density, points
    design, records = density.design, density.records(points)
    values = completed(design, records) | {"effort_state": records["effort_state"]}
    step = max(len(points) // _ANCHORING_DRAWS, 1)
    anchor = r0_inputs(design, {name: draws[::step] for name, draws in values.items()})
    moved = points.copy()
    moved[:, density.places["r0"].start] = r0_coordinate(with_inputs(design, values) | anchor)
    return (
        (density.with_inputs(density.inputs | anchor), moved)
        if np.isfinite(moved).all()
        else (density, points)
    )


def first_frame(density: Density, seed: int = 1, cores: int | None = None) -> tuple[Density, Frame]:
    """Near the mode. Where only R0 and productivity shape the stock, the model's own coordinates serve."""
    candidates, stock = np.tile(density.start, (25, 1)), density.design.stock
    if "r0" in density.places:
        candidates[:, density.places["r0"]] += np.linspace(-3, 9, 25)[:, None]
    heights = np.nan_to_num([density(candidate)[0] for candidate in candidates], nan=-np.inf, neginf=-np.inf)
    if not np.isfinite(heights).any():
        remedy = "Widen the bounds on r0, q and the effort level, or remove those priors to use the defaults."
        raise refuse(
            stock.name, f"run '{stock.run}'", "No starting values give these data any probability.", remedy
        )
    start = climb(density, candidates[heights.argmax()], 1.0, 30)
    if set(density.places) <= _SIMPLE and (stock.catch_free or density.design.effort.known.all()):
        return density, Frame(start)
    pilot = Settings(seed, chains=4, draws=75, tune=75, target_accept=0.8)
    points, _ = sample(density, _at_mode(density, start), pilot, progress=False, cores=cores, depth=5)
    return next_frame(density, points)


def next_frame(density: Density, points: Floats) -> tuple[Density, Frame]:
    """Coordinates and axes along which the posterior is nearly round, from draws of it.

    For a normal posterior the gradients' covariance is the inverse of the draws'. The geometric mean of the
    two estimates needs far fewer draws than either; with still too few, the mode's curvature serves.
    """
    density, points = _reanchored(density, points[:: max(len(points) // 2000, 1)])
    heights, slopes = map(np.array, zip(*map(density, points), strict=True))
    centre, median = points.mean(axis=0), np.median(points, axis=0)
    # Averaging smooths away the strong cohorts, and a depleted stock may then not supply its catches.
    over_the_cliff = not density(centre)[0] > heights.min()
    mode = _at_mode(density, points[heights.argmax()] if over_the_cliff else median)
    axes: Any = mode.axes
    draws, gradients = np.linalg.solve(axes, points.T).T, slopes @ axes
    scale = np.sqrt((draws.std(axis=0) + 1e-12) / (gradients.std(axis=0) + 1e-12))
    ridge = np.eye(scale.size) * scale.size / len(points) * _RIDGE
    spread, pull = (np.atleast_2d(np.cov(each.T)) + ridge for each in (draws / scale, gradients * scale))
    root, inverse = _power(pull, 0.5), _power(pull, -0.5)
    rounded = _power(inverse @ _power(root @ spread @ root, 0.5) @ inverse, 0.5)
    return density, Frame(mode.centre if over_the_cliff else centre, axes * scale @ rounded)


def sample(
    density: Density,
    frame: Frame,
    settings: Settings,
    *,
    progress: bool,
    cores: int | None,
    depth: int = FULL_DEPTH,
) -> tuple[Floats, xr.Dataset]:
    """Points (chain x draw, coordinate) and the sampler's statistics. They do not depend on ``cores``."""
    from nutpie.compiled_pyfunc import from_pyfunc

    size = frame.centre.size
    middle = frame.centre if frame.axes is None else np.zeros(size)
    floor = density(frame.centre)[0] - size - 50

    def start(seed: int) -> Floats:
        """Scattered, so that R-hat can see chains that disagree; but never over a cliff."""
        jitter, moved = np.random.default_rng(seed).uniform(-1, 1, size), frame.density(density)
        return next((y for k in range(30) if moved(y := middle + jitter * 0.7**k)[0] > floor), middle)

    target = from_pyfunc(
        size,
        lambda: frame.density(density),
        lambda *_: lambda y: {"y": y},
        [np.dtype(float)],
        [(size,)],
        ["y"],
        make_initial_point_fn=start,
    )
    cores = cores if density.taped else 1
    draws, statistics = finish_nutpie(
        start_nutpie(target, settings, progress=progress, cores=cores, depth=depth)
    )
    return frame.points(draws["y"].to_numpy().reshape(-1, size)), statistics


def affordable_depth(settings: Settings, size: int) -> int:
    """Where it is left to us, no run takes over twice ``MOST_WORK``: one that needs more has a poor frame."""
    steps = 2 * MOST_WORK / (settings.chains * (settings.tune + settings.draws) * size)
    return int(np.clip(np.log2(steps), _LEAST_DEPTH, FULL_DEPTH)) if settings.retry else FULL_DEPTH


def first_depth(frame: Frame, asked: Settings, *, catch_free: bool = False) -> int:
    """At the usual step, 7 cross a round posterior. NUTS would take 15 for no more effective draws.

    Without catches there is no cliff to bend it, so the axes make it round.
    """
    usual = asked.retry and asked.target_accept <= Settings.target_accept
    rounded = frame.axes is None or catch_free
    return SHORT_DEPTH if usual and rounded else affordable_depth(asked, frame.centre.size)


def next_settings(
    asked: Settings, last: Settings, convergence: xr.Dataset, depth: int = FULL_DEPTH
) -> Settings:
    """Smaller steps after divergences, and otherwise more draws; unless the trajectories were held short."""
    tune = min(2 * last.tune, 2 * asked.tune)
    if int(convergence["divergences"]):
        return dataclasses.replace(last, tune=tune, target_accept=round(1 - (1 - last.target_accept) / 4, 4))
    if depth == SHORT_DEPTH:
        return last
    return dataclasses.replace(last, tune=tune, draws=min(2 * last.draws, MOST_GROWTH * asked.draws))
