"""The loop over years; and a stock's history, or a set of equilibria, for each of a batch of draws."""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, kernel
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.catches import take_catches
from shark_bayes.population.cohorts import advance, record_censuses, record_january, settle, spawners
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
from shark_bayes.population.survival import (
    apical_f,
    catch_of,
    count_catchable,
    count_vulnerable,
    pulse_fraction,
    run_months,
    vulnerable_at,
)

#: How to run: through the years, for a likelihood; the same with f given and F reported; or each row apart,
#: in equilibrium under its f and the last year's gears.
FITTING, REPORTING, EQUILIBRIUM = range(3)


class History(NamedTuple):
    """Per unfished recruit."""

    f: Annotated[Floats, "draw, year, fleet"]
    catch: Annotated[Floats, "draw, year, fleet"]
    #: Numbers; where a census weighs them, times their weight over the usual.
    counted: Annotated[Floats, "draw, year x census, age"]
    spawners: Annotated[Floats, "draw, year"]  # SSF / SSF0
    apical_f: Annotated[Floats, "draw, year"]
    spr: Annotated[Floats, "draw, year"]  # of an equilibrium
    january: Annotated[Floats, "draw, year + 1, age"]
    plus_age: Annotated[Floats, "draw, year + 1"]


class _Task(NamedTuple):
    amount: Floats  # (draw, year, fleet)
    multiplier: Floats  # (year) of the recruits, in the draw that is being run
    mode: int
    out: History


def year_loop(rule: Callable[..., Any], record: Callable[..., Any]) -> Any:
    """Make the kernel that carries one draw through the years, for fits and projections alike.

    Each year ``rule(structure, state, task, place, year)`` sets the fleets' gears, counts what they can
    catch, and gives each a pulse or a catch to take. Once the months are run, ``record`` is called with the
    same arguments and the shortfall in the catches. ``task`` and ``place`` are for those two alone.
    """

    @kernel
    def run_years(
        structure: Structure, state: State, task: Any, place: Any, first: int, years: int, recruitment: Floats
    ) -> None:
        """Begin in the fit's year ``first``. ``recruitment`` multiplies each next January's recruits."""
        for year in range(years):
            set_biology(structure, state, first + year)
            rule(structure, state, task, place, year)
            record(structure, state, task, place, year, take_catches(structure, state))
            set_biology(
                structure, state, first + year + 1 - structure.spawning[1]
            )  # the recruits' birth year
            advance(structure, state, recruitment[year] if year < recruitment.size else 1.0)

    return run_years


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
    """Put the stock in equilibrium under ``f`` and the last year's gears, and return the SPR."""
    set_gears(structure, state, len(structure.gear) - 1)
    set_effort(structure, state, f)
    run_months(structure, state)
    spr = settle(structure, state, np.int64(1))
    count_catchable(structure, state)
    count_vulnerable(state)
    return spr


@kernel
def feedback_on_recruits(structure: Structure, spawners: Floats, year: int) -> float:
    """The product over earlier years t of x[t] ^ feedback[year, t]."""
    exponent = 0.0
    for earlier in range(year if year < len(structure.feedback) else 0):
        if structure.feedback[year, earlier]:
            exponent += structure.feedback[year, earlier] * math.log(spawners[earlier])
    return math.exp(exponent)


@kernel
def _drive(structure: Structure, state: State, task: _Task, draw: int, year: int) -> None:
    """The fit's rule: each fleet's amount is its f, its catch, or f times January's vulnerable stock."""
    amount = task.amount[row_of(task.amount, draw), year]
    f = task.out.f[draw, year]
    set_gears(structure, state, year)
    count_catchable(structure, state)
    for fleet in range(f.size):
        driver = structure.driver[year, fleet] * (task.mode == FITTING)
        f[fleet] = amount[fleet]
        state.wanted[fleet] = amount[fleet] if driver == CATCH else 0.0
        if driver == NOMINAL_CATCH:
            f[fleet] /= vulnerable_at(state, fleet, np.int64(0)) + 1e-150
    set_effort(structure, state, f)


@kernel
def _record(structure: Structure, state: State, task: _Task, draw: int, year: int, shortfall: float) -> None:
    out = task.out
    out.plus_age[draw, year] = record_january(state, out.january[draw, year])
    out.spawners[draw, year] = spawners(structure, state, state.numbers)
    if year + 1 < len(structure.feedback):
        task.multiplier[year + 1] *= feedback_on_recruits(structure, out.spawners[draw], year + 1)
    for fleet in range(state.pulse.size):
        out.catch[draw, year, fleet] = catch_of(structure, state, fleet)
        if state.wanted[fleet] > 0:
            out.f[draw, year, fleet] = structure.months[fleet] * state.pulse[fleet]
    record_censuses(structure, state, out.counted[draw, year * len(structure.censuses) :])
    if task.mode != FITTING:
        out.apical_f[draw, year] = apical_f(structure, state)[0]


_run_years = year_loop(_drive, _record)


@kernel
def _run(structure: Structure, state: State, rates: Rates, multipliers: Floats, task: _Task) -> None:
    out = task.out
    draws, years, _ = out.f.shape
    for draw in range(draws):
        start(structure, state, rates, draw)
        load_draw(state, rates, draw, np.bool_(False))
        if task.mode == EQUILIBRIUM:
            for row in range(years):
                f = task.amount[row_of(task.amount, draw), row]
                out.spr[draw, row] = fish_in_equilibrium(structure, state, f)
                _record(structure, state, task, draw, row, 0.0)
        else:
            for age, multiplier in enumerate(rates.starting[row_of(rates.starting, draw)]):
                state.numbers[age] *= multiplier
            for year, multiplier in enumerate(multipliers[row_of(multipliers, draw)]):
                task.multiplier[year] = multiplier
            _run_years(structure, state, task, draw, np.int64(0), years, task.multiplier[1:years])
        out.plus_age[draw, years] = record_january(state, out.january[draw, years])


@announced("the population dynamics")
def history(structure: Structure, rates: Rates, amount: Floats, multiplier: Floats, mode: int) -> History:
    """``amount`` (draw, year, fleet) drives the fleets; ``multiplier`` (draw, year) scales recruitment."""
    draws, years, fleets = amount.shape
    size = rates.m.shape[1]
    out = History(
        f=np.zeros((draws, years, fleets)),
        catch=np.zeros((draws, years, fleets)),
        counted=np.zeros((draws, years * len(structure.censuses), size)),
        spawners=np.zeros((draws, years)),
        apical_f=np.zeros((draws, years)),
        spr=np.zeros((draws, years)),
        january=np.zeros((draws, years + 1, size)),
        plus_age=np.zeros((draws, years + 1)),
    )
    state = new_state(structure, rates)
    task = by_reference(_Task(amount, np.zeros(multiplier.shape[1]), mode, out))
    _run(by_reference(structure), state, by_reference(rates), multiplier, task)
    return out
