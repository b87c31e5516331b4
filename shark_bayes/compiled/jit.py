"""Numba compilation, cached on disk across processes and stocks."""

import ctypes
import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from shark_bayes.compiled.cache import cache_root, keep, source_digest

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# Sums are never reordered: whether a loop runs vectorised can depend on where its arrays lie in memory,
# and the same seed must give the same draws.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
_HELPER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
_PLUMBING = [f"compiled/{name}.py" for name in ("jit", "lanes", "linear", "reference", "tape")]
_EQUATIONS = "adjoint catches cohorts dynamics equilibrium life_history recruitment structure survival"
#: Every file that holds a kernel which another file's calls.
_SOURCES = (*_PLUMBING, *(f"population/{name}.py" for name in _EQUATIONS.split()), "inference/skews.py")


def _free_memory() -> None:
    """Compiling leaves garbage in cycles, and on Linux cannot use what other threads have freed."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


class _Announcer(event.Listener):
    """Says what is being compiled, since the first use of a kernel pauses."""

    def on_start(self, started: event.Event) -> None:
        if name := getattr(started.data["dispatcher"], "announce_as", None):
            logging.getLogger(__name__).info("Compiling %s (once; every later stock and run reuses it)", name)
            _free_memory()

    def on_end(self, ended: event.Event) -> None:
        if hasattr(ended.data["dispatcher"], "announce_as"):
            _free_memory()


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a helper that only other compiled code calls. It cannot allocate, so counts no references."""
    return numba.njit(function, **_HELPER)


def inlined(function: Callable[..., Any]) -> Any:
    """A :func:`kernel` that is part of an inner loop."""
    return numba.njit(function, forceinline=True, **_HELPER)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep its machine code."""
    folder = cache_root() / f"kernels-{source_digest(*_SOURCES)}"
    return keep(numba.njit(function, no_cfunc_wrapper=True, **_OPTIONS), folder)


def announced(name: str) -> Callable[[Callable[..., Any]], Any]:
    """An :func:`entry` that takes long enough to compile that the user should be told."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = entry(function)
        dispatcher.announce_as = name
        return dispatcher

    return decorate


def floats(values: Any) -> Floats:
    """A writable, contiguous copy: any other kind of array would be compiled for afresh."""
    return np.array(values, dtype=np.float64, order="C")


def ints(values: Any) -> Ints:
    return np.array(values, dtype=np.int64, order="C")
