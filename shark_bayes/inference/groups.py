"""Draws, data and inputs as the groups of an InferenceData."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.model.design import Design
from shark_bayes.model.observations import (
    observation_coordinates,
    observation_dim,
    observed,
    pointwise_log_likelihood,
    replicate,
)
from shark_bayes.model.prior import draw_scalars
from shark_bayes.model.variables import DIMS, Values, coordinates, unused
from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.resolved import Stock

#: Large, and nothing is recomputed from them: single precision nearly halves the file.
_SINGLE = ("catch_fit", "index_fit", "effort_dev", "log_catch", "log_index")
_PRIOR_DRAWS = 2000


def _dataset(variables: Mapping[str, tuple[tuple[str, ...], Any]], coords: Mapping[str, Any]) -> xr.Dataset:
    used = {dim for dims, _ in variables.values() for dim in dims}
    wanted = {name: c for name, c in coords.items() if (c[0] if isinstance(c, tuple) else name) in used}
    return xr.Dataset(variables, coords=wanted)


def _draws(design: Design, values: Values, chains: int) -> xr.Dataset:
    variables = {}
    for name, draws in values.items():
        dims = DIMS[name] if name in DIMS else (observation_dim(name),)
        shaped = draws.reshape(chains, -1, *draws.shape[1:])
        variables[name] = (
            ("chain", "draw", *dims),
            np.ascontiguousarray(shaped, "f4" if name in _SINGLE else "f8"),
        )
    counts = {"chain": np.arange(chains), "draw": np.arange(shaped.shape[1])}
    return _dataset(variables, counts | coordinates(design.stock) | observation_coordinates(design))


def constant_data(stock: Stock) -> xr.Dataset:
    """The inputs as arrays, with estimated M and selectivity at their prior medians."""
    biology, curves = stock.biology, selectivities(stock)
    table = "relative_effort" if stock.catch_free else "catch"
    variables: dict[str, tuple[tuple[str, ...], Any]] = {
        name: (("age",), getattr(biology, name)) for name in ("m", "maturity", "fecundity", "weight")
    }
    variables |= {
        "pupping_month": ((), biology.pupping_month),
        "fleet_selectivity": (("fleet", "age"), np.array([curves[f.selectivity] for f in stock.fleets])),
        "index_selectivity": (("index", "age"), np.array([curves[i.selectivity] for i in stock.indices])),
        table: (("year", "fleet"), np.column_stack([fleet.values for fleet in stock.fleets])),
        "index_value": (("year", "index"), np.column_stack([index.values for index in stock.indices])),
    }
    return _dataset(variables, coordinates(stock))


def model_groups(design: Design, values: Values, chains: int, seed: int) -> dict[str, xr.Dataset]:
    """Every group that follows from the draws in ``values``, which are in chain order."""
    rng, left_out = np.random.default_rng(seed), unused(design)
    data = {name: ((observation_dim(name),), seen[0].log_value) for name, seen in observed(design).items()}
    prior = draw_scalars(design, _PRIOR_DRAWS, rng)
    return {
        "posterior": _draws(design, {name: values[name] for name in DIMS if name not in left_out}, chains),
        "log_likelihood": _draws(design, pointwise_log_likelihood(design, values), chains),
        "posterior_predictive": _draws(design, replicate(design, values, rng), chains),
        "prior": _draws(design, {name: prior[name] for name in prior if name not in left_out}, 1),
        "observed_data": _dataset(data, observation_coordinates(design)),
        "constant_data": constant_data(design.stock),
    }
