"""Leave-one-out comparison of the candidates for a submodel."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from shark_bayes.indices import families
from shark_bayes.indices.submodel import Submodel
from shark_bayes.inference.loo import point_scores, ranking

#: Draws times sets held at once. The whole table would take 430 MB for every 13,000 sets.
CHUNK = 4_000_000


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
        pieces.append(point_scores(families.log_density(part.family, part.y[rows], eta, spread)))
    return pd.concat(pieces, ignore_index=True)


def compare(scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The candidates from best to worst, with each one's distance from the best and its standard error."""
    names = {"label": "model", "elpd": "elpd_loo", "difference": "elpd_diff", "difference_se": "se_diff"}
    table = ranking(scores).drop(columns="se").reset_index().rename(columns=names)
    return table.assign(chosen=table.index == 0)
