"""Draws, data and inputs as the groups of an InferenceData."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.earlier import mark
from shark_bayes.model.design import Design
from shark_bayes.model.observations.base import observation_dim
from shark_bayes.model.simulation import draw_scalars
from shark_bayes.model.variables import DIMS, Values, coordinates
from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.resolved import Stock

#: Large, and nothing is recomputed from them: single precision nearly halves the file.
_SINGLE = ("catch_fit", "index_fit", "effort_dev")
_PRIOR_DRAWS = 2000


class Points(NamedTuple):
    """One kind of observation, as it is stored."""

    observed: Any
    years: Any
    series: list[str]


def _dataset(variables: Mapping[str, tuple[tuple[str, ...], Any]], coords: Mapping[str, Any]) -> xr.Dataset:
    used = {dim for dims, _ in variables.values() for dim in dims}
    wanted = {name: c for name, c in coords.items() if (c[0] if isinstance(c, tuple) else name) in used}
    return xr.Dataset(variables, coords=wanted)


def _draws(
    values: Values, dims: Mapping[str, tuple[str, ...]], coords: Mapping[str, Any], chains: int
) -> xr.Dataset:
    variables = {}
    for name, draws in values.items():
        shaped = draws.reshape(chains, len(draws) // chains, *draws.shape[1:])
        single = name in _SINGLE or dims is not DIMS
        variables[name] = (
            ("chain", "draw", *dims[name]),
            np.ascontiguousarray(shaped, "f4" if single else "f8"),
        )
    return _dataset(variables, {"chain": np.arange(chains), "draw": np.arange(shaped.shape[1]), **coords})


def constant_data(stock: Stock) -> xr.Dataset:
    """The inputs as arrays, with estimated M and selectivity at their prior medians."""
    biology = stock.biology
    curves = selectivities(stock)
    table = "relative_effort" if stock.catch_free else "catch"
    variables: dict[str, tuple[tuple[str, ...], Any]] = {
        name: (("age",), getattr(biology, name)) for name in ("m", "maturity", "fecundity", "weight")
    }
    variables |= {
        "pupping_month": ((), biology.pupping_month),
        "fleet_selectivity": (("fleet", "age"), np.array([curves[f.selectivity] for f in stock.fleets])),
        "index_selectivity": (
            ("index", "age"),
            np.reshape([curves[i.selectivity] for i in stock.indices], (-1, biology.ages.size)),
        ),
        table: (("year", "fleet"), np.column_stack([fleet.values for fleet in stock.fleets])),
        "index_value": (
            ("year", "index"),
            np.reshape([i.values for i in stock.indices], (-1, stock.years.size)).T,
        ),
    }
    return _dataset(variables, coordinates(stock)).assign_attrs(stock=stock.model_dump_json())


def posterior_group(design: Design, values: Values, chains: int) -> xr.Dataset:
    group = _draws({name: values[name] for name in design.stored}, DIMS, coordinates(design.stock), chains)
    for name in design.stored:
        group[name].attrs.update(mark(name))
    return group


def prior_group(design: Design, rng: np.random.Generator) -> xr.Dataset:
    prior = draw_scalars(design, _PRIOR_DRAWS, rng)
    return _draws(
        {name: prior[name] for name in prior if name in design.stored}, DIMS, coordinates(design.stock), 1
    )


def _point_coords(kinds: Mapping[str, Points]) -> dict[str, Any]:
    coords: dict[str, Any] = {}
    for name, points in kinds.items():
        dim = observation_dim(name)
        coords[dim] = np.arange(len(points.series))
        coords[f"{dim}_series"] = dim, np.array(points.series, dtype=object)
        if points.years is not None:
            coords[f"{dim}_year"] = dim, points.years
    return coords


def observed_group(kinds: Mapping[str, Points]) -> xr.Dataset:
    variables = {name: ((observation_dim(name),), points.observed) for name, points in kinds.items()}
    return _dataset(variables, _point_coords(kinds))


def observation_groups(
    kinds: Mapping[str, Points], replicates: Values, records: Mapping[str, Floats], chains: int
) -> dict[str, xr.Dataset]:
    """From each kind's replicates, and the log likelihoods that the model recorded."""
    dims = {name: (observation_dim(name),) for name in kinds}
    coords = _point_coords(kinds)
    terms = {name: (each := records[f"log_likelihood/{name}"]).reshape(len(each), -1) for name in kinds}
    # A joint distribution has one term for several points.
    joint = {n: (f"{dims[n][0]}_term",) for n in kinds if terms[n].shape[1] != len(kinds[n].series)}
    return {
        "log_likelihood": _draws(terms, dims | joint, coords, chains),
        "posterior_predictive": _draws(replicates, dims, coords, chains),
    }
