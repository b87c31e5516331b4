"""The reverse of the monthly schedule, an age and a block of columns at a time."""

from shark_bayes.compiled.jit import kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, spread, store, total
from shark_bayes.population.schedule import fill, geometric, one_month
from shark_bayes.population.structure import State, Structure
from shark_bayes.population.year_round import year_round_adjoint


@kernel
def months_adjoint(structure: Structure, state: State, bar: State) -> None:
    """Carry ``bar.alive`` back to ``bar.pulse``, ``bar.selectivity`` and the *log* of ``natural``."""
    keep_loops_rolled()
    start, pattern_of, share = structure.calendar.start, structure.calendar.pattern, structure.calendar.share
    curves, selectivity, pulse, natural = structure.fleet_curve, state.selectivity, state.pulse, state.natural
    left, exposure, alive, curves_vary = state.left, state.exposure, state.alive, structure.curves_vary
    alive_bar, exposure_bar, monthly_bar = bar.alive, bar.exposure, bar.left
    pulse_bar, selectivity_bar, natural_bar = bar.pulse, bar.selectivity, bar.natural
    (patterns, fleets), (ages, width) = share.shape, natural.shape
    cells, counted = ages * width, 0 if structure.first_gauge else fleets
    fill(pulse_bar, 0.0)
    if patterns == 1:
        year_round_adjoint(structure, state, bar)
        return
    for age in range(ages):
        for column in range(0, width, LANES):
            cell = age * width + column
            first_fleet = (start.size + 1) * cells + cell
            one_month(share, curves, selectivity, pulse, age, column, load(natural, cell), left)
            for pattern in range(patterns):
                summed_bar = load(alive_bar, start.size * cells + cell) * (1 / 12)
                for fleet in range(counted):
                    reached = load(left, (pattern * (fleets + 1) + fleet) * LANES)
                    summed_bar += (
                        share[pattern, fleet] * load(alive_bar, first_fleet + fleet * cells) * reached
                    )
                store(exposure_bar, pattern * LANES, summed_bar)
                store(exposure, pattern * LANES, spread(0.0))
                store(monthly_bar, pattern * LANES, spread(0.0))

            leaving_bar = load(alive_bar, pattern_of.size * cells + cell)
            for stretch in range(pattern_of.size - 1, -1, -1):
                at, months = pattern_of[stretch] * LANES, start[stretch + 1] - start[stretch]
                power, summed, moment = geometric(load(left, at * (fleets + 1) + fleets * LANES), months)
                entering, through, within = (
                    load(alive, stretch * cells + cell),
                    leaving_bar * power,
                    load(exposure_bar, at),
                )
                store(exposure, at, load(exposure, at) + entering * summed)
                store(
                    monthly_bar, at, load(monthly_bar, at) + entering * (months * through + within * moment)
                )
                leaving_bar = load(alive_bar, stretch * cells + cell) + through + within * summed

            unfished_bar = spread(0.0)
            for pattern in range(patterns):
                own, summed = pattern * (fleets + 1) * LANES, load(exposure, pattern * LANES)
                after_bar = load(monthly_bar, pattern * LANES) / load(left, own + fleets * LANES)
                for back in range(fleets):
                    fleet = max(fleets - 1 - back, 0)
                    if share[pattern, fleet] > 0:
                        curve, at = max(curves[fleet], 0), fleet * width + column
                        selected, taken_bar = (
                            selectivity[curve, age],
                            after_bar * load(left, own + fleet * LANES),
                        )
                        store(pulse_bar, at, load(pulse_bar, at) - selected * taken_bar)
                        if curves_vary:
                            selectivity_bar[curve, age] -= total(taken_bar * load(pulse, at))
                        after_bar *= 1.0 - selected * load(pulse, at)
                        if counted:
                            after_bar += (
                                share[pattern, fleet] * load(alive_bar, first_fleet + fleet * cells) * summed
                            )
                unfished_bar += after_bar
            store(natural_bar, cell, unfished_bar * load(natural, cell))
