"""What a user added to the model: their variables, and replicates of their data."""

from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.density import Density, added_variables, data_of
from shark_bayes.inference.groups import Points


def added_draws(model: Any, records: dict[str, Floats], chains: int) -> xr.Dataset:
    variables: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    for node in added_variables(model):
        draws, named = records[node.name], model.named_vars_to_dims.get(node.name) or [None] * node.ndim
        dims = [dim or f"{node.name}_dim_{axis}" for axis, dim in enumerate(named)]
        variables[node.name] = ("chain", "draw", *dims), draws.reshape(chains, -1, *draws.shape[1:])
        coords |= {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    return xr.Dataset(variables, coords)


def added_observations(
    model: Any, density: Density, points: Floats, seed: int
) -> dict[str, tuple[Points, Floats]]:
    """Each added observed variable's points, and a replicate of them at each of the sampler's ``points``."""
    import pymc as pm
    import pytensor

    nodes = [node for node in model.observed_RVs if node.name not in model.shark_bayes_names]
    if not nodes:
        return {}
    # New draws of the observed variables, given the values of all that they depend on.
    fresh = [node.owner.op.make_node(*node.owner.inputs).outputs[node.index] for node in nodes]
    # The sampler fits R0's coordinate to the posterior, so its inputs are no longer those of the model.
    fresh = model.replace_rvs_by_values(fresh)
    data = {
        node: pytensor.shared(density.inputs[name].astype(node.dtype), shape=node.type.shape)
        for node, (name, _) in data_of(model, fresh).items()
        if name in density.inputs and name == node.name
    }
    options = {"random_seed": seed, "mode": "FAST_COMPILE", "on_unused_input": "ignore", "givens": data}
    draw = pm.compile(model.value_vars, fresh, **options)
    drawn, found = [[np.ravel(each).copy() for each in draw(*density.split(point))] for point in points], {}
    for node, replicates in zip(nodes, zip(*drawn, strict=True), strict=True):
        own, observed = (
            model.shark_bayes_observations.get(node.name),
            model.rvs_to_values[node].eval(mode="FAST_COMPILE"),
        )
        series = own.series if own else [node.name] * np.size(observed)
        found[node.name] = Points(np.ravel(observed), own and own.years, series), np.array(replicates)
    return found
