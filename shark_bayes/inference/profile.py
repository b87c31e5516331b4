"""The profile of the likelihood over R0: what the data say about stock size without its prior."""

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from shark_bayes.compiled.jit import Floats
from shark_bayes.model.derived import derive
from shark_bayes.model.fused.density import Density
from shark_bayes.model.observations import observed, pointwise_log_likelihood
from shark_bayes.model.variables import STATUS

_POINTS = 20
#: The profile runs to this many times the posterior median, where fishing no longer matters.
REACH = 100


def _mode(density: Density, start: Floats) -> tuple[Floats, float]:
    evaluate = density.evaluator()

    def objective(x: Floats) -> tuple[float, Floats]:
        value, gradient = evaluate(x)
        return (-value, -gradient) if np.isfinite(value) else (1e12, np.zeros_like(x))

    found = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": 2000, "ftol": 1e-8})
    return found.x, evaluate(found.x)[0]


def r0_profile(density: Density, r0: Floats) -> xr.Dataset:
    """The best density, its parts and the last year's status at fixed values of R0 around the draws ``r0``.

    The rest is maximised in the sampler's coordinates, which stands in for integrating it out: in its
    natural ones the overall CV would shrink to fit the catches exactly.
    """
    stock, design = density.stock, density.design
    published = stock.published.estimates.get("r0", np.inf) if stock.published else np.inf
    low, high = 0.85 * min(r0.min(), max(published, r0.min() / 20)), REACH * np.median(r0)
    grid, points, best, point = [], [], [], None
    for value in low * (high / low) ** np.linspace(1, 0, _POINTS) ** 1.7:
        fixed = density.at_r0(float(value))
        if point is None:
            point = fixed.start
        point, height = _mode(fixed, point)
        if np.isfinite(height):
            grid.append(value)
            points.append(fixed.values(point[None]))
            best.append(height)
    values = derive(design, {name: np.concatenate([each[name] for each in points]) for name in points[0]})
    parts = {}
    for name, pointwise in pointwise_log_likelihood(design, values).items():
        data = observed(design)[name][0]
        parts[name] = np.add.reduceat(pointwise, data.cells.start[:-1], axis=1)
    profile = xr.Dataset(
        {
            "log_density": ("r0", best),
            "catch_log_likelihood": (("r0", "fleet"), parts["log_catch"]),
            "index_log_likelihood": (("r0", "index"), parts["log_index"]),
            **{name: ("r0", values[name][:, -1]) for name in STATUS},
        },
        coords={"r0": grid, "fleet": stock.fleet_names, "index": stock.index_names},
    )
    return profile.sortby("r0")
