"""The monthly pulses that give a wanted F, or take a wanted catch within a cap on F."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shark_bayes.compiled.jit import Floats, Ints, kernel
from shark_bayes.population.months import apical_f, count_vulnerable, run_months
from shark_bayes.population.structure import State, Structure

#: What sets a fleet's effort in a year: the fit, a multiple of its current effort, the scenario's F,
#: a catch that it shares with other fleets, or a catch of its own.
FITTED, HELD, RULE, POOLED, OWN = range(5)
#: The relative error to which a catch is taken. One that misses by SHORT or more is reported.
TOLERANCE, SHORT = 1e-8, 1e-6
#: On the cap, the fleets' shortfalls are evened out to this relative error.
_EVEN = 1e-3
#: Plain steps always converge, so they take over if extrapolation has not by the first of these.
_EXTRAPOLATED_STEPS, _MOST_STEPS = 30, 2000
#: Keeps the pulse wanted from an extinct stock finite.
_SCARCE = 1e-9


class Search(NamedTuple):
    """Scratch for the search for effort, each by fleet."""

    mix: Floats  # pulses in the recent proportions
    proposal: Floats
    wanted: Floats  # the pulses that would take the catch if they did not thin the stock
    last_wanted: Floats
    last_pulse: Floats


@register_jitable
def new_search(fleets: int) -> Search:
    rows = np.zeros((5, fleets))
    return Search(rows[0], rows[1], rows[2], rows[3], rows[4])


@kernel
def f_at(structure: Structure, probe: State, free: Floats, scale: float) -> float:
    """F with ``scale`` times the pulses ``free``; fleets at 0 there keep the probe's."""
    for fleet in range(free.size):
        if free[fleet] > 0:
            probe.pulse[fleet] = scale * free[fleet]
    run_months(structure, probe)
    return apical_f(structure, probe)[0]


@kernel
def scale_for_f(structure: Structure, probe: State, free: Floats, target: float) -> float:
    """The scale at which :func:`f_at` is ``target``.

    A secant search inside a bracket, since F is steep where a short season nears a pulse of 1.
    """
    largest, total = 0.0, 0.0
    for fleet in range(free.size):
        largest = max(largest, free[fleet])
        total += free[fleet] * structure.months[fleet]
    before, f_before = 0.0, f_at(structure, probe, free, 0.0)
    if largest == 0 or f_before >= target:
        return 0.0
    low, high = 0.0, 1 / largest
    scale = min((target - f_before) / total, high / 2)
    for _ in range(100):
        f = f_at(structure, probe, free, scale)
        if abs(f - target) <= 1e-11 * target:
            break
        low, high = (scale, high) if f < target else (low, scale)
        secant = scale + (target - f) * (scale - before) / (f - f_before)
        before, f_before = scale, f
        scale = secant if low < secant < high else (low + high) / 2
    return scale


@kernel
def _want(
    structure: Structure, state: State, search: Search, role: Ints, catch: Floats, per_recruit: float
) -> tuple[float, bool]:
    """Fill ``search.wanted``. Return the largest error in a catch, and whether all fall short alike."""
    pooled, effort, months = 0.0, 0.0, structure.months
    for fleet in range(role.size):
        if role[fleet] == POOLED:
            pooled += search.mix[fleet] * months[fleet] * state.vulnerable[fleet]
            effort += search.mix[fleet] * months[fleet]
    least, most, miss = 1.0, 0.0, 0.0
    for fleet in range(role.size):
        search.wanted[fleet] = 0.0
        if role[fleet] < POOLED:
            continue
        asked, pulse = catch[fleet] * per_recruit, state.pulse[fleet]
        weight, weights, available = search.mix[fleet] * months[fleet], effort, pooled
        if role[fleet] == OWN:
            weight, weights, available = 1.0, 1.0, state.vulnerable[fleet]
        if asked * weight > 0:
            search.wanted[fleet] = (
                weight * asked / (max(available, asked * weights * _SCARCE) * months[fleet])
            )
            supplied = pulse / search.wanted[fleet]
            least, most, miss = min(least, supplied), max(most, supplied), max(miss, abs(1 - supplied))
        elif pulse > 0:
            least, most, miss = 0.0, 1.0, 1.0
    return miss, most < 1 and most - least <= _EVEN * most


@kernel
def _propose(state: State, search: Search, role: Ints, extrapolate: bool) -> None:
    """Extrapolate from the last two steps (Anderson's method; with one catch, the secant method)."""
    along, squared, slope = 0.0, 0.0, 0.0
    last_wanted, last_pulse = search.last_wanted, search.last_pulse
    for fleet in range(role.size):
        if role[fleet] >= POOLED:
            gap = search.wanted[fleet] - state.pulse[fleet]
            change = gap - (last_wanted[fleet] - last_pulse[fleet])
            along += gap * change
            squared += change * change
            slope += change * (state.pulse[fleet] - last_pulse[fleet])
    reach = along / squared if extrapolate and slope < 0 and squared > 0 else 0.0
    for fleet in range(role.size):
        wanted = search.wanted[fleet]
        guess = wanted - reach * (wanted - last_wanted[fleet])
        search.proposal[fleet] = max(guess, wanted / 4) if wanted > 0 else 0.0
        last_wanted[fleet], last_pulse[fleet] = wanted, state.pulse[fleet]


@kernel
def _within_cap(
    structure: Structure, state: State, probe: State, proposal: Floats, role: Ints, cap: float
) -> float:
    """The share of the proposed pulses that keeps F within ``cap``."""
    largest, total = 0.0, 0.0
    for fleet in range(role.size):
        pulse = probe.pulse[fleet] = proposal[fleet] if role[fleet] >= POOLED else state.pulse[fleet]
        largest, total = max(largest, pulse), total + pulse * structure.months[fleet]
    # total / (1 - largest) is never below F, and needs no logarithms.
    if total > cap * (1 - largest) and (largest >= 1 or f_at(structure, probe, proposal, 1.0) > cap):
        return scale_for_f(structure, probe, proposal, cap)
    return 1.0


@kernel
def meet_orders(
    structure: Structure,
    state: State,
    probe: State,
    search: Search,
    role: Ints,
    catch: Floats,
    per_recruit: float,
    cap: float,
    on_cap: bool,
) -> tuple[bool, bool]:
    """Revise the pulses until the catches are taken. Return whether they fell short, and whether F is on its
    cap.
    """
    for step in range(_MOST_STEPS):
        count_vulnerable(state)
        miss, even = _want(structure, state, search, role, catch, per_recruit)
        if miss <= TOLERANCE or (on_cap and even) or step == _MOST_STEPS - 1:
            break
        _propose(state, search, role, 0 < step < _EXTRAPOLATED_STEPS and not on_cap)
        scale, moved = _within_cap(structure, state, probe, search.proposal, role, cap), False
        on_cap = scale < 1
        for fleet in range(role.size):
            pulse = scale * search.proposal[fleet]
            moved |= role[fleet] >= POOLED and abs(pulse - state.pulse[fleet]) > TOLERANCE / 2 * pulse
        if not moved:
            break
        for fleet in range(role.size):
            if role[fleet] >= POOLED:
                state.pulse[fleet] = scale * search.proposal[fleet]
        run_months(structure, state)
    return miss >= SHORT, on_cap
