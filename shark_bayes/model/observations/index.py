"""Indices of abundance: relative, absolute (a known q), or as a fraction of the unfished level."""

import functools
from typing import Any, ClassVar, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats
from shark_bayes.model import ar1
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.lazy import pt
from shark_bayes.model.observations.base import Census, Declared, SeriesSummary
from shark_bayes.model.observations.lognormal import TINY, Autocorrelation, Errors, LogNormalSeries
from shark_bayes.model.priors import ParameterInputs, Parameters, parameter_inputs
from shark_bayes.stock.arrays import census_of, gear_by_year
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.resolved import Stock


class IndexYears(NamedTuple):
    """Each field has one entry for each pair of an index and a year."""

    year: Array
    series: Array
    gear: Array
    census: Array  # among those of one year
    row: Array  # of the trajectory's `counted`


class IndexInputs(NamedTuple):
    name: str
    observed: Array
    errors: Errors
    points: IndexYears
    every_year: IndexYears  # for the stored `index_fit`; the likelihood skips the years with no point
    table: Array  # (year, index) the places of those
    q: ParameterInputs
    extra_sd: ParameterInputs
    residual_rho: ParameterInputs
    catchability_rho: ParameterInputs
    catchability_sd: ParameterInputs
    catchability: ar1.Deviations | None
    autocorrelation: Autocorrelation | None
    relative: Array | None  # (index) 1 if it is a fraction of the unfished level; None if none is
    precision_share: Array  # (point) within its index
    zeros: Array  # (index)

    def abundance(self, trajectory: Trajectory, at: IndexYears, catchability_dev: Array) -> Array:
        """An index over its q: exp(d[y]) sum_a s[a] N[y, a], with d the deviation in catchability.

        The selectivity s includes weight for an index of biomass. A relative index is divided by the same
        sum without fishing.
        """
        population = trajectory.population
        xp = population.xp
        selected = population.gears.landed[..., at.gear, :]
        per_recruit = (trajectory.counted[..., at.row, :] * selected).sum(axis=-1)
        scale = trajectory.r0[..., None]
        if self.relative is not None:
            no_fishing = xp.zeros_like(trajectory.f_fleet[..., :1, :])
            unfished = population.equilibria(trajectory.structure, no_fishing).counted[..., at.census, :]
            relative = self.relative[at.series]
            scale = (1 - relative) * scale + relative / (unfished * selected).sum(axis=-1)
        if self.catchability is not None:
            scale = scale * xp.exp(catchability_dev[..., at.year, at.series])
        return scale * per_recruit

    def expected(self, trajectory: Trajectory, q: Array, catchability_dev: Array) -> Array:
        """(year, index)."""
        return (
            q[..., None, :] * self.abundance(trajectory, self.every_year, catchability_dev)[..., self.table]
        )

    def given_previous(self, mean: Array, sd: Array, rho: Array, xp: Any = np) -> tuple[Array, Array]:
        if self.autocorrelation is None:
            return mean, sd
        return self.autocorrelation.given_previous(self.observed, mean, sd, rho[..., self.points.series], xp)

    def declare(self, trajectory: Trajectory, cv: Array) -> Declared:
        """log I[y] ~ Normal(log q + log abundance[y], sd)."""
        index = self.points.series
        extra_sd = self.extra_sd.declare()
        residual_rho = self.residual_rho.declare()
        rho = self.catchability_rho.declare()
        sd = self.catchability_sd.declare()
        deviation = self.catchability.declare(rho, sd) if self.catchability else None
        log_abundance = pt.log(self.abundance(trajectory, self.points, deviation) + TINY)
        # The indices fix q x R0, so log q is sampled from the value that fits best given all else.
        best_log_q = self.zeros[index].inc(self.precision_share * (self.observed - log_abundance))
        q = self.q.declare(centre=best_log_q)
        mean = pt.log(q)[index] + log_abundance
        moments = self.given_previous(mean, self.errors.sd(cv, extra_sd[index], pt), residual_rho, pt)
        variables = {
            "q": q,
            "extra_sd": extra_sd,
            "residual_rho": residual_rho,
            "catchability_rho": rho,
            "catchability_sd": sd,
            "catchability_dev": deviation,
            "index_fit": self.expected(trajectory, q, deviation),
        }
        return Declared(self.errors.distribution(*moments), variables)


