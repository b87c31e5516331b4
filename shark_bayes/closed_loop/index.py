"""The index that the procedures follow: which one, and its errors in the future."""

from collections.abc import Sequence

import numpy as np

from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.starting import ar1_series
from shark_bayes.arguments import one_of
from shark_bayes.closed_loop.procedures import MEAN_POINTS, SLOPE_POINTS
from shark_bayes.closed_loop.settings import Settings
from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.stock.resolved import Stock

#: Iref and Cref are means over so many of the last fitted years.
REFERENCE_YEARS = 5
_MOST_RHO = 0.9
NEEDS = (
    f"An index rule needs an index with {SLOPE_POINTS} points before the lag, and {MEAN_POINTS} in the last "
    f"{REFERENCE_YEARS} fitted years (or 1, if you name the index)."
)


def _usable(stock: Stock, name: str, lag: int, recent_points: int) -> bool:
    if name not in stock.index_names:
        return False
    seen = np.isfinite(stock.indices[stock.index_names.index(name)].values)
    return (
        seen[: seen.size + 1 - lag].sum() >= SLOPE_POINTS and seen[-REFERENCE_YEARS:].sum() >= recent_points
    )


def log_residuals(stock: Stock, index_fit: Floats, name: str) -> Floats:
    """(draw, year) log(observed / fitted); NaN where the index has no point."""
    column = stock.index_names.index(name)
    return np.log(stock.indices[column].values / index_fit[:, :, column].astype(float))


def residual_sd(residuals: Floats) -> Floats:
    return np.sqrt(np.nanmean(residuals**2, axis=1))


def residual_rho(residuals: Floats) -> Floats:
    """The correlation between successive years; 0 for an index that was never observed two years running."""
    products = residuals[:, 1:] * residuals[:, :-1]
    covariance = np.nansum(products, axis=1) / (np.isfinite(products).sum(axis=1) + 1)
    return np.clip(covariance / residual_sd(residuals) ** 2, -_MOST_RHO, _MOST_RHO)


def chosen_index(members: Sequence[Outlook], settings: Settings) -> str | None:
    """The index that is named, or else the usable one with the smallest residuals. None if there is none."""
    names = members[0].stock.index_names
    if settings.index is not None:
        name = one_of(settings.index, "index", names)
        if not all(_usable(member.stock, name, settings.lag, 1) for member in members):
            cause = f"'{name}' has too few points, or is not in every model. {NEEDS}"
            raise refuse("", "index", cause, "Name another, or leave this out.")
        return name

    def misfit(name: str) -> float:
        each = [log_residuals(member.stock, member.values["index_fit"], name) for member in members]
        return float(np.median(np.concatenate([residual_sd(own) for own in each])))

    usable = [n for n in names if all(_usable(each.stock, n, settings.lag, MEAN_POINTS) for each in members)]
    return min(usable, key=misfit, default=None)


def future_errors(residuals: Floats, settings: Settings, normals: Floats) -> Floats:
    """(year, draw) log errors of the index: an AR(1) series that carries on from its last residual."""
    own_sd = residual_sd(residuals)
    sd = own_sd if settings.index_sd is None else settings.index_sd
    rho = residual_rho(residuals) if settings.index_rho is None else settings.index_rho
    last = np.flatnonzero(np.isfinite(residuals[0]))[-1]
    # The first normal carries the last residual across any unobserved years, to the fit's last year.
    kept = rho ** (residuals.shape[1] - 1 - last)
    first = kept * residuals[:, last] / own_sd + np.sqrt(1 - kept**2) * normals[0]
    return sd * ar1_series(first, rho, normals[1:])
