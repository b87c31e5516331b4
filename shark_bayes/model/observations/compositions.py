"""Lengths and ages in the catch of a fleet or survey.

In the model a sample is a row of counts, padded with empty cells. In a stored posterior it is one point: its
log likelihood, and its mean length or age, observed and replicated.
"""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.counts import draw_counts, log_probability
from shark_bayes.model.lazy import distributions, pt
from shark_bayes.model.observations.base import BuiltIn
from shark_bayes.model.priors import parameter
from shark_bayes.model.variables import Values
from shark_bayes.population.lengths import midpoints, shares_in_bins
from shark_bayes.population.rates import product
from shark_bayes.stock.arrays import census_of, gear_by_year
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.resolved import Compositions, Sample, Stock

#: This share of fish is expected anywhere among the bins, so that one stray cannot decide a fit.
STRAYS = 1e-3


def expected_shares(name: str, caught: Any, v: Values, xp: Any) -> Any:
    """(sample, cell), from what each sample's gear catches in the model's own classes."""
    parts, cell = (
        caught[..., v[f"{name}_sample"], v[f"{name}_class"]] * v[f"{name}_weight"],
        v[f"{name}_cell"],
    )
    real = v[f"{name}_real"]
    if xp is np:
        cells = np.array([np.bincount(cell, row, real.size) for row in parts]).reshape(-1, *real.shape)
    else:
        cells = pt.zeros_like(real).ravel()[cell].inc(parts).reshape(real.shape)
    shares = cells / (cells.sum(axis=-1, keepdims=True) + 1e-150)
    return (1 - STRAYS) * shares + STRAYS * real / real.sum(axis=-1, keepdims=True)


