"""What `standardize` and `combine` return."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes.compat import InferenceData
from shark_bayes.indices.submodel import Submodel


@dataclass(frozen=True)
class Fitted:
    """A final submodel at its point estimates. Per set, ``random`` sums ``vessel`` and any interactions."""

    part: Submodel
    coef: np.ndarray
    spread: float
    random: np.ndarray | float = 0.0
    vessel: np.ndarray | None = None


@dataclass(frozen=True)
class Estimate:
    """What either route hands back. ``table`` has index, scaled, cv, lcl and ucl by fitted year."""

    table: pd.DataFrame
    fitted: list[Fitted]
    models: pd.DataFrame
    selection: dict[str, pd.DataFrame]
    posterior: InferenceData | None = None
    converged: bool = True


@dataclass(frozen=True, eq=False)
class StandardizedIndex:
    """An index of abundance from set-level data.

    Attributes
    ----------
    table : pandas.DataFrame
        One row a year, from the first to the last: ``year``, ``n`` (sets), ``frequency`` (share positive),
        ``nominal`` (mean catch per unit effort), ``index``, ``scaled`` (to mean 1), ``cv``, and ``lcl``
        and ``ucl``, the 95% limits of ``scaled``. A year without an estimate holds NaN.
    models : pandas.DataFrame
        The final submodels: their terms, with AIC and BIC on the classical route.
    selection : dict of pandas.DataFrame
        For ``"presence"`` and ``"positive"``, the steps of selection or the comparison by LOO.
    posterior : InferenceData or None
        The draws of the Bayesian route.
    converged : bool
        Whether the fit passed its checks. If not, ``warnings`` says why.
    warnings : tuple of str
        Everything that was dropped, assumed or found doubtful.
    """

    table: pd.DataFrame
    models: pd.DataFrame
    selection: dict[str, pd.DataFrame] = field(repr=False)
    posterior: InferenceData | None = field(repr=False)
    converged: bool
    warnings: tuple[str, ...]
    _sources: tuple[Path, ...] = field(repr=False)
    _settings: dict[str, str] = field(repr=False)
    _fitted: list[Fitted] = field(repr=False)


@dataclass(frozen=True, eq=False)
class CombinedIndex:
    """One index of abundance from several.

    Attributes
    ----------
    table : pandas.DataFrame
        One row a year: ``year``, ``n`` (indices observed), ``index`` (mean 1), ``cv``, and ``lcl`` and
        ``ucl``, its 95% limits. A year that no index covers holds NaN.
    sigma : pandas.DataFrame
        One row an input index: ``name``, ``n`` (years), ``sigma`` (its process sd), ``lcl`` and ``ucl``.
    posterior : InferenceData
        Draws of ``index``, ``nu``, ``chi`` and ``sigma``.
    converged : bool
        Whether sampling passed its checks. If not, ``warnings`` says why.
    warnings : tuple of str
        Everything that was dropped, assumed or found doubtful.
    """

    table: pd.DataFrame
    sigma: pd.DataFrame
    posterior: InferenceData = field(repr=False)
    converged: bool
    warnings: tuple[str, ...]
    _sources: tuple[Path, ...] = field(repr=False)
    _settings: dict[str, str] = field(repr=False)
    #: Each input index on the scale of the combined one, by year.
    _aligned: pd.DataFrame = field(repr=False)
