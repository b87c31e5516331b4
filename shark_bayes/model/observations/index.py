"""Indices of abundance: relative, absolute (a known q), or as a fraction of the unfished level."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.model.ar1 import correlated, deviation_inputs, deviations, link_over
from shark_bayes.model.cells import cells_of
from shark_bayes.model.dynamics import rates_in, run, structure_in
from shark_bayes.model.lazy import pt
from shark_bayes.model.observations.lognormal import TINY, LogNormalSeries, error_sd
from shark_bayes.model.priors import parameter
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import EQUILIBRIUM
from shark_bayes.stock.arrays import census_of, gear_by_year
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.resolved import Stock


def _at_q_one(v: Values, year: Any, index: Any, gear: Any, xp: Any) -> Any:
    """Vulnerable numbers or biomass, or their share of the unfished level."""
    landed, census = v["landed"][..., gear, :], v["index_census"][index]
    per_recruit = (v["counted"][..., year * v["census_count"] + census, :] * landed).sum(axis=-1)
    scale = v["r0"][..., None]
    if "index_relative" in v:
        relative, idle = v["index_relative"][index], xp.zeros_like(v["f_fleet"][..., :1, :])
        unfished = run(
            structure_in(v, "fit"), rates_in(v, xp), idle, v["mean_recruitment"], EQUILIBRIUM, xp
        ).counted
        scale = (1 - relative) * scale + relative / (unfished[..., census, :] * landed).sum(axis=-1)
    if "catchability_mask" in v:
        scale = scale * xp.exp(v["catchability_dev"][..., year, index])
    return scale * per_recruit


class Indices(LogNormalSeries):
    name, label = "log_index", "indices"

    def __init__(self, stock: Stock) -> None:
        seen = np.isfinite(floats([index.values for index in stock.indices]).reshape(-1, stock.years.size))
        super().__init__(stock, stock.indices, seen, stock.index_df)
        span = np.maximum.accumulate(seen, axis=1) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
        #: The years in which an index's catchability drifts.
        self.drifting = cells_of(
            span & np.array([index.catchability is not None for index in stock.indices], bool)[:, None]
        )

    def parameters(self) -> dict[str, list[Parameter]]:
        indices = self.stock.indices
        return {
            "q": [index.q for index in indices],
            "extra_sd": [index.extra_sd for index in indices],
            "residual_rho": [index.residual_rho for index in indices],
            "catchability_rho": [i.catchability.rho if i.catchability else fixed(0) for i in indices],
            "catchability_sd": [i.catchability.sd if i.catchability else fixed(0) for i in indices],
        }

    def censuses(self) -> list[tuple[int, bool]]:
        return [census_of(self.stock, index) for index in self.stock.indices]

    def inputs(self, censuses: list[tuple[int, bool]]) -> Values:
        stock, cells, indices = self.stock, self.cells, self.stock.indices
        extra, gears = floats([index.extra_sd.median for index in indices]), gear_by_year(stock, indices)
        precision = (
            error_sd(self.omega, self.known_variance + extra[cells.series] ** 2, floats(stock.cv.median))
            ** -2
        )
        every_year, every_index = np.indices(gears.shape).reshape(2, -1)
        inputs = super().inputs(censuses) | {
            "index_census": ints([censuses.index(census) for census in self.censuses()]),
            "log_index_gear": gears[cells.year, cells.series],
            "log_index_share": precision / np.bincount(cells.series, precision)[cells.series],
            "every_year": ints(every_year),
            "every_index": ints(every_index),
            "index_gear": gears,
            "no_index": np.zeros(len(indices)),
        }
        if any(index.relative for index in indices):
            inputs["index_relative"] = floats([index.relative for index in indices])
        if any(index.residual_rho != fixed(0) for index in indices):
            inputs |= {"log_index_gap": cells.gap, "log_index_before": cells.before}
        rho = float(np.mean([index.catchability.rho.median for index in indices if index.catchability] or 0))
        return inputs | deviation_inputs("catchability", self.drifting, gears.shape, rho)

    @classmethod
    def distribution(cls, population: Values) -> Any:
        v, index = population, population["log_index_series"]
        for name in ("extra_sd", "residual_rho", "catchability_rho", "catchability_sd"):
            v[name] = parameter(v, name)
        if "catchability_mask" in v:
            v["catchability_dev"] = deviations(v, "catchability", v["catchability_rho"], v["catchability_sd"])
        shape = pt.log(_at_q_one(v, v["log_index_year"], index, v["log_index_gear"], pt) + TINY)
        # Indices pin q x R0, so log q is sampled from the value that fits best given all else.
        best = v["no_index"][index].inc(v["log_index_share"] * (v["log_index_observed"] - shape))
        v["q"] = parameter(v, "q", centre=best)
        v["log_index_fit"] = pt.log(v["q"])[index] + shape
        return super().distribution(v)

    @classmethod
    def fitted(cls, v: Values, xp: Any = np) -> Values:
        shape = _at_q_one(v, v["every_year"], v["every_index"], v["index_gear"].ravel(), xp)
        table = shape.reshape(
            (*([len(shape)] if xp is np else []), v["index_gear"].shape[0], v["index_gear"].shape[1])
        )
        return {"index_fit": v["q"][..., None, :] * table}

    @classmethod
    def log_fit(cls, v: Values, xp: Any = np) -> Any:
        if "log_index_fit" in v:  # the graph skips the years with no point
            return v["log_index_fit"]
        return xp.log(v["index_fit"][..., v["log_index_year"], v["log_index_series"]] + TINY)

    @classmethod
    def sd(cls, v: Values, xp: Any = np) -> Any:
        variance = v["log_index_known_variance"] + v["extra_sd"][..., v["log_index_series"]] ** 2
        return error_sd(v["log_index_omega"], variance, v["cv"], xp)

    @classmethod
    def moments(cls, v: Values, xp: Any = np) -> tuple[Any, Any]:
        mean, sd = super().moments(v, xp)
        if "log_index_gap" not in v:
            return mean, sd
        link = link_over(v["residual_rho"][..., v["log_index_series"]], v["log_index_gap"], xp)
        before = ((v["log_index_observed"] - mean) / sd)[..., v["log_index_before"]]
        return mean + sd * link * before, sd * xp.sqrt(1 - link**2)

    def simulate(self, stock: Stock, truth: Values, rng: np.random.Generator) -> Stock:
        errors = correlated(self.cells, truth["residual_rho"][0], self.errors(self.cells.size, rng))
        return stock.replace(indices=self.simulated(truth, errors))
