"""The population's kernels, called alike on a batch of draws or in a graph."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.lazy import ops
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.rates import gear_tables, starting_spr
from shark_bayes.population.structure import Rates, Structure
from shark_bayes.stock.arrays import batched, rates_from


def structure_inputs(name: str, structure: Structure) -> Values:
    return {f"{name}_{field}": array for field, array in structure._asdict().items()}


def structure_in(v: Values, name: str) -> Structure:
    return Structure(*(v[f"{name}_{field}"] for field in Structure._fields))


def rates_in(v: Values, xp: Any = np, measure: str = "") -> Rates:
    if "selectivity" not in v:
        v.update(gear_tables(v, xp))
    return rates_from(v, measure)


def run(structure: Structure, rates: Rates, amount: Any, multiplier: Any, mode: int, xp: Any = np) -> History:
    """As :func:`history`. In a graph there is no axis of draws, and every result has a gradient."""
    if xp is not np:
        return History(*ops.Dynamics(mode)(*rates, amount, multiplier, *structure))
    return history(structure, batched(rates), floats(amount), floats(np.atleast_2d(multiplier)), mode)


def search(structure: Structure, rates: Rates, mix: Any, spr: Any, xp: Any = np) -> Any:
    """As :func:`reference_effort`, with no gradient: a Newton step from its result supplies that."""
    if xp is not np:
        return ops.Search()(*rates, mix, spr, *structure)
    return reference_effort(structure, batched(rates), floats(mix), floats(np.atleast_1d(spr)))


def f_for_spr(v: Values, spr: Any, xp: Any = np) -> Any:
    """The f of twelve monthly pulses on the starting curve that leaves a spawning potential ratio."""
    curve, alone = v["historic_selectivity"][None], xp.ones_like(spr)[..., None]
    rates = Rates(
        v["m"], 0 * curve[0], v["relative_fecundity"], curve, curve, v["alpha"], v["recruitment_beta"]
    )
    near, step = search(structure_in(v, "start"), rates, alone, spr, xp), 1e-4
    here, further = (starting_spr(v, near * multiple, xp) for multiple in (1 - step, 1 + step))
    return near * (1 + step * (2 * spr - here - further) / xp.minimum(further - here, -1e-12))
