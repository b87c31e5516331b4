"""Which data pull the stock's size and status up, and which down."""

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.diagnostics.profile_check import SUPPORT, profile_fault
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.observations.base import plain_name
from shark_bayes.model.variables import STATUS

#: The profile's measures of status. It has the last only if the stock has an MSST.
_STATUS = (*STATUS, "ssf_msst")


def profile_by_component(assessment: Assessment) -> pd.DataFrame | None:
    """The stored profile: each part's log density relative to its value where the total is best."""
    if "r0_profile" not in assessment.groups:
        return None
    profile = assessment.groups["r0_profile"]
    labels = {plain_name(kind.name): kind.label for kind in assessment.design.kinds}
    parts = {"total": profile["log_density"].to_numpy()}
    for name, heights in profile.data_vars.items():
        if (kind := str(name).removesuffix("_log_likelihood").removesuffix("_log_prior")) != name:
            parts[labels.get(kind, kind)] = heights.to_numpy().reshape(len(heights), -1).sum(axis=1)
    parts["other"] = 2 * parts["total"] - sum(parts.values())
    # A catch can always be fitted exactly, so any misfit is caused by the effort process.
    parts["catches_and_effort"] = parts["catches"] + parts.pop("effort", 0)
    relative = {name: part - part[parts["total"].argmax()] for name, part in parts.items()}
    status = {name: profile[name].to_numpy() for name in _STATUS if name in profile}
    return pd.DataFrame({"r0": profile["r0"].to_numpy(), **relative, **status})


def data_parts(profile: pd.DataFrame) -> list[str]:
    """The profile's columns that are of data alone: indices, compositions, and any that a user added."""
    others = {"r0", "total", "catches", "catches_and_effort", "recruitment", "other", *_STATUS}
    return [name for name in profile if name not in others]


def profile_at(profile: pd.DataFrame, r0: float) -> pd.Series:
    """A row of the profile between its points; NaN beyond them."""
    grid = np.log(profile["r0"].to_numpy())
    row = {name: np.interp(np.log(r0), grid, profile[name], np.nan, np.nan) for name in profile}
    return pd.Series(row | {"r0": r0})


def supported(profile: pd.DataFrame) -> pd.DataFrame:
    """The part of the profile within ``SUPPORT`` of its best, up to where it crosses that line."""
    height = profile["total"].to_numpy() + SUPPORT
    log_r0 = np.log(profile["r0"].to_numpy())
    k = np.flatnonzero(height[:-1] * height[1:] < 0)
    crossings = np.exp(log_r0[k] + (log_r0[k + 1] - log_r0[k]) * height[k] / (height[k] - height[k + 1]))
    rows = [profile[height >= 0], *(profile_at(profile, r0).to_frame().T for r0 in crossings)]
    return pd.concat(rows).sort_values("r0")


def supported_ranges(profile: pd.DataFrame) -> list[tuple[float, float]]:
    """The least and greatest R0 of each separate stretch of :func:`supported`."""
    r0 = supported(profile)["r0"]
    gaps = profile["r0"][profile["total"] < -SUPPORT].to_numpy()
    return [(own.min(), own.max()) for _, own in r0.groupby(np.searchsorted(gaps, r0))]


def small_r0(assessment: Assessment) -> float:
    """The small stock with which the profile's largest is compared: the 5% quantile, or the published R0."""
    published = assessment.stock.published
    printed = published.estimates.get("r0", np.inf) if published and "r0" not in published.suspect else np.inf
    least = float(assessment.groups["r0_profile"]["r0"].min())
    return max(least, min(float(np.quantile(assessment.values["r0"], 0.05)), printed))


def index_pull(assessment: Assessment) -> pd.DataFrame:
    """Each index's pull on SSF/SSF_MSY and, from the profile, on R0.

    If an index's likelihood is raised to a power, a posterior mean changes at the rate of its
    covariance with that log likelihood. ``status_pull`` is that rate, in per cent of SSF/SSF_MSY.
    """
    import arviz

    design = assessment.design
    stock = assessment.stock
    if not stock.indices:
        return pd.DataFrame(columns=["index", "status_pull", "status_pull_se", "r0_pull"])
    table = pd.DataFrame(np.nan, range(len(stock.indices)), ["status_pull", "status_pull_se", "r0_pull"])
    table.insert(0, "index", stock.index_names)
    if assessment.has_reference_points:
        pointwise = assessment.by_point("log_likelihood", "log_index")
        by_index = pointwise @ np.eye(len(stock.indices))[design.index.cells.series]
        status = assessment.last("ssf_ssfmsy")
        # A draw that has no reference points adds nothing to the covariance.
        relative = np.nan_to_num(status / np.nanmean(status) - 1)
        products = 100 * relative[:, None] * (by_index - by_index.mean(axis=0))
        by_chain = products.reshape(assessment.posterior.sizes["chain"], -1, len(stock.indices))
        errors = arviz.mcse(xr.Dataset({"pull": (("chain", "draw", "index"), by_chain)}), method="mean")
        table["status_pull"] = products.mean(axis=0)
        table["status_pull_se"] = errors["pull"].to_numpy()
    if not profile_fault(assessment):
        profile = assessment.groups["r0_profile"]
        small = np.log(small_r0(assessment))
        grid = np.log(profile["r0"].to_numpy())
        fits = profile["index_log_likelihood"].to_numpy().T
        table["r0_pull"] = [fit[-1] - np.interp(small, grid, fit) for fit in fits]
    return table
