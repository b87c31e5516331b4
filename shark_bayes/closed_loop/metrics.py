"""How well a procedure performs, with Monte Carlo errors."""

import math
from typing import Any

import numpy as np

from shark_bayes.closed_loop.simulation import Outcomes
from shark_bayes.compiled.jit import Floats

#: The limit reference point, as a share of SSF_MSY.
LIMIT = 0.4
#: Fishing at exactly F_MSY is not overfishing, whatever the rounding.
_AT_F_MSY = 1 + 1e-6
_DECADE = 10


def green(ssf_ssfmsy: Floats, f_fmsy: Floats) -> Any:
    """The green quadrant of the Kobe plot: not overfished, and no overfishing."""
    return (ssf_ssfmsy >= 1) & (f_fmsy <= _AT_F_MSY)


def breaches_limit(ssf_ssfmsy: Floats) -> Any:
    """By replicate, whether it ever does."""
    return (ssf_ssfmsy < LIMIT).any(axis=1)


def _mean(name: str, by_replicate: Any, independent: int) -> dict[str, float]:
    error = by_replicate.std(ddof=1) / math.sqrt(independent)
    return {name: float(by_replicate.mean()), f"{name}_se": float(error)}


def _median(name: str, by_replicate: Floats, independent: int) -> dict[str, float]:
    """The share of a sample that is below the true median has the standard error 0.5 / sqrt(n)."""
    reach = 0.5 / math.sqrt(independent)
    low, median, high = np.quantile(by_replicate, [0.5 - reach, 0.5, 0.5 + reach])
    return {name: float(median), f"{name}_se": float(high - low) / 2}


def _tac_change(tac: Floats, interval: int) -> Floats:
    """By replicate, the mean of |new - old| / old over the updates after the first, where old is above 0."""
    old = tac[:, ::interval][:, :-1]
    new = tac[:, ::interval][:, 1:]
    if not old.size or np.isnan(old).any():
        return np.full(len(tac), np.nan)
    changes = np.divide(abs(new - old), old, out=np.zeros_like(old), where=old > 0)
    return changes.mean(axis=1)


def overall(outcomes: Outcomes, independent: int, interval: int, rebuild_column: int) -> dict[str, float]:
    """``independent`` counts the replicates that come from different draws."""
    return {
        **_mean("p_green", green(outcomes.ssf_ssfmsy, outcomes.f_fmsy).mean(axis=1), independent),
        **_mean("p_limit", breaches_limit(outcomes.ssf_ssfmsy), independent),
        **_mean("p_no_overfishing", (outcomes.f_fmsy <= _AT_F_MSY).mean(axis=1), independent),
        **_mean("p_rebuilt", outcomes.ssf_ssfmsy[:, rebuild_column] >= 1, independent),
        **_median("catch", outcomes.catch.mean(axis=1), independent),
        **_median("dead_discards", outcomes.dead_discards.mean(axis=1), independent),
        **_mean("tac_change", _tac_change(outcomes.tac, interval), independent),
        **_mean("p_capped", outcomes.capped.max(axis=1), independent),
    }


def by_decade(outcomes: Outcomes, independent: int, start: int) -> list[dict[str, float]]:
    """Decades count from the first year, and the last may be short."""
    in_green = green(outcomes.ssf_ssfmsy, outcomes.f_fmsy)
    years = in_green.shape[1]
    return [
        {
            "first_year": start + first,
            "last_year": start + min(first + _DECADE, years) - 1,
            **_mean("p_green", in_green[:, first : first + _DECADE].mean(axis=1), independent),
            **_median("catch", outcomes.catch[:, first : first + _DECADE].mean(axis=1), independent),
        }
        for first in range(0, years, _DECADE)
    ]
