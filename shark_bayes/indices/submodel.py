"""One half of a two-part model: its data, its explanatory terms, and its design matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.linalg import helmert


@dataclass(frozen=True)
class Term:
    """One value per set: a position in ``levels`` for a factor, or the covariate itself."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] = ()

    @property
    def is_factor(self) -> bool:
        return bool(self.levels)

    @property
    def df(self) -> int:
        return len(self.levels) - 1 if self.is_factor else int(np.ptp(self.values) > 0)

    def take(self, rows: np.ndarray) -> "Term":
        """The term on some of the sets, without the levels that those lack."""
        if not self.is_factor:
            return replace(self, values=self.values[rows])
        present, codes = np.unique(self.values[rows], return_inverse=True)
        return Term(self.name, codes, tuple(self.levels[i] for i in present))

    def contrasts(self) -> np.ndarray:
        """Level effects that sum to zero, so that a year's coefficient is its least-squares mean."""
        return helmert(len(self.levels)).T

    def columns(self) -> np.ndarray:
        """The term's columns of a design matrix. A covariate is zero at its mean."""
        if self.is_factor:
            return self.contrasts()[self.values]
        return ((self.values - self.values.mean()) / self.values.std())[:, None]

    def mean_by_level(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.values, values) / np.bincount(self.values)


def factor(name: str, cells: np.ndarray) -> Term:
    codes, levels = pd.factorize(cells, sort=True)
    return Term(name, codes, tuple(v if isinstance(v, str) else f"{v:.15g}" for v in levels))


def quantile_cuts(values: np.ndarray, count: int) -> np.ndarray:
    """Cut points that give ``count`` bins of about equal size, or fewer where values are tied."""
    inner = np.quantile(values, np.arange(1, count) / count, method="higher")
    return np.unique(inner[inner > values.min()])


def binned(name: str, values: np.ndarray, cuts: Sequence[float] | np.ndarray) -> Term:
    """A factor whose bins include their lower cut point. The outer bins are open, so no set is lost."""
    marks = [f"{cut:g}" for cut in cuts]
    if len(set(marks)) < len(marks):
        marks = [repr(float(cut)) for cut in cuts]
    labels = ["all"]
    if marks:
        labels = [f"<{marks[0]}", *(f"{a} to <{b}" for a, b in pairwise(marks)), f"{marks[-1]}+"]
    return Term(name, np.searchsorted(cuts, values, side="right"), tuple(labels)).take(np.arange(len(values)))


@dataclass(frozen=True)
class Submodel:
    """``name`` is ``presence`` or ``positive``.

    ``offset`` is log effort for counts; for presence, the log of effort over that of the reference set; and
    otherwise 0. ``size`` sets the link of presence, as in `families`.
    """

    name: str
    family: str
    y: np.ndarray
    offset: np.ndarray
    year: Term
    terms: tuple[Term, ...]
    vessel: Term | None = None
    size: float = 1.0

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def reference_offset(self) -> float:
        """The index refers to a set with the geometric mean effort of the positive ones."""
        return 0.0 if self.family == "binomial" else float(self.offset.mean())

    def keeping(self, names: Iterable[str]) -> "Submodel":
        by_name = {term.name: term for term in self.terms}
        return replace(self, terms=tuple(by_name[name] for name in names))

    def slices(self, *, year: bool = True) -> dict[str, slice]:
        """Where each term's coefficients lie, after one for each year (or after an intercept)."""
        start = len(self.year.levels) if year else 1
        places = {self.year.name: slice(0, start)}
        for term in self.terms:
            places[term.name] = slice(start, start := start + term.df)
        return places

    def matrix(self, *, year: bool = True) -> np.ndarray:
        places = self.slices(year=year)
        design = np.zeros((len(self.y), max(place.stop for place in places.values())))
        design[np.arange(len(self.y)), self.year.values if year else 0] = 1
        for term in self.terms:
            design[:, places[term.name]] = term.columns()
        return design
