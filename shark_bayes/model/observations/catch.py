"""Catches by fleet and year."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.observations.lognormal import TINY, LogNormalSeries
from shark_bayes.model.variables import Values
from shark_bayes.stock.resolved import Stock


class Catches(LogNormalSeries):
    name, label = "log_catch", "catches"

    def __init__(self, stock: Stock) -> None:
        present = [(fleet.values > 0) & (not stock.catch_free) for fleet in stock.fleets]
        super().__init__(stock, stock.fleets, present, stock.catch_df)

    def inputs(self, censuses: list[tuple[int, bool]]) -> Values:
        unit_size = floats([fleet.unit_size for fleet in self.stock.fleets])
        units = {"unit_size": unit_size}
        return units | (super().inputs(censuses) if self.cells.size else {})

    @classmethod
    def fitted(cls, v: Values, xp: Any = np) -> Values:
        return {"catch_fit": v["r0"][..., None, None] * v["catch_per_recruit"] / v["unit_size"]}

    @classmethod
    def log_fit(cls, v: Values, xp: Any = np) -> Any:
        at = ..., v["log_catch_year"], v["log_catch_series"]
        return v["log_removal"][at] if "log_removal" in v else xp.log(v["catch_fit"][at] + TINY)

    def simulate(self, stock: Stock, truth: Values, rng: np.random.Generator) -> Stock:
        return stock.replace(fleets=self.simulated(truth, self.errors(self.cells.size, rng)))
