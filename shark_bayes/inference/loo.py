"""Leave-one-out scores by Pareto-smoothed importance sampling, and the ranking of models by them."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from shark_bayes.compat import loo_by_point
from shark_bayes.compiled.jit import Floats

#: Above this, importance sampling cannot stand in for refitting without the point.
MAX_PARETO_K = 0.7


def point_scores(log_likelihood: Floats) -> pd.DataFrame:
    """``elpd`` and Pareto ``k`` for each column of an array of draws by observations."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # high Pareto k is counted and reported instead
        elpd, k = loo_by_point(log_likelihood)
    return pd.DataFrame({"elpd": elpd, "k": k})


def ranking(scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Best first: ``elpd``, ``se``, ``difference`` from the best, ``difference_se`` and ``high_k``.

    References
    ----------
    Vehtari, A., Gelman, A. & Gabry, J. 2017. Practical Bayesian model evaluation using leave-one-out
    cross-validation and WAIC. Statistics and Computing 27: 1413-1432.
    """
    elpd = pd.DataFrame({name: points["elpd"] for name, points in scores.items()})
    behind, root_n = elpd.sub(elpd[elpd.sum().idxmax()], axis=0), np.sqrt(len(elpd))
    table = {
        "elpd": elpd.sum(),
        "se": root_n * elpd.std(ddof=0),
        "difference": behind.sum(),
        "difference_se": root_n * behind.std(ddof=0),
        "high_k": pd.Series(
            {name: (~(points["k"] <= MAX_PARETO_K)).sum() for name, points in scores.items()}
        ),
    }
    return pd.DataFrame(table).sort_values("elpd", ascending=False, kind="stable").rename_axis("label")
