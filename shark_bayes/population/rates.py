"""From biological parameters to the rates that the dynamics take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.population.backends import highest, product, softplus, with_estimates
from shark_bayes.population.gears import GearTables
from shark_bayes.population.life_history import fecundity_per_recruit, historic_mortality
from shark_bayes.population.structure import Rates


class Schedules(NamedTuple):
    """The fixed biology. An age axis holds the females' ages and then, with two sexes, the males'."""

    m_shape: Floats  # (age) M over its estimated level
    fecundity: Floats  # (age) pups a year from one fish; 0 for males
    historic_selectivity: Floats  # (age) of the fishing before the first year
    female_m_shape: Floats  # (female age)
    female_fecundity: Floats  # (female age) pups a year per shark of either sex
    female_historic_selectivity: Floats  # (female age)
    start_on_curve: Floats  # 1 if the first recruits are those of the starting equilibrium, 0 if they are R0
    pupping_month: Floats  # whole months gone at pupping


class Unfished(NamedTuple):
    m: Floats  # (age) natural mortality a year
    female_m: Floats  # (female age)
    phi0: Floats  # SSF per recruit
    relative_fecundity: Floats  # (age) over phi0


def unfished_state(schedules: Schedules, m_level: Any, xp: Any = np) -> Unfished:
    """M(a) = m_level × m_shape(a), and φ0 = φ(M), where φ(Z) is SSF per recruit under total mortality Z."""
    level = m_level[..., None]
    female_m = level * schedules.female_m_shape
    phi0 = fecundity_per_recruit(female_m, schedules.female_fecundity, schedules.pupping_month, xp)
    return Unfished(level * schedules.m_shape, female_m, phi0, schedules.fecundity / phi0[..., None])


def historic_spr(schedules: Schedules, unfished: Unfished, f_hist: Any, xp: Any = np) -> Any:
    """SPR = φ(M + F) / φ0 under the historic F, which sets the first recruits. It is 1 if they stay at R0."""
    fishing = historic_mortality(f_hist[..., None], schedules.female_historic_selectivity, xp)
    z = unfished.female_m + schedules.start_on_curve * fishing
    return fecundity_per_recruit(z, schedules.female_fecundity, schedules.pupping_month, xp) / unfished.phi0


def assemble_rates(
    schedules: Schedules,
    unfished: Unfished,
    tables: GearTables,
    *,
    f_hist: Any,
    alpha: Any,
    beta: Any,
    measure: str = "",
    xp: Any = np,
) -> Rates:
    """Catches are in each fleet's own measure, unless ``measure`` is "numbers" or "weight"."""
    return Rates(
        m=unfished.m,
        historic_f=historic_mortality(f_hist[..., None], schedules.historic_selectivity, xp),
        fecundity=unfished.relative_fecundity,
        selectivity=tables.selectivity,
        landed=tables.landed_in(measure),
        alpha=alpha,
        beta=beta,
    )


# The rest of this file takes its arrays by name, for the callers in model/ that still pass a dict.
TERMS = {
    "midpoint": -1e9,
    "slope": 1.0,
    "midpoint_down": 1e9,
    "slope_down": 1.0,
    "peak": 0.0,
    "sd_up": 1e30,
    "plateau": 0.0,
    "sd_down": 1e30,
    "rate": 0.0,
    "height": 1.0,
    "floor_up": 0.0,
    "floor_down": 0.0,
    "shift": 0.0,
    "stretch_up": 1.0,
    "stretch_down": 1.0,
}


