"""Draws of what a user added to the model: their variables, and replicates of their data."""

import logging
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.density import Density, data_of
from shark_bayes.inference.groups import Points
from shark_bayes.model.additions import added, added_variables, sampled_name, stored_name, unusable
from shark_bayes.model.variables import DIMS

log = logging.getLogger(__name__)


def added_draws(model: Any, records: dict[str, Floats], chains: int) -> xr.Dataset:
    variables: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    for node in added_variables(model):
        draws = records[sampled_name(node.name)]
        named = model.named_vars_to_dims.get(node.name) or [None] * node.ndim
        dims = [dim or f"{node.name}_dim_{axis}" for axis, dim in enumerate(named)]
        shaped = draws.reshape(chains, -1, *draws.shape[1:])
        variables[sampled_name(node.name)] = ("chain", "draw", *map(sampled_name, dims)), shaped
        labelled = [dim for dim in dims if model.coords.get(dim) is not None]
        coords |= {sampled_name(dim): list(model.coords[dim]) for dim in labelled}
    return xr.Dataset(variables, coords)


def under_users_names(posterior: xr.Dataset, convergence: xr.Dataset) -> dict[str, xr.Dataset]:
    """These groups with each addition under the name that it was given, in place of the model's variable."""
    present = {*posterior.variables, *posterior.dims}
    given = {sampled_name(name): name for name in DIMS if sampled_name(name) in present}
    labels = [str(label).partition("[") for label in convergence["quantity"].to_numpy()]
    relabelled = convergence.assign_coords(
        quantity=[given.get(name, name) + bracket + member for name, bracket, member in labels]
    )
    return {
        "posterior": posterior.drop_vars(given.values(), errors="ignore").rename(given),
        "convergence": relabelled.isel(quantity=[name not in given.values() for name, _, _ in labels]),
    }


def _observed(model: Any, node: Any) -> Any:
    return np.asarray(model.rvs_to_values[node].eval(mode="FAST_COMPILE"))


def added_points(model: Any, density: Density) -> dict[str, Points]:
    """By stored name. A distribution of the wrong size is refused here, before anything is sampled."""
    found = {}
    records = density.records(density.start[None])
    for node in added(model, model.observed_RVs):
        name = stored_name(node.name)
        own = model.shark_bayes_observations.get(node.name)
        observed = _observed(model, node).ravel()
        if own and (size := records[f"log_likelihood/{name}"].size) > observed.size:
            why = f"the distribution of {own.name} has {size} values for {observed.size} observed"
            raise unusable(density.design.stock, why)
        found[name] = Points(observed, own and own.years, own.series if own else [node.name] * observed.size)
    return found


def _replicates(node: Any, model: Any, density: Density, points: Floats, seed: int) -> Floats:
    import pymc as pm
    import pytensor

    # A new draw of the observed variable, given the values of all that it depends on.
    fresh = model.replace_rvs_by_values([node.owner.op.make_node(*node.owner.inputs).outputs[node.index]])
    # The sampler fits R0's coordinate to the posterior, so its inputs are no longer those of the model.
    data = {
        given: pytensor.shared(density.arrays[name].astype(given.dtype), shape=given.type.shape)
        for given, (name, _) in data_of(model, fresh).items()
        if name in density.arrays and name == given.name
    }
    options = {"random_seed": seed, "mode": "FAST_COMPILE", "on_unused_input": "ignore", "givens": data}
    draw = pm.compile(model.value_vars, fresh, **options)
    shape = _observed(model, node).shape
    return np.array([np.broadcast_to(draw(*density.split(x))[0], shape).flatten() for x in points])


def added_replicates(model: Any, density: Density, points: Floats, seed: int) -> dict[str, Floats]:
    """At each of the sampler's ``points``, of the added data that can be drawn."""
    found = {}
    for at, node in enumerate(added(model, model.observed_RVs)):
        try:
            found[stored_name(node.name)] = _replicates(node, model, density, points, seed + at)
        except Exception as error:  # a user's distribution may raise anything, and the fit must not be lost
            why = str(error).partition("\n")[0]
            log.warning("WARNING: '%s' is fitted, but has no replicates or residuals: %s", node.name, why)
    return found
