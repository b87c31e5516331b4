"""The digits that a stored posterior keeps. The last bits of a draw are noise, which does not compress."""

import numpy as np
import xarray as xr

from shark_bayes.inference.earlier import later_results
from shark_bayes.model.names import LATER
from shark_bayes.model.observations import KINDS

_TRAJECTORIES = ("ssf", "f", "n_total", "ssf_ssf0", "b_b0", "ssf_ssfmsy", "f_fmsy", "n_nmsy")
_SIZES = ("biomass", "recruits", "n_mature")
#: Bits of mantissa, by group and variable. Whatever is not named is stored exactly.
KEPT_BITS = {
    # Projections are recomputed from f_fleet. A catch may have a CV of 0.001, and an index has not.
    "posterior": {"f_fleet": 36, "catch_fit": 18, "index_fit": 12}
    | dict.fromkeys(_TRAJECTORIES, 15)
    | dict.fromkeys(_SIZES, 12),
    **{
        group: {kind.name: kind.stored_bits[group] for kind in KINDS if group in kind.stored_bits}
        for group in ("log_likelihood", "posterior_predictive")
    },
}


def rounded(values: np.ndarray, bits: int) -> np.ndarray:
    """To the nearest number with so many bits of mantissa."""
    spare = max(np.finfo(values.dtype).nmant - bits, 0)
    whole = values.view(f"u{values.itemsize}") + ((1 << spare) >> 1)
    whole >>= spare
    whole <<= spare
    np.copyto(whole.view(values.dtype), values, where=~np.isfinite(values))
    return whole.view(values.dtype)


def as_stored(name: str, group: xr.Dataset) -> xr.Dataset:
    """The last year of a trajectory stays exact, so that a file gives the very status of its fit."""
    stored = group.copy()
    users = set(LATER) - later_results(group)
    for key, bits in KEPT_BITS.get(name, {}).items():
        if key in group and key not in users:
            exact = group.variables[key]
            variable = exact.copy(data=rounded(exact.values, bits))
            if key in (*_TRAJECTORIES, *_SIZES):
                variable[{"year": -1}] = exact[{"year": -1}]
            stored[key] = variable
    return stored
