"""Catches by fleet and year: log C[y, fleet] ~ Normal(log of the true removal, sd)."""

import calendar
from typing import ClassVar, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.lazy import pt
from shark_bayes.model.observations.base import Census, Declared, SeriesSummary
from shark_bayes.model.observations.lognormal import TINY, Errors, LogNormalSeries
from shark_bayes.quantities import unit_name
from shark_bayes.stock.resolved import Stock


class CatchInputs(NamedTuple):
    name: str
    observed: Array
    year: Array
    fleet: Array
    errors: Errors

    def declare(self, trajectory: Trajectory, cv: Array) -> Declared:
        assert trajectory.log_removal is not None
        mean = trajectory.log_removal[self.year, self.fleet]
        return Declared(self.errors.distribution(mean, self.errors.sd(cv, xp=pt)), {})


class Catches(LogNormalSeries):
    name = "log_catch"
    label = "catches"
    points_label = "catches"
    remedy = "Raise errors.catch_lambda, and check that the stock can supply the largest catches."
    series_dim = "fleet"
    has_own_states = True
    stored_bits: ClassVar[dict[str, int]] = {"log_likelihood": 11, "posterior_predictive": 15}
    dims: ClassVar[Dims] = {"catch_fit": ("year", "fleet")}

    def __init__(self, stock: Stock, every_census: list[Census]) -> None:
        super().__init__(stock, every_census)
        present = [(fleet.values > 0) & (not stock.catch_free) for fleet in stock.fleets]
        self._set_points(stock.fleets, present, stock.catch_df)

    @property
    def inputs(self) -> CatchInputs | None:
        if not self.cells.size:
            return None
        return CatchInputs(self.name, self.observed, self.cells.year, self.cells.series, self.errors)

    def fitted(self, batch: Batch) -> Values:
        return {"catch_fit": batch.trajectory.catch_fit}

    def log_fit(self, draws: Values) -> Floats:
        return np.log(draws["catch_fit"][..., self.cells.year, self.cells.series] + TINY)

    def simulate(self, stock: Stock, truth: Batch, rng: np.random.Generator) -> Stock:
        return stock.replace(fleets=self.simulated(truth.values, self.errors.draw(self.cells.size, rng)))

    def summaries(self) -> list[SeriesSummary]:
        stock = self.stock
        rows = []
        for fleet in stock.fleets:
            kind = "effort" if stock.catch_free else "catch"
            unit = "relative" if stock.catch_free else unit_name(fleet.unit)
            months = [calendar.month_abbr[month] for month in fleet.months]
            season = ", ".join(months) if len(months) < 12 else "all year"
            years = stock.years[fleet.values > 0]
            rows.append(SeriesSummary(fleet.name, fleet.label, kind, years, unit, fleet.curves, season))
        return rows

    @property
    def contents_label(self) -> str:
        return "efforts" if self.stock.catch_free else self.label

    def contents(self) -> dict[str, object]:
        return {fleet.name: (fleet.unit_size * self._by_year(fleet)).to_dict() for fleet in self.stock.fleets}
