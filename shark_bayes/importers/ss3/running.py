"""An imported stock run through our model at given estimates. No other importer file calls the model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.text import Floats
from shark_bayes.model.derived import with_inputs
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import rates_in, run, structure_in
from shark_bayes.model.observations.compositions import Sampled
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.rates import gear_tables
from shark_bayes.population.recruitment import beverton_holt, survival_based
from shark_bayes.population.structure import CATCH, EFFORT
from shark_bayes.stock.arrays import gear_by_year, selectivity_terms
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock


class Run(NamedTuple):
    depletion: pd.Series  # SSF/SSF0 by year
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
        values = {
            name: [each.median for each in prior] if isinstance(prior, list) else self._value(name, prior)
            for name, prior in self._design.parameters.items()
        }
        values["selectivity_parameter"] = [self._value(*term) for term in selectivity_terms(stock).items()]
        self._values = with_inputs(self._design, {name: np.array([value]) for name, value in values.items()})
        self._rates = rates_in(self._values)
        self._gears = gear_by_year(stock, stock.series)
        every_discard_dies = {"release_mortality": np.ones_like(self._values["release_mortality"])}
        self._caught = gear_tables(self._values | every_discard_dies)["selectivity"]

    def _value(self, name: str, prior: Parameter) -> float:
        if not prior.free or name not in self._estimates:
            return prior.median
        value = float(np.clip(self._estimates[name], *prior.bounds))
        if not np.isclose(value, self._estimates[name], rtol=0.01, atol=1e-3):
            self.out_of_bounds.append(name)
        return value

    def recruitment_curve(self, depletion: pd.Series) -> pd.Series:
        """Recruits over R0."""
        alpha = self._values["alpha"][0]
        beta = self._values["recruitment_beta"][0]
        return survival_based(depletion, alpha, beta) if beta else beverton_holt(depletion, alpha)

    def _by_year(self, table: Floats, name: str) -> Floats:
        place = [series.name for series in self.stock.series].index(name)
        return table.reshape(-1, table.shape[-1])[self._gears[:, place]]

    def selectivity(self, name: str) -> Floats:
        """(year, sex x age): what a series catches, before any is discarded."""
        return self._by_year(self._caught, name)

    def run(self, catches: Floats, multipliers: Floats, mortality: Floats) -> Run:
        """``catches`` (year, fleet) are taken exactly, and ``multipliers`` (year) scale recruitment.

        Where ``mortality`` (year, fleet) is not NaN, it is the fleet's F on its most fished age, and it
        drives the fleet in place of the catch.
        """
        stock = self.stock
        per_recruit = np.array([fleet.unit_size for fleet in stock.fleets]) / self._values["r0"]
        months = np.array([len(fleet.months) for fleet in stock.fleets])
        peaks = [self._by_year(self._rates.selectivity, name).max(axis=1) for name in stock.fleet_names]
        f = -months * np.expm1(-mortality / months) / np.transpose(peaks)
        amount = np.where(np.isnan(f), catches * per_recruit, f)
        driver = np.where(np.isnan(f), CATCH, EFFORT)
        structure = structure_in(self._values, "fit")._replace(driver=np.ascontiguousarray(driver))
        past = run(structure, self._rates, amount[None], multipliers, FITTING)
        values = self._values | {"counted": past.counted, "f_fleet": past.f}
        values["catchability_dev"] = np.zeros((1, stock.years.size, len(stock.indices)))
        mean_sizes: dict[tuple[str, str, int], list[float]] = {}
        for kind in self._design.observations:
            if isinstance(kind, Sampled):
                means = (kind.expected(values)[0] * kind.marks).sum(axis=1)
                for series, year, mean in zip(kind.series, kind.years.tolist(), means, strict=True):
                    mean_sizes.setdefault((kind.name, series, year), []).append(mean)
        indices = self._design.index.fitted(values)["index_fit"][0] if stock.indices else None
        return Run(
            depletion=pd.Series(past.spawners[0], stock.years),
            catches=past.catch[0] / per_recruit,
            indices=pd.DataFrame(indices, stock.years, stock.index_names),
            mean_sizes=mean_sizes,
        )
