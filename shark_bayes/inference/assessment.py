"""A fitted stock, as the rest of the package reads it."""

import functools
import json
import math
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compat import InferenceData, inference_data
from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.convergence import convergence_failures
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from shark_bayes.model.variables import DIMS, Values, coordinates, parameters_of
from shark_bayes.stock.resolved import Stock


def values_from(design: Design, posterior: xr.Dataset) -> Values:
    """Every variable of the model with chains stacked, including the constant ones that are not stored."""
    count, parameters = posterior.sizes["chain"] * posterior.sizes["draw"], parameters_of(design)
    sizes = {"selectivity_term": 0} | {dim: len(labels) for dim, labels in coordinates(design.stock).items()}
    values = {}
    for name, dims in DIMS.items():
        shape = (count, *(sizes[dim] for dim in dims))
        if name in posterior:
            values[name] = posterior[name].transpose("chain", "draw", *dims).to_numpy().reshape(shape)
        else:
            given = parameters.get(name)
            constant = [p.mu for p in given] if isinstance(given, list) else given.mu if given else 0.0
            values[name] = np.broadcast_to(constant, shape)
    return values


class Assessment:
    """The groups of one posterior file. ``name`` is what messages call it."""

    def __init__(self, groups: dict[str, xr.Dataset], name: str = "the posterior") -> None:
        self.groups, self.name = groups, name
        self.posterior = groups["posterior"]
        self.attrs: dict[str, Any] = self.posterior.attrs

    @functools.cached_property
    def stock(self) -> Stock:
        return Stock.model_validate_json(self.groups["constant_data"].attrs["stock"])

    @functools.cached_property
    def design(self) -> Design:
        return Design(self.stock)

    @functools.cached_property
    def values(self) -> Values:
        return values_from(self.design, self.posterior)

    def last(self, name: str) -> Floats:
        """Draws of a scalar, or of a yearly quantity in the last year."""
        return self.values[name][:, -1] if DIMS[name] else self.values[name]

    def spaced_draws(self, most: int) -> Values:
        """At most so many draws, evenly spaced over every chain."""
        step = math.ceil(len(self.values["r0"]) / most)
        return {name: draws[::step] for name, draws in self.values.items()}

    @property
    def settings(self) -> Settings:
        return Settings(**{field.name: self.attrs[field.name] for field in fields(Settings)})

    @property
    def versions(self) -> dict[str, str]:
        return json.loads(self.attrs["versions"])

    @property
    def failures(self) -> list[str]:
        """Why the sampler has not converged; empty if it has."""
        return convergence_failures(self.groups["convergence"])

    @property
    def converged(self) -> bool:
        return not self.failures

    def to_inference_data(self) -> InferenceData:
        return inference_data(self.groups, self.attrs)
