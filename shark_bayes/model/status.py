"""Reference points, and the stock's status against them."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.dynamics import rates_in, run, search, structure_in, structure_inputs
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import EQUILIBRIUM, REPORTING, History
from shark_bayes.population.rates import product
from shark_bayes.population.reference_points import hardest_f, has_peak, proxy_exists
from shark_bayes.population.structure import Rates
from shark_bayes.stock.arrays import structure_of
from shark_bayes.stock.resolved import Stock

#: Biomass is weighed on 1 January, and numbers are counted then and on 1 July.
_CENSUSES = [(0, True), (6, False), (0, False)]
_STEP = 1e-3


def recent_years(stock: Stock) -> slice:
    """The years whose mix of fleets sets the reference points: they end with the last known fishing."""
    stop = int(np.flatnonzero(np.any([fleet.values > 0 for fleet in stock.fleets], axis=0))[-1]) + 1
    return slice(max(stop - stock.recent_years, 0), stop)


def status_inputs(stock: Stock) -> Values:
    recent = np.zeros(stock.years.size)
    recent[recent_years(stock)] = 1
    return structure_inputs("status", structure_of(stock, _CENSUSES, stock.yield_in)) | {
        "both_sexes": np.tile(np.eye(stock.biology.weight.size), (len(stock.biology.sexes), 1)),
        "recent_share": recent / recent.sum(),
        "spr_proxy": floats(stock.spr_proxy),
        "yield_in_weight": floats(stock.yield_in == "weight"),
        "yield_of_deaths": floats(stock.yield_of == "deaths"),
    }


def _in_yield_unit(v: Values, fate: str) -> Any:
    """(gear, age): the fish or kg that a pulse leaves "landed" or "discarded" dead, from one fish."""
    weighed = v["yield_in_weight"]
    return weighed * v[f"{fate}_weight"] + (1 - weighed) * v[f"{fate}_numbers"]


def _rates(v: Values, xp: Any) -> Rates:
    """With catches that are the yield which MSY counts."""
    rates = rates_in(v, xp, "numbers")
    counted = _in_yield_unit(v, "landed") + v["yield_of_deaths"] * _in_yield_unit(v, "discarded")
    return rates._replace(landed=counted)


def _settled(v: Values, rates: Rates, f: Any, levels: Any, xp: Any) -> History:
    amount = floats(levels)[:, None] * f[..., None, :]
    return run(structure_in(v, "status"), rates, amount, v["mean_recruitment"], EQUILIBRIUM, xp)


def equilibria(v: Values, f: Any, levels: Any, xp: Any = np) -> History:
    """Under each of ``levels`` times the fleets' ``f``."""
    return _settled(v, _rates(v, xp), f, levels, xp)


def reference_f(v: Values, xp: Any = np) -> Any:
    """Each fleet's f, in the recent mix, at the greatest yield or at the proxy's SPR.

    Where there is no such f, this is where the search for it ended.
    """
    mix = (v["recent_share"][:, None] * v["f_fleet"]).sum(axis=-2)
    proxy = v["spr_proxy"]
    near = mix * search(structure_in(v, "status"), _rates(v, xp), mix, proxy, xp)[..., None]
    # The peak of a parabola through the search's result: exact to 1e-7, and with a gradient.
    around = equilibria(v, near, np.exp([-_STEP, 0, _STEP]), xp)
    merit = xp.where(proxy > 0, -((around.spr - proxy) ** 2), around.catch.sum(axis=-1))
    bend = xp.maximum(2 * merit[..., 1] - merit[..., 0] - merit[..., 2], 1e-100)
    return near * xp.exp(_STEP * xp.clip((merit[..., 2] - merit[..., 0]) / (2 * bend), -1, 1))[..., None]


def reference_points(v: Values, xp: Any = np) -> Values:
    """The equilibrium at MSY or at its proxy; NaN in a draw that has none."""
    f = reference_f(v, xp)
    at_msy = equilibria(v, f, [1], xp)
    hardest = equilibria(v, hardest_f(f, v["status_months"]), [1], xp)
    discarding = _rates(v, xp)._replace(landed=_in_yield_unit(v, "discarded"))
    discards = _settled(v, discarding, f, [1], xp)
    greatest_yield = at_msy.catch[..., 0, :].sum(axis=-1)
    spr = at_msy.spr[..., 0]
    exists = xp.where(
        v["spr_proxy"] > 0,
        proxy_exists(v["spr_proxy"], spr, v["alpha"]),
        has_peak(greatest_yield, hardest.catch[..., 0, :].sum(axis=-1)),
    )
    r0 = v["r0"]
    points = {
        "msy": r0 * greatest_yield,
        "msy_discards": r0 * discards.catch[..., 0, :].sum(axis=-1),
        "f_msy": at_msy.apical_f[..., 0],
        "spr_msy": spr,
        "ssf_msy": r0 * v["phi0"] * at_msy.spawners[..., 0],
        "n_msy": r0 * at_msy.counted[..., 1, :].sum(axis=-1),
    }
    return {name: xp.where(exists, point, np.nan) for name, point in points.items()}


def status(v: Values, multiplier: Any, xp: Any = np) -> Values:
    past = run(structure_in(v, "status"), _rates(v, xp), v["f_fleet"], multiplier, REPORTING, xp)
    unfished = equilibria(v, v["f_fleet"][..., -1, :], [0], xp)
    points = reference_points(v, xp)
    biomass = (past.counted[..., 0::3, :] * v["weight"]).sum(axis=-1)
    unfished_biomass = (unfished.counted[..., 0, :] * v["weight"]).sum(axis=-1)
    r0 = v["r0"]
    ssf0 = r0 * v["phi0"]
    ssf = ssf0[..., None] * past.spawners
    numbers = r0[..., None] * past.counted[..., 1::3, :].sum(axis=-1)
    return points | {
        "ssf0": ssf0,
        "ssf": ssf,
        "f": past.apical_f,
        "n_total": numbers,
        "ssf_ssf0": past.spawners,
        "b_b0": biomass / unfished_biomass[..., None],
        "ssf_ssfmsy": ssf / points["ssf_msy"][..., None],
        "f_fmsy": past.apical_f / points["f_msy"][..., None],
        "n_nmsy": numbers / points["n_msy"][..., None],
        "numbers_at_age": r0[..., None, None] * product(past.counted[..., 2::3, :], v["both_sexes"], xp),
    }
