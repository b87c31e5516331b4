"""The projection kernel: the fit's dynamics run forward, a draw at a time, with a column per scenario."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.advice.harvest import FITTED, HELD, POOLED, SHORT, Search, revise, scale_for_f, want
from shark_bayes.compiled.jit import Floats, Ints, announced, kernel
from shark_bayes.population.cohorts import advance
from shark_bayes.population.gauges import read_gauges, weigh
from shark_bayes.population.schedule import (
    apical_f,
    fill,
    hardest_fished,
    pulse_fraction,
    run_months,
    set_natural_mortality,
)
from shark_bayes.population.selectivity import fill_curves
from shark_bayes.population.structure import CURVES, M_LEVEL, WEIGHT, State, Structure, by_reference

#: What a scenario's F is a multiple of.
ABSOLUTE, OF_CURRENT, OF_MSY = range(3)
_MOST_STEPS = 2000
_FULL_PULSE = 1 - 1e-9


class Draws(NamedTuple):
    """Where each draw (the first axis) starts, per recruit, and the chance events that it meets."""

    biology: Floats
    alpha: Floats
    r0: Floats
    phi0: Floats
    ssf_msy: Floats
    f_msy: Floats
    numbers: Floats  # (draw, age)
    plus_age: Floats
    mix: Floats  # (draw, fleet) the f behind the reference points
    current: Floats  # (draw, fleet) the same, unless nobody fished in the last year
    fitted: Floats  # (draw, year, fleet) f in the years that the fit covers
    luck: Floats  # (draw, year) multiplies the next January's recruits
    slip: Floats  # (draw, year) multiplies what is asked of the fleets


class Plan(NamedTuple):
    """What is asked, by year and column."""

    role: Ints  # (year, column, fleet)
    amount: Floats  # (year, column, fleet) a multiple of effort, or a catch in fish or kg
    basis: Ints
    level: Floats
    #: The control rule's SSF/SSF_MSY at no effort and at full effort; the trigger is 0 without one.
    limit: Floats
    trigger: Floats


class Paths(NamedTuple):
    """Results by (draw, column, year). ``f`` and ``catch`` may be empty, to save their cost."""

    ssf_ssfmsy: Floats
    capped: NDArray[np.bool_]
    f: Floats
    catch: Floats  # fish or kg


@kernel
def _ruled_effort(
    structure: Structure, search: Search, plan: Plan, year: int, column: int, cap: float, before: float
) -> float:
    """The multiple of the mix that a column's F asks for, given the year before's SSF/SSF_MSY."""
    f = plan.level[year, column] * search.bases[plan.basis[year, column]]
    if f != search.asked_f[column]:
        for fleet in range(search.mix.size):
            search.probe.pulse[fleet, 0] = 0.0
        search.asked_f[column] = f
        search.effort_at_f[column] = scale_for_f(structure, search.probe, search.mix, min(f, cap))
    limit, trigger = plan.limit[year, column], plan.trigger[year, column]
    share = min(max((before - limit) / (trigger - limit), 0.0), 1.0) if trigger > 0 else 1.0
    return share * search.effort_at_f[column]


@kernel
def _set_effort(
    structure: Structure,
    state: State,
    search: Search,
    draws: Draws,
    plan: Plan,
    place: tuple[int, int, int],
    cap: float,
    out: Paths,
) -> bool:
    """Set the pulses that do not depend on a catch; return whether any changed."""
    row, draw, year = place
    changed, slip = False, draws.slip[draw, year]
    for column in range(plan.role.shape[1]):
        effort, search.unsettled[column], search.miss[column] = -1.0, 0, 0.0
        for fleet in range(plan.role.shape[2]):
            role, per_month = plan.role[year, column, fleet], 1 / structure.calendar.season[fleet]
            if role >= POOLED:
                search.unsettled[column] = 1
                continue
            if role == FITTED:
                pulse = pulse_fraction(draws.fitted[draw, year, fleet] * per_month)[0]
            elif role == HELD:
                held = plan.amount[year, column, fleet] * draws.current[draw, fleet]
                pulse = pulse_fraction(held * slip * per_month)[0]
            else:
                if effort < 0:
                    before = out.ssf_ssfmsy[row, column, year - 1]
                    effort = _ruled_effort(structure, search, plan, year, column, cap, before)
                pulse = min(effort * search.mix[fleet] * slip, _FULL_PULSE)
            if pulse != state.pulse[fleet, column]:
                state.pulse[fleet, column], search.on_cap[column], changed = pulse, 0, True
        out.capped[row, column, year] = effort >= 0 and search.asked_f[column] > cap
    return changed


@kernel
def _revise_catches(
    structure: Structure,
    state: State,
    search: Search,
    plan: Plan,
    place: tuple[int, int, int],
    per_recruit: float,
    cap: float,
) -> bool:
    """Take one step in every unsettled column; return whether any pulse changed."""
    first_gauge, year, step = place
    changed = False
    for column in range(search.unsettled.size):
        if search.unsettled[column]:
            role, catch = plan.role[year, column], plan.amount[year, column]
            moved = (
                want(structure, state, search, column, first_gauge, role, catch, per_recruit)
                and step < _MOST_STEPS
                and revise(structure, state, search, column, role, cap, step)
            )
            search.unsettled[column] = moved
            changed |= moved
    return changed


@kernel
def _realised_f(structure: Structure, state: State, column: int, unfished: Floats) -> float:
    """``apical_f`` read from the year's survival, which takes one logarithm and not one per fleet and age."""
    survival, pulses = state.alive[structure.calendar.pattern.size], 0.0
    for fleet in range(state.pulse.shape[0]):
        pulses += state.pulse[fleet, column]
    age = hardest_fished(survival, column, unfished)
    return -math.log(min(max(survival[age, column] / unfished[age], 1e-300), 1.0)) if pulses > 0 else 0.0


