"""Estimates of fishing mortality from tagging, each for a range of ages and of years."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array
from shark_bayes.model.observations.base import Census
from shark_bayes.model.observations.lognormal import TINY
from shark_bayes.model.observations.tabled import LogNormalErrors, Tabled
from shark_bayes.population.backends import product
from shark_bayes.population.structure import YEAR_END
from shark_bayes.stock.resolved import Stock

#: F is Z - M, which rounding can take just below 0.
_LEAST_F = 1e-10


class TaggingPrediction(NamedTuple):
    january: Array  # (year) rows of the trajectory's `counted`, as is the next
    december: Array
    in_ages: Array  # (sex x age, row) 1 or 0
    year_share: Array  # (year, row) sums to 1 over the years of each estimate

    def expected(self, trajectory: Trajectory) -> Array:
        """The mean over years of Σ N[y,a] F[y,a] / Σ N[y,a], with N in January and F = Z - M."""
        xp = trajectory.population.xp
        numbers = trajectory.counted[..., self.january, :] + TINY
        survivors = trajectory.counted[..., self.december, :] + TINY
        f_at_age = xp.log(numbers / survivors) - trajectory.population.rates.m[..., None, :]
        mean_f = product(numbers * f_at_age, self.in_ages, xp) / product(numbers, self.in_ages, xp)
        return (self.year_share * mean_f).sum(axis=-2) + _LEAST_F


class Tagging(Tabled):
    name = "tagging_estimates"
    label = "tagging estimates"
    points_label = "tagging estimates of F"
    value_column = "f"
    series_column = "series"
    unit = "F per year"
    remedy = "Review their CVs, their ages, and the rates of reporting and tag loss behind them."
    caption = (
        "Tagging estimates of fishing mortality, against the model's F for the same ages and years. An "
        "estimate for several years stands at the last of them."
    )

    @classmethod
    def censuses(cls, stock: Stock) -> list[Census]:
        return [(0, False), (YEAR_END, False)]

    def errors(self) -> LogNormalErrors:
        return LogNormalErrors(sd=np.sqrt(np.log1p(self.table["cv"] ** 2)))

    def prediction(self) -> TaggingPrediction:
        stock = self.stock
        table = self.table
        years = np.arange(table["first_year"].min(), table["year"].max() + 1)[:, None]
        ages = np.tile(stock.biology.ages, len(stock.biology.sexes))[:, None]
        in_years = (table["first_year"] <= years) & (years <= table["year"])
        rows = (years - stock.first_year) * len(self.every_census) + self.census_places()
        return TaggingPrediction(
            january=rows[:, 0],
            december=rows[:, 1],
            in_ages=floats((table["min_age"] <= ages) & (ages <= table["max_age"])),
            year_share=in_years / in_years.sum(axis=0),
        )