def curves_at(
    x: Any, vector: Any, terms: Any, xp: Any = np, basis: Any = None, *, floors: bool = False
) -> Any:
    """Curves (curve, point) that peak at their height, times ``vector``.

    ``terms`` (curve, term) ends with the values at any knots, whose ``basis`` is (curve, point, knot).
    """
    t = {name: terms[..., place, None] for place, name in enumerate(TERMS)}
    midpoint, peak = t["midpoint"] + t["shift"], t["peak"] + t["shift"]

    def normal_limb(distance: Any, side: str) -> Any:
        sd, floor = t[f"sd_{side}"] * t[f"stretch_{side}"], t[f"floor_{side}"]
        fall = -((xp.maximum(distance, 0) / sd) ** 2) / 2
        return xp.log(floor + (1 - floor) * xp.exp(fall) + 1e-150) if floors else fall

    log_curve = (
        -softplus((midpoint - x) / t["slope"], xp)
        - softplus((x - t["midpoint_down"]) / t["slope_down"], xp)
        + normal_limb(peak - x, "up")
        + normal_limb(x - peak - t["plateau"], "down")
        - t["rate"] * x
    )
    if basis is not None:
        log_curve = log_curve + (basis * terms[..., None, len(TERMS) :]).sum(axis=-1)
    return t["height"] * vector * xp.exp(log_curve - highest(log_curve, xp))


def unfished(v: Mapping[str, Any], xp: Any = np) -> dict[str, Any]:
    """M at age, and SSF per recruit without fishing."""
    level = v["m_level"][..., None]
    phi0 = fecundity_per_recruit(level * v["female_m"], v["female_fecundity"], v["pupping_month"], xp)
    return {"m": level * v["m_shape"], "phi0": phi0, "relative_fecundity": v["fecundity"] / phi0[..., None]}


def starting_spr(v: Mapping[str, Any], f_hist: Any, xp: Any = np) -> Any:
    """The spawning potential ratio that sets the starting stock's recruits: 1, if they stay at R0."""
    z = v["m_level"][..., None] * v["female_m"]
    z = z + v["start_on_curve"] * historic_mortality(f_hist[..., None], v["female_historic_selectivity"], xp)
    return fecundity_per_recruit(z, v["female_fecundity"], v["pupping_month"], xp) / v["phi0"]


def gear_tables(v: Mapping[str, Any], xp: Any = np) -> dict[str, Any]:
    """Each (gear, age): the share of a pulse that kills; and what it lands, or discards dead, per fish."""
    terms = v["curve_terms"]
    if "estimated_curve" in v:
        places = v["estimated_curve"], v["estimated_term"]
        terms = with_estimates(terms, places, v["selectivity_parameter"][..., v["estimated_as"]], xp)
    basis, floors = v.get("curve_basis"), "curve_floors" in v
    curves = curves_at(v["curve_axis"], v["curve_vector"], terms, xp, basis, floors=floors)

    def curve(role: str, axis: str) -> Any:
        first, second = (curves[..., v[f"gear_{role}_by_{axis}"][k], v[f"{axis}_point"]] for k in range(2))
        return first * second

    # Shares of an age's fish, and of their weight; these differ where fish are selected by length.
    caught = curve("selectivity", "age")
    caught_mass = caught
    landed = caught * curve("retention", "age")
    landed_mass = landed
    tables = {"curves": curves, "landed_by_age": landed}
    if "key" in v:
        caught_by_length = curve("selectivity", "length")
        kept = caught_by_length * curve("retention", "length")
        tables["landed_by_length"] = kept
        caught = caught * product(caught_by_length, v["key"], xp)
        caught_mass = caught_mass * product(caught_by_length, v["key_by_weight"], xp)
        landed = landed * product(kept, v["key"], xp)
        landed_mass = landed_mass * product(kept, v["key_by_weight"], xp)
    if "gear_rescaled" in v:
        rescaled = v["gear_rescaled"][:, None]
        top = 1 - rescaled + rescaled * (highest(caught, xp) + 1e-100)
        tables["gear_peak"] = top
        caught = caught / top
        caught_mass = caught_mass / top
        landed = landed / top
        landed_mass = landed_mass / top
    dying = v["release_mortality"][:, None]
    discarded = dying * (caught - landed)
    landed_weight = landed_mass * v["weight"]
    weighs = v["gear_weighs"][:, None]
    return tables | {
        "selectivity": landed + discarded,
        "landed_numbers": landed,
        "landed_weight": landed_weight,
        "landed": weighs * landed_weight + (1 - weighs) * landed,
        "discarded_numbers": discarded,
        "discarded_weight": dying * (caught_mass - landed_mass) * v["weight"],
    }
