"""What a stock is before its first year: its biology, selectivity, recruitment and starting state."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.model.dynamics import Population, search_effort
from shark_bayes.model.inputs import Array, Dims
from shark_bayes.model.lazy import pt
from shark_bayes.model.priors import ParameterInputs, Parameters, parameter_inputs, unconfined
from shark_bayes.model.recruitment import Productivity, Recruitment
from shark_bayes.population.gears import Gears, GearTables, gear_tables
from shark_bayes.population.rates import Schedules, Unfished, assemble_rates, historic_spr, starting_mortality
from shark_bayes.population.structure import Rates, Structure, seasons
from shark_bayes.stock.arrays import gear_tables_of, gears_of, schedules_of, selectivity_terms, structure_of
from shark_bayes.stock.recruitment import tied_to_productivity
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


def _centred_on_typical_f(initial_f: ParameterInputs, stock: Stock) -> ParameterInputs:
    prior = initial_f.prior
    if prior is None:
        return initial_f
    log_f = np.log(floats([each.typical_f for each in stock.initial_fishing if each.f.free]))
    centre = unconfined(log_f, prior.lower, prior.upper, prior.width)
    return initial_f._replace(prior=prior._replace(centre=centre))


class Biology(NamedTuple):
    """The schedules at age, and the equilibrium in which the stock starts."""

    schedules: Schedules
    m_level: ParameterInputs
    start: ParameterInputs  # `f_hist`, or `start_depletion`
    initial_f: ParameterInputs  # by fleet, for those that have one
    #: False if the starting SPR is known, since the bounds of the prior on productivity then allow for it.
    is_spr_uncertain: bool
    #: For a start given as depletion: one fleet that fishes all year, whose f is then `f_hist`.
    historic_fleet: Structure | None

    @staticmethod
    def dims() -> Dims:
        return {"m_level": (), "f_hist": (), "start_depletion": (), "initial_f": ("initial_fleet",)}

    @staticmethod
    def parameters(stock: Stock) -> Parameters:
        start = (
            {"start_depletion": stock.start_depletion} if stock.start_depletion else {"f_hist": stock.f_hist}
        )
        initial_f = [each.f for each in stock.initial_fishing]
        return {"m_level": stock.biology.m_level, **start, "initial_f": initial_f}

    @classmethod
    def of(cls, stock: Stock) -> "Biology":
        m_level, start, initial_f = parameter_inputs(cls.parameters(stock), cls.dims()).values()
        initial_f = _centred_on_typical_f(initial_f, stock)
        fleet = None
        if stock.start_depletion:
            stretches, in_season, months = seasons([range(1, 13)])
            fleet = structure_of(stock)._replace(stretches=stretches, in_season=in_season, months=months)
            fleet = fleet._replace(in_weight=ints([0]), gear=ints([[0]]), driver=ints([[0]]))
        return cls(schedules_of(stock), m_level, start, initial_f, bool(tied_to_productivity(stock)), fleet)

    def _spr(
        self, unfished: Unfished, gears: GearTables | None, f_hist: Array, initial_f: Array, xp: Any
    ) -> Array:
        historic_f = starting_mortality(self.schedules, gears, f_hist, initial_f, xp)
        return historic_spr(self.schedules, unfished, historic_f, xp)

    def uncertain_spr(
        self, unfished: Unfished, gears: GearTables, start: Array, initial_f: Array
    ) -> Array | None:
        """The starting SPR in a graph; None if it is known."""
        if not self.is_spr_uncertain:
            return None
        return self._spr(unfished, gears, start, initial_f, pt) if self.historic_fleet is None else 1.0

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
        below = self._spr(unfished, None, near * (1 - _STEP), None, xp)
        above = self._spr(unfished, None, near * (1 + _STEP), None, xp)
        return near * (1 + _STEP * (2 * spr - below - above) / xp.minimum(above - below, -1e-12))

    def population(
        self,
        unfished: Unfished,
        gears: GearTables,
        productivity: Productivity,
        f_hist: Array,
        initial_f: Array,
        multiplier: Array,
        xp: Any = np,
    ) -> Population:
        alpha = productivity.alpha
        beta = productivity.recruitment_beta
        historic_f = starting_mortality(self.schedules, gears, f_hist, initial_f, xp)
        rates = assemble_rates(unfished, gears, historic_f=historic_f, alpha=alpha, beta=beta, xp=xp)
        return Population(xp, rates, gears, unfished.phi0, multiplier, initial_f)
