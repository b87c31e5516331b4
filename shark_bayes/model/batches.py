"""Work on many draws, a batch at a time."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from shark_bayes.model.variables import Values

#: Draws a batch: few enough that what is computed on the way stays in the processor's cache.
BATCH = 50


def thread_pool() -> ThreadPoolExecutor:
    """For compiled kernels and NumPy, which both release Python's lock."""
    return ThreadPoolExecutor(min(os.cpu_count() or 1, 8))


def batches(values: Values) -> Iterator[Values]:
    for first in range(0, len(values["r0"]), BATCH):
        yield {name: draws[first : first + BATCH] for name, draws in values.items()}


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
