"""Counting the stock: the sums over ages behind catches, indices and biomass."""

import math

from shark_bayes.jit import kernel
from shark_bayes.population.schedule import fill
from shark_bayes.population.structure import FECUNDITY, WEIGHT, State, Structure


@kernel
def _plus_weight(structure: Structure, mean_age: float) -> tuple[float, float]:
    """The plus group's weight at its mean age, and the derivative."""
    growth = structure.growth
    if growth.size == 0:
        return structure.weight[-1], 0.0
    to_grow = math.exp(-growth[1] * (mean_age - growth[2]))
    weight = growth[3] * (growth[0] * (1 - to_grow)) ** growth[4]
    return weight, weight * growth[4] * growth[1] * to_grow / (1 - to_grow)


@kernel
def weigh(structure: Structure, state: State) -> None:
    """Fill ``state.biomass``. It depends on January's numbers only, so once a year is enough."""
    ages, width = state.numbers.shape
    for age in range(ages - 1):
        weight, numbers, biomass = structure.weight[age], state.numbers[age], state.biomass[age]
        for column in range(width):
            biomass[column] = weight * numbers[column]
    for column in range(width):
        weight = _plus_weight(structure, state.plus_age[column])[0]
        state.biomass[ages - 1, column] = weight * state.numbers[ages - 1, column]


@kernel
def read_gauges(structure: Structure, state: State, first: int, stop: int) -> None:
    """Fill gauges ``first`` to ``stop``; those in weight need :func:`weigh` first."""
    ages, width = state.numbers.shape
    for gauge in range(first, stop):
        measure, out = structure.gauge_measure[gauge], state.gauges[gauge]
        amount = state.biomass if measure == WEIGHT else state.numbers
        selectivity, alive = (
            state.selectivity[structure.gauge_curve[gauge]],
            state.alive[structure.gauge_row[gauge]],
        )
        fill(out, 0.0)
        for age in range(ages):
            counted = selectivity[age] * (structure.fecundity[age] if measure == FECUNDITY else 1.0)
            if counted:
                for column in range(width):
                    out[column] += counted * amount[age, column] * alive[age, column]


@kernel
def gauges_adjoint(structure: Structure, state: State, bar: State) -> None:
    """Start the reverse pass from ``bar.gauges``, clearing the adjoints that it adds to."""
    (ages, width), curves_vary = state.numbers.shape, structure.curves_vary
    fill(bar.selectivity, 0.0)
    fill(bar.alive, 0.0)
    fill(bar.numbers, 0.0)
    fill(bar.plus_age, 0.0)
    if structure.weighs:
        fill(bar.biomass, 0.0)
    for gauge in range(structure.gauge_row.size):
        measure, out_bar = structure.gauge_measure[gauge], bar.gauges[gauge]
        curve, row = structure.gauge_curve[gauge], structure.gauge_row[gauge]
        amount = state.biomass if measure == WEIGHT else state.numbers
        amount_bar = bar.biomass if measure == WEIGHT else bar.numbers
        selectivity, selectivity_bar = state.selectivity[curve], bar.selectivity[curve]
        alive, alive_bar, fecundity = state.alive[row], bar.alive[row], structure.fecundity
        for age in range(ages):
            each = fecundity[age] if measure == FECUNDITY else 1.0
            counted = each * selectivity[age]
            for column in range(width):
                seen_bar, fish, share = counted * out_bar[column], amount[age, column], alive[age, column]
                amount_bar[age, column] += seen_bar * share
                alive_bar[age, column] += seen_bar * fish
            counted_bar = 0.0
            for column in range(width if curves_vary else 0):
                counted_bar += out_bar[column] * amount[age, column] * alive[age, column]
            selectivity_bar[age] += each * counted_bar
    if not structure.weighs:
        return
    for age in range(ages - 1):
        weight, numbers_bar, biomass_bar = structure.weight[age], bar.numbers[age], bar.biomass[age]
        for column in range(width):
            numbers_bar[column] += weight * biomass_bar[column]
    for column in range(width):
        weight, slope = _plus_weight(structure, state.plus_age[column])
        bar.numbers[ages - 1, column] += weight * bar.biomass[ages - 1, column]
        bar.plus_age[column] = slope * state.numbers[ages - 1, column] * bar.biomass[ages - 1, column]
