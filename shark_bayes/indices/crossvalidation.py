"""Leave-one-out comparison of the candidates for a submodel."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from shark_bayes.compat import loo_by_point
from shark_bayes.indices import families
from shark_bayes.indices.submodel import Submodel

#: Draws times sets held at once. The whole table would take 430 MB for every 13,000 sets.
CHUNK = 4_000_000
HIGH_K = 0.7


def pointwise_loo(
    part: Submodel, coef: np.ndarray, spread: np.ndarray, effects: list[tuple[np.ndarray, np.ndarray]]
) -> pd.DataFrame:
    """Each set's ``elpd`` and Pareto ``k``. ``effects`` pairs the sets' levels with their effects' draws."""
    design, step, pieces = part.matrix(), max(CHUNK // len(coef), 1), []
    for start in range(0, len(part.y), step):
        rows = slice(start, start + step)
        eta = coef @ design[rows].T + part.offset[rows]
        for levels, draws in effects:
            eta += draws[:, levels[rows]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # high k is counted in `compare`
            elpd, k = loo_by_point(families.log_density(part.family, part.y[rows], eta, spread))
        pieces.append(pd.DataFrame({"elpd": elpd, "k": k}))
    return pd.concat(pieces, ignore_index=True)


def compare(scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The candidates from best to worst, with each one's distance from the best and its standard error."""
    ranked = sorted(scores, key=lambda label: -scores[label].elpd.sum())
    rows = []
    for label in ranked:
        gap = scores[label].elpd - scores[ranked[0]].elpd
        high = int((scores[label].k > HIGH_K).sum())
        rows.append((label, scores[label].elpd.sum(), gap.sum(), gap.std() * len(gap) ** 0.5, high))
    table = pd.DataFrame(rows, columns=["model", "elpd_loo", "elpd_diff", "se_diff", "high_k"])
    return table.assign(chosen=table.index == 0)
