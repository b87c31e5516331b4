"""Counting the stock: the sums over ages behind catches, indices and biomass."""

from shark_bayes.compiled.elementary import take_exponentials, take_logs
from shark_bayes.compiled.jit import inlined, kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, spread, store, total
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
    linf, k, t0, scale, power = growth[0], growth[1], growth[2], growth[3], growth[4]
    to_grow = slope  # until the last loop
    for column in range(mean_age.size):
        to_grow[column] = -k * (mean_age[column] - t0)
    take_exponentials(to_grow)
    for column in range(mean_age.size):
        weight[column] = linf * (1 - to_grow[column])
    take_logs(weight)
    for column in range(mean_age.size):
        weight[column] *= power
    take_exponentials(weight)
    for column in range(mean_age.size):
        weight[column] *= scale
        slope[column] = weight[column] * power * k * to_grow[column] / (1 - to_grow[column])


@inlined
def _each(structure: Structure, gauge: int, age: int) -> float:
    """What one fish counts for; the plus group's weight varies by column and is applied apart."""
    measure, weight = structure.gauge_measure[gauge], structure.weight
    if measure == WEIGHT:
        return weight[age] if age < weight.size - 1 else 1.0
    return structure.fecundity[age] if measure == FECUNDITY else 1.0


@kernel
def read_gauges(structure: Structure, state: State, first: int, stop: int) -> None:
    """Fill gauges ``first`` to ``stop``; those in weight need :func:`weigh` first."""
    keep_loops_rolled()
    numbers, out, plus_weight = state.numbers, state.gauges, state.plus_weight
    plus, width = max(numbers.shape[0] - 1, 0), numbers.shape[1]
    for gauge in range(first, stop):
        alive, counted = state.alive[structure.gauge_row[gauge]], state.counted[gauge]
        selectivity, weighed = (
            state.selectivity[structure.gauge_curve[gauge]],
            structure.gauge_measure[gauge] == WEIGHT,
        )
        for age in range(plus + 1):
            counted[age] = selectivity[age] * _each(structure, gauge, age)
        for column in range(0, width, LANES):
            summed = counted[plus] * load(numbers, plus * width + column) * load(alive, plus * width + column)
            if weighed:
                summed *= load(plus_weight, column)
            for age in range(plus):
                summed += (
                    counted[age] * load(numbers, age * width + column) * load(alive, age * width + column)
                )
            store(out, gauge * width + column, summed)


@inlined
def _selectivity_adjoint(structure: Structure, state: State, bar: State, gauge: int) -> None:
    numbers, alive = state.numbers, state.alive[structure.gauge_row[gauge]]
    (ages, width), selectivity_bar = numbers.shape, bar.selectivity[structure.gauge_curve[gauge]]
    for age in range(ages):
        summed = spread(0.0)
        for column in range(0, width, LANES):
            cell, seen_bar = age * width + column, load(bar.gauges, gauge * width + column)
            if age == ages - 1 and structure.gauge_measure[gauge] == WEIGHT:
                seen_bar *= load(state.plus_weight, column)
            summed += seen_bar * load(numbers, cell) * load(alive, cell)
        selectivity_bar[age] += _each(structure, gauge, age) * total(summed)


@kernel
def gauges_adjoint(structure: Structure, state: State, bar: State) -> None:
    """Start the reverse pass from ``bar.gauges``, clearing the adjoints that it adds to."""
    keep_loops_rolled()
    numbers, plus_weight, numbers_bar, age_bar = state.numbers, state.plus_weight, bar.numbers, bar.plus_age
    plus, width = max(numbers.shape[0] - 1, 0), numbers.shape[1]
    fill(bar.selectivity, 0.0)
    fill(bar.alive[: structure.calendar.start.size + 1], 0.0)
    fill(numbers_bar, 0.0)
    fill(age_bar, 0.0)
    for gauge in range(structure.first_gauge, structure.gauge_row.size):
        row, counted = structure.gauge_row[gauge], state.counted[gauge]
        alive, alive_bar = state.alive[row], bar.alive[row]
        adds = gauge >= structure.fleet_curve.size  # a fleet's own gauge is the first to reach its row
        for column in range(0, width, LANES):
            cell, seen_bar = plus * width + column, load(bar.gauges, gauge * width + column)
            fish_bar = counted[plus] * seen_bar
            if structure.gauge_measure[gauge] == WEIGHT:
                slope = load(plus_weight, width + column) * load(numbers, cell) * load(alive, cell)
                store(age_bar, column, load(age_bar, column) + fish_bar * slope)
                fish_bar *= load(plus_weight, column)
            for age in range(plus + 1):
                share_bar = fish_bar * load(numbers, cell)
                store(numbers_bar, cell, load(numbers_bar, cell) + fish_bar * load(alive, cell))
                store(alive_bar, cell, load(alive_bar, cell) + share_bar if adds else share_bar)
                cell, fish_bar = age * width + column, counted[age] * seen_bar  # the plus group went first
        if structure.curves_vary:
            _selectivity_adjoint(structure, state, bar, gauge)
