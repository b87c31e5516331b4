"""Turning a PyMC model into one that nutpie can sample, by whichever way will finish sooner."""

import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pymc as pm
from nutpie.compiled_pyfunc import from_pyfunc

#: Sets times iterations from which chains in parallel repay the longer compilation.
HEAVY = 150_000_000


@dataclass(frozen=True)
class Compiled:
    """``cores`` is None where chains can run in parallel."""

    model: pm.Model
    target: Any
    cores: int | None

    def with_data(self, **data: np.ndarray) -> "Compiled":
        pm.set_data(data, model=self.model)
        return self if self.cores else Compiled(self.model, self.target.with_data(**data), None)


def compile_model(model: pm.Model, work: int) -> Compiled:
    """Prepare to draw the free and deterministic variables. ``work`` is sets times iterations.

    nutpie's own compilation runs chains in parallel, but it is never cached and takes several times as long
    as sampling a survey of ordinary size. Below `HEAVY`, nutpie calls PyMC's gradient through Python.
    """
    kept = [*model.free_RVs, *model.deterministics]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Numba's and PyTensor's advice on speed is not for our users
        if work >= HEAVY:
            return Compiled(model, nutpie.compile_pymc_model(model, var_names=[v.name for v in kept]), None)
        return Compiled(model, _through_python(model, kept), 1)


def _through_python(model: pm.Model, kept: list[Any]) -> Any:
    point = model.initial_point()
    starts = [point[variable.name] for variable in model.value_vars]
    start = np.concatenate([s.ravel() for s in starts])
    breaks = np.cumsum([s.size for s in starts])[:-1]
    gradient = model.logp_dlogp_function(ravel_inputs=True, initial_point=point, mode="NUMBA")
    gradient.set_extra_values({})
    gradient(start)
    outputs = model.replace_rvs_by_values(kept)
    values = model.compile_fn(outputs, inputs=model.value_vars, point_fn=False, mode="FAST_COMPILE")
    lock = threading.Lock()  # a PyTensor function keeps its inputs and outputs in one shared place

    def density(x: np.ndarray) -> tuple[float, np.ndarray]:
        with lock:
            logp, slope = gradient(x)
            return float(logp), np.array(slope)

    def expand(x: np.ndarray) -> dict[str, np.ndarray]:
        with lock:
            drawn = values(
                *(part.reshape(s.shape) for part, s in zip(np.split(x, breaks), starts, strict=True))
            )
            return {variable.name: np.array(value) for variable, value in zip(kept, drawn, strict=True)}

    first = expand(start)
    return from_pyfunc(
        len(start),
        lambda: density,
        lambda *seeds: expand,
        [value.dtype for value in first.values()],
        [value.shape for value in first.values()],
        list(first),
        make_initial_point_fn=lambda seed: start + np.random.default_rng(seed).uniform(-1, 1, len(start)),
    )
