"""Draws of one fit in the sampler's coordinates, from which the fit of a similar stock can start."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.density import Density
from shark_bayes.model.ar1 import Deviations

GROUP = "warm_start"
_DRAWS = 200


def _labels(density: Density) -> list[str]:
    """What each coordinate stands for, so that it can be found in a stock with other years or series."""
    design = density.design
    stock = design.stock
    cells = design.effort.cells
    sampled = density.inputs.sampled()
    labels = []
    for name, place in density.places.items():
        size = place.stop - place.start
        variable = name.removesuffix("_free").replace("stated_level", "effort_level")
        members: list[object] = list(range(size))
        if name == "effort_state" and not stock.catch_free:
            members = [
                f"{stock.fleet_names[k]},{stock.years[y]}"
                for k, y in zip(cells.series, cells.year, strict=True)
            ]
        elif isinstance(sampled.get(name), Deviations):
            rows = sampled[name].series
            members = [f"{row},{year}" for row in rows for year in range(size // len(rows))]
        elif variable in design.stored and isinstance(given := design.parameters.get(variable), list):
            named = zip(design.labels(variable), given, strict=True)
            members = [label for label, parameter in named if parameter.free]
        labels += [f"{variable}[{member}]" for member in members]
    return labels


class WarmStart(NamedTuple):
    labels: list[str]
    points: Floats  # (draw, coordinate)
    r0: Floats  # (draw), since the coordinate of R0 differs from stock to stock

    @classmethod
    def of(cls, assessment: Assessment) -> "WarmStart | None":
        """None if the fit has not converged, or an earlier release made it."""
        if GROUP not in assessment.groups or not assessment.converged:
            return None
        group = assessment.groups[GROUP]
        return cls(group["coordinate"].to_numpy().tolist(), floats(group["point"]), floats(group["r0"]))

    def points_for(self, density: Density, rng: np.random.Generator) -> Floats:
        """In another stock's coordinates. One that is new to it is drawn from about its prior."""
        points = density.start + rng.standard_normal((len(self.points), density.start.size))
        columns = {label: column for column, label in enumerate(self.labels)}
        for column, label in enumerate(_labels(density)):
            if label in columns:
                points[:, column] = self.points[:, columns[label]]
        return points


def warm_start_group(density: Density, points: Floats, r0: Floats) -> xr.Dataset:
    kept = np.unique(np.linspace(0, len(points) - 1, _DRAWS).astype(int))
    variables = {"point": (("sample", "coordinate"), points[kept].astype("f4")), "r0": ("sample", r0[kept])}
    return xr.Dataset(variables, {"coordinate": np.array(_labels(density), dtype=object)})
