"""Ranking runs by how well they predict the same index points, with PSIS-LOO."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.errors import InputError, Problem
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.loo import point_scores, ranking


class PointScores(NamedTuple):
    """Both are indexed by series and year, so that the order of a stock's tables does not matter."""

    data: dict[str, pd.Series]
    scores: pd.DataFrame


def _data(fit: Assessment) -> dict[str, pd.Series]:
    kinds = fit.design.catch, fit.design.index
    return {
        kind.name: pd.Series(kind.observed, [kind.series, kind.years]) for kind in kinds if kind.cells.size
    }


def score_points(fit: Assessment) -> PointScores:
    """Only index points are scored: each catch has its own effort state, so leaving it out says nothing."""
    data = _data(fit)
    scores = point_scores(fit.by_point("log_likelihood", "log_index"))
    scores = scores.set_axis(data["log_index"].index).sort_index()
    return PointScores({name: points.sort_index() for name, points in data.items()}, scores)


def _differences(one: PointScores, other: PointScores) -> list[str]:
    def same(a: pd.Series | None, b: pd.Series | None) -> bool:
        if a is None or b is None:
            return a is b
        return a.index.equals(b.index) and np.allclose(a, b, rtol=0, atol=1e-9)

    kinds = {"log_catch": "catches", "log_index": "index points"}
    return [kind for name, kind in kinds.items() if not same(one.data.get(name), other.data.get(name))]


def loo_table(runs: Mapping[str, PointScores]) -> pd.DataFrame:
    """The ranking of runs, which must have the same data."""
    first = next(iter(runs))
    remedy = "Compare only runs with the same data, or go without LOO."
    if problems := [
        Problem(
            name, "", f"LOO cannot rank this run: its {' and '.join(odd)} are not those of {first}.", remedy
        )
        for name, run in runs.items()
        if (odd := _differences(runs[first], run))
    ]:
        raise InputError(*problems)
    return ranking({name: run.scores for name, run in runs.items()})
