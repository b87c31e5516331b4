"""Lengths and ages in the catch of a fleet or survey.

In the model a sample is a row of counts, padded with empty cells. In a stored posterior it is one point: its
log likelihood, and its mean length or age, observed and replicated.
"""

import functools
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.lazy import distributions, pt
from shark_bayes.model.observations.base import BuiltIn, Census, Declared, SeriesSummary
from shark_bayes.model.observations.dirichlet_multinomial import draw_counts, log_probability
from shark_bayes.model.priors import ParameterInputs, Parameters, parameter_inputs
from shark_bayes.population.backends import product
from shark_bayes.population.lengths import midpoints, shares_in_bins
from shark_bayes.stock.arrays import census_of, gear_by_year, gears_of
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.resolved import Compositions, Sample, Stock

#: This share of fish is expected anywhere among the bins, so that one stray cannot decide a fit.
STRAYS = 1e-3


class Binning(NamedTuple):
    """A sparse matrix: the ``share`` of each sample's ``source`` class in the model that falls in a cell."""

    sample: Array
    source: Array
    cell: Array  # of the flattened (sample, cell) table
    share: Array


class CompositionInputs(NamedTuple):
    name: str
    observed: Array  # (sample, cell) counts
    is_bin: Array  # (sample, cell) 0 for padding
    size: Array  # (sample), as are the next four
    series: Array
    dispersed: Array  # 1 for Dirichlet-multinomial, 0 for multinomial
    row: Array  # of the trajectory's `counted`
    gear: Array
    theta: ParameterInputs
    key: Array | None  # (sex x length, sex x age) for lengths; None for ages
    binning: Binning

    def _landed(self, trajectory: Trajectory) -> Array:
        """(sample, class). At age it is s[a] N[a]; at length, s[l] sum_a key[l, a] s[a] N[a]."""
        gears = trajectory.population.gears
        numbers = trajectory.counted[..., self.row, :]
        if self.key is None or gears.landed_by_length is None:
            return numbers * gears.landed_numbers[..., self.gear, :]
        by_age = numbers * gears.landed_by_age[..., self.gear, :]
        return (
            product(by_age, self.key.T, trajectory.population.xp) * gears.landed_by_length[..., self.gear, :]
        )

    def expected_shares(self, trajectory: Trajectory) -> Array:
        """(sample, cell): p = (1 - e) landed / sum(landed) + e / bins, where e is ``STRAYS``."""
        binning = self.binning
        is_bin = self.is_bin
        parts = self._landed(trajectory)[..., binning.sample, binning.source] * binning.share
        if trajectory.population.xp is np:
            landed = np.reshape(
                [np.bincount(binning.cell, row, is_bin.size) for row in parts], (-1, *is_bin.shape)
            )
        else:
            landed = pt.zeros_like(is_bin).ravel()[binning.cell].inc(parts).reshape(is_bin.shape)
        shares = landed / (landed.sum(axis=-1, keepdims=True) + 1e-150)
        return (1 - STRAYS) * shares + STRAYS * is_bin / is_bin.sum(axis=-1, keepdims=True)

    def declare(self, trajectory: Trajectory, cv: Array) -> Declared:
        theta = self.theta.declare()
        shares = self.expected_shares(trajectory)
        distribution = distributions.Composition.dist(shares, self.size, theta[self.series], self.dispersed)
        return Declared(distribution, {self.theta.name: theta})


