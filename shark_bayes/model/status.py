"""Reference points, and the stock's status against them."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.dynamics import Population, search_effort
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.population.backends import product
from shark_bayes.population.dynamics import REPORTING, History
from shark_bayes.population.recruitment import beverton_holt, survival_based
from shark_bayes.population.reference_points import hardest_f, has_peak, proxy_exists
from shark_bayes.population.structure import Structure
from shark_bayes.stock.arrays import structure_of
from shark_bayes.stock.resolved import Stock

#: Biomass is weighed on 1 January, and numbers are counted on 1 July and on 1 January.
_CENSUSES = [(0, True), (6, False), (0, False)]
_BIOMASS, _JULY, _JANUARY = range(3)
_STEP = 1e-3


def recent_years(stock: Stock) -> slice:
    """The years whose mix of fleets sets the reference points: they end with the last known fishing."""
    fished = np.any([fleet.known_to_fish for fleet in stock.fleets], axis=0)
    stop = int(np.flatnonzero(fished & (stock.years <= stock.last_catch_year))[-1]) + 1
    return slice(max(stop - stock.recent_years, 0), stop)


def _census(history: History, which: int) -> Array:
    """(year, age) per recruit."""
    return history.counted[..., which :: len(_CENSUSES), :]


class ReferencePoints(NamedTuple):
    """The equilibrium at MSY or at its proxy; NaN in a draw that has none."""

    msy: Array
    msy_discards: Array
    f_msy: Array
    spr_msy: Array
    ssf_msy: Array
    n_msy: Array
    b_msy: Array


class LimitPoints(NamedTuple):
    """Values of F under the recent mix of fleets; NaN in a draw whose fishery cannot reach them."""

    f_half_ssfmsy: Array  # leaves half of SSF_MSY in equilibrium
    f_crash: Array  # the least at which the stock dies out


class UnfishedLevels(NamedTuple):
    ssf0: Array
    b0: Array
    n0: Array


class YearlyStatus(NamedTuple):
    ssf: Array
    f: Array
    n_total: Array
    n_mature: Array
    biomass: Array
    recruits: Array
    ssf_ssf0: Array
    b_b0: Array
    ssf_ssfmsy: Array
    f_fmsy: Array
    n_nmsy: Array


class StockStatus(NamedTuple):
    unfished: UnfishedLevels
    points: ReferencePoints
    limits: LimitPoints
    yearly: YearlyStatus
    numbers_at_age: Array  # (year, age) on 1 January

    def variables(self) -> Values:
        """Those of the posterior."""
        return self.unfished._asdict() | self.points._asdict() | self.limits._asdict() | self.yearly._asdict()


class Status(NamedTuple):
    structure: Structure
    weight: Array  # (sex x age) kg
    maturity: Array  # (sex x age) 0 for males, whose maturity the model does not know
    both_sexes: Array  # (sex x age, age) sums over the sexes
    recent_share: Array  # (year) its part in the mix of fleets
    spr_proxy: Array  # 0 for none
    yield_in_weight: Array  # 1 or 0
    yield_of_deaths: Array  # 1 if yield counts dead discards

    @staticmethod
    def dims() -> Dims:
        scalars = dict.fromkeys((*UnfishedLevels._fields, *ReferencePoints._fields, *LimitPoints._fields), ())
        return scalars | dict.fromkeys(YearlyStatus._fields, ("year",))

    @classmethod
    def of(cls, stock: Stock) -> "Status":
        recent = np.zeros(stock.years.size)
        recent[recent_years(stock)] = 1
        return cls(
            structure=structure_of(stock, _CENSUSES, stock.yield_in),
            weight=stock.biology.of_each_sex("weight"),
            maturity=np.pad(
                stock.biology.maturity, (0, stock.biology.weight.size * bool(stock.biology.males))
            ),
            both_sexes=np.tile(np.eye(stock.biology.weight.size), (len(stock.biology.sexes), 1)),
            recent_share=recent / recent.sum(),
            spr_proxy=floats(stock.spr_proxy),
            yield_in_weight=floats(stock.yield_in == "weight"),
            yield_of_deaths=floats(stock.yield_of == "deaths"),
        )

    def _in_yield_unit(self, numbers: Array, weight: Array) -> Array:
        return self.yield_in_weight * weight + (1 - self.yield_in_weight) * numbers

    def _discards(self, population: Population) -> Array:
        return self._in_yield_unit(population.gears.discarded_numbers, population.gears.discarded_weight)

    def _yielding(self, population: Population) -> Population:
        """With catches that are the yield which MSY counts."""
        landed = self._in_yield_unit(population.gears.landed_numbers, population.gears.landed_weight)
        return population.landing(landed + self.yield_of_deaths * self._discards(population))

    def equilibria(self, population: Population, f: Array, levels: Array) -> History:
        """Under each of ``levels`` times the fleets' ``f``. Draws may have levels of their own."""
        return self._yielding(population).equilibria(
            self.structure, floats(levels)[..., None] * f[..., None, :]
        )

    def recent_mix(self, f_fleet: Array) -> Array:
        """Each fleet's mean f in the recent years."""
        return (self.recent_share[:, None] * f_fleet).sum(axis=-2)

    def reference_f(self, population: Population, f_fleet: Array) -> Array:
        """Each fleet's f, in the recent mix, at the greatest yield or at the proxy's SPR.

        Where there is no such f, this is where the search for it ended.
        """
        xp = population.xp
        proxy = self.spr_proxy
        mix = self.recent_mix(f_fleet)
        near = (
            mix * search_effort(self.structure, self._yielding(population).rates, mix, proxy, xp)[..., None]
        )
        # The peak of a parabola through the search's result: exact to 1e-7, and with a gradient.
        around = self.equilibria(population, near, np.exp([-_STEP, 0, _STEP]))
        merit = xp.where(proxy > 0, -((around.spr - proxy) ** 2), around.catch.sum(axis=-1))
        curvature = xp.maximum(2 * merit[..., 1] - merit[..., 0] - merit[..., 2], 1e-100)
        steps = xp.clip((merit[..., 2] - merit[..., 0]) / (2 * curvature), -1, 1)
        return near * xp.exp(_STEP * steps)[..., None]

    def reference_points(self, population: Population, r0: Array, f_fleet: Array) -> ReferencePoints:
        xp = population.xp
        f = self.reference_f(population, f_fleet)
        at_msy = self.equilibria(population, f, [1])
        hardest = self.equilibria(population, hardest_f(f, self.structure.months), [1])
        discards = population.landing(self._discards(population)).equilibria(self.structure, f[..., None, :])
        greatest_yield = at_msy.catch[..., 0, :].sum(axis=-1)
        spr = at_msy.spr[..., 0]
        exists = xp.where(
            self.spr_proxy > 0,
            proxy_exists(self.spr_proxy, spr, population.rates.alpha),
            has_peak(greatest_yield, hardest.catch[..., 0, :].sum(axis=-1)),
        )
        points = ReferencePoints(
            msy=r0 * greatest_yield,
            msy_discards=r0 * discards.catch[..., 0, :].sum(axis=-1),
            f_msy=at_msy.apical_f[..., 0],
            spr_msy=spr,
            ssf_msy=r0 * population.phi0 * at_msy.spawners[..., 0],
            n_msy=r0 * at_msy.counted[..., _JULY, :].sum(axis=-1),
            b_msy=r0 * (at_msy.counted[..., _BIOMASS, :] * self.weight).sum(axis=-1),
        )
        return ReferencePoints._make(xp.where(exists, point, np.nan) for point in points)

    def _f_at_spr(self, population: Population, mix: Array, spr: Array) -> Array:
        """The F that leaves a spawning potential ratio; NaN if even the hardest fishing leaves more."""
        xp = population.xp
        near = mix * search_effort(self.structure, population.rates, mix, spr, xp)[..., None]
        # A line through two points about the search's result: exact to 1e-6, and with a gradient.
        around = self.equilibria(population, near, np.exp([-_STEP, _STEP]))
        share = (around.spr[..., 0] - spr) / xp.maximum(around.spr[..., 0] - around.spr[..., 1], 1e-100)
        f = around.apical_f[..., 0] + share * (around.apical_f[..., 1] - around.apical_f[..., 0])
        return xp.where(abs(share - 0.5) < 0.5, f, np.nan)

    def limit_points(self, population: Population, f_fleet: Array, msy_depletion: Array) -> LimitPoints:
        """An equilibrium at SSF / SSF0 = x has the SPR x / (R(x) / R0), which falls to 1 / alpha at x = 0."""
        xp = population.xp
        alpha = population.rates.alpha
        beta = population.rates.beta
        mix = self.recent_mix(f_fleet)
        has_msy = msy_depletion > 0
        x = xp.where(has_msy, msy_depletion, 1) / 2
        recruits = xp.where(beta > 0, survival_based(x, alpha, beta), beverton_holt(x, alpha))
        return LimitPoints(
            f_half_ssfmsy=xp.where(has_msy, self._f_at_spr(population, mix, x / recruits), np.nan),
            f_crash=self._f_at_spr(population, mix, 1 / alpha),
        )

    def evaluate(self, population: Population, r0: Array, f_fleet: Array) -> StockStatus:
        """This has its own pass through the years, which the sampler skips unless a likelihood uses it."""
        past = self._yielding(population).history(self.structure, f_fleet, REPORTING)
        unfished = self.equilibria(population, f_fleet[..., -1, :], [0])
        points = self.reference_points(population, r0, f_fleet)
        ssf0 = r0 * population.phi0
        ssf = ssf0[..., None] * past.spawners
        numbers = r0[..., None] * _census(past, _JULY).sum(axis=-1)
        biomass = (_census(past, _BIOMASS) * self.weight).sum(axis=-1)
        unfished_biomass = (unfished.counted[..., _BIOMASS, :] * self.weight).sum(axis=-1)
        at_age = r0[..., None, None] * product(_census(past, _JANUARY), self.both_sexes, population.xp)
        yearly = YearlyStatus(
            ssf=ssf,
            f=past.apical_f,
            n_total=numbers,
            n_mature=r0[..., None] * (_census(past, _JANUARY) * self.maturity).sum(axis=-1),
            biomass=r0[..., None] * biomass,
            recruits=at_age[..., 0],
            ssf_ssf0=past.spawners,
            b_b0=biomass / unfished_biomass[..., None],
            ssf_ssfmsy=ssf / points.ssf_msy[..., None],
            f_fmsy=past.apical_f / points.f_msy[..., None],
            n_nmsy=numbers / points.n_msy[..., None],
        )
        n0 = r0 * unfished.counted[..., _JULY, :].sum(axis=-1)
        limits = self.limit_points(population, f_fleet, points.ssf_msy / ssf0)
        return StockStatus(UnfishedLevels(ssf0, r0 * unfished_biomass, n0), points, limits, yearly, at_age)
