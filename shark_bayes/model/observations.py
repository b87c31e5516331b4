"""Pointwise likelihoods and replicate data for a batch of draws."""

import functools
import math
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.model.batches import in_batches
from shark_bayes.model.derived import observation_moments
from shark_bayes.model.design import Design, Observations
from shark_bayes.model.variables import Values


def observed(design: Design) -> dict[str, tuple[Observations, float | None, list[str]]]:
    """Each observed variable's data, Student-t degrees of freedom, and the names of its series."""
    stock = design.stock
    catch = {} if stock.catch_free else {"log_catch": (design.catch, stock.catch_df, stock.fleet_names)}
    return catch | {"log_index": (design.index, stock.index_df, stock.index_names)}


def observation_dim(name: str) -> str:
    return f"{name.removeprefix('log_')}_obs"


def observation_coordinates(design: Design) -> dict[str, Any]:
    """Each observation's year and series, along ``catch_obs`` and ``index_obs``."""
    coords: dict[str, Any] = {}
    for name, (data, _, series) in observed(design).items():
        dim = observation_dim(name)
        coords[dim] = np.arange(data.cells.size)
        coords[f"{dim}_year"] = (dim, design.stock.years[data.cells.year])
        coords[f"{dim}_series"] = (dim, np.array(series, dtype=object)[data.cells.series])
    return coords


def pointwise_log_likelihood(design: Design, values: Values) -> dict[str, Floats]:
    """Of the log observations, each (draw, observation)."""
    return in_batches(functools.partial(_log_likelihood, design), values)


def _log_likelihood(design: Design, values: Values) -> dict[str, Floats]:
    out = {}
    for name, (mean, sd) in observation_moments(design, values).items():
        data, df, _ = observed(design)[name]
        squares = ((data.log_value - mean) / sd) ** 2
        if df is None:
            out[name] = -(squares + np.log(2 * np.pi)) / 2 - np.log(sd)
        else:
            constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - np.log(df * np.pi) / 2
            out[name] = constant - (df + 1) / 2 * np.log1p(squares / df) - np.log(sd)
    return out


def replicate(design: Design, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    """A draw of each log observation; with AR(1) residuals, given the real one before it."""
    errors = {}
    for name, (data, df, _) in observed(design).items():
        shape = (len(values["r0"]), data.cells.size)
        errors[name] = rng.standard_normal(shape) if df is None else rng.standard_t(df, shape)

    def scaled(batch: Values) -> Values:
        return {
            name: mean + sd * batch[name] for name, (mean, sd) in observation_moments(design, batch).items()
        }

    return in_batches(scaled, values | errors)
