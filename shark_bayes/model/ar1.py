"""Stationary AR(1) series: of effort, recruitment, catchability and residuals.

    x[y] = rho x[y - 1] + sd e[y]

The innovations e are standard normal, and x is on the log scale.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, ints
from shark_bayes.model.inputs import Array
from shark_bayes.model.lazy import distributions


class Cells(NamedTuple):
    """The years in which each of several series has a state or an observation, by series and then by year."""

    series: Ints
    year: Ints  # counted from the first model year
    gap: Ints  # years since the series' previous cell; 0 for its first

    @property
    def size(self) -> int:
        return self.year.size

    @property
    def before(self) -> Ints:
        """Each cell's predecessor in its series, or itself."""
        return ints(np.arange(self.size) - (self.gap > 0))


def cells_of(present: object) -> Cells:
    """The true entries of a (series, year) mask."""
    series, year = np.nonzero(np.asarray(present, dtype=bool))
    gap = np.diff(year, prepend=0) * (np.diff(series, prepend=-1) == 0)
    return Cells(ints(series), ints(year), ints(gap))


def stationary_sd(rho: Array, sd: Array, xp: Any = np) -> Array:
    """sd(x) = sd / sqrt(1 - rho^2)."""
    return sd / xp.sqrt(1 - rho**2)


def correlation(rho: Array, gap: Array, xp: Any = np) -> Array:
    """r = rho^gap, between states ``gap`` years apart. It is 0 for a first state, whose gap is 0."""
    return rho ** xp.maximum(gap, 1) * (gap > 0)


def conditional_sd(r: Array, marginal_sd: Array, xp: Any = np) -> Array:
    """sd(x | x') = sd(x) sqrt(1 - r^2), given an earlier state x' with correlation r. The mean is r x'."""
    return marginal_sd * xp.sqrt(1 - r**2)


def transition(rho: Array, sd: Array, gap: Array, xp: Any = np) -> tuple[Array, Array]:
    """The correlation with the state ``gap`` years before, and the sd given that state."""
    r = correlation(rho, gap, xp)
    return r, conditional_sd(r, stationary_sd(rho, sd, xp), xp)


def normal_log_density(residual: Array, sd: Array, xp: Any = np) -> Array:
    """Summed over the last axis."""
    return (-((residual / sd) ** 2) / 2 - xp.log(sd) - math.log(2 * math.pi) / 2).sum(axis=-1)


def log_density_of(cells: Cells, table: Floats, rho: Floats, sd: Floats) -> Floats:
    """For draws of a table (year, series) of states, and of each series' rho and sd."""
    states = table[:, cells.year, cells.series]
    r, spread = transition(rho[:, cells.series], sd[:, cells.series], cells.gap)
    return normal_log_density(states - r * states[:, cells.before], spread)


def standard_states(rho: Array, gap: Ints, innovations: Floats) -> Floats:
    """AR(1) states of variance 1 along the last axis, from standard normal ``innovations``."""
    r = correlation(rho, gap)
    states = innovations * conditional_sd(r, 1)
    for cell in range(1, gap.size):
        states[..., cell] += r[..., cell] * states[..., cell - 1]
    return states


def consecutive(years: int) -> Ints:
    """The gaps of a series that has a state in every year."""
    return np.sign(np.arange(years))


def yearly_states(rho: Array, sd: Array, innovations: Floats) -> Floats:
    """AR(1) states in consecutive years, along the last axis."""
    return stationary_sd(rho, sd) * standard_states(rho, consecutive(innovations.shape[-1]), innovations)


class Deviations(NamedTuple):
    """AR(1) states in some cells of a (year, series) table, which is 0 elsewhere."""

    name: str
    series: Array  # those that have any state
    response: Array  # (year, year) each state's response to each innovation, at a typical rho
    row: Array  # (series) and
    column: Array  # (year): where the table's entries lie among the states
    mask: Array  # (year, series) 1 where there is a state

    @property
    def variable(self) -> str:
        return f"{self.name}_state"

    @property
    def sampled_shape(self) -> tuple[int, ...]:
        return self.series.size, len(self.response)

    def declare(self, rho: Array, sd: Array) -> Array:
        """The table, from each series' rho and sd."""
        states = distributions.AR1(self.variable, rho[self.series], sd[self.series], self.response)
        return states[self.row].T[self.column] * self.mask


def deviations_in(name: str, cells: Cells, shape: tuple[int, ...], typical_rho: float) -> Deviations | None:
    if not cells.size:
        return None
    series = np.unique(cells.series)
    first = cells.year.min()
    span = cells.year.max() + 1 - first
    mask = np.zeros(shape)
    mask[cells.year, cells.series] = 1
    return Deviations(
        name=name,
        series=series,
        response=yearly_states(typical_rho, 1, np.eye(span)),
        row=np.minimum(np.searchsorted(series, np.arange(shape[1])), series.size - 1),
        column=np.clip(np.arange(shape[0]) - first, 0, span - 1),
        mask=mask,
    )
