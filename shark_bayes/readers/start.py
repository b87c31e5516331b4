"""The fleets that fished before the first year: their initial F, and their equilibrium catches."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.errors import suggest
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.spec import population as spec
from shark_bayes.stock.priors import Parameter, Prior, lognormal
from shark_bayes.stock.recruitment import unfished_and_least
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, DataTable, InitialFishing, Stock

MAX_STARTING_F = 3.0
#: The quantiles of the priors on initial F that are tried in turn, for a starting stock that can persist.
_QUANTILES = (0.5, 0.3, 0.1, 0.03, 0.01, 0.001)


def default_initial_f(m: float) -> Prior:
    """Wide enough for anything from next to no fishing to several times M."""
    return lognormal(float(f"{m / 2:.3g}"), 1.5)


def _initial_f(reading: Reading, stock: Stock, name: str, given: spec.InitialFishing) -> Parameter:
    place = f"start.fleets.{name}"
    if name not in stock.fleet_names:
        cause = f"No fleet '{name}' fishes in the model's years."
        raise reading.error(place, cause, suggest(name, stock.fleet_names))
    if given.f is None and given.catch is None:
        raise reading.error(place, "Nothing says how hard this fleet fished.", "Give f, catch or both.")
    if (given.catch is None) != (given.cv is None):
        raise reading.error(place, "An equilibrium catch and its CV need each other.", "Give catch and cv.")
    if given.catch and stock.catch_free:
        raise reading.error(f"{place}.catch", "A catch-free stock has no catches.", "Give f alone.")
    if given.f is not None:
        return reading.parameter(given.f, f"{place}.f", 0, MAX_STARTING_F, or_lower=not given.catch)
    prior = default_initial_f(float(np.median(stock.biology.m)))
    reading.assumed["initial F"] = f"Lognormal, log-sd 1.5, about M / 2 = {prior.median:g}: the default."
    return reading.parameter(prior, f"{place}.f", 0, MAX_STARTING_F)


def _with_typical_f(stock: Stock) -> Stock:
    """A wide prior's median may be an F at which the stock dies out. The sampler cannot start there."""
    for quantile in _QUANTILES:
        typical = floats([each.f.quantile(quantile) for each in stock.initial_fishing])
        if unfished_and_least(stock, initial_f=typical)[1] < stock.productivity.median:
            pairs = zip(stock.initial_fishing, typical.tolist(), strict=True)
            return stock.replace(initial_fishing=[each.replace(typical_f=f) for each, f in pairs])
    return stock


def with_initial_fishing(reading: Reading, stock: Stock) -> Stock:
    stated = reading.spec.start.fleets
    if stated and reading.spec.start.depletion is not None:
        reading.problem("start", "The start is given twice.", "Keep fleets or depletion.")
    fishing = []
    for name, given in stated.items():
        with reading.carrying_on():
            f = _initial_f(reading, stock, name, given)
            if f.median > 0:
                fishing.append(InitialFishing(fleet=name, f=f, typical_f=f.median))
    if reading.problems or not fishing:
        return stock
    if caught := {name: given for name, given in stated.items() if given.catch}:
        columns: dict[str, Any] = {
            "fleet": list(caught),
            "year": [stock.first_year] * len(caught),
            "catch": [given.catch for given in caught.values()],
            "cv": [given.cv for given in caught.values()],
        }
        stock = stock.replace(tables=stock.tables | {EQUILIBRIUM_CATCH: DataTable(columns=columns)})
    return _with_typical_f(stock.replace(initial_fishing=fishing))
