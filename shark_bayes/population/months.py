"""A year's survival and catch: each month natural mortality, then each fleet's pulse in turn."""

import math
from typing import Any

from shark_bayes.compiled.jit import inlined, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.population.structure import BEFORE_FLEET, YEAR_END, YEAR_ROUND, State, Structure

#: A pulse is exact up to this fraction and then bends smoothly towards 1, so numbers stay positive.
EXACT_PULSE = 0.9


@inlined
def pulse_fraction(wanted: float) -> tuple[float, float]:
    """The fraction really taken, and its derivative."""
    if wanted <= EXACT_PULSE:
        return wanted, 1.0
    ratio = 1 / (1 + (wanted - EXACT_PULSE) / (1 - EXACT_PULSE))
    return 1 - (1 - EXACT_PULSE) * ratio, ratio * ratio


@inlined
def _over_months(monthly: Any, count: int) -> tuple[Any, Any, Any]:
    """With s for ``monthly``, the sums of s^k and of k s^k below ``count``, and s^count; by doubling."""
    summed, lagged, left, done = spread(1.0), spread(0.0), monthly, 1
    for bit in range((count >= 2) + (count >= 4) + (count >= 8) - 1, -1, -1):
        lagged, summed = lagged + left * (lagged + done * summed), summed + left * summed
        left, done = left * left, 2 * done
        if count >> bit & 1:
            lagged, summed, left, done = lagged + done * left, summed + left, left * monthly, done + 1
    return summed, lagged, left


@kernel
def fish_months(structure: Structure, state: State) -> None:
    """The share of January's fish that each fleet's pulses meet, and that is left at the year's end."""
    starts, in_season, share, alive = structure.stretches, structure.in_season, state.share, state.alive
    pulse, gear, selectivity, natural = state.pulse, state.gear, state.selectivity, state.natural
    reached, summed, lagged = state.reached, state.summed, state.lagged
    for ages in blocks(natural.size):
        surviving = spread(1.0)
        for stretch in range(len(in_season)):
            monthly = natural[ages]
            for fleet in range(pulse.size):
                reached[stretch, fleet, ages] = monthly
                monthly *= 1.0 - in_season[stretch, fleet] * pulse[fleet] * selectivity[gear[fleet], ages]
            so_far, lag, left = _over_months(monthly, starts[stretch + 1] - starts[stretch])
            so_far, lagged[stretch, ages], surviving = surviving * so_far, surviving * lag, surviving * left
            state.monthly[stretch, ages], summed[stretch, ages] = monthly, so_far
            for fleet in range(pulse.size):
                met = share[stretch, fleet] * so_far * reached[stretch, fleet, ages]
                alive[BEFORE_FLEET + fleet, ages] = (
                    alive[BEFORE_FLEET + fleet, ages] + met if stretch else met
                )
        alive[YEAR_END, ages] = surviving


@kernel
def count_months(structure: Structure, state: State) -> None:
    """The share that starts each month, and its mean."""
    starts, alive, monthly, summed = structure.stretches, state.alive, state.monthly, state.summed
    for ages in blocks(state.natural.size):
        surviving, whole_year = spread(1.0), spread(0.0)
        for stretch in range(len(monthly)):
            survival, whole_year = monthly[stretch, ages], whole_year + summed[stretch, ages]
            for month in range(starts[stretch], starts[stretch + 1]):
                alive[month, ages], surviving = surviving, surviving * survival
        alive[YEAR_ROUND, ages] = whole_year * (1 / 12)


@inlined
def run_months(structure: Structure, state: State) -> None:
    """Fill ``state.alive``, the share of January's fish that each timing finds."""
    fish_months(structure, state)
    count_months(structure, state)


@kernel
def count_catchable(structure: Structure, state: State) -> None:
    catchable, numbers, landed, gear = state.catchable, state.numbers, state.landed, state.gear
    for fleet in range(gear.size):
        for ages in blocks(numbers.size):
            catchable[fleet, ages] = numbers[ages] * landed[gear[fleet], ages]
        if structure.in_weight[fleet]:
            for ages in blocks(numbers.size):
                catchable[fleet, ages] *= state.yearly_weight[ages]
            catchable[fleet, state.ages - 1] *= state.plus[1]


@inlined
def vulnerable_at(state: State, fleet: int, timing: int) -> float:
    """A fleet's vulnerable numbers, or vulnerable biomass if its catch is weighed."""
    catchable, alive, summed = state.catchable, state.alive, spread(0.0)
    for ages in blocks(state.numbers.size):
        summed += catchable[fleet, ages] * alive[timing, ages]
    return total(summed)


@kernel
def count_vulnerable(state: State) -> None:
    for fleet in range(state.gear.size):
        state.vulnerable[fleet] = vulnerable_at(state, fleet, BEFORE_FLEET + fleet)


@inlined
def catch_of(structure: Structure, state: State, fleet: int) -> float:
    return structure.months[fleet] * state.pulse[fleet] * state.vulnerable[fleet]


@kernel
def apical_f(structure: Structure, state: State) -> tuple[float, int]:
    """The reported F, the fleets' summed instantaneous rates at the age that they thin most; and that age."""
    hardest, least, months = 0, math.inf, structure.months
    for age in range(state.ages * structure.recruit_share.size):
        # Survival from fishing alone, which needs no logarithm.
        cube = state.natural[age] ** 3
        left = state.alive[YEAR_END, age] / (cube * cube) ** 2
        if left < least:
            hardest, least = age, left
    f = 0.0
    for fleet in range(months.size):
        f -= months[fleet] * math.log1p(-state.pulse[fleet] * state.selectivity[state.gear[fleet], hardest])
    return f, hardest
