"""An imported stock run through our model at given estimates. No other importer file calls the model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Ints
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import Population, Trajectory
from shark_bayes.model.observations.compositions import Sampled
from shark_bayes.model.regime import regime_by_year
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.gears import gear_tables
from shark_bayes.population.structure import CATCH, EFFORT
from shark_bayes.stock.arrays import gear_by_year, gears_of, selectivity_terms
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import starting_cohorts
from shark_bayes.stock.resolved import Stock


class Run(NamedTuple):
    depletion: pd.Series  # SSF/SSF0 by year
    recruits: pd.Series  # over R0, by year
    catches: Floats  # (year, fleet) in the fleets' units
    indices: pd.DataFrame  # a column for each index, on an arbitrary scale
    #: By "length" or "age", series and year: the expected mean of each sample.
    mean_sizes: dict[tuple[str, str, int], list[float]]


class StockAtEstimates:
    """``estimates`` are by the name of a parameter or selectivity term. Any other is at its prior median.

    A parameter that the stock fixes keeps its value, and an estimate is held within its prior's bounds.
    """

    def __init__(self, stock: Stock, estimates: dict[str, float]) -> None:
        self.stock = stock
        self._estimates = estimates
        self._design = Design(stock)
        #: The parameters whose estimates lie outside the bounds of their priors.
        self.out_of_bounds: list[str] = []
        values = self._design.prior_medians()
        for name, prior in self._design.parameters.items():
            if not isinstance(prior, list):
                values[name] = np.array([self._value(name, prior)])
        regime = [
            self._value(f"recruitment_regime.{key}", prior) for key, prior in stock.recruitment_regime.items()
        ]
        values["recruitment_regime"] = np.array([regime])
        terms = np.array([[self._value(*term) for term in selectivity_terms(stock).items()]])
        initial_f = [self._value(f"{each.fleet}.initial_f", each.f) for each in stock.initial_fishing]
        values["initial_f"] = np.array([initial_f])
        self._batch = self._design.batch(values | {"selectivity_parameter": terms})
        self._gears = gear_by_year(stock, stock.series)
        gears = gears_of(stock)
        every_discard_dies = gears._replace(release_mortality=np.ones_like(gears.release_mortality))
        self._caught = gear_tables(every_discard_dies, terms).selectivity

    def _value(self, name: str, prior: Parameter) -> float:
        if not prior.free or name not in self._estimates:
            return prior.median
        value = float(np.clip(self._estimates[name], *prior.bounds))
        if not np.isclose(value, self._estimates[name], rtol=0.01, atol=1e-3):
            self.out_of_bounds.append(name)
        return value

    def recruitment_curve(self, depletion: pd.Series) -> pd.Series:
        """Recruits over R0."""
        curve = self._batch.productivity
        return self._design.inputs.recruitment.curve(depletion, curve.alpha[0], curve.recruitment_beta[0])

    def regime(self, years: Ints) -> Floats:
        return regime_by_year(self.stock, self._batch.values["recruitment_regime"], years)[0]

    def _with_deviations(self, deviations: pd.Series) -> Population:
        def multipliers(years: Ints) -> Floats:
            return self.regime(years) * deviations.reindex(years, fill_value=1).to_numpy(float)

        starting = np.tile(multipliers(starting_cohorts(self.stock)), len(self.stock.biology.sexes))
        return self._batch.population._replace(multiplier=multipliers(self.stock.years)).starting_with(
            starting
        )

    def _by_year(self, table: Floats, name: str) -> Floats:
        place = [series.name for series in self.stock.series].index(name)
        return table.reshape(-1, table.shape[-1])[self._gears[:, place]]

    def selectivity(self, name: str) -> Floats:
        """(year, sex x age): what a series catches, before any is discarded."""
        return self._by_year(self._caught, name)

    def run(self, catches: Floats, deviations: pd.Series, mortality: Floats) -> Run:
        """``catches`` (year, fleet) are taken exactly, and ``deviations`` scale each year's recruits.

        Where ``mortality`` (year, fleet) is not NaN, it is the fleet's F on its most fished age, and it
        drives the fleet in place of the catch.
        """
        stock = self.stock
        fishery = self._design.inputs.fishery
        values = self._batch.values
        population = self._with_deviations(deviations)
        per_recruit = fishery.unit_size / values["r0"]
        months = np.array([len(fleet.months) for fleet in stock.fleets])
        peaks = [self._by_year(population.gears.selectivity, name).max(axis=1) for name in stock.fleet_names]
        f = -months * np.expm1(-mortality / months) / np.transpose(peaks)
        amount = np.where(np.isnan(f), catches * per_recruit, f)
        driver = np.where(np.isnan(f), CATCH, EFFORT)
        structure = fishery.structure._replace(driver=np.ascontiguousarray(driver))
        past = population.history(structure, amount[None], FITTING)
        trajectory = Trajectory(
            population, structure, values["r0"], past.f, past.catch / per_recruit, past.counted, past.spawners
        )
        mean_sizes: dict[tuple[str, str, int], list[float]] = {}
        for kind in self._design.observations:
            if isinstance(kind, Sampled):
                means = (kind.expected(trajectory)[0] * kind.marks).sum(axis=1)
                for series, year, mean in zip(kind.series, kind.years.tolist(), means, strict=True):
                    mean_sizes.setdefault((kind.name, series, year), []).append(mean)
        no_drift = np.zeros((1, stock.years.size, len(stock.indices)))
        indices = self._design.index.inputs.expected(trajectory, values["q"], no_drift)[0]
        youngest = past.january[0, :-1, :: stock.biology.ages.size]
        return Run(
            depletion=pd.Series(past.spawners[0], stock.years),
            recruits=pd.Series(youngest.sum(axis=1), stock.years),
            catches=trajectory.catch_fit[0],
            indices=pd.DataFrame(indices, stock.years, stock.index_names),
            mean_sizes=mean_sizes,
        )