class Sampled(BuiltIn):
    name: ClassVar[str]

    def __init__(self, stock: Stock) -> None:
        super().__init__(stock)
        self.members = stock.sampled(self.name)
        self.member = ints([at for at, each in enumerate(self.members) for _ in each.samples])
        self.samples = [sample for each in self.members for sample in each.samples]
        self.years, self.sizes = ints([s.year for s in self.samples]), floats([s.size for s in self.samples])
        self.series = [self.members[at].series for at in self.member]
        #: (sample, cell): the observed shares, and each cell's length or age.
        self.shares, self.marks = np.zeros(
            (2, self.years.size, max((s.shares.size for s in self.samples), default=0))
        )
        for row, (at, sample) in enumerate(zip(self.member, self.samples, strict=True)):
            own = slice(sample.shares.size)
            self.shares[row, own], self.marks[row, own] = (
                sample.shares,
                np.resize(self.marks_of(self.members[at]), own.stop),
            )
        self.observed = (self.shares * self.marks).sum(axis=1)

    @staticmethod
    @abstractmethod
    def marks_of(sampled: Compositions) -> Floats:
        """The length or age that stands for each bin."""

    @abstractmethod
    def binning(self, sampled: Compositions) -> Floats:
        """(class, bin): how one sex's classes in the model fall into the data's bins."""

    @classmethod
    @abstractmethod
    def caught(cls, numbers: Any, gear: Any, v: Values, xp: Any) -> Any:
        """(sample, sex x class), from the numbers at age that each sample meets."""

    def parameters(self) -> dict[str, list[Parameter]]:
        return {f"{self.name}_theta": [each.theta or fixed(1) for each in self.members]}

    def censuses(self) -> list[tuple[int, bool]]:
        return [
            (census_of(self.stock, self.stock.series_named(each.series))[0], False) for each in self.members
        ]

    def inputs(self, censuses: list[tuple[int, bool]]) -> Values:
        if not self.members:
            return {}
        stock, year, width = self.stock, self.years - self.stock.first_year, self.shares.shape[1]
        sexes = np.eye(len(stock.biology.sexes))
        pooled = {
            "both": sexes.sum(axis=1, keepdims=True),
            "female": sexes[:, :1],
            "male": sexes[:, 1:],
            "each": sexes,
        }
        binnings, parts = [self.binning(each) for each in self.members], []
        for row, (at, sample) in enumerate(zip(self.member, self.samples, strict=True)):
            source, cell = np.nonzero((weights := np.kron(pooled[sample.sex], binnings[at])) > 1e-9)
            parts.append([np.full(cell.size, row), source, row * width + cell, weights[source, cell]])
        sample_of, source, cell, weight = np.concatenate(parts, axis=1)
        gears = gear_by_year(stock, [stock.series_named(each.series) for each in self.members])
        own = {
            "observed": self.shares * self.sizes[:, None],
            "size": self.sizes,
            "member": self.member,
            "dispersed": floats([each.theta is not None for each in self.members])[self.member],
            "count": year * len(censuses) + ints([censuses.index(c) for c in self.censuses()])[self.member],
            "gear": gears[year, self.member],
            "real": floats(np.arange(width) < ints([[sample.shares.size] for sample in self.samples])),
            **{"sample": ints(sample_of), "class": ints(source), "cell": ints(cell), "weight": weight},
        }
        return {f"{self.name}_{key}": value for key, value in own.items()}

    @classmethod
    def expected(cls, v: Values, xp: Any = np) -> Any:
        numbers = v["counted"][..., v[f"{cls.name}_count"], :]
        return expected_shares(cls.name, cls.caught(numbers, v[f"{cls.name}_gear"], v, xp), v, xp)

    @classmethod
    def distribution(cls, population: Values) -> Any:
        v, name = population, cls.name
        v[f"{name}_theta"] = parameter(v, f"{name}_theta")
        theta = v[f"{name}_theta"][v[f"{name}_member"]]
        return distributions.Composition.dist(
            cls.expected(v, pt), v[f"{name}_size"], theta, v[f"{name}_dispersed"]
        )

    @classmethod
    def fitted(cls, v: Values, xp: Any = np) -> Values:
        return {}

    def theta(self, v: Values) -> Floats:
        """(draw, sample); infinite for a multinomial."""
        return np.where(v[f"{self.name}_dispersed"], v[f"{self.name}_theta"][:, self.member], np.inf)

    def effective_sizes(self, v: Values) -> Floats:
        return self.sizes + (1 - self.sizes) / (1 + self.theta(v))

    def log_likelihood(self, v: Values) -> Floats:
        """(draw, sample)."""
        counts, size, dispersed = (v[f"{self.name}_{key}"] for key in ("observed", "size", "dispersed"))
        return log_probability(
            counts, self.expected(v), size, v[f"{self.name}_theta"][:, self.member], dispersed
        )

    def _new_shares(self, v: Values, rng: np.random.Generator) -> Floats:
        counts = draw_counts(rng, self.expected(v), self.sizes, self.theta(v))
        return counts / counts.sum(axis=-1, keepdims=True)

    def replicate(self, v: Values, rng: np.random.Generator) -> Floats:
        return (self._new_shares(v, rng) * self.marks).sum(axis=-1)

    def simulate(self, stock: Stock, truth: Values, rng: np.random.Generator) -> Stock:
        rows = iter(self._new_shares(truth, rng)[0])

        def anew(sample: Sample) -> Sample:
            return sample.replace(shares=next(rows)[: sample.shares.size])

        made = [
            each.replace(samples=list(map(anew, each.samples))) if each.by == self.name else each
            for each in stock.compositions
        ]
        return stock.replace(compositions=made)


class Lengths(Sampled):
    name, label = "length", "lengths"

    @staticmethod
    def marks_of(sampled: Compositions) -> Floats:
        return midpoints(sampled.edges)

    def binning(self, sampled: Compositions) -> Floats:
        edges: Any = self.stock.biology.length_edges
        return np.eye(sampled.edges.size)[np.searchsorted(sampled.edges, edges, side="right").clip(1) - 1]

    @classmethod
    def caught(cls, numbers: Any, gear: Any, v: Values, xp: Any) -> Any:
        at_length = product(numbers * v["landed_by_age"][..., gear, :], v["key"].T, xp)
        return at_length * v["landed_by_length"][..., gear, :]


class Ages(Sampled):
    name, label = "age", "ages"

    @staticmethod
    def marks_of(sampled: Compositions) -> Floats:
        return sampled.edges

    def binning(self, sampled: Compositions) -> Floats:
        ages = self.stock.biology.ages
        sd = np.full(ages.size, 1e-9) if sampled.ageing_sd is None else sampled.ageing_sd
        return shares_in_bins(ages + 0.5, sd, sampled.edges)

    @classmethod
    def caught(cls, numbers: Any, gear: Any, v: Values, xp: Any) -> Any:
        return numbers * v["landed_numbers"][..., gear, :]
