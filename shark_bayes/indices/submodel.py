"""The data of one half of a two-part model, and its design matrix."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shark_bayes.indices.terms import Term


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
