"""Work on many draws, a batch at a time."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from shark_bayes.model.biology import Biology, Selectivity
from shark_bayes.model.dynamics import Fishery, Population, Trajectory
from shark_bayes.model.inputs import Array, Values
from shark_bayes.model.recruitment import Productivity, Recruitment
from shark_bayes.population.dynamics import REPORTING
from shark_bayes.population.rates import Unfished, unfished_state

#: Draws a batch: few enough that what is computed on the way stays in the processor's cache.
BATCH = 50


class Batch:
    """Draws of the posterior's variables, and what follows from them. Each part is found on first use."""

    def __init__(
        self,
        values: Values,
        biology: Biology,
        selectivity: Selectivity,
        recruitment: Recruitment,
        fishery: Fishery,
    ) -> None:
        self.values = values
        self._biology = biology
        self._selectivity = selectivity
        self._recruitment = recruitment
        self._fishery = fishery

    @functools.cached_property
    def unfished(self) -> Unfished:
        return unfished_state(self._biology.schedules, self.values["m_level"], np)

    @functools.cached_property
    def productivity(self) -> Productivity:
        value = self.values[self._recruitment.measure.name]
        return self._recruitment.productivity(value, self.values["recruitment_beta"], self.unfished.phi0)

    @functools.cached_property
    def f_hist(self) -> Array:
        start = self.values[self._biology.start.name]
        return self._biology.f_hist(start, self.unfished, self._recruitment, self.productivity, np)

    @functools.cached_property
    def population(self) -> Population:
        gears = self._selectivity.tables(self.values["selectivity_parameter"])
        process = self._recruitment.process_at(self.values)
        multiplier = self._recruitment.multiplier(process)
        initial_f = self.values.get("initial_f")
        population = self._biology.population(
            self.unfished, gears, self.productivity, self.f_hist, initial_f, multiplier
        )
        return population.starting_with(self._recruitment.starting_multiplier(process))

    @functools.cached_property
    def trajectory(self) -> Trajectory:
        return self._fishery.trajectory(self.population, self.values["r0"], self.values["f_fleet"], REPORTING)


def thread_pool() -> ThreadPoolExecutor:
    """For compiled kernels and NumPy, which both release Python's lock."""
    return ThreadPoolExecutor(min(os.cpu_count() or 1, 8))


def in_batches(compute: Callable[[Values], Values], values: Values) -> Values:
    """``compute(values)``, for a function that treats each draw apart."""
    count = len(values["r0"])
    if count <= BATCH:
        return compute(values)

    def part(rows: slice) -> Values:
        return compute({name: draws[rows] for name, draws in values.items()})

    out = {name: np.empty((count, *one.shape[1:]), one.dtype) for name, one in part(slice(1)).items()}

    def fill(first: int) -> None:
        rows = slice(first, first + BATCH)
        for name, draws in part(rows).items():
            out[name][rows] = draws

    with thread_pool() as pool:
        list(pool.map(fill, range(0, count, BATCH)))
    return out
