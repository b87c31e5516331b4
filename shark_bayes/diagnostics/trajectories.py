"""Yearly quantities boiled down to medians and 90% intervals, so that many fits can be held at once."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from shark_bayes.jit import Floats, Ints

#: The axes of a phase plot.
RATIOS = ("ssf_ssfmsy", "f_fmsy")


def trajectories(draws: Mapping[str, Floats], years: Ints, weights: Floats | None = None) -> pd.DataFrame:
    """Rows of ``quantity``, ``year``, ``median``, ``lower`` and ``upper``, from arrays (draw, year)."""
    how = {} if weights is None else {"weights": weights, "method": "inverted_cdf"}
    parts = []
    for name, values in draws.items():
        median, lower, upper = np.quantile(values, (0.5, 0.05, 0.95), axis=0, **how)  # type: ignore[call-overload]
        parts.append(
            pd.DataFrame({"quantity": name, "year": years, "median": median, "lower": lower, "upper": upper})
        )
    return pd.concat(parts, ignore_index=True)
