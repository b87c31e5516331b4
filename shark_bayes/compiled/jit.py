"""Numba compilation, cached on disk across processes and stocks."""

import functools
import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray
from platformdirs import user_cache_dir

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_PACKAGE = Path(__file__).parents[1]
# Sums are never reordered: whether a loop runs vectorised can depend on where its arrays lie in memory,
# and the same seed must give the same draws.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
_HELPER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


class _Announcer(event.Listener):
    """Says what is being compiled, since the first use of a kernel pauses."""

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        name = getattr(dispatcher, "announce_as", None)
        if name:
            logging.getLogger(__name__).info("Compiling %s (once; every later stock and run reuses it)", name)

    def on_end(self, ended: event.Event) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())


@functools.cache
def cache_folder(layer: str) -> Path:
    """Where one subpackage's machine code is kept.

    Numba notices an edit to a function's own file but not to the files of its callees, so the
    folder is named after every kernel source that the subpackage can call.
    """
    digest = hashlib.sha256()
    for name in ("elementary.py", "jit.py", "lanes.py", "reference.py"):
        digest.update((_PACKAGE / "compiled" / name).read_bytes())
    for name in sorted({"population", layer}):
        for path in sorted((_PACKAGE / name).rglob("*.py")):
            source = path.read_bytes()
            if any(
                mark in source
                for mark in (b"@kernel", b"@inlined", b"@entry", b"@announced", b"(NamedTuple)")
            ):
                digest.update(source)
    root = os.environ.get("SHARK_BAYES_CACHE") or user_cache_dir("shark-bayes", appauthor=False)
    return Path(root) / f"{layer}-{digest.hexdigest()[:16]}"


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a helper that only other compiled code calls. It cannot allocate, so counts no references."""
    return numba.njit(function, **_HELPER)


def inlined(function: Callable[..., Any]) -> Any:
    """A :func:`kernel` that is part of an inner loop."""
    return numba.njit(function, forceinline=True, **_HELPER)


def _kept(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba reads this setting once per function, at decoration.
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(function.__module__.split(".")[1]))
    try:
        return decorator(function)
    finally:
        numba.config.CACHE_DIR = before


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep its machine code."""
    return _kept(numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS), function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile, now, a function that foreign code calls, and keep its machine code."""
    return _kept(numba.cfunc(signature, cache=True, error_model="numpy"), function)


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
