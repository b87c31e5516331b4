"""The projection kernel: the fit's dynamics run forward, a draw at a time, with a column per scenario."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.advice.harvest import FITTED, HELD, POOLED, RULE, SHORT, Search, revise, scale_for_f, want
from shark_bayes.jit import Floats, Ints, announced, kernel
from shark_bayes.population.cohorts import advance
from shark_bayes.population.gauges import read_gauges, weigh
from shark_bayes.population.schedule import apical_f, fill, pulse_fraction, run_months, set_natural_mortality
from shark_bayes.population.selectivity import fill_curves
from shark_bayes.population.structure import CURVES, M_LEVEL, WEIGHT, State, Structure, new_state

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
def _set_effort(
    structure: Structure,
    state: State,
    search: Search,
    draws: Draws,
    plan: Plan,
    place: tuple[int, int, int],
    effort: float,
) -> bool:
    """Set the pulses that do not depend on a catch; return whether any changed."""
    draw, year, column = place
    changed = False
    for fleet in range(plan.role.shape[2]):
        role, per_month = plan.role[year, column, fleet], 1 / structure.calendar.season[fleet]
        if role == FITTED:
            pulse = pulse_fraction(draws.fitted[draw, year, fleet] * per_month)[0]
        elif role == HELD:
            held = plan.amount[year, column, fleet] * draws.current[draw, fleet]
            pulse = pulse_fraction(held * draws.slip[draw, year] * per_month)[0]
        elif role == RULE:
            pulse = min(effort * draws.mix[draw, fleet] * draws.slip[draw, year] * per_month, _FULL_PULSE)
        else:
            continue
        if pulse != state.pulse[fleet, column]:
            state.pulse[fleet, column], search.on_cap[column], changed = pulse, 0, True
    return changed


@kernel
def _realised_f(structure: Structure, state: State, column: int, unfished: Floats) -> float:
    """``apical_f`` read from the year's survival, which takes one logarithm and not one per fleet and age."""
    survival, lowest, pulses = state.alive[structure.calendar.pattern.size], 1.0, 0.0
    for fleet in range(state.pulse.shape[0]):
        pulses += state.pulse[fleet, column]
    for age in range(unfished.size):
        lowest = min(lowest, survival[age, column] / unfished[age])
    return -math.log(max(lowest, 1e-300)) if pulses > 0 else 0.0


@announced("the projections")
def run_forward(
    structure: Structure,
    draws: Draws,
    plan: Plan,
    first_gauge: int,
    cap: float,
    which: Ints,
    out: Paths,
) -> Floats:
    """Project the draws ``which`` into ``out``; return their summed catch (column, year, fleet).

    Catches are counted by one gauge a fleet, from ``first_gauge`` on.
    """
    years, columns, fleets = plan.role.shape
    ages, season, detailed = structure.weight.size, structure.calendar.season, out.f.size > 0
    state, probe = new_state(structure, columns), new_state(structure, np.int64(1))
    search = Search(
        probe,
        np.zeros(fleets),
        np.zeros(fleets),
        np.zeros((columns, fleets)),
        np.zeros((columns, fleets)),
        np.zeros(columns, np.int64),
        np.zeros(columns),
    )
    by_fleet, unsettled = np.zeros((columns, years, fleets)), np.zeros(columns, np.int64)
    asked_f, effort_at_f = np.zeros(columns), np.zeros(columns)
    unfished, mix_pulse, bases = np.zeros(ages), np.zeros(fleets), np.zeros(3)
    for row in range(which.size):
        draw = which[row]
        biology, mix, r0 = draws.biology[draw], draws.mix[draw], draws.r0[draw]
        fill_curves(structure.curve_form, structure.curve_axis, biology[CURVES:], state.selectivity)
        fill_curves(structure.curve_form, structure.curve_axis, biology[CURVES:], probe.selectivity)
        set_natural_mortality(structure, state, biology[M_LEVEL])
        for age in range(ages):
            unfished[age] = math.exp(-biology[M_LEVEL] * structure.m_shape[age])
            fill(state.numbers[age], draws.numbers[draw, age])
        for fleet in range(fleets):
            mix_pulse[fleet] = mix[fleet] / season[fleet]
            probe.pulse[fleet, 0] = pulse_fraction(draws.current[draw, fleet] / season[fleet])[0]
            fill(state.pulse[fleet], 0.0)
        bases[ABSOLUTE], bases[OF_MSY] = 1.0, draws.f_msy[draw]
        bases[OF_CURRENT] = apical_f(structure, probe, np.int64(0))
        for column in range(columns):
            state.plus_age[column], search.on_cap[column], asked_f[column] = draws.plus_age[draw], 0, -1.0

        for year in range(years):
            changed, counting = year == 0, detailed
            for column in range(columns):
                ruled, unsettled[column], search.miss[column] = False, 0, 0.0
                for fleet in range(fleets):
                    ruled |= plan.role[year, column, fleet] == RULE
                    if plan.role[year, column, fleet] >= POOLED:
                        unsettled[column], counting = 1, True
                f = plan.level[year, column] * bases[plan.basis[year, column]]
                if ruled and f != asked_f[column]:
                    for fleet in range(fleets):
                        probe.pulse[fleet, 0] = 0.0
                    asked_f[column] = f
                    effort_at_f[column] = scale_for_f(structure, probe, mix_pulse, min(f, cap))
                effort, limit, trigger = (
                    effort_at_f[column],
                    plan.limit[year, column],
                    plan.trigger[year, column],
                )
                if trigger > 0:
                    above = out.ssf_ssfmsy[row, column, year - 1] - limit
                    effort *= min(max(above / (trigger - limit), 0.0), 1.0)
                out.capped[row, column, year] = ruled and f > cap
                changed |= _set_effort(structure, state, search, draws, plan, (draw, year, column), effort)

            if counting and structure.gauge_measure[first_gauge] == WEIGHT:
                weigh(structure, state)
            per_recruit = draws.slip[draw, year] / r0
            for step in range(_MOST_STEPS + 1):
                if changed:
                    run_months(structure, state)
                if not counting:
                    break
                read_gauges(structure, state, first_gauge, first_gauge + fleets)
                changed = False
                for column in range(columns):
                    if unsettled[column]:
                        role, catch = plan.role[year, column], plan.amount[year, column]
                        unsettled[column] = (
                            want(structure, state, search, column, first_gauge, role, catch, per_recruit, mix)
                            and step < _MOST_STEPS
                            and revise(structure, state, search, column, role, cap, step)
                        )
                        changed |= unsettled[column] > 0
                if not changed:
                    break

            for column in range(columns):
                out.capped[row, column, year] |= search.miss[column] >= SHORT
                if detailed:
                    total = 0.0
                    for fleet in range(fleets):
                        rate = season[fleet] * state.pulse[fleet, column]
                        taken = r0 * rate * state.gauges[first_gauge + fleet, column]
                        by_fleet[column, year, fleet] += taken
                        total += taken
                    out.catch[row, column, year] = total
                    out.f[row, column, year] = _realised_f(structure, state, column, unfished)
                advance(
                    structure,
                    state,
                    column,
                    column,
                    draws.alpha[draw],
                    draws.phi0[draw],
                    draws.luck[draw, year],
                )
                out.ssf_ssfmsy[row, column, year] = state.spawners[column] / draws.ssf_msy[draw]
    return by_fleet
