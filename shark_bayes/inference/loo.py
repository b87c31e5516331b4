"""Leave-one-out scores by Pareto-smoothed importance sampling, and the ranking of models by them."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from shark_bayes.compat import loo_by_point, loo_comparison
from shark_bayes.compiled.jit import Floats


def pareto_limit(draws: int) -> float:
    """Above this Pareto k, importance sampling from so many draws cannot stand in for refitting."""
    return float(min(1 - 1 / np.log10(draws), 0.7))


def point_scores(log_likelihood: Floats) -> pd.DataFrame:
    """``elpd``, Pareto ``k`` and whether that is ``high``, for each column of (draws, observations)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # high Pareto k is counted and reported instead
        elpd, k = loo_by_point(log_likelihood)
    return pd.DataFrame({"elpd": elpd, "k": k, "high": ~(k <= pareto_limit(len(log_likelihood)))})


def ranking(scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Best first: ``elpd``, ``se``, ``difference`` from the best, ``difference_se`` and ``high_k``.

    References
    ----------
    Vehtari, A., Gelman, A. & Gabry, J. 2017. Practical Bayesian model evaluation using leave-one-out
    cross-validation and WAIC. Statistics and Computing 27: 1413-1432.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tables' captions say when a difference is too small
        ranked = loo_comparison({name: points["elpd"].to_numpy(float) for name, points in scores.items()})
    table = {
        "elpd": ranked["elpd"],
        "se": ranked["se"],
        "difference": 0 - ranked["elpd_diff"].abs(),  # its sign differs between releases of ArviZ
        "difference_se": ranked["dse"],
        "high_k": [int(scores[name]["high"].sum()) for name in ranked.index],
    }
    return pd.DataFrame(table).rename_axis("label")
