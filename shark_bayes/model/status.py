"""Reference points, and the stock's status against them."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.dynamics import rates_in, run, search, structure_in, structure_inputs
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import EQUILIBRIUM, REPORTING, History
from shark_bayes.population.rates import product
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
    }


def _rates(v: Values, xp: Any) -> Rates:
    rates, weighed = rates_in(v, xp, "numbers"), v["yield_in_weight"]
    return rates._replace(landed=weighed * v["landed_weight"] + (1 - weighed) * rates.landed)


def equilibria(v: Values, f: Any, levels: Any, xp: Any = np) -> History:
    """Under each of ``levels`` times the fleets' ``f``."""
    amount = floats(levels)[:, None] * f[..., None, :]
    return run(structure_in(v, "status"), _rates(v, xp), amount, v["mean_recruitment"], EQUILIBRIUM, xp)


def reference_f(v: Values, xp: Any = np) -> Any:
    """Each fleet's f, in the recent mix, at the greatest yield or at the proxy's SPR."""
    mix, proxy = (v["recent_share"][:, None] * v["f_fleet"]).sum(axis=-2), v["spr_proxy"]
    near = mix * search(structure_in(v, "status"), _rates(v, xp), mix, proxy, xp)[..., None]
    # The peak of a parabola through the search's result: exact to 1e-7, and with a gradient.
    around = equilibria(v, near, np.exp([-_STEP, 0, _STEP]), xp)
    merit = xp.where(proxy > 0, -((around.spr - proxy) ** 2), around.catch.sum(axis=-1))
    bend = xp.maximum(2 * merit[..., 1] - merit[..., 0] - merit[..., 2], 1e-100)
    return near * xp.exp(_STEP * xp.clip((merit[..., 2] - merit[..., 0]) / (2 * bend), -1, 1))[..., None]


def status(v: Values, multiplier: Any, xp: Any = np) -> Values:
    past = run(structure_in(v, "status"), _rates(v, xp), v["f_fleet"], multiplier, REPORTING, xp)
    settled, r0 = equilibria(v, reference_f(v, xp), [0, 1], xp), v["r0"]
    biomass, unfished_biomass = (
        (each.counted[..., 0::3, :] * v["weight"]).sum(axis=-1) for each in (past, settled)
    )
    numbers, n_msy = past.counted[..., 1::3, :].sum(axis=-1), settled.counted[..., 4, :].sum(axis=-1)
    ssf0, f_msy, x_msy = r0 * v["phi0"], settled.apical_f[..., 1], settled.spawners[..., 1]
    return {
        "ssf0": ssf0,
        "msy": r0 * settled.catch[..., 1, :].sum(axis=-1),
        "f_msy": f_msy,
        "spr_msy": settled.spr[..., 1],
        "ssf_msy": ssf0 * x_msy,
        "n_msy": r0 * n_msy,
        "ssf": ssf0[..., None] * past.spawners,
        "f": past.apical_f,
        "n_total": r0[..., None] * numbers,
        "ssf_ssf0": past.spawners,
        "b_b0": biomass / unfished_biomass[..., 0, None],
        "ssf_ssfmsy": past.spawners / x_msy[..., None],
        "f_fmsy": past.apical_f / f_msy[..., None],
        "n_nmsy": numbers / n_msy[..., None],
        "numbers_at_age": r0[..., None, None] * product(past.counted[..., 2::3, :], v["both_sexes"], xp),
    }
