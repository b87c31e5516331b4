"""How well each catch and index series is fitted."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.observations import KIND_NAMED
from shark_bayes.model.observations.base import observation_dim, plain_name
from shark_bayes.model.observations.lognormal import LogNormalSeries
from shark_bayes.model.observations.tabled import Tabled
from shark_bayes.model.variables import Values
from shark_bayes.quantities import QUANTILES

#: The probability of the predictive interval, and the level of the runs test.
COVERAGE = 0.9
LEVEL = 0.05
_DRAWS = 1000


def _predictive_limits(mean: Floats, sd: Floats, df: Floats | None) -> Floats:
    # Evenly spread errors, shared by every observation, keep the limits smooth even in a thinned file.
    shares = np.random.default_rng(0).permutation((np.arange(_DRAWS) + 0.5) / _DRAWS)
    errors = special.ndtri(shares) if df is None else special.stdtrit(df, shares)
    draws = np.arange(_DRAWS) % len(mean)
    return np.quantile(mean[draws] + sd[draws] * errors[:, None], [0.5 - COVERAGE / 2, 0.5 + COVERAGE / 2], 0)


def _of_series(kind: LogNormalSeries, values: Values) -> dict[str, Any]:
    values = values | {name: values[name].astype(float, copy=False) for name in kind.dims}
    mean, sd = kind.moments(values)
    lower, upper = np.exp(_predictive_limits(mean, sd, kind.errors.df))
    return {
        "observed": np.exp(kind.observed),
        "fitted": np.exp(np.median(kind.log_fit(values), axis=0)),
        "lower": lower,
        "upper": upper,
        "residual": np.median((kind.observed - mean) / sd, axis=0),
    }


def _from_replicates(observed: Floats, replicates: Floats) -> dict[str, Any]:
    """For any kind of data: the residual is the normal quantile of a point's rank among its replicates."""
    rank = ((replicates < observed).sum(axis=0) + ((replicates == observed).sum(axis=0) + 1) / 2) / (
        len(replicates) + 1
    )
    fitted, lower, upper = np.quantile(replicates, QUANTILES, axis=0)
    return {
        "observed": observed,
        "fitted": fitted,
        "lower": lower,
        "upper": upper,
        "residual": special.ndtri(rank),
    }


def totals_against_replicates(assessment: Assessment, kind: Tabled, places: Floats) -> pd.DataFrame:
    """Counts summed by series and by ``places``, which the column ``year`` then holds.

    Single rows expect so few that nearly any fit would cover them.
    """
    keys = [np.array(kind.series), places]
    observed = pd.Series(kind.observed).groupby(keys).sum()
    replicates = pd.DataFrame(assessment.by_point("posterior_predictive", kind.name).T).groupby(keys).sum()
    totals = _from_replicates(observed.to_numpy(float), replicates.to_numpy().T)
    return pd.DataFrame(totals, observed.index.set_names(["series", "year"])).reset_index()


def _stored_points(assessment: Assessment, name: str) -> pd.DataFrame:
    data = assessment.groups["observed_data"]
    dim = observation_dim(name)
    where = {"series": data[f"{dim}_series"], "year": data.get(f"{dim}_year", np.nan)}
    replicates = assessment.by_point("posterior_predictive", name)
    return pd.DataFrame(where | _from_replicates(data[name].to_numpy().astype("f4"), replicates))


def residuals(posterior: Source) -> pd.DataFrame:
    """Every observed catch, index point and added observation against its fit.

    Returns
    -------
    pandas.DataFrame
        A row per observation: ``kind`` ("catch", "index", "length", "age", a table's or an added name),
        ``series``, ``year``, ``observed``, ``fitted`` (the posterior median), ``lower`` and ``upper``
        (the 90% posterior predictive interval), and ``residual``, the posterior median of
        log(observed / fitted) in standard deviations. With AR(1) errors the last three are given the point
        before. A composition is given as its mean, and counts are summed by series and year.

    Examples
    --------
    >>> table = residuals("posteriors/sharpnose-base.nc")
    >>> table[table["residual"].abs() > 3]
    """
    assessment = as_assessment(posterior)
    values = assessment.spaced_draws(_DRAWS)
    frames = {}
    for kind in assessment.design.observations:
        if isinstance(kind, LogNormalSeries):
            points = pd.DataFrame({"series": kind.series, "year": kind.years} | _of_series(kind, values))
        elif isinstance(kind, Tabled) and kind.totals_by():
            points = totals_against_replicates(assessment, kind, kind.years)
        else:
            points = _stored_points(assessment, kind.name)
        frames[plain_name(kind.name)] = points
    frames |= {name: _stored_points(assessment, name) for name in assessment.added_kinds}
    return pd.concat(frames, names=["kind"]).reset_index("kind").reset_index(drop=True)


def runs_test(residual: Floats) -> float:
    """The exact chance of so few runs of one sign if the order were random (Wald and Wolfowitz).

    NaN if the series is too short for any order of its signs to reach ``LEVEL``.
    """
    above = residual > 0
    ups = int(above.sum())
    downs = int((~above).sum())
    if not ups or not downs:
        # Order says nothing here, but a fit that misses every point on one side is no better.
        chance = 2.0 ** (1 - above.size)
        return chance if chance < LEVEL else math.nan
    orders = math.comb(ups + downs, ups)
    if 2 / orders >= LEVEL:
        return math.nan

    def splits(points: int, runs: int) -> int:
        return math.comb(points - 1, runs - 1)

    seen = 1 + int((above[1:] != above[:-1]).sum())
    halves = [(runs // 2, runs - runs // 2) for runs in range(2, seen + 1)]
    return (
        sum(splits(ups, a) * splits(downs, b) + splits(ups, b) * splits(downs, a) for a, b in halves) / orders
    )


def fit_by_series(points: pd.DataFrame) -> pd.DataFrame:
    """The result of :func:`residuals`, summed up for each series.

    Catches get no runs test: each has its own effort state, so their residuals are not free to be random.
    """
    on_log_scale = [name for name, kind in KIND_NAMED.items() if issubclass(kind, LogNormalSeries)]
    tested = [name for name, kind in KIND_NAMED.items() if kind.tested_for_runs]
    rows = []
    for (kind, series), own in points.groupby(["kind", "series"], sort=False):
        seen, fitted, lower, upper, residual = (
            own[column].to_numpy() for column in ("observed", "fitted", "lower", "upper", "residual")
        )
        rows.append(
            {
                "kind": kind,
                "series": series,
                "points": len(own),
                "inside": int(((lower <= seen) & (seen <= upper)).sum()),
                "rmse": math.sqrt(np.mean(np.log(seen / fitted) ** 2)) if kind in on_log_scale else math.nan,
                "sdnr": math.sqrt(np.mean(residual**2)),
                "runs_p": runs_test(residual) if kind in tested else math.nan,
            }
        )
    return pd.DataFrame(rows)
