"""Counting the stock: the sums over ages behind catches, indices and biomass."""

import math

from shark_bayes.jit import Floats, inlined, kernel
from shark_bayes.lanes import LANES, keep_loops_rolled, load, spread, store, total
from shark_bayes.population.schedule import fill
from shark_bayes.population.structure import FECUNDITY, WEIGHT, State, Structure


@kernel
def weigh(structure: Structure, state: State) -> None:
    """Fill ``state.plus_weight``. It depends on January's numbers only, so once a year is enough."""
    growth, mean_age, weight, slope = (
        structure.growth,
        state.plus_age,
        state.plus_weight[0],
        state.plus_weight[1],
    )
    if growth.size == 0:
        fill(weight, structure.weight[-1])
        return
    for column in range(mean_age.size):
        to_grow = math.exp(-growth[1] * (mean_age[column] - growth[2]))
        weight[column] = growth[3] * math.exp(growth[4] * math.log(growth[0] * (1 - to_grow)))
        slope[column] = weight[column] * growth[4] * growth[1] * to_grow / (1 - to_grow)


@inlined
def _each(measure: int, weight: Floats, fecundity: Floats, age: int) -> float:
    """What one fish counts for; the plus group's weight varies by column and is applied apart."""
    if measure == WEIGHT:
        return weight[age] if age < weight.size - 1 else 1.0
    return fecundity[age] if measure == FECUNDITY else 1.0


@kernel
def read_gauges(structure: Structure, state: State, first: int, stop: int) -> None:
    """Fill gauges ``first`` to ``stop``; those in weight need :func:`weigh` first."""
    keep_loops_rolled()
    numbers, out, plus_weight, weight, fecundity = (
        state.numbers,
        state.gauges,
        state.plus_weight,
        structure.weight,
        structure.fecundity,
    )
    ages, width = numbers.shape
    for gauge in range(first, stop):
        measure, alive = structure.gauge_measure[gauge], state.alive[structure.gauge_row[gauge]]
        selectivity = state.selectivity[structure.gauge_curve[gauge]]
        for column in range(0, width, LANES):
            summed, last = spread(0.0), spread(0.0)
            for age in range(ages):
                cell, summed = age * width + column, summed + last
                last = (
                    selectivity[age]
                    * _each(measure, weight, fecundity, age)
                    * load(numbers, cell)
                    * load(alive, cell)
                )
            store(
                out,
                gauge * width + column,
                summed + (last * load(plus_weight, column) if measure == WEIGHT else last),
            )


@kernel
def gauges_adjoint(structure: Structure, state: State, bar: State) -> None:
    """Start the reverse pass from ``bar.gauges``, clearing the adjoints that it adds to."""
    keep_loops_rolled()
    numbers, plus_weight, weight, fecundity = (
        state.numbers,
        state.plus_weight,
        structure.weight,
        structure.fecundity,
    )
    numbers_bar, out_bar, age_bar, curves_vary = bar.numbers, bar.gauges, bar.plus_age, structure.curves_vary
    ages, width = numbers.shape
    fill(bar.selectivity, 0.0)
    fill(bar.alive[: structure.calendar.start.size + 1], 0.0)
    fill(numbers_bar, 0.0)
    fill(age_bar, 0.0)
    for gauge in range(structure.first_gauge, structure.gauge_row.size):
        measure, curve, row = (
            structure.gauge_measure[gauge],
            structure.gauge_curve[gauge],
            structure.gauge_row[gauge],
        )
        selectivity, selectivity_bar, alive, alive_bar = (
            state.selectivity[curve],
            bar.selectivity[curve],
            state.alive[row],
            bar.alive[row],
        )
        adds = gauge >= structure.fleet_curve.size  # a fleet's own gauge is the first to reach its row
        for age in range(ages):
            each, weighed = _each(measure, weight, fecundity, age), measure == WEIGHT and age == ages - 1
            counted = each * selectivity[age]
            for column in range(0, width, LANES):
                cell, seen_bar = age * width + column, load(out_bar, gauge * width + column)
                fish, share = load(numbers, cell), load(alive, cell)
                if weighed:
                    slope = load(plus_weight, width + column)
                    store(age_bar, column, load(age_bar, column) + counted * seen_bar * fish * share * slope)
                    seen_bar *= load(plus_weight, column)
                if curves_vary:
                    selectivity_bar[age] += each * total(seen_bar * fish * share)
                seen_bar *= counted
                store(numbers_bar, cell, load(numbers_bar, cell) + seen_bar * share)
                store(alive_bar, cell, load(alive_bar, cell) + seen_bar * fish if adds else seen_bar * fish)
