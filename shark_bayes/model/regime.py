"""Recruitment regimes: periods in which recruits are a lasting multiple of those that the curve gives."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats
from shark_bayes.model.inputs import Array
from shark_bayes.stock.recruitment import starting_cohorts
from shark_bayes.stock.resolved import START, Stock


def membership(stock: Stock, years: Ints) -> Floats:
    """(period, year) 1 where a year's recruits belong to a period. Each period lasts until the next."""
    period = np.full(len(years), -1)
    for at, name in enumerate(stock.recruitment_regime):
        period[years <= stock.first_year if name == START else years >= int(name)] = at
    return floats(np.arange(len(stock.recruitment_regime))[:, None] == period)


def regime_in(levels: Array, members: Array) -> Array:
    """Each year's multiplier, from each period's. It is 1 in a year that belongs to no period."""
    return 1 + ((levels[..., None] - 1) * members).sum(axis=-2)


def regime_by_year(stock: Stock, levels: Floats, years: Any) -> Floats:
    """(draw, year), from draws of ``recruitment_regime``."""
    return regime_in(levels, membership(stock, np.asarray(years)))


class Periods(NamedTuple):
    """The period of each year's recruits, and that of each age in the first year."""

    of_year: Array  # (period, year)
    of_age: Array  # (period, age)

    @classmethod
    def of(cls, stock: Stock) -> "Periods | None":
        if not stock.recruitment_regime:
            return None
        return cls(membership(stock, stock.years), membership(stock, starting_cohorts(stock)))
