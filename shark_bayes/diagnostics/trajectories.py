"""Yearly quantities boiled down to medians and 90% intervals, so that many fits can be held at once."""

from collections.abc import Mapping

import pandas as pd

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import QUANTILES


def by_year(values: Mapping[str, Floats], name: str) -> Floats:
    """Draws of a yearly variable, or of N/N0, which is not stored."""
    return values["n_total"] / values["n0"][:, None] if name == "n_n0" else values[name]


def trajectories(draws: Mapping[str, Floats], years: Ints, weights: Floats | None = None) -> pd.DataFrame:
    """Rows of ``quantity``, ``year``, ``median``, ``lower`` and ``upper``, from arrays (draw, year)."""
    parts = []
    for name, values in draws.items():
        median, lower, upper = quantiles(values, QUANTILES, weights)
        parts.append(
            pd.DataFrame({"quantity": name, "year": years, "median": median, "lower": lower, "upper": upper})
        )
    return pd.concat(parts, ignore_index=True)
