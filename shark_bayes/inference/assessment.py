"""A fitted stock, as the rest of the package reads it."""

import functools
import json
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compat import InferenceData, inference_data
from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.inference.convergence import convergence_failures
from shark_bayes.inference.earlier import brought_up_to_date, lacks_results, later_results, mark
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from shark_bayes.model.missing_draws import NEED_REFERENCE, missing_share, usable
from shark_bayes.model.names import LATER
from shark_bayes.model.variables import DIMS, Values, coordinates
from shark_bayes.stock.criteria import status_mean
from shark_bayes.stock.resolved import Stock


def completed(design: Design, draws: Mapping[str, Floats]) -> Values:
    """The model's variables among ``draws``, with those that are constant or switched off filled in."""
    count = len(draws["r0"])
    values = {}
    sizes = {dim: len(labels) for dim, labels in coordinates(design.stock).items()}
    for name, dims in DIMS.items():
        given = design.parameters.get(name)
        constant: Any = [p.mu for p in given] if isinstance(given, list) else given.mu if given else 0.0
        values[name] = (
            draws[name]
            if name in draws
            else np.broadcast_to(constant, (count, *(sizes.get(dim, 0) for dim in dims)))
        )
    return values


def _stacked(draws: xr.DataArray, dims: tuple[str, ...] = ()) -> Floats:
    array = draws.transpose("chain", "draw", *dims, ...).to_numpy()
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])


class Assessment:
    """The groups of one posterior file. ``name`` is what messages call it."""

    def __init__(self, groups: dict[str, xr.Dataset], name: str = "the posterior") -> None:
        self.groups = groups
        self.name = name
        self.posterior = groups["posterior"]
        self.attrs: dict[str, Any] = self.posterior.attrs

    @functools.cached_property
    def stock(self) -> Stock:
        return Stock.model_validate_json(self.groups["constant_data"].attrs["stock"])

    @functools.cached_property
    def design(self) -> Design:
        return Design(self.stock)

    @functools.cached_property
    def own_variables(self) -> list[str]:
        """The names under which the posterior holds the model's variables. Any other is a user's."""
        absent = set(LATER) - later_results(self.posterior)
        return [name for name in self.design.stored if name in self.posterior and name not in absent]

    @property
    def added_variables(self) -> list[str]:
        return [str(name) for name in self.posterior if name not in self.own_variables]

    @functools.cached_property
    def stored_values(self) -> Values:
        """Every variable of the model as it was stored, with chains stacked."""
        return completed(
            self.design, {name: _stacked(self.posterior[name], DIMS[name]) for name in self.own_variables}
        )

    @functools.cached_property
    def values(self) -> Values:
        """Every variable of the model, with chains stacked. A reference point that does not exist is NaN."""
        if lacks_results(self.posterior):
            return brought_up_to_date(self.design, self.stored_values)
        return self.stored_values

    @property
    def reference_missing(self) -> float:
        """The share of the draws that have no reference points."""
        return missing_share(self.values["f_msy"])

    @property
    def has_reference_points(self) -> bool:
        """Whether enough draws have them for status and advice."""
        return usable(self.values["f_msy"])

    @property
    def added(self) -> list[str]:
        """The names of the data, potentials and parameters that a user added to the model."""
        unnamed = self.attrs.get("extended", self.attrs["density"] == "pymc") and "added" not in self.attrs
        return ["(not listed in this file)"] if unnamed else json.loads(self.attrs.get("added", "[]"))

    @property
    def added_kinds(self) -> list[str]:
        """The stored names of the added data that have replicates."""
        own = {kind.name for kind in self.design.kinds}
        return [str(name) for name in self.groups.get("posterior_predictive", ()) if name not in own]

    def by_point(self, group: str, kind: str) -> Floats:
        """(draw, point) from ``log_likelihood`` or ``posterior_predictive``."""
        if group not in self.groups:
            cause = (
                f"It has no {group}, which the diagnostics need. Peels, hindcasts and stress runs are "
                "stored without it."
            )
            remedy = "Use its summary, or make it a run of the stock file and fit that."
            raise refuse(self.name, "", cause, remedy)
        return _stacked(self.groups[group][kind]).astype(float)

    def last(self, name: str) -> Floats:
        """Draws of a scalar, or of a yearly quantity as its mean over the status years."""
        return status_mean(self.stock, name, self.values[name]) if DIMS[name] else self.values[name]

    def spaced_draws(self, most: int) -> Values:
        """At most so many draws, evenly spaced over every chain."""
        step = math.ceil(len(self.values["r0"]) / most)
        return {name: draws[::step] for name, draws in self.values.items()}

    @property
    def settings(self) -> Settings:
        return Settings(
            **{field.name: self.attrs[field.name] for field in fields(Settings) if field.name in self.attrs}
        )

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
        """An earlier release's posterior gains each later result whose name is free."""
        groups = self.groups
        gained = set(LATER) - {*self.posterior.variables, *self.posterior.dims}
        if gained:
            renewed = gained | ({*LATER, *NEED_REFERENCE} & set(self.own_variables))
            shape = (self.posterior.sizes["chain"], self.posterior.sizes["draw"])
            current = {
                name: (("chain", "draw", *DIMS[name]), draws.reshape(*shape, *draws.shape[1:]), mark(name))
                for name, draws in self.values.items()
                if name in renewed
            }
            groups = groups | {"posterior": self.posterior.assign(current)}
        return inference_data(groups, self.attrs)
