"""What the kinds share that a stock file gives as a table with one observation a row.

Such a kind says what the model expects of each row, and which errors the rows have.
"""

import functools
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special

from shark_bayes.compiled.jit import Floats
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array
from shark_bayes.model.lazy import pm, pt
from shark_bayes.model.observations.base import BuiltIn, Census, Declared, SeriesSummary
from shark_bayes.stock.resolved import Stock


class Prediction(Protocol):
    """A NamedTuple of inputs; see :mod:`model.inputs`."""

    def expected(self, trajectory: Trajectory) -> Array:
        """(row), in a graph or for a batch of draws."""


class PoissonErrors(NamedTuple):
    """count ~ Poisson(expected)."""

    def distribution(self, expected: Array) -> Any:
        return pm.Poisson.dist(expected)

    def log_density(self, observed: Floats, expected: Floats) -> Floats:
        return special.xlogy(observed, expected) - expected - special.gammaln(observed + 1)

    def draw(self, expected: Floats, rng: np.random.Generator) -> Array:
        return rng.poisson(expected)


class LogNormalErrors(NamedTuple):
    """log estimate ~ Normal(log expected, sd)."""

    sd: Array

    def distribution(self, expected: Array) -> Any:
        return pm.LogNormal.dist(pt.log(expected), self.sd)

    def log_density(self, observed: Floats, expected: Floats) -> Floats:
        residual = np.log(observed / expected) / self.sd
        return -(residual**2) / 2 - np.log(np.sqrt(2 * np.pi) * self.sd * observed)

    def draw(self, expected: Floats, rng: np.random.Generator) -> Array:
        return rng.lognormal(np.log(expected), self.sd)


class TableInputs(NamedTuple):
    name: str
    observed: Array
    prediction: Prediction
    errors: PoissonErrors | LogNormalErrors

    def declare(self, trajectory: Trajectory, cv: Array) -> Declared:
        return Declared(self.errors.distribution(self.prediction.expected(trajectory)), {})


class Tabled(BuiltIn):
    """Its ``name`` is also that of its section in the stock file, and of its table in the resolved stock."""

    scored_by_loo = True
    #: The table's columns that hold each point's value, its series, and the year that it tells of.
    value_column: ClassVar[str]
    series_column: ClassVar[str]
    year_column: ClassVar[str] = "year"
    #: For the report: what the values are, and the caption of the figure of their fit.
    unit: ClassVar[str]
    caption: ClassVar[str]

    def __init__(self, stock: Stock, every_census: list[Census]) -> None:
        super().__init__(stock, every_census)
        self.table = stock.tables[self.name]
        self.observed = self.table[self.value_column]
        self.series = self.table[self.series_column].tolist()
        self.years = self.table[self.year_column]

    @classmethod
    def applies_to(cls, stock: Stock) -> bool:
        return cls.name in stock.tables

    @abstractmethod
    def prediction(self) -> Prediction: ...

    @abstractmethod
    def errors(self) -> PoissonErrors | LogNormalErrors: ...

    def totals_by(self) -> dict[str, Array]:
        """For counts, the report shows their totals by each of these: an axis label, and each row's place."""
        return {}

    @functools.cached_property
    def inputs(self) -> TableInputs:
        return TableInputs(self.name, self.observed, self.prediction(), self.errors())

    def expected(self, batch: Batch) -> Floats:
        """(draw, row)."""
        return self.inputs.prediction.expected(batch.trajectory)

    def log_likelihood(self, batch: Batch) -> Floats:
        return self.inputs.errors.log_density(self.observed, self.expected(batch)).sum(axis=-1)

    def replicate(self, batch: Batch, rng: np.random.Generator) -> Floats:
        return self.inputs.errors.draw(self.expected(batch), rng)

    def simulate(self, stock: Stock, truth: Batch, rng: np.random.Generator) -> Stock:
        columns = self.table.columns | {self.value_column: self.replicate(truth, rng)[0].tolist()}
        return stock.replace(tables=stock.tables | {self.name: self.table.replace(columns=columns)})

    def _by_series(self) -> Any:
        return pd.DataFrame(self.table.columns).groupby(self.series_column)

    def summaries(self) -> list[SeriesSummary]:
        errors = "Poisson" if isinstance(self.inputs.errors, PoissonErrors) else "lognormal"
        return [
            SeriesSummary(name, name.capitalize(), self.label, rows["year"].to_numpy(), self.unit, [], errors)
            for name, rows in self._by_series()
        ]

    def contents(self) -> dict[str, object]:
        return {name: rows.to_dict("list") for name, rows in self._by_series()}

    def values(self) -> pd.DataFrame:
        return pd.DataFrame({"series": self.series, "year": self.years, "value": self.observed})
