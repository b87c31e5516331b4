"""How the terms move the index, after Bentley et al. (2012), and what they leave unexplained."""

import numpy as np
import pandas as pd

from shark_bayes.indices import classical, families, glm
from shark_bayes.indices.results import Fitted


def residuals(fitted: Fitted) -> np.ndarray:
    part = fitted.part
    eta = part.matrix() @ fitted.coef + part.offset + fitted.random
    return families.quantile_residuals(part.family, part.y, eta, fitted.spread)


def influence(fitted: Fitted) -> pd.DataFrame:
    """By year and term: the factor by which that year's mix of sets raised presence or the catch rate."""
    part = fitted.part
    places = fitted.part.slices()
    effects = {term.name: term.columns() @ fitted.coef[places[term.name]] for term in part.terms}
    if part.vessel and fitted.vessel is not None:
        effects[part.vessel.name] = fitted.vessel
    by_year = {name: np.exp(part.year.mean_by_level(e) - e.mean()) for name, e in effects.items()}
    return pd.DataFrame(by_year, index=[int(year) for year in part.year.levels])


def steps(fitted: list[Fitted]) -> pd.DataFrame:
    """The scaled index by maximum likelihood with year alone, and as each fixed term is added."""
    parts = [one.part for one in fitted]
    order = list(dict.fromkeys(name for part in parts for name in part.names))
    series = {}
    for count, label in enumerate([parts[0].year.name, *(f"+ {name}" for name in order)]):
        reduced = [part.keeping(name for name in order[:count] if name in part.names) for part in parts]
        means = [classical.year_means(part, glm.fit(part)) for part in reduced]
        series[label] = classical.index_table(means).scaled.to_numpy()
    return pd.DataFrame(series, index=[int(year) for year in parts[0].year.levels])
