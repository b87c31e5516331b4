"""A stock's history, or a set of equilibria, for each of a batch of draws."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, kernel
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.catches import take_catches
from shark_bayes.population.cohorts import advance, settle, spawners
from shark_bayes.population.months import (
    apical_f,
    catch_of,
    count_catchable,
    count_vulnerable,
    pulse_fraction,
    run_months,
    vulnerable_at,
)
from shark_bayes.population.structure import (
    CATCH,
    NOMINAL_CATCH,
    Rates,
    State,
    Structure,
    load_draw,
    new_state,
    row_of,
    set_biology,
)

#: How to run: through the years, for a likelihood; the same with f given and F reported; or each row apart,
#: in equilibrium under its f and the last year's gears.
FITTING, REPORTING, EQUILIBRIUM = range(3)


class History(NamedTuple):
    """Per unfished recruit, each with a first axis of draws."""

    f: Floats  # (year, fleet)
    catch: Floats  # (year, fleet)
    counted: Floats  # (year x census, age) numbers; where weighed, times their weight over the usual
    spawners: Floats  # (year) SSF / SSF0
    apical_f: Floats  # (year)
    spr: Floats  # (year) of an equilibrium
    january: Floats  # (year + 1, age)
    plus_age: Floats  # (year + 1)


@kernel
def start(structure: Structure, state: State, rates: Rates, draw: int) -> float:
    """The equilibrium before the first year, and its SPR."""
    load_draw(state, rates, draw, np.bool_(True))
    set_biology(structure, state, len(structure.yearly_weight) - 1)
    for fleet in range(state.pulse.size):
        state.pulse[fleet] = 0.0
    run_months(structure, state)
    return settle(structure, state, structure.spawning[2])


@kernel
def set_gears(structure: Structure, state: State, year: int) -> None:
    for fleet in range(state.gear.size):
        state.gear[fleet] = structure.gear[year, fleet]


@kernel
def set_effort(structure: Structure, state: State, f: Floats) -> None:
    for fleet in range(f.size):
        state.pulse[fleet] = pulse_fraction(f[fleet] / structure.months[fleet])[0]


@kernel
def fish_in_equilibrium(structure: Structure, state: State, f: Floats) -> float:
    """Return the SPR."""
    set_gears(structure, state, len(structure.gear) - 1)
    set_effort(structure, state, f)
    run_months(structure, state)
    spr = settle(structure, state, np.int64(1))
    count_catchable(structure, state)
    count_vulnerable(state)
    return spr


@kernel
def _fish(structure: Structure, state: State, year: int, amount: Floats, f: Floats, mode: int) -> None:
    """Run a year in which each fleet is driven by its amount, and fill in ``f``."""
    set_gears(structure, state, year)
    set_biology(structure, state, year)
    count_catchable(structure, state)
    for fleet in range(f.size):
        driver = structure.driver[year, fleet] * (mode == FITTING)
        f[fleet], state.wanted[fleet] = amount[fleet], amount[fleet] if driver == CATCH else 0.0
        if driver == NOMINAL_CATCH:
            f[fleet] /= vulnerable_at(state, fleet, np.int64(0)) + 1e-150
    set_effort(structure, state, f)
    take_catches(structure, state)
    for fleet in range(f.size):
        if state.wanted[fleet] > 0:
            f[fleet] = structure.months[fleet] * state.pulse[fleet]


@kernel
def _record_january(state: State, out: History, draw: int, year: int) -> None:
    january, out.plus_age[draw, year] = out.january[draw, year], state.plus[0]
    for age in range(january.size):
        january[age] = state.numbers[age]


@kernel
def _record(structure: Structure, state: State, out: History, draw: int, year: int) -> None:
    _record_january(state, out, draw, year)
    out.spawners[draw, year] = spawners(structure, state, state.numbers)
    for fleet in range(state.pulse.size):
        out.catch[draw, year, fleet] = catch_of(structure, state, fleet)
    censuses, numbers = structure.censuses, state.numbers
    for census in range(len(censuses)):
        counted, alive = out.counted[draw, year * len(censuses) + census], state.alive[censuses[census, 0]]
        for age in range(counted.size):
            counted[age] = numbers[age] * alive[age]
        if censuses[census, 1]:
            for age in range(counted.size):
                counted[age] *= state.yearly_weight[age]
            counted[state.ages - 1] *= state.plus[1]


@kernel
def _run(
    structure: Structure,
    state: State,
    rates: Rates,
    amounts: Floats,
    multipliers: Floats,
    mode: int,
    out: History,
) -> None:
    draws, years, _ = out.f.shape
    for draw in range(draws):
        amount, multiplier = amounts[row_of(amounts, draw)], multipliers[row_of(multipliers, draw)]
        start(structure, state, rates, draw)
        load_draw(state, rates, draw, np.bool_(False))
        for year in range(years):
            if mode == EQUILIBRIUM:
                out.spr[draw, year] = fish_in_equilibrium(structure, state, amount[year])
            else:
                _fish(structure, state, year, amount[year], out.f[draw, year], mode)
            _record(structure, state, out, draw, year)
            if mode != FITTING:
                out.apical_f[draw, year] = apical_f(structure, state)[0]
            if mode != EQUILIBRIUM:
                set_biology(structure, state, year + 1 - structure.spawning[1])  # when the recruits were born
                advance(structure, state, multiplier[year + 1] if year + 1 < years else 1.0)
        _record_january(state, out, draw, years)


@announced("the population dynamics")
def history(structure: Structure, rates: Rates, amount: Floats, multiplier: Floats, mode: int) -> History:
    """``amount`` (draw, year, fleet) drives the fleets; ``multiplier`` (draw, year) scales recruitment."""
    (draws, years, fleets), size = amount.shape, rates.m.shape[1]
    out = History(
        np.zeros((draws, years, fleets)),
        np.zeros((draws, years, fleets)),
        np.zeros((draws, years * len(structure.censuses), size)),
        np.zeros((draws, years)),
        np.zeros((draws, years)),
        np.zeros((draws, years)),
        np.zeros((draws, years + 1, size)),
        np.zeros((draws, years + 1)),
    )
    state = new_state(structure, rates)
    _run(by_reference(structure), state, by_reference(rates), amount, multiplier, mode, by_reference(out))
    return out