class Sampled(BuiltIn):
    def __init__(self, stock: Stock, every_census: list[Census]) -> None:
        super().__init__(stock, every_census)
        self.members = stock.sampled(self.name)
        self.member = ints([at for at, each in enumerate(self.members) for _ in each.samples])
        self.samples = [sample for each in self.members for sample in each.samples]
        self.years = ints([sample.year for sample in self.samples])
        self.sizes = floats([sample.size for sample in self.samples])
        self.series = [self.members[at].series for at in self.member]
        self.dispersed = floats([each.theta is not None for each in self.members])[self.member]
        width = max((sample.shares.size for sample in self.samples), default=0)
        #: (sample, cell): the observed shares, and each cell's length or age.
        self.shares = np.zeros((self.years.size, width))
        self.marks = np.zeros_like(self.shares)
        for row, (at, sample) in enumerate(zip(self.member, self.samples, strict=True)):
            bins = sample.shares.size
            self.shares[row, :bins] = sample.shares
            self.marks[row, :bins] = np.resize(self.marks_of(self.members[at]), bins)
        self.observed = (self.shares * self.marks).sum(axis=1)

    @staticmethod
    @abstractmethod
    def marks_of(sampled: Compositions) -> Floats:
        """The length or age that stands for each bin."""

    @abstractmethod
    def bins_of_classes(self, sampled: Compositions) -> Floats:
        """(class, bin): how one sex's classes in the model fall into the data's bins."""

    def key(self) -> Floats | None:
        return None

    @classmethod
    def coordinates(cls, stock: Stock) -> dict[str, list[Any]]:
        return {f"{cls.name}_series": [each.series for each in stock.sampled(cls.name)]}

    @classmethod
    def censuses(cls, stock: Stock) -> list[Census]:
        return [
            (census_of(stock, stock.series_named(each.series))[0], False) for each in stock.sampled(cls.name)
        ]

    def parameters(self) -> Parameters:
        return {f"{self.name}_theta": [each.theta or fixed(1) for each in self.members]}

    def _binning(self) -> Binning:
        sexes = np.eye(len(self.stock.biology.sexes))
        pooled = {
            "both": sexes.sum(axis=1, keepdims=True),
            "female": sexes[:, :1],
            "male": sexes[:, 1:],
            "each": sexes,
        }
        bins = [self.bins_of_classes(each) for each in self.members]
        parts = []
        for row, (at, sample) in enumerate(zip(self.member, self.samples, strict=True)):
            shares = np.kron(pooled[sample.sex], bins[at])
            source, cell = np.nonzero(shares > 1e-9)
            parts.append(
                (np.full(cell.size, row), source, row * self.shares.shape[1] + cell, shares[source, cell])
            )
        return Binning._make(map(np.concatenate, zip(*parts, strict=True)))

    @functools.cached_property
    def inputs(self) -> CompositionInputs | None:
        if not self.members:
            return None
        stock = self.stock
        year = self.years - stock.first_year
        gears = gear_by_year(stock, [stock.series_named(each.series) for each in self.members])
        (theta,) = parameter_inputs(self.parameters(), self.dims).values()
        return CompositionInputs(
            name=self.name,
            observed=self.shares * self.sizes[:, None],
            is_bin=floats(
                np.arange(self.shares.shape[1]) < ints([[each.shares.size] for each in self.samples])
            ),
            size=self.sizes,
            series=self.member,
            dispersed=self.dispersed,
            row=year * len(self.every_census) + self.census_places()[self.member],
            gear=gears[year, self.member],
            theta=theta,
            key=self.key(),
            binning=self._binning(),
        )

    def expected(self, trajectory: Trajectory) -> Floats:
        """(draw, sample, cell) shares."""
        assert self.inputs is not None
        return self.inputs.expected_shares(trajectory)

    def _theta(self, draws: Values, multinomial: float = np.inf) -> Floats:
        """(draw, sample)."""
        return np.where(self.dispersed, draws[f"{self.name}_theta"][:, self.member], multinomial)

    def effective_sizes(self, draws: Values) -> Floats:
        """(1 + theta n) / (1 + theta), for a sample of n."""
        return self.sizes + (1 - self.sizes) / (1 + self._theta(draws))

    def log_likelihood(self, batch: Batch) -> Floats:
        counts = self.shares * self.sizes[:, None]
        theta = self._theta(batch.values, multinomial=1)
        shares = self.expected(batch.trajectory)
        return log_probability(counts, shares, self.sizes, theta, self.dispersed).sum(axis=-1)

    def _new_shares(self, batch: Batch, rng: np.random.Generator) -> Floats:
        counts = draw_counts(rng, self.expected(batch.trajectory), self.sizes, self._theta(batch.values))
        return counts / counts.sum(axis=-1, keepdims=True)

    def replicate(self, batch: Batch, rng: np.random.Generator) -> Floats:
        return (self._new_shares(batch, rng) * self.marks).sum(axis=-1)

    def simulate(self, stock: Stock, truth: Batch, rng: np.random.Generator) -> Stock:
        rows = iter(self._new_shares(truth, rng)[0])

        def anew(sample: Sample) -> Sample:
            return sample.replace(shares=next(rows)[: sample.shares.size])

        made = [
            each.replace(samples=list(map(anew, each.samples))) if each.by == self.name else each
            for each in stock.compositions
        ]
        return stock.replace(compositions=made)

    def summaries(self) -> list[SeriesSummary]:
        rows = []
        for each in self.members:
            owner = self.stock.series_named(each.series)
            years = ints([sample.year for sample in each.samples])
            weighting = "Dirichlet-multinomial" if each.theta else "multinomial"
            rows.append(
                SeriesSummary(owner.name, owner.label, self.label, years, "samples", owner.curves, weighting)
            )
        return rows

    @property
    def contents_label(self) -> str:
        return f"{self.name} samples"

    def contents(self) -> dict[str, object]:
        """Without the sample sizes, which are weights."""
        return {
            each.series: [sample.model_dump(exclude={"size"}) for sample in each.samples]
            for each in self.members
        }


class Lengths(Sampled):
    name = "length"
    label = "lengths"
    points_label = "mean lengths"
    remedy = "Review the selectivity and growth behind the lengths, and their sample sizes."
    dims: ClassVar[Dims] = {"length_theta": ("length_series",)}

    @staticmethod
    def marks_of(sampled: Compositions) -> Floats:
        return midpoints(sampled.edges)

    def bins_of_classes(self, sampled: Compositions) -> Floats:
        edges: Any = self.stock.biology.length_edges
        return np.eye(sampled.edges.size)[np.searchsorted(sampled.edges, edges, side="right").clip(1) - 1]

    def key(self) -> Floats:
        key = gears_of(self.stock).key
        assert key is not None
        return key.numbers


class Ages(Sampled):
    name = "age"
    label = "ages"
    points_label = "mean ages"
    remedy = "Review the selectivity and ageing error behind the ages, and their sample sizes."
    dims: ClassVar[Dims] = {"age_theta": ("age_series",)}

    @staticmethod
    def marks_of(sampled: Compositions) -> Floats:
        return sampled.edges

    def bins_of_classes(self, sampled: Compositions) -> Floats:
        """An age as read is normal about the true age plus a half."""
        ages = self.stock.biology.ages
        sd = np.full(ages.size, 1e-9) if sampled.ageing_sd is None else sampled.ageing_sd
        return shares_in_bins(ages + 0.5, sd, sampled.edges)
