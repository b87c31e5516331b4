"""Size limits and release, as gears that land less and kill less."""

import math
from typing import Any

import numpy as np

from shark_bayes.advice.scenarios import Scenario
from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.model.variables import Values
from shark_bayes.population.gears import gear_tables
from shark_bayes.population.lengths import AgeLengthKey, midpoints
from shark_bayes.population.structure import Rates
from shark_bayes.stock.arrays import gears_of
from shark_bayes.stock.resolved import Stock


def _legal(stock: Stock, scenario: Scenario) -> Any:
    """The share within the limits: of each bin of the key, or else at each age, by its mean length."""
    biology = stock.biology
    low = scenario.min_length or 0
    high = scenario.max_length or math.inf
    if (low, high) == (0, math.inf):
        return np.ones(1)
    place = f"scenario '{scenario.name}'"
    if biology.length is None:
        raise refuse(
            stock.name, place, "Length at age is not known.", "Add life_history.growth, and fit again."
        )
    if (edges := biology.length_edges) is None:
        lengths = biology.of_each_sex("length")
        legal = (low <= lengths) & (lengths <= high)
    else:
        lengths = midpoints(edges)
        tops = 2 * lengths - edges
        legal = np.tile(
            (np.clip(high, edges, tops) - np.clip(low, edges, tops)) / (tops - edges), len(biology.sexes)
        )
    if not legal.any():
        cause = f"No fish is within the limits: lengths run from {lengths.min():.4g} to {lengths.max():.4g}."
        raise refuse(stock.name, place, cause, "Use the unit of growth; to ban retention, give release = 1.")
    return legal


def with_release(
    rates: Rates, discarded: Floats, stock: Stock, values: Values, measure: str, scenario: Scenario
) -> tuple[Rates, Floats]:
    """The rates and dead discards with further rows: the stock's own gears, under this scenario."""
    gears = gears_of(stock)
    estimates = values["selectivity_parameter"]
    kept = _legal(stock, scenario) * (1 - (scenario.release or 0))
    before = gear_tables(gears, estimates)
    if gears.key is None:
        after = before
        scale = kept
    else:
        legal_key = AgeLengthKey(*(shares * kept[:, None] for shares in gears.key))
        after = gear_tables(gears._replace(key=legal_key), estimates)
        scale = 1 if after.peak is None or before.peak is None else after.peak / before.peak  # f is unchanged
    survival = scenario.release_survival or 0
    spared = survival * (before.landed_numbers - scale * after.landed_numbers)
    landed = scale * after.landed_in(measure)
    released_dead = (1 - survival) * (before.landed_in(measure) - landed)

    def added(table: Any, rows: Any) -> Any:
        return np.concatenate([table, rows.reshape(len(table), *rows.shape[-2:])], axis=1)

    rates = rates._replace(
        selectivity=added(rates.selectivity, before.selectivity - spared),
        landed=added(rates.landed, landed),
    )
    return rates, added(discarded, before.discarded_in(measure) + released_dead)
