"""The fused density as C functions, so that a sampler's threads call it without Python's lock."""

import functools
import math
from typing import Any

import numba
from numba import types

from shark_bayes.compiled.jit import c_function, entry
from shark_bayes.compiled.reference import Box, address_of, contents_at
from shark_bayes.model.fused.kernel import forward_and_back

#: A chain's callbacks share two integers: the address of its box, and the count of its draws.
ADDRESS, DRAWN = range(2)
_NOT_FINITE = 4  # any positive status makes the step a divergence rather than an error
_DOUBLES = types.CPointer(types.float64)
#: The same for every stock. In a closure it would enter Numba's cache key, differently in each process.
_bound_type: Any = None


@entry
def address(box: Box) -> int:
    return address_of(box)


def _density(size: Any, x: Any, gradient: Any, value: Any, shared: Any) -> int:
    bound, slopes = contents_at(shared[ADDRESS], _bound_type), numba.carray(gradient, size)
    check = value[0] = forward_and_back(bound, numba.carray(x, size), slopes)
    for slope in slopes:
        check += slope
    return 0 if math.isfinite(check) else _NOT_FINITE


def _keep(size: Any, _: Any, x: Any, out: Any, shared: Any) -> int:
    for at in range(size):
        out[at] = x[at]
    shared[DRAWN] += 1
    return 0


@functools.cache
def callbacks(bound_type: Any) -> tuple[Any, Any]:
    """nutpie's two: the density with its gradient, and what to keep of a draw."""
    global _bound_type
    _bound_type = bound_type
    size, shared = types.int64, types.CPointer(types.int64)
    return (
        c_function(_density, types.int64(size, _DOUBLES, _DOUBLES, _DOUBLES, shared)),
        c_function(_keep, types.int64(size, size, _DOUBLES, _DOUBLES, shared)),
    )
