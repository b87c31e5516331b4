"""The profile of the likelihood over R0: what the data say about stock size without its prior."""

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import PROCESSES, Density
from shark_bayes.inference.frames import climb
from shark_bayes.model.coordinates import with_r0_as_coordinate
from shark_bayes.model.derived import derive
from shark_bayes.model.observations.base import plain_name
from shark_bayes.model.variables import STATUS

_POINTS = 20
#: The profile runs to this many times the posterior median, where fishing no longer matters.
REACH = 100
#: An optimum is reached when about no more than this many log units are left to gain.
_SLACK, _RESTARTS, _STEPS = 0.05, 4, 300


def _best(density: Density, start: Floats, scale: Floats) -> tuple[Floats, float, bool]:
    """The optimum, its height, and whether it was surely reached. ``scale`` is the posterior's."""
    point, height = start, density(start)[0]
    for _ in range(_RESTARTS if np.isfinite(height) else 0):
        point, before = climb(density, point, scale, _STEPS), height
        height, gradient = density(point)
        if np.sum((scale * gradient) ** 2) / 2 < _SLACK:
            return point, height, True
        if height - before < 1e-3:
            break
    return point, height, False


def r0_profile(density: Density, points: Floats, r0: Floats) -> xr.Dataset:
    """The best density, its parts and the last year's status at fixed values of R0 around the draws.

    The rest is maximised in the sampler's coordinates, which stands in for integrating it out: in its
    natural ones the overall CV would shrink to fit the catches exactly. Points whose optimum was not reached
    are left out, and ``complete`` says whether none of those matters to the verdict.
    """
    design, stock = density.design, density.design.stock
    published = stock.published.estimates.get("r0", np.inf) if stock.published else np.inf
    low, high = 0.85 * min(r0.min(), max(published, r0.min() / 20)), REACH * np.median(r0)
    grid = low * (high / low) ** np.linspace(1, 0, _POINTS) ** 1.7
    point, scale = points.mean(axis=0), points.std(axis=0)
    if free := density.places.get("r0"):
        held, scale[free] = density.with_inputs(with_r0_as_coordinate(density.inputs)), 0
    parts, heights, reached = [], np.full(_POINTS, -np.inf), np.zeros(_POINTS, bool)
    for at, value in enumerate(grid):
        if free:
            point[free] = np.log(value)
        else:
            held = density.with_inputs(density.inputs | {"r0_fixed": floats(value)})
        found, heights[at], reached[at] = _best(held, point, scale)
        parts.append(held.records(found[None]))
        point = found if reached[at] else point
    complete = (
        reached.any()
        and reached[grid >= np.quantile(r0, 0.05)].all()
        and not (heights > heights[reached].max() + 1)[~reached].any()
    )
    kept = reached if complete else np.isfinite(heights) | (grid == high)
    records = {name: np.concatenate([part[name] for part in parts])[kept] for name in parts[0]}
    values, count = derive(design, completed(design, records)), int(kept.sum())
    profile = {"log_density": ("r0", heights[kept]), "complete": ((), int(complete))}
    profile |= {name: ("r0", values[name][:, stock.status_year(name) - stock.first_year]) for name in STATUS}
    for name, pointwise in records.items():
        if name.startswith("log_likelihood/"):
            kind = plain_name(name.split("/")[1])
            profile[f"{kind}_log_likelihood"] = ("r0", pointwise.reshape(count, -1).sum(axis=1))
    for own, dim, names in (
        (design.catch, "fleet", stock.fleet_names),
        (design.index, "index", stock.index_names),
    ):
        if own.cells.size:
            by_series = records[f"log_likelihood/{own.name}"] @ np.eye(len(names))[own.cells.series]
            profile[f"{plain_name(own.name)}_log_likelihood"] = (("r0", dim), by_series)
    for process, parts_of_it in PROCESSES.items():
        if terms := [
            records[key].reshape(count, -1).sum(axis=1)
            for n in parts_of_it
            if (key := f"log_prior/{n}") in records
        ]:
            profile[f"{process}_log_prior"] = ("r0", sum(terms))
    return xr.Dataset(
        profile, coords={"r0": grid[kept], "fleet": stock.fleet_names, "index": stock.index_names}
    ).sortby("r0")
