"""Projections: the fit's own year, run forward for each draw under each scenario's orders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.compiled.jit import Floats, Ints, announced, floats, ints, kernel
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.catches import scale_for_f
from shark_bayes.population.cohorts import record_censuses, record_january, set_january, spawners
from shark_bayes.population.dynamics import set_effort, set_gears, year_loop
from shark_bayes.population.structure import Rates, State, Structure, load_draw, new_state, row_of
from shark_bayes.population.survival import (
    apical_f,
    catch_of,
    count_catchable,
    count_vulnerable,
    fish_months,
    pulse_fraction,
)

#: What sets a fleet's effort in a year: the fit, a multiple of its current effort, the scenario's F,
#: a catch that it shares with other fleets, or a catch of its own.
FITTED, HELD, RULE, POOLED, OWN = range(5)
#: What a scenario's F is a multiple of.
ABSOLUTE, OF_CURRENT, OF_MSY = range(3)
_FULL_PULSE = 1 - 1e-9
#: A catch that falls short by this share is reported.
_SHORT = 1e-6
#: As in the fit, biomass is weighed on 1 January and numbers are counted on 1 July.
SIZE_CENSUSES = ((0, True), (6, False))
_JANUARY, _JULY = range(2)


class Draws(NamedTuple):
    """Where each draw (the first axis) starts, per recruit, and the chance events that it meets."""

    r0: Floats
    ssf_msy: Floats  # over SSF0; 1 for a stock without reference points
    f_msy: Floats
    numbers: Floats  # (draw, age)
    plus_age: Floats
    mix: Floats  # (draw, fleet) the f behind the reference points
    current: Floats  # (draw, fleet) the same, unless nobody fished in the last year
    fitted: Floats  # (draw, year, fleet) f in the years that the fit covers
    recruitment: Floats  # (draw, year) multiplies the next January's recruits
    implementation: Floats  # (draw, year) multiplies what is asked of the fleets


class Orders(NamedTuple):
    """What is asked, by year and scenario. An axis of draws may be of length 1, to serve for all."""

    role: Ints  # (year, scenario, fleet)
    amount: Floats  # (draw, year, scenario, fleet) a multiple of effort, or a catch in fish or kg
    basis: Ints
    level: Floats  # (draw, year, scenario) the F, as a multiple of its basis
    #: The control rule's SSF/SSF_MSY at no effort and at full effort; the trigger is 0 without one.
    limit: Floats
    trigger: Floats
    #: (year, scenario, fleet) a row of the gear tables, which size limits and release add to.
    gear: Ints
    #: The first year, counted from the fit's first.
    first: int


class Paths(NamedTuple):
    """Results by (draw, scenario, year). All but the first two may be empty, to save their cost."""

    ssf_ssfmsy: Floats
    capped: NDArray[np.bool_]
    f: Floats
    catch: Floats  # landed, in fish or kg
    discards: Floats  # dead, in the same unit
    #: In kg and in fish. These two need a structure whose censuses are ``SIZE_CENSUSES``.
    biomass: Floats
    n_total: Floats


class LastYear(NamedTuple):
    """More of the last year that is run, by draw; for one scenario, and empty if it is not wanted."""

    catch: Floats  # (draw, fleet) landed, in fish or kg
    counted: Floats  # (draw, census, age) per recruit, as in a history
    numbers: Floats  # (draw, age) per recruit, in the next January
    plus_age: Floats


class Task(NamedTuple):
    draws: Draws
    orders: Orders
    discarded: Floats  # as ``Rates.landed``, for dead discards
    f_cap: float
    out: Paths
    by_fleet: Floats  # (scenario, year, fleet) to which each draw's catches are added
    last: LastYear
    weight: Floats  # (age) the usual, in kg; empty if biomass is not wanted
    counted: Floats  # (census, age) scratch for the same


class _Place(NamedTuple):
    row: int  # of the results
    draw: int
    scenario: int
    bases: tuple[float, float, float]  # the F that each basis stands for
    landed: Floats  # (gear, age)
    solved: Floats  # the last F that was solved for, and the multiple of the mix that gives it


def empty_paths(shape: tuple[int, int, int], *, detailed: bool, discards: bool, size: bool) -> Paths:
    """Room for SSF; and, as asked, for F and catch, for dead discards, and for biomass and numbers."""

    def room(wanted: bool) -> Floats:
        return np.empty(shape if wanted else (shape[0], 0, 0))

    return Paths(
        ssf_ssfmsy=np.empty(shape),
        capped=np.empty(shape, np.bool_),
        f=room(detailed),
        catch=room(detailed),
        discards=room(discards),
        biomass=room(size),
        n_total=room(size),
    )


def empty_last_year(draws: int = 0, fleets: int = 0, censuses: int = 0, ages: int = 0) -> LastYear:
    shapes = (draws, fleets), (draws, censuses, ages), (draws, ages), (draws,)
    return LastYear(*map(np.zeros, shapes))


@kernel
def _ordered_f(task: Task, place: _Place, year: int) -> float:
    """The scenario's F, or 0 if no fleet follows it."""
    orders = task.orders
    for role in orders.role[year, place.scenario]:
        if role == RULE:
            level = orders.level[row_of(orders.level, place.draw), year, place.scenario]
            return level * place.bases[orders.basis[year, place.scenario]]
    return 0.0


