"""Whether a stored R0 profile may be believed.

An optimiser can settle in a local optimum that has nothing to do with the posterior. Every profile is
therefore compared with its posterior's draws when it is read, whichever release stored it.
"""

import numpy as np
import xarray as xr
from scipy.special import softmax

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.diagnostics.estimates import Estimate
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.observations.base import plain_name
from shark_bayes.quantities import number

#: A value of R0 is supported if it fits within so many log-likelihood units of the best: about 95%.
SUPPORT = 1.92
#: The profile's SSF/SSF0 may lie outside that of the draws by this factor, which allows for interpolation.
_STATUS_MARGIN = 1.15
#: The profile times the prior must put at least this probability within the range of the draws.
_LEAST_OVERLAP = 0.05
_DISAGREES = "the R0 profile disagrees with the posterior draws"


def _central_draws(r0: Floats) -> Ints:
    """The half of the draws whose R0 is nearest to its median, or all of them if R0 is fixed."""
    low, high = np.quantile(r0, [0.25, 0.75])
    return np.flatnonzero((low <= r0) & (r0 <= high)) if r0.size > 20 else np.arange(r0.size)


def _at_median(assessment: Assessment, values: xr.DataArray) -> float:
    """A variable of the profile, summed over any series, at the posterior median of R0."""
    totals = values.to_numpy().reshape(values.sizes["r0"], -1).sum(axis=1)
    return float(np.interp(np.log(np.median(assessment.values["r0"])), np.log(values["r0"]), totals))


def _other_status(assessment: Assessment, profile: xr.Dataset) -> str | None:
    draws = assessment.last("ssf_ssf0")[_central_draws(assessment.values["r0"])]
    status = _at_median(assessment, profile["ssf_ssf0"])
    if draws.min() / _STATUS_MARGIN <= status <= draws.max() * _STATUS_MARGIN:
        return None
    return (
        f"{_DISAGREES} (at the median R0 it has SSF/SSF0 = {number(status)}, and they have "
        f"{number(draws.min())} to {number(draws.max())})"
    )


def _worse_fit(assessment: Assessment, profile: xr.Dataset) -> str | None:
    """A best fit cannot fit the data worse than nearly every draw does. A catch can always be met."""
    central = _central_draws(assessment.values["r0"])
    gains = np.zeros(central.size)
    always_met = [kind.name for kind in assessment.design.kinds if kind.has_own_states]
    for kind in map(str, assessment.groups.get("log_likelihood", ())):
        name = f"{plain_name(kind)}_log_likelihood"
        if kind not in always_met and name in profile:
            pointwise = assessment.by_point("log_likelihood", kind)[central]
            gains += pointwise.reshape(central.size, -1).sum(axis=1) - _at_median(assessment, profile[name])
    if gains.min() < SUPPORT:
        return None
    return f"{_DISAGREES} (they fit the data about {np.median(gains):.0f} log-likelihood units better)"


def _other_r0(assessment: Assessment, profile: xr.Dataset) -> str | None:
    """The profile times the prior approximates the posterior of R0, so the two must overlap."""
    prior = assessment.stock.r0
    if not prior.free:
        return None
    draws = np.log(assessment.values["r0"])
    points = np.log(profile["r0"].to_numpy())
    grid = np.union1d(np.linspace(points[0], points[-1], 2000), np.linspace(draws.min(), draws.max(), 100))
    grid = grid[(prior.bounds[0] <= np.exp(grid)) & (np.exp(grid) <= prior.bounds[1])]
    r0 = Estimate("r0", None, "R0", prior, np.exp(grid))
    log_prior = r0.log_prior() + (0 if r0.logged else grid)
    density = softmax(np.interp(grid, points, profile["log_density"]) + log_prior)
    mass = density * np.gradient(grid)
    if mass[(draws.min() <= grid) & (grid <= draws.max())].sum() >= _LEAST_OVERLAP * mass.sum():
        return None
    return (
        f"{_DISAGREES} (with the prior it favours an R0 near {number(np.exp(grid[density.argmax()]))}, and "
        f"they have {number(np.exp(draws.min()))} to {number(np.exp(draws.max()))})"
    )


def profile_fault(assessment: Assessment) -> str | None:
    """Why nothing may be concluded from a posterior's R0 profile, as a clause; None if it is sound."""
    profile = assessment.groups.get("r0_profile")
    if profile is None:
        return "this posterior has no R0 profile"
    heights = profile["log_density"].to_numpy()
    if not profile.get("complete", 1) or not np.isfinite(heights).all():
        return "the optimiser did not converge at some values of R0"
    for check in (_other_status, _worse_fit, _other_r0):
        if fault := check(assessment, profile):
            return fault
    if heights.max() - heights[0] < SUPPORT:
        return f"small stocks were not examined (the R0 profile stops at {number(float(profile['r0'][0]))})"
    return None