class Indices(LogNormalSeries):
    name = "log_index"
    label = "indices"
    points_label = "index points"
    remedy = (
        'Raise errors.index_lambda, weight the indices by "extra_variance", or set errors.index_df for '
        "outliers."
    )
    series_dim = "index"
    tested_for_runs = True
    scored_by_loo = True
    stored_bits: ClassVar[dict[str, int]] = {"log_likelihood": 11, "posterior_predictive": 11}
    dims: ClassVar[Dims] = {
        **dict.fromkeys(("q", "extra_sd", "residual_rho", "catchability_rho", "catchability_sd"), ("index",)),
        **dict.fromkeys(("index_fit", "catchability_dev"), ("year", "index")),
    }

    def __init__(self, stock: Stock, every_census: list[Census]) -> None:
        super().__init__(stock, every_census)
        seen = np.isfinite(floats([index.values for index in stock.indices]).reshape(-1, stock.years.size))
        self._set_points(stock.indices, seen, stock.index_df)
        span = np.maximum.accumulate(seen, axis=1) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
        drifts = np.array([index.catchability is not None for index in stock.indices], bool)
        #: The years in which an index's catchability drifts.
        self.drifting = ar1.cells_of(span & drifts[:, None])

    @classmethod
    def censuses(cls, stock: Stock) -> list[Census]:
        return [census_of(stock, index) for index in stock.indices]

    def parameters(self) -> Parameters:
        indices = self.stock.indices
        return {
            "q": [index.q for index in indices],
            "extra_sd": [index.extra_sd for index in indices],
            "residual_rho": [index.residual_rho for index in indices],
            "catchability_rho": [i.catchability.rho if i.catchability else fixed(0) for i in indices],
            "catchability_sd": [i.catchability.sd if i.catchability else fixed(0) for i in indices],
        }

    @functools.cached_property
    def inputs(self) -> IndexInputs:
        indices = self.stock.indices
        cells = self.cells
        gears = gear_by_year(self.stock, indices)
        censuses = self.census_places()

        def index_years(year: Ints, series: Ints) -> IndexYears:
            row = year * len(self.every_census) + censuses[series]
            return IndexYears(year, series, gears[year, series], censuses[series], row)

        extra_sd = floats([index.extra_sd.median for index in indices])
        precision = self.errors.sd(floats(self.stock.cv.median), extra_sd[cells.series]) ** -2
        rhos = [index.catchability.rho.median for index in indices if index.catchability]
        correlated = any(index.residual_rho != fixed(0) for index in indices)
        relative = floats([index.relative for index in indices])
        return IndexInputs(
            name=self.name,
            observed=self.observed,
            errors=self.errors,
            points=index_years(cells.year, cells.series),
            every_year=index_years(*np.indices(gears.shape).reshape(2, -1)),
            table=np.arange(gears.size).reshape(gears.shape),
            **parameter_inputs(self.parameters(), self.dims),
            catchability=ar1.deviations_in(
                "catchability", self.drifting, gears.shape, float(np.mean(rhos or 0))
            ),
            autocorrelation=Autocorrelation(cells.before, cells.gap) if correlated else None,
            relative=relative if relative.any() else None,
            precision_share=precision / np.bincount(cells.series, precision)[cells.series],
            zeros=np.zeros(len(indices)),
        )

    def fitted(self, batch: Batch) -> Values:
        deviation = batch.values["catchability_dev"] if self.drifting.size else None
        return {"index_fit": self.inputs.expected(batch.trajectory, batch.values["q"], deviation)}

    def log_fit(self, draws: Values) -> Floats:
        return np.log(draws["index_fit"][..., self.cells.year, self.cells.series] + TINY)

    def sd(self, draws: Values) -> Floats:
        return self.errors.sd(draws["cv"], draws["extra_sd"][..., self.cells.series])

    def moments(self, draws: Values) -> tuple[Floats, Floats]:
        return self.inputs.given_previous(self.log_fit(draws), self.sd(draws), draws["residual_rho"])

    def simulate(self, stock: Stock, truth: Batch, rng: np.random.Generator) -> Stock:
        rho = truth.values["residual_rho"][0, self.cells.series]
        errors = ar1.standard_states(rho, self.cells.gap, self.errors.draw(self.cells.size, rng))
        return stock.replace(indices=self.simulated(truth.values, errors))

    def summaries(self) -> list[SeriesSummary]:
        rows = []
        for index in self.stock.indices:
            years = self.stock.years[index.values > 0]
            weighting = index.weighting.replace("_", " ")
            rows.append(
                SeriesSummary(index.name, index.label, "index", years, index.unit, index.curves, weighting)
            )
        return rows

    def contents(self) -> dict[str, object]:
        return {index.name: self._by_year(index).to_dict() for index in self.stock.indices}
