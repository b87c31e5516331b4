"""From parameters to the arrays that the dynamics take.

These read arrays by name. ``xp`` is NumPy, where a parameter has draws on its first axis, or
``pytensor.tensor`` for one draw in a graph.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shark_bayes.population.life_history import fecundity_per_recruit, historic_mortality
from shark_bayes.population.selectivity import curves_at, highest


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


def with_estimates(fixed: Any, places: Any, estimates: Any, xp: Any = np) -> Any:
    """``fixed``, with ``estimates`` at ``places`` (a tuple of index arrays)."""
    if xp is not np:
        return fixed[places].set(estimates)
    filled = np.array(np.broadcast_to(fixed, (*estimates.shape[:-1], *fixed.shape)))
    filled[(..., *places)] = estimates
    return filled


def product(rows: Any, matrix: Any, xp: Any = np) -> Any:
    """For NumPy, ``rows`` may have an axis of draws."""
    return rows @ matrix if xp is np else xp.dot(rows, matrix)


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
