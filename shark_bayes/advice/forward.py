"""The projection kernel: the fit's dynamics run forward, for each draw under each scenario."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.advice.harvest import (
    FITTED,
    HELD,
    POOLED,
    Search,
    f_at,
    meet_orders,
    new_search,
    scale_for_f,
)
from shark_bayes.compiled.jit import Floats, Ints, announced, kernel
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.cohorts import advance, set_plus_age, spawners
from shark_bayes.population.dynamics import set_effort, set_gears
from shark_bayes.population.months import (
    apical_f,
    catch_of,
    count_catchable,
    count_vulnerable,
    pulse_fraction,
    run_months,
)
from shark_bayes.population.structure import (
    Rates,
    State,
    Structure,
    load_draw,
    new_state,
    row_of,
    set_biology,
)

#: What a scenario's F is a multiple of.
ABSOLUTE, OF_CURRENT, OF_MSY = range(3)
_FULL_PULSE = 1 - 1e-9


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
    """What is asked, by year and scenario."""

    role: Ints  # (year, scenario, fleet)
    amount: Floats  # (year, scenario, fleet) a multiple of effort, or a catch in fish or kg
    basis: Ints
    level: Floats
    #: The control rule's SSF/SSF_MSY at no effort and at full effort; the trigger is 0 without one.
    limit: Floats
    trigger: Floats
    #: (year, scenario, fleet) a row of the gear tables, which size limits and release add to.
    gear: Ints
    #: (year) a row of the yearly weights and fecundity.
    biology: Ints


class Paths(NamedTuple):
    """Results by (draw, scenario, year). The last three may be empty, to save their cost."""

    ssf_ssfmsy: Floats
    capped: NDArray[np.bool_]
    f: Floats
    catch: Floats  # landed, in fish or kg
    discards: Floats  # dead, in the same unit


@kernel
def _set_effort(
    structure: Structure,
    state: State,
    search: Search,
    draws: Draws,
    orders: Orders,
    place: tuple[int, int, int],
    effort: float,
) -> bool:
    """Set the gears, and the pulses that do not depend on a catch; return whether any changed."""
    draw, year, scenario = place
    changed, error = False, draws.implementation[draw, year]
    for fleet, months in enumerate(structure.months):
        role, pulse, gear = (
            orders.role[year, scenario, fleet],
            state.pulse[fleet],
            orders.gear[year, scenario, fleet],
        )
        if role == FITTED:
            pulse = pulse_fraction(draws.fitted[draw, year, fleet] / months)[0]
        elif role == HELD:
            pulse = pulse_fraction(
                orders.amount[year, scenario, fleet] * draws.current[draw, fleet] * error / months
            )[0]
        elif role < POOLED:
            pulse = min(effort * search.mix[fleet] * error, _FULL_PULSE)
        changed |= pulse != state.pulse[fleet] or gear != state.gear[fleet]
        state.pulse[fleet], state.gear[fleet] = pulse, gear
    return changed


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
def _scenario(
    structure: Structure,
    state: State,
    probe: State,
    search: Search,
    draws: Draws,
    orders: Orders,
    place: tuple[int, int, int],
    bases: tuple[float, float, float],
    cap: float,
    landed: Floats,
    discarded: Floats,
    out: Paths,
    by_fleet: Floats,
) -> None:
    row, draw, scenario = place
    for age in range(draws.numbers.shape[1]):
        state.numbers[age] = draws.numbers[draw, age]
    set_plus_age(structure, state, draws.plus_age[draw])
    for fleet in range(state.pulse.size):
        state.pulse[fleet], state.gear[fleet] = 0.0, -1
    last_f, full_effort, on_cap, status = -1.0, 0.0, False, 0.0
    for year in range(len(orders.role)):
        role, ruled, ordered = orders.role[year, scenario], False, False
        set_biology(structure, state, orders.biology[year])
        for each in role:
            ruled, ordered = ruled or HELD < each < POOLED, ordered or each >= POOLED
        f = orders.level[year, scenario] * bases[orders.basis[year, scenario]]
        if ruled and f != last_f:
            # An F sets effort as the gears are today, so that release then spares fish.
            set_gears(structure, probe, len(structure.gear) - 1)
            for fleet in range(role.size):
                probe.pulse[fleet] = 0.0
            last_f, full_effort = f, scale_for_f(structure, probe, search.mix, min(f, cap))
        limit, trigger = orders.limit[year, scenario], orders.trigger[year, scenario]
        share = min(max((status - limit) / (trigger - limit), 0.0), 1.0) if trigger > 0 else 1.0
        if _set_effort(structure, state, search, draws, orders, (draw, year, scenario), share * full_effort):
            on_cap = False
            run_months(structure, state)
        short = False
        if ordered or out.f.size:
            count_catchable(structure, state)
        if ordered:
            for fleet in range(role.size):
                probe.gear[fleet] = state.gear[fleet]
            catch, per_recruit = (
                orders.amount[year, scenario],
                draws.implementation[draw, year] / draws.r0[draw],
            )
            short, on_cap = meet_orders(
                structure, state, probe, search, role, catch, per_recruit, cap, on_cap
            )
        out.capped[row, scenario, year] = short or (ruled and f > cap)
        if out.f.size:
            count_vulnerable(state)
            out.f[row, scenario, year], out.catch[row, scenario, year] = apical_f(structure, state)[0], 0.0
            for fleet in range(role.size):
                taken = draws.r0[draw] * catch_of(structure, state, fleet)
                by_fleet[scenario, year, fleet] += taken
                out.catch[row, scenario, year] += taken
        if out.discards.size:
            dead = _dead_discards(structure, state, landed, discarded)
            out.discards[row, scenario, year] = draws.r0[draw] * dead
        status = out.ssf_ssfmsy[row, scenario, year] = (
            spawners(structure, state, state.numbers) / draws.ssf_msy[draw]
        )
        born = min(orders.biology[year] + 1 - structure.spawning[1], len(structure.gear))
        set_biology(structure, state, born)
        advance(structure, state, draws.recruitment[draw, year])


@announced("the projections")
def run_forward(
    population: Structure,
    rates: Rates,
    discarded: Floats,
    draws: Draws,
    orders: Orders,
    cap: float,
    which: Ints,
    out: Paths,
    by_fleet: Floats,
) -> None:
    """Project the draws ``which`` into ``out``, and add their catches to ``by_fleet``.

    ``discarded`` is as ``rates.landed``, for dead discards. ``by_fleet`` is (scenario, year, fleet).
    """
    state, probe, search = (
        new_state(population, rates),
        new_state(population, rates),
        new_search(population.months.size),
    )
    structure, varying, paths = by_reference(population), by_reference(rates), by_reference(out)
    records = by_reference(search), by_reference(draws), by_reference(orders)
    for row, draw in enumerate(which):
        load_draw(state, varying, draw, np.bool_(False))
        load_draw(probe, varying, draw, np.bool_(False))
        for fleet, months in enumerate(population.months):
            search.mix[fleet] = draws.mix[draw, fleet] / months
        set_gears(structure, probe, len(population.gear) - 1)
        set_effort(structure, probe, draws.current[draw])
        bases = 1.0, f_at(structure, probe, search.mix[:0], 0.0), draws.f_msy[draw]
        landed = rates.landed[row_of(rates.landed, draw)]
        dead = discarded[row_of(discarded, draw)]
        for scenario in range(orders.role.shape[1]):
            place = row, draw, scenario
            _scenario(structure, state, probe, *records, place, bases, cap, landed, dead, paths, by_fleet)
