"""The monthly pulses that give a wanted F, or take a wanted catch."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, kernel
from shark_bayes.population.schedule import apical_f
from shark_bayes.population.structure import State, Structure, new_state

#: What sets a fleet's effort in a year: the fit, a multiple of its current effort, the scenario's F,
#: a catch that it shares with other fleets, or a catch of its own.
FITTED, HELD, RULE, POOLED, OWN = range(5)
#: The relative error to which a catch is taken. One that misses by SHORT or more is reported.
TOLERANCE, SHORT = 1e-8, 1e-6
#: On the cap, the fleets' shortfalls are evened out to this relative error.
_EVEN = 1e-3
#: Plain steps always converge, so they take over if extrapolation has not by this step.
_EXTRAPOLATED_STEPS = 30
#: Keeps the pulse wanted from an extinct stock finite.
_SCARCE = 1e-9


class Search(NamedTuple):
    """Scratch for the search for each column's effort."""

    probe: State  # column 0 is for trying pulses out
    unfished: Floats  # (age) the year's survival with no fishing
    mix: Floats  # (fleet) pulses in the recent proportions
    bases: Floats  # what an F may be a multiple of
    asked_f: Floats  # (column) the last F asked for
    effort_at_f: Floats  # (column) the multiple of the mix that gives it
    unsettled: Ints  # (column) whether its catches are still being searched for
    proposal: Floats  # (fleet)
    wanted: Floats  # (fleet) the pulses that would take the catch if they did not thin the stock
    last_wanted: Floats  # (column, fleet)
    last_pulse: Floats  # (column, fleet)
    on_cap: Ints  # (column) whether the pulses give exactly the largest F allowed
    miss: Floats  # (column) the largest relative error in a catch


def new_search(structure: Structure, columns: int) -> Search:
    fleets = structure.fleet_curve.size
    return Search(
        probe=new_state(structure, 1),
        unfished=np.zeros(structure.weight.size),
        mix=np.zeros(fleets),
        bases=np.zeros(3),
        asked_f=np.zeros(columns),
        effort_at_f=np.zeros(columns),
        unsettled=np.zeros(columns, np.int64),
        proposal=np.zeros(fleets),
        wanted=np.zeros(fleets),
        last_wanted=np.zeros((columns, fleets)),
        last_pulse=np.zeros((columns, fleets)),
        on_cap=np.zeros(columns, np.int64),
        miss=np.zeros(columns),
    )


@kernel
def _f_at(structure: Structure, probe: State, free: Floats, scale: float) -> float:
    for fleet in range(free.size):
        if free[fleet] > 0:
            probe.pulse[fleet, 0] = scale * free[fleet]
    return apical_f(structure, probe, np.int64(0))


@kernel
def scale_for_f(structure: Structure, probe: State, free: Floats, target: float) -> float:
    """The multiple of the pulses ``free`` at which F is ``target``; fleets at 0 there keep the probe's.

    A secant search inside a bracket, since F is steep where a short season nears a pulse of 1.
    """
    largest, total = 0.0, 0.0
    for fleet in range(free.size):
        largest = max(largest, free[fleet])
        total += free[fleet] * structure.calendar.season[fleet]
    before, f_before = 0.0, _f_at(structure, probe, free, 0.0)
    if largest == 0 or f_before >= target:
        return 0.0
    low, high = 0.0, 1 / largest
    scale = min((target - f_before) / total, high / 2)
    for _ in range(100):
        f = _f_at(structure, probe, free, scale)
        if abs(f - target) <= 1e-11 * target:
            break
        low, high = (scale, high) if f < target else (low, scale)
        secant = scale + (target - f) * (scale - before) / (f - f_before)
        before, f_before = scale, f
        scale = secant if low < secant < high else (low + high) / 2
    return scale


