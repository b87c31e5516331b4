"""The monthly schedule and its reverse when every fleet fishes all year.

Then the twelve months are alike, and a block of columns goes through its year without leaving the registers.
"""

from typing import Any

from shark_bayes.compiled.jit import inlined, kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, spread, store, total
from shark_bayes.population.structure import State, Structure


@inlined
def _power(s: Any, months: int) -> Any:
    """``s**months`` for 1 to 11 months."""
    cube = s * s * s
    power = cube * cube if months >= 6 else spread(1.0)
    months -= 6 * (months >= 6)
    if months >= 3:
        power, months = power * cube, months - 3
    return power if months == 0 else power * (s if months == 1 else s * s)


@inlined
def _twelve(s: Any) -> tuple[Any, Any, Any]:
    """``s**12``, and the means of ``s**j`` and ``j s**j`` for j below 12."""
    square = s * s
    cube = square * s
    half, three = cube * cube, (1.0 + s + square) * (1 / 12)
    six = three + three * cube
    moment = (s + 2.0 * square) * (1 / 12) * (1.0 + cube) + 3.0 * cube * three
    return half * half, six + six * half, moment + half * (moment + 6.0 * six)


@inlined
def _select(structure: Structure, state: State, age: int) -> None:
    selected, curves, selectivity = state.selected, structure.fleet_curve, state.selectivity
    for fleet in range(selected.size):
        selected[fleet] = selectivity[max(curves[fleet], 0), age]


@kernel
def run_year_round(structure: Structure, state: State) -> None:
    keep_loops_rolled()
    start, pulse, natural, alive = structure.calendar.start, state.pulse, state.natural, state.alive
    (ages, width), end = natural.shape, start.size - 1
    cells, counted = ages * width, 0 if structure.first_gauge else pulse.shape[0]
    left, selected = state.left, state.selected
    for age in range(ages):
        _select(structure, state, age)
        for column in range(0, width, LANES):
            cell = age * width + column
            monthly = load(natural, cell)
            for fleet in range(selected.size):
                store(left, fleet * LANES, monthly)
                monthly *= 1.0 - selected[fleet] * load(pulse, fleet * width + column)
            survival, mean, _ = _twelve(monthly)
            store(alive, cell, spread(1.0))
            for row in range(1, end):
                store(alive, row * cells + cell, _power(monthly, start[row]))
            store(alive, end * cells + cell, survival)
            store(alive, (end + 1) * cells + cell, mean)
            for fleet in range(counted):
                store(alive, (end + 2 + fleet) * cells + cell, mean * load(left, fleet * LANES))


@kernel
def year_round_adjoint(structure: Structure, state: State, bar: State) -> None:
    keep_loops_rolled()
    start, pulse, natural, alive = structure.calendar.start, state.pulse, state.natural, state.alive
    left, alive_bar, pulse_bar, natural_bar = state.left, bar.alive, bar.pulse, bar.natural
    (ages, width), end, fleets = natural.shape, start.size - 1, pulse.shape[0]
    cells, counted, curves_vary = ages * width, structure.first_gauge == 0, structure.curves_vary
    selected = state.selected
    for age in range(ages):
        _select(structure, state, age)
        for column in range(0, width, LANES):
            cell = age * width + column
            monthly, mean_bar = load(natural, cell), load(alive_bar, (end + 1) * cells + cell)
            rows = (end + 2) * cells + cell
            for fleet in range(fleets):
                store(left, fleet * LANES, monthly)
                if counted:
                    mean_bar += load(alive_bar, rows + fleet * cells) * monthly
                monthly *= 1.0 - selected[fleet] * load(pulse, fleet * width + column)
            survival, mean, moment = _twelve(monthly)
            log_bar = 12.0 * survival * load(alive_bar, end * cells + cell)
            for row in range(1, end):
                log_bar += start[row] * load(alive, row * cells + cell) * load(alive_bar, row * cells + cell)
            after_bar = (log_bar + mean_bar * moment) * (1.0 / monthly)
            for back in range(fleets):
                fleet = max(fleets - 1 - back, 0)
                at, taken_bar = fleet * width + column, after_bar * load(left, fleet * LANES)
                store(pulse_bar, at, load(pulse_bar, at) - selected[fleet] * taken_bar)
                if curves_vary:
                    bar.selectivity[structure.fleet_curve[fleet], age] -= total(taken_bar * load(pulse, at))
                after_bar *= 1.0 - selected[fleet] * load(pulse, at)
                if counted:
                    after_bar += load(alive_bar, rows + fleet * cells) * mean
            store(natural_bar, cell, after_bar * load(natural, cell))
