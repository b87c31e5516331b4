"""Ranking runs by how well they predict the same data, with PSIS-LOO."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.errors import InputError, Problem
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.loo import point_scores, ranking


class PointScores(NamedTuple):
    """Points are sorted by series and year, so that the order of a stock's tables does not matter."""

    data: dict[str, pd.Series]  # that the runs must share, by what messages call them
    scores: pd.DataFrame


def can_be_scored(fit: Assessment) -> bool:
    return any(kind.scored_by_loo for kind in fit.design.observations)


def score_points(fit: Assessment) -> PointScores:
    """A point that has a state of its own, as a catch does, is not scored: leaving it out says nothing."""
    data = {}
    scores = []
    for kind in fit.design.observations:
        points = pd.Series(kind.observed, [kind.series, kind.years])
        if kind.scored_by_loo or kind.has_own_states:
            data[kind.points_label] = points.sort_index()
        if kind.scored_by_loo:
            own = point_scores(fit.by_point("log_likelihood", kind.name))
            scores.append(own.set_axis(points.index).sort_index())
    return PointScores(data, pd.concat(scores))


def _differences(one: PointScores, other: PointScores) -> list[str]:
    def same(a: pd.Series | None, b: pd.Series | None) -> bool:
        if a is None or b is None:
            return a is b
        return a.index.equals(b.index) and np.allclose(a, b, rtol=0, atol=1e-9)

    return [kind for kind in one.data | other.data if not same(one.data.get(kind), other.data.get(kind))]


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
