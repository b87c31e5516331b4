"""How far each step of a bridge moves the status, and whether that is more than Monte Carlo error."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.missing_draws import quantiles, usable
from shark_bayes.quantities import LABELS, QUANTILES, RATIOS, number
from shark_bayes.stock.resolved import Stock

QUANTITIES = (*RATIOS, "ssf_ssf0")
ADDED_YEARS = "Added years"
#: A move is clear if it exceeds this many Monte Carlo standard errors.
CLEAR = 2.0
_ESTIMATE = ["year", "median", "lower", "upper"]
_LAST = [f"last_{name}" for name in _ESTIMATE]


def median_error(draws: Floats, chains: int) -> float:
    """The Monte Carlo standard error of a median, allowing for autocorrelation within the chains."""
    import arviz

    if not usable(draws):
        return math.nan
    filled = np.nan_to_num(draws, nan=np.nanmin(draws))
    if not np.ptp(filled):
        return 0.0
    by_chain = xr.Dataset({"x": (("chain", "draw"), filled.reshape(chains, -1))})
    return float(arviz.mcse(by_chain, method="quantile", prob=0.5)["x"])


def status_rows(fit: Assessment, old: Stock) -> pd.DataFrame:
    """By quantity, a fit's status in the old assessment's last year and in its own, with their errors."""
    rows = {}
    for name in QUANTITIES:
        row = []
        for year in (old.status_year(name), fit.stock.status_year(name)):
            draws = fit.values[name][:, year - fit.stock.first_year]
            row += [year, *quantiles(draws, QUANTILES), median_error(draws, fit.posterior.sizes["chain"])]
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index", columns=[*_ESTIMATE, "error", *_LAST, "last_error"])


def moves_of(steps: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The ``table`` of a bridge, from each step's :func:`status_rows`."""
    new = list(steps.values())[-1]
    if (new["last_year"] != new["year"]).any():
        later = new[[*_LAST, "last_error"]].to_numpy()
        steps = steps | {ADDED_YEARS: new.assign(**dict(zip([*_ESTIMATE, "error"], later.T, strict=True)))}
    table = pd.concat(steps, names=["step", "quantity"]).astype({"year": int})
    # A step that has no reference points is passed over.
    before = table[["median", "error"]].groupby("quantity").ffill().groupby("quantity").shift()
    table["move"] = table["median"] - before["median"]
    # The two medians are taken as independent, which overstates the error of the added years' move.
    table["move_error"] = np.hypot(table["error"], before["error"])
    table["clear"] = table["move"].abs() > CLEAR * table["move_error"]
    return table[[*_ESTIMATE, "move", "move_error", "clear", *_LAST]]


def signed(move: float) -> str:
    return f"{move:+z.2f}" if abs(move) >= 0.1 else f"{move:+z.3f}"


def _account(rows: pd.DataFrame, label: str) -> str:
    """Of one quantity."""
    changes = rows.drop(ADDED_YEARS, errors="ignore")
    old = changes.iloc[0]
    new = changes.iloc[-1]
    text = (
        f"{label} in {old['year']} was {number(old['median'])} in the old assessment, and is "
        f"{number(new['median'])} in the new one."
    )
    moves = changes.loc[changes["clear"], "move"]
    if moves.empty:
        text += " No single step moves it by more than Monte Carlo error."
    else:
        largest = moves.abs().idxmax()
        text += f" Step {str(largest).replace('. ', ' (', 1)}) moves it most, by {signed(moves[largest])}."
    if new["last_year"] != new["year"]:
        text += f" In the new assessment it then goes to {number(new['last_median'])} in {new['last_year']}."
    return text


def sentence_of(table: pd.DataFrame, *, converged: bool) -> str:
    """Of the two status ratios; or of SSF/SSF0, if either assessment has no reference points."""
    by_quantity = {name: table.xs(name, level="quantity") for name in QUANTITIES}
    has_reference_points = by_quantity[RATIOS[0]]["median"].iloc[[0, -1]].notna().all()
    accounts = [
        _account(by_quantity[n], LABELS[n]) for n in (RATIOS if has_reference_points else ["ssf_ssf0"])
    ]
    doubt = ["Not every fit has converged, so these figures must not be used."] * (not converged)
    return " ".join([*doubt, *accounts])
