"""Yearly quantities boiled down to medians and 90% intervals, so that many fits can be held at once."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.quantities import QUANTILES


def trajectories(draws: Mapping[str, Floats], years: Ints, weights: Floats | None = None) -> pd.DataFrame:
    """Rows of ``quantity``, ``year``, ``median``, ``lower`` and ``upper``, from arrays (draw, year)."""
    how = {} if weights is None else {"weights": weights, "method": "inverted_cdf"}
    parts = []
    for name, values in draws.items():
        median, lower, upper = np.quantile(values, QUANTILES, axis=0, **how)  # type: ignore[call-overload]
        parts.append(
            pd.DataFrame({"quantity": name, "year": years, "median": median, "lower": lower, "upper": upper})
        )
    return pd.concat(parts, ignore_index=True)