@kernel
def _effort(structure: Structure, state: State, task: Task, place: _Place, year: int) -> float:
    """The multiple of the recent mix of effort that the scenario's F and its control rule allow."""
    f = min(_ordered_f(task, place, year), task.f_cap)
    if f and f != place.solved[0]:
        # An F sets effort as the gears are today, so that release then spares fish.
        set_gears(structure, state, len(structure.gear) - 1)
        for fleet, months in enumerate(structure.months):
            state.pulse[fleet] = 0.0
            state.scaled[fleet] = task.draws.mix[place.draw, fleet] / months
        place.solved[0] = f
        place.solved[1] = scale_for_f(structure, state, f)
    limit = task.orders.limit[year, place.scenario]
    trigger = task.orders.trigger[year, place.scenario]
    status = task.out.ssf_ssfmsy[place.row, place.scenario, year - 1] if year else 0.0
    share = min(max((status - limit) / (trigger - limit), 0.0), 1.0) if trigger > 0 else 1.0
    return share * place.solved[1] if f else 0.0


@kernel
def _follow_orders(structure: Structure, state: State, task: Task, place: _Place, year: int) -> None:
    """Give each fleet its gear, and a pulse or a catch to take."""
    draws = task.draws
    orders = task.orders
    draw = place.draw
    effort = _effort(structure, state, task, place, year)
    error = draws.implementation[draw, year]
    amounts = orders.amount[row_of(orders.amount, draw), year, place.scenario]
    for fleet, months in enumerate(structure.months):
        role = orders.role[year, place.scenario, fleet]
        amount = amounts[fleet] * error
        mix = draws.mix[draw, fleet] / months
        pulse = wanted = 0.0
        if role == FITTED:
            pulse = pulse_fraction(draws.fitted[draw, year, fleet] / months)[0]
        elif role == HELD:
            pulse = pulse_fraction(amount * draws.current[draw, fleet] / months)[0]
        elif role == RULE:
            pulse = min(effort * mix * error, _FULL_PULSE)
        elif role == OWN or mix > 0:
            wanted = amount / draws.r0[draw]
        state.gear[fleet] = orders.gear[year, place.scenario, fleet]
        state.pulse[fleet] = pulse
        state.wanted[fleet] = wanted
        state.mix[fleet] = mix if role == POOLED and wanted > 0 else 0.0
    count_catchable(structure, state)


@kernel
def _count_as_catch(state: State, table: Floats) -> None:
    """Make ``table`` (gear, age) what the fleets' pulses are counted as taking from one fish."""
    for gear in state.gear:
        for age in range(table.shape[1]):
            state.landed[gear, age] = table[gear, age]


@kernel
def _dead_discards(structure: Structure, state: State, landed: Floats, discarded: Floats) -> float:
    """Those of the year that has been run, per recruit."""
    _count_as_catch(state, discarded)
    count_catchable(structure, state)
    count_vulnerable(state)
    dead = 0.0
    for fleet in range(state.gear.size):
        dead += catch_of(structure, state, fleet)
    _count_as_catch(state, landed)
    return dead


@kernel
def _biomass_and_numbers(structure: Structure, state: State, task: Task) -> tuple[float, float]:
    """Per recruit."""
    record_censuses(structure, state, task.counted)
    biomass = 0.0
    numbers = 0.0
    for age in range(task.weight.size):
        biomass += task.counted[_JANUARY, age] * task.weight[age]
        numbers += task.counted[_JULY, age]
    return biomass, numbers


