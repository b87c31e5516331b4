"""Stationary AR(1) series: of effort, recruitment, catchability and residuals."""

import math
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.cells import Cells
from shark_bayes.model.lazy import distributions
from shark_bayes.model.variables import Values


def link_over(rho: Any, gap: Any, xp: Any = np) -> Any:
    """A state's regression on one ``gap`` years before; 0 where there is none."""
    return rho ** xp.maximum(gap, 1) * (gap > 0)


def links(rho: Any, sd: Any, gap: Any, xp: Any = np) -> tuple[Any, Any]:
    """That regression, and the sd that it leaves, for innovations of ``sd``."""
    link = link_over(rho, gap, xp)
    return link, sd * xp.sqrt((1 - link**2) / (1 - rho**2))


def ar1_log_density(innovation: Any, spread: Any, xp: Any = np) -> Any:
    return (-((innovation / spread) ** 2) / 2 - xp.log(spread) - math.log(2 * math.pi) / 2).sum(axis=-1)


def log_density_of(cells: Cells, table: Floats, rho: Floats, sd: Floats) -> Floats:
    """For draws of a table (year, series) of states, and of each series' rho and sd."""
    states = table[:, cells.year, cells.series]
    link, spread = links(rho[:, cells.series], sd[:, cells.series], cells.gap)
    return ar1_log_density(states - link * states[:, cells.before], spread)


def correlated(cells: Cells, rho: Floats, innovations: Floats) -> Floats:
    """Series of unit scale, one value a cell, with ``rho`` by series."""
    link = link_over(rho[..., cells.series], cells.gap)
    states = innovations * np.sqrt(1 - link**2)
    for cell in range(1, cells.size):
        states[..., cell] += link[..., cell] * states[..., cell - 1]
    return states


def deviation_inputs(name: str, cells: Cells, shape: tuple[int, int], rho: float) -> Values:
    """For :func:`deviations` in ``cells`` of a (year, series) table; ``rho`` is a usual value."""
    if not cells.size:
        return {}
    series, first, mask = np.unique(cells.series), cells.year.min(), np.zeros(shape)
    mask[cells.year, cells.series] = 1
    lag = np.arange(cells.year.max() + 1 - first) - np.arange(cells.year.max() + 1 - first)[:, None]
    response = rho ** np.abs(lag) * (lag >= 0)
    response[0] /= math.sqrt(1 - rho**2)
    return {
        f"{name}_series": ints(series),
        f"{name}_response": floats(response),
        f"{name}_row": ints(np.minimum(np.searchsorted(series, np.arange(shape[1])), series.size - 1)),
        f"{name}_column": ints(np.clip(np.arange(shape[0]) - first, 0, len(lag) - 1)),
        f"{name}_mask": mask,
    }


def deviations(v: Values, name: str, rho: Any, sd: Any) -> Any:
    """A table (year, series) of AR(1) states, with 0 where there is none."""
    series = v[f"{name}_series"]
    states = distributions.AR1(f"{name}_state", rho[series], sd[series], v[f"{name}_response"])
    return states[v[f"{name}_row"]].T[v[f"{name}_column"]] * v[f"{name}_mask"]
