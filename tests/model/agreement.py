"""Whether two sets of draws come from one posterior."""

import arviz as az
import numpy as np
import xarray as xr


def assert_same_posterior(draws, reference):
    """The draws fall below each quantile of the reference as often as they should, within Monte Carlo error.

    Not standard deviations: log R0 has a kurtosis near 9, so a few draws move its sd by a tenth.
    """
    for name in ("r0", "pup_survival", "cv", "ssf_ssfmsy", "f_fmsy"):
        values = [each.posterior[name].isel(year=-1, missing_dims="ignore") for each in (draws, reference)]
        for share in (0.1, 0.5, 0.9) if np.ptp(values[1].to_numpy()) else ():
            below = [(each < float(values[1].quantile(share))).astype(float) for each in values]
            sizes = np.array([float(az.ess(xr.Dataset({"x": each}), method="mean")["x"]) for each in below])
            error = np.sqrt(share * (1 - share) * (1 / sizes).sum())
            assert error < 0.05, f"too few effective draws of {name} to tell"
            assert abs(float(below[0].mean()) - share) < 4 * error, (name, share)