@kernel
def _record(structure: Structure, state: State, task: Task, place: _Place, year: int, short: float) -> None:
    out = task.out
    cell = place.row, place.scenario, year
    r0 = task.draws.r0[place.draw]
    out.ssf_ssfmsy[cell] = spawners(structure, state, state.numbers) / task.draws.ssf_msy[place.draw]
    out.capped[cell] = short >= _SHORT or _ordered_f(task, place, year) > task.f_cap
    if out.f.size:
        out.f[cell] = apical_f(structure, state)[0]
        out.catch[cell] = 0.0
        for fleet in range(state.gear.size):
            taken = r0 * catch_of(structure, state, fleet)
            task.by_fleet[place.scenario, year, fleet] += taken
            out.catch[cell] += taken
    if out.biomass.size:
        biomass, numbers = _biomass_and_numbers(structure, state, task)
        out.biomass[cell] = r0 * biomass
        out.n_total[cell] = r0 * numbers
    if task.last.catch.size:
        record_censuses(structure, state, task.last.counted[place.row])
        for fleet in range(state.gear.size):
            task.last.catch[place.row, fleet] = r0 * catch_of(structure, state, fleet)
    if out.discards.size:
        discarded = task.discarded[row_of(task.discarded, place.draw)]
        out.discards[cell] = r0 * _dead_discards(structure, state, place.landed, discarded)


_run_years = year_loop(_follow_orders, _record)


@kernel
def _run(structure: Structure, state: State, rates: Rates, task: Task, which: Ints, solved: Floats) -> None:
    draws = task.draws
    years, scenarios, _ = task.orders.role.shape
    state.f_cap[0] = task.f_cap
    for row, draw in enumerate(which):
        load_draw(state, rates, draw, np.bool_(False))
        for scenario in range(scenarios):
            solved[0] = 0.0
            # Current effort gives one basis for F, and the survival behind the first guess at a catch.
            set_gears(structure, state, len(structure.gear) - 1)
            set_effort(structure, state, draws.current[draw])
            fish_months(structure, state)
            bases = 1.0, apical_f(structure, state)[0], draws.f_msy[draw]
            place = _Place(row, draw, scenario, bases, rates.landed[row_of(rates.landed, draw)], solved)
            set_january(structure, state, draws.numbers[draw], draws.plus_age[draw])
            _run_years(structure, state, task, place, task.orders.first, years, draws.recruitment[draw])
        if task.last.catch.size:
            task.last.plus_age[row] = record_january(state, task.last.numbers[row])


@announced("the projections")
def run_forward(structure: Structure, rates: Rates, task: Task, which: Ints) -> None:
    """Project the draws ``which``, and fill in the task's results."""
    state = new_state(structure, rates)
    _run(by_reference(structure), state, by_reference(rates), by_reference(task), which, np.zeros(2))


def step(
    structure: Structure, rates: Rates, discarded: Floats, draws: Draws, orders: Orders, f_cap: float
) -> tuple[Paths, LastYear]:
    """Run every draw through one year, under orders that may differ between draws.

    The paths have only an axis of draws, and no biomass or numbers. To go on, put the next January's
    ``numbers`` and ``plus_age`` in ``draws``; any rule may set the next orders.
    """
    count, ages = draws.numbers.shape
    fleets = structure.months.size
    out = empty_paths((count, 1, 1), detailed=True, discards=True, size=False)
    last = empty_last_year(count, fleets, len(structure.censuses), ages)
    task = Task(
        draws,
        orders,
        discarded,
        float(f_cap),
        out,
        np.zeros((1, 1, fleets)),
        last,
        np.zeros(0),
        np.zeros((0, 0)),
    )
    run_forward(structure, rates, task, np.arange(count, dtype=np.int64))
    return Paths._make(part.ravel() for part in out), last


def year_orders(year: int, role: Ints, amount: Floats, gear: Ints, f: Floats | float = 0.0) -> Orders:
    """The orders for a :func:`step`: ``role`` and ``gear`` by fleet, and ``amount`` by draw and fleet.

    ``f`` (draw) is for the fleets whose role is RULE, and ``year`` counts from the fit's first.
    """
    return Orders(
        role=ints(role).reshape(1, 1, -1),
        amount=floats(amount).reshape(-1, 1, 1, len(role)),
        basis=ints([[ABSOLUTE]]),
        level=floats(f).reshape(-1, 1, 1),
        limit=np.zeros((1, 1)),
        trigger=np.zeros((1, 1)),
        gear=ints(gear).reshape(1, 1, -1),
        first=int(year),
    )