@kernel
def want(
    structure: Structure,
    state: State,
    search: Search,
    column: int,
    first_gauge: int,
    role: Ints,
    catch: Floats,
    per_recruit: float,
) -> bool:
    """Fill ``search.wanted`` from the column's gauges; return whether its pulses should be revised."""
    pooled, effort, season = 0.0, 0.0, structure.calendar.season
    for fleet in range(role.size):
        if role[fleet] == POOLED:
            pooled += search.mix[fleet] * season[fleet] * state.gauges[first_gauge + fleet, column]
            effort += search.mix[fleet] * season[fleet]
    least, most = 1.0, 0.0
    miss = 0.0
    for fleet in range(role.size):
        search.wanted[fleet] = 0.0
        if role[fleet] < POOLED:
            continue
        asked, pulse = catch[fleet] * per_recruit, state.pulse[fleet, column]
        weight, weights, available = search.mix[fleet] * season[fleet], effort, pooled
        if role[fleet] == OWN:
            weight, weights, available = 1.0, 1.0, state.gauges[first_gauge + fleet, column]
        if asked * weight > 0:
            rate = weight * asked / max(available, asked * weights * _SCARCE)
            search.wanted[fleet] = rate / season[fleet]
            supplied = pulse / search.wanted[fleet]
            least, most, miss = min(least, supplied), max(most, supplied), max(miss, abs(1 - supplied))
        elif pulse > 0:
            least, most, miss = 0.0, 1.0, 1.0
    search.miss[column] = miss
    # On the cap, every fleet falls short by the same share.
    capped = search.on_cap[column] > 0 and most < 1 and most - least <= _EVEN * most
    return miss > TOLERANCE and not capped


@kernel
def _propose(state: State, search: Search, column: int, role: Ints, step: int) -> None:
    """Extrapolate from the last two steps (Anderson's method; with one catch, the secant method)."""
    along, squared, slope = 0.0, 0.0, 0.0
    last_wanted, last_pulse = search.last_wanted[column], search.last_pulse[column]
    for fleet in range(role.size):
        if role[fleet] >= POOLED:
            pulse = state.pulse[fleet, column]
            gap = search.wanted[fleet] - pulse
            change = gap - (last_wanted[fleet] - last_pulse[fleet])
            along += gap * change
            squared += change * change
            slope += change * (pulse - last_pulse[fleet])
    closing = 0 < step < _EXTRAPOLATED_STEPS and slope < 0 and squared > 0 and search.on_cap[column] == 0
    reach = along / squared if closing else 0.0
    for fleet in range(role.size):
        wanted = search.wanted[fleet]
        guess = wanted - reach * (wanted - last_wanted[fleet])
        search.proposal[fleet] = max(guess, wanted / 4) if wanted > 0 else 0.0
        last_wanted[fleet], last_pulse[fleet] = wanted, state.pulse[fleet, column]


@kernel
def revise(
    structure: Structure, state: State, search: Search, column: int, role: Ints, cap: float, step: int
) -> bool:
    """Move a column's pulses towards those wanted, with F within ``cap``; return whether they moved."""
    _propose(state, search, column, role, step)
    probe, proposal = search.probe, search.proposal
    largest, total = 0.0, 0.0
    for fleet in range(role.size):
        pulse = proposal[fleet] if role[fleet] >= POOLED else state.pulse[fleet, column]
        probe.pulse[fleet, 0] = pulse
        largest, total = max(largest, pulse), total + pulse * structure.calendar.season[fleet]
    scale, on_cap = 1.0, 0
    # total / (1 - largest) is never below F, and needs no logarithms.
    if total > cap * (1 - largest) and (largest >= 1 or _f_at(structure, probe, proposal, 1.0) > cap):
        scale, on_cap = scale_for_f(structure, probe, proposal, cap), 1
    search.on_cap[column] = on_cap
    moved = False
    for fleet in range(role.size):
        if role[fleet] >= POOLED:
            pulse = scale * proposal[fleet]
            moved |= abs(pulse - state.pulse[fleet, column]) > TOLERANCE / 2 * pulse
    for fleet in range(role.size):
        if moved and role[fleet] >= POOLED:
            state.pulse[fleet, column] = scale * proposal[fleet]
    return moved