@kernel
def _close_year(
    structure: Structure,
    state: State,
    search: Search,
    draws: Draws,
    place: tuple[int, int, int, int],
    out: Paths,
    by_fleet: Floats,
) -> None:
    """Record the year, and step to the next January."""
    row, draw, year, first_gauge = place
    alpha, phi0, luck = draws.alpha[draw], draws.phi0[draw], draws.luck[draw, year]
    for column in range(search.miss.size):
        out.capped[row, column, year] |= search.miss[column] >= SHORT
        if out.f.size:
            total = 0.0
            for fleet in range(search.mix.size):
                rate = structure.calendar.season[fleet] * state.pulse[fleet, column]
                taken = draws.r0[draw] * rate * state.gauges[first_gauge + fleet, column]
                by_fleet[column, year, fleet] += taken
                total += taken
            out.catch[row, column, year] = total
            out.f[row, column, year] = _realised_f(structure, state, column, search.unfished)
        advance(structure, state, column, column, alpha, phi0, luck)
        out.ssf_ssfmsy[row, column, year] = state.spawners[column] / draws.ssf_msy[draw]


@kernel
def _begin(structure: Structure, state: State, search: Search, draws: Draws, draw: int) -> None:
    """Put a draw into every column, leaving no trace of the one before."""
    biology, season, probe = draws.biology[draw], structure.calendar.season, search.probe
    fill_curves(structure.curve_form, structure.curve_axis, biology[CURVES:], state.selectivity)
    set_natural_mortality(structure, state, biology[M_LEVEL])
    for age in range(search.unfished.size):
        search.unfished[age] = math.exp(-biology[M_LEVEL] * structure.m_shape[age])
        fill(state.numbers[age], draws.numbers[draw, age])
        for curve in range(structure.curve_form.size):
            probe.selectivity[curve, age] = state.selectivity[curve, age]
    for fleet in range(season.size):
        search.mix[fleet] = draws.mix[draw, fleet] / season[fleet]
        probe.pulse[fleet, 0] = pulse_fraction(draws.current[draw, fleet] / season[fleet])[0]
        fill(state.pulse[fleet], 0.0)
    search.bases[ABSOLUTE], search.bases[OF_MSY] = 1.0, draws.f_msy[draw]
    search.bases[OF_CURRENT] = apical_f(structure, probe, np.int64(0))
    for column in range(search.miss.size):
        state.plus_age[column], search.on_cap[column], search.asked_f[column] = draws.plus_age[draw], 0, -1.0


@kernel
def _run(
    structure: Structure,
    state: State,
    search: Search,
    draws: Draws,
    plan: Plan,
    first_gauge: int,
    cap: float,
    which: Ints,
    out: Paths,
    by_fleet: Floats,
) -> None:
    years, columns, fleets = plan.role.shape
    for row in range(which.size):
        draw = which[row]
        _begin(structure, state, search, draws, draw)
        for year in range(years):
            changed = (
                _set_effort(structure, state, search, draws, plan, (row, draw, year), cap, out) or year == 0
            )
            counting = out.f.size > 0
            for column in range(columns):
                counting |= search.unsettled[column] > 0
            if counting and structure.gauge_measure[first_gauge] == WEIGHT:
                weigh(structure, state)
            per_recruit = draws.slip[draw, year] / draws.r0[draw]
            for step in range(_MOST_STEPS + 1):
                if changed:
                    run_months(structure, state)
                if not counting:
                    break
                read_gauges(structure, state, first_gauge, first_gauge + fleets)
                changed = _revise_catches(
                    structure, state, search, plan, (first_gauge, year, step), per_recruit, cap
                )
                if not changed:
                    break
            _close_year(structure, state, search, draws, (row, draw, year, first_gauge), out, by_fleet)


@announced("the projections")
def run_forward(
    structure: Structure,
    state: State,
    search: Search,
    draws: Draws,
    plan: Plan,
    first_gauge: int,
    cap: float,
    which: Ints,
    out: Paths,
    by_fleet: Floats,
) -> None:
    """Project the draws ``which`` into ``out``, and add their catches to ``by_fleet`` (column, year, fleet).

    Catches are counted by one gauge a fleet, from ``first_gauge`` on.
    """
    records = by_reference(structure), by_reference(state), by_reference(search), by_reference(draws)
    _run(*records, by_reference(plan), first_gauge, cap, which, by_reference(out), by_fleet)
