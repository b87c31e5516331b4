"""The yearly catch that a fleet took from the starting stock, before the model's first year."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.model.dynamics import Population, Trajectory
from shark_bayes.model.inputs import Array
from shark_bayes.model.observations.base import SeriesSummary
from shark_bayes.model.observations.lognormal import TINY
from shark_bayes.model.observations.tabled import LogNormalErrors, Tabled
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.structure import Structure
from shark_bayes.quantities import unit_name
from shark_bayes.stock.arrays import gear_by_year, structure_of
from shark_bayes.stock.priors import log_sd_of
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, Fleet, Stock


class BaranovCatch(NamedTuple):
    structure: Structure  # its censuses count and weigh the stock in the first January
    no_fishing: Array  # (1, fleet)
    # For each catch:
    place: Array  # of its fleet among those with an initial F
    gear: Array
    census: Array
    unit_size: Array

    def per_recruit(self, population: Population) -> Array:
        """C[k] / R0 = F[k] Σ_a c[k, a] N[a] (1 - exp(-Z[a])) / Z[a].

        F is the fleet's initial F, and c what it lands from one fish. Z is the total mortality of the
        starting equilibrium, and N its numbers per unfished recruit, under any regime but with no deviations.
        """
        xp = population.xp
        regime = population.rates.starting[..., -1, None]  # the plus group never has a deviation
        steady = population.starting_with(regime * xp.ones_like(population.rates.m))
        steady = steady._replace(multiplier=xp.ones_like(self.no_fishing[:, 0]))
        one_year = self.no_fishing * xp.ones_like(population.phi0)[..., None, None]
        january = steady.history(self.structure, one_year, FITTING).counted[..., self.census, :]
        z = population.rates.m + population.rates.historic_f
        mean_numbers = january * (-xp.expm1(-z) / z)[..., None, :]
        vulnerable = (mean_numbers * population.gears.landed[..., self.gear, :]).sum(axis=-1)
        return population.initial_f[..., self.place] * vulnerable / self.unit_size + TINY

    def expected(self, trajectory: Trajectory) -> Array:
        return trajectory.r0[..., None] * self.per_recruit(trajectory.population)


def _fleets(stock: Stock) -> list[Fleet]:
    return [stock.fleets[stock.fleet_names.index(name)] for name in stock.tables[EQUILIBRIUM_CATCH]["fleet"]]


class EquilibriumCatches(Tabled):
    name = EQUILIBRIUM_CATCH
    label = "equilibrium catches"
    points_label = "equilibrium catches"
    remedy = "Under [start.fleets], raise the cv of the catch or widen the prior on f."
    # Left out, a catch has nothing but a prior to be predicted from.
    scored_by_loo = False
    value_column = "catch"
    series_column = "fleet"
    unit = "catch, in the fleet's unit"
    caption = (
        "The yearly catch of each fleet before the model's first year, against the range that the fitted "
        "starting stock and initial F predict for it. It is drawn at the first year."
    )

    def prediction(self) -> BaranovCatch:
        fleets = _fleets(self.stock)
        fishing = [each.fleet for each in self.stock.initial_fishing]
        return BaranovCatch(
            structure=structure_of(self.stock, [(0, False), (0, True)]),
            no_fishing=np.zeros((1, len(self.stock.fleets))),
            place=ints([fishing.index(fleet.name) for fleet in fleets]),
            gear=gear_by_year(self.stock, fleets)[0],
            census=ints([fleet.in_weight for fleet in fleets]),
            unit_size=floats([fleet.unit_size for fleet in fleets]),
        )

    def errors(self) -> LogNormalErrors:
        return LogNormalErrors(log_sd_of(self.table["cv"]))

    def summaries(self) -> list[SeriesSummary]:
        return [
            SeriesSummary(
                name=fleet.name,
                label=fleet.label,
                kind="equilibrium catch",
                years=self.years[:1],
                unit=unit_name(fleet.unit),
                curves=fleet.gears[0].curves,
                detail=f"CV {cv:g}",
            )
            for fleet, cv in zip(_fleets(self.stock), self.table["cv"], strict=True)
        ]
