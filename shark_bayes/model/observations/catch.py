"""Catches by fleet and year: log C[y, fleet] ~ Normal(log of the true removal over its multiplier, sd)."""

import calendar
from typing import Any, ClassVar, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.model import ar1, catch_errors
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.lazy import pt
from shark_bayes.model.observations.base import Census, Declared, SeriesSummary
from shark_bayes.model.observations.lognormal import TINY, Autocorrelation, Errors, LogNormalSeries
from shark_bayes.model.priors import Parameters
from shark_bayes.quantities import unit_name
from shark_bayes.stock.catches import multiplier_periods, multiplier_table
from shark_bayes.stock.resolved import Stock


class CatchInputs(NamedTuple):
    name: str
    observed: Array
    year: Array
    fleet: Array
    errors: Errors
    autocorrelation: Autocorrelation | None

    def given_previous(self, mean: Array, sd: Array, rho: Array, xp: Any = np) -> tuple[Array, Array]:
        if self.autocorrelation is None:
            return mean, sd
        return self.autocorrelation.given_previous(self.observed, mean, sd, rho[..., self.fleet], xp)

    def declare(self, trajectory: Trajectory, cv: Array) -> Declared:
        assert trajectory.log_reported is not None
        mean = trajectory.log_reported[self.year, self.fleet]
        moments = self.given_previous(mean, self.errors.sd(cv, xp=pt), trajectory.catch_rho, pt)
        return Declared(self.errors.distribution(*moments), {})


class Catches(LogNormalSeries):
    name = "log_catch"
    label = "catches"
    points_label = "catches"
    remedy = "Raise errors.catch_lambda, and check that the stock can supply the largest catches."
    series_dim = "fleet"
    has_own_states = True
    stored_bits: ClassVar[dict[str, int]] = {"log_likelihood": 11, "posterior_predictive": 15}
    dims: ClassVar[Dims] = {"catch_fit": ("year", "fleet"), **catch_errors.DIMS}

    def __init__(self, stock: Stock, every_census: list[Census]) -> None:
        super().__init__(stock, every_census)
        present = [(fleet.values > 0) & (not stock.catch_free) for fleet in stock.fleets]
        self._set_points(stock.fleets, present, stock.catch_df)

    @classmethod
    def coordinates(cls, stock: Stock) -> dict[str, list[Any]]:
        return {"catch_period": [period.label for period in multiplier_periods(stock)]}

    def parameters(self) -> Parameters:
        return catch_errors.parameters(self.stock)

    @property
    def inputs(self) -> CatchInputs | None:
        cells = self.cells
        if not cells.size:
            return None
        autocorrelation = (
            Autocorrelation(cells.before, cells.gap) if "catch_rho" in self.parameters() else None
        )
        return CatchInputs(self.name, self.observed, cells.year, cells.series, self.errors, autocorrelation)

    def fitted(self, batch: Batch) -> Values:
        return {"catch_fit": batch.trajectory.catch_fit}

    def log_fit(self, draws: Values) -> Floats:
        reported = draws["catch_fit"] / multiplier_table(self.stock, draws["catch_multiplier"])
        return np.log(reported[..., self.cells.year, self.cells.series] + TINY)

    def moments(self, draws: Values) -> tuple[Floats, Floats]:
        assert self.inputs is not None
        return self.inputs.given_previous(self.log_fit(draws), self.sd(draws), draws.get("catch_rho"))

    def simulate(self, stock: Stock, truth: Batch, rng: np.random.Generator) -> Stock:
        errors = self.errors.draw(self.cells.size, rng)
        if "catch_rho" in self.parameters():
            errors = ar1.standard_states(
                truth.values["catch_rho"][0, self.cells.series], self.cells.gap, errors
            )
        return stock.replace(fleets=self.simulated(truth.values, errors))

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
