"""What a stock is before its first year: its biology, selectivity, recruitment and starting state."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import ints
from shark_bayes.model.dynamics import Population, search_effort
from shark_bayes.model.inputs import Array, Dims
from shark_bayes.model.lazy import pt
from shark_bayes.model.priors import ParameterInputs, Parameters, parameter_inputs
from shark_bayes.model.recruitment import Productivity, Recruitment
from shark_bayes.population.gears import Gears, GearTables, gear_tables
from shark_bayes.population.rates import Schedules, Unfished, assemble_rates, historic_spr
from shark_bayes.population.structure import Rates, Structure, seasons
from shark_bayes.stock.arrays import gear_tables_of, gears_of, schedules_of, selectivity_terms, structure_of
from shark_bayes.stock.resolved import Stock

#: The relative step in F over which the slope of SPR is taken.
_STEP = 1e-4


class Selectivity(NamedTuple):
    terms: ParameterInputs  # those that are estimated
    #: With no term estimated these are the finished tables, so that a change of curve compiles nothing.
    gears: Gears | GearTables

    @staticmethod
    def dims() -> Dims:
        return {"selectivity_parameter": ("selectivity_term",)}

    @staticmethod
    def parameters(stock: Stock) -> Parameters:
        return {"selectivity_parameter": list(selectivity_terms(stock).values())}

    @classmethod
    def of(cls, stock: Stock) -> "Selectivity":
        (terms,) = parameter_inputs(cls.parameters(stock), cls.dims()).values()
        return cls(terms, gears_of(stock) if terms.is_estimated else gear_tables_of(stock))

    def tables(self, terms: Array, xp: Any = np) -> GearTables:
        return self.gears if isinstance(self.gears, GearTables) else gear_tables(self.gears, terms, xp)


class Biology(NamedTuple):
    """The schedules at age, and the equilibrium in which the stock starts."""

    schedules: Schedules
    m_level: ParameterInputs
    start: ParameterInputs  # `f_hist`, or `start_depletion`
    #: For a start given as depletion: one fleet that fishes all year, whose f is then `f_hist`.
    historic_fleet: Structure | None

    @staticmethod
    def dims() -> Dims:
        return {"m_level": (), "f_hist": (), "start_depletion": ()}

    @staticmethod
    def parameters(stock: Stock) -> Parameters:
        if stock.start_depletion:
            return {"m_level": stock.biology.m_level, "start_depletion": stock.start_depletion}
        return {"m_level": stock.biology.m_level, "f_hist": stock.f_hist}

    @classmethod
    def of(cls, stock: Stock) -> "Biology":
        m_level, start = parameter_inputs(cls.parameters(stock), cls.dims()).values()
        if not stock.start_depletion:
            return cls(schedules_of(stock), m_level, start, None)
        stretches, in_season, months = seasons([range(1, 13)])
        fleet = structure_of(stock)._replace(stretches=stretches, in_season=in_season, months=months)
        fleet = fleet._replace(in_weight=ints([0]), gear=ints([[0]]), driver=ints([[0]]))
        return cls(schedules_of(stock), m_level, start, fleet)

    def uncertain_spr(self, unfished: Unfished, start: Array) -> Array | None:
        """The starting SPR in a graph; None if it is known, since the prior's bounds then allow for it."""
        if self.historic_fleet is not None:
            return 1.0 if self.m_level.is_estimated else None
        uncertain = self.m_level.is_estimated or self.start.is_estimated
        return historic_spr(self.schedules, unfished, start, pt) if uncertain else None

    def f_hist(
        self, start: Array, unfished: Unfished, recruitment: Recruitment, productivity: Productivity, xp: Any
    ) -> Array:
        """The yearly f before the first year. For a depletion x it solves SPR(f) = x / (R(x) / R0)."""
        if self.historic_fleet is None:
            return start
        alpha = productivity.alpha
        beta = productivity.recruitment_beta
        spr = start / recruitment.curve(start, alpha, beta)
        curve = self.schedules.historic_selectivity[None]
        rates = Rates(
            unfished.m,
            0 * curve[0],
            unfished.relative_fecundity,
            curve,
            curve,
            alpha,
            beta,
            xp.ones_like(curve[0]),
        )
        near = search_effort(self.historic_fleet, rates, xp.ones_like(spr)[..., None], spr, xp)
        below = historic_spr(self.schedules, unfished, near * (1 - _STEP), xp)
        above = historic_spr(self.schedules, unfished, near * (1 + _STEP), xp)
        return near * (1 + _STEP * (2 * spr - below - above) / xp.minimum(above - below, -1e-12))

    def population(
        self,
        unfished: Unfished,
        gears: GearTables,
        productivity: Productivity,
        f_hist: Array,
        multiplier: Array,
        xp: Any = np,
    ) -> Population:
        alpha = productivity.alpha
        beta = productivity.recruitment_beta
        rates = assemble_rates(self.schedules, unfished, gears, f_hist=f_hist, alpha=alpha, beta=beta, xp=xp)
        return Population(xp, rates, gears, unfished.phi0, multiplier)
