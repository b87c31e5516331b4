"""A year's survival and catch: each month natural mortality, then each fleet's pulse in turn.

The symbols are those of :mod:`structure`.
"""

import math
from typing import Any

from shark_bayes.compiled.jit import inlined, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.population.structure import BEFORE_FLEET, YEAR_END, YEAR_ROUND, State, Structure

#: A pulse is exact up to this fraction and then bends smoothly towards 1, so numbers stay positive.
EXACT_PULSE = 0.9


@inlined
def pulse_fraction(wanted: float) -> tuple[float, float]:
    """The pulse u for w = f / n, and du/dw: u = w up to e = 0.9, then 1 - (1 - e)² / (1 - 2e + w)."""
    if wanted <= EXACT_PULSE:
        return wanted, 1.0
    ratio = 1 / (1 + (wanted - EXACT_PULSE) / (1 - EXACT_PULSE))
    return 1 - (1 - EXACT_PULSE) * ratio, ratio * ratio


@inlined
def _over_months(monthly: Any, count: int) -> tuple[Any, Any, Any]:
    """Σ S^j and Σ j S^j over j < ``count``, and S^count, for a monthly survival S; by doubling."""
    summed = spread(1.0)
    lagged = spread(0.0)
    left = monthly
    done = 1
    for bit in range((count >= 2) + (count >= 4) + (count >= 8) - 1, -1, -1):
        lagged = lagged + left * (lagged + done * summed)
        summed = summed + left * summed
        left = left * left
        done = 2 * done
        if count >> bit & 1:
            lagged = lagged + done * left
            summed = summed + left
            left = left * monthly
            done = done + 1
    return summed, lagged, left


@kernel
def fish_months(structure: Structure, state: State) -> None:
    """Survival through the year, l[12,a], and l[k,a], the mean share alive just before fleet k's pulses.

    A month's survival is S[a] = exp(-M[a] / 12) Π (1 - u[k] s[k,a]), over the fleets in season.
    """
    starts = structure.stretches
    in_season = structure.in_season
    share = state.share
    alive = state.alive
    pulse = state.pulse
    gear = state.gear
    selectivity = state.selectivity
    natural = state.natural
    reached = state.reached
    summed = state.summed
    lagged = state.lagged
    for ages in blocks(natural.size):
        surviving = spread(1.0)
        for stretch in range(len(in_season)):
            monthly = natural[ages]
            for fleet in range(pulse.size):
                reached[stretch, fleet, ages] = monthly
                monthly *= 1.0 - in_season[stretch, fleet] * pulse[fleet] * selectivity[gear[fleet], ages]
            so_far, lag, left = _over_months(monthly, starts[stretch + 1] - starts[stretch])
            so_far = surviving * so_far
            lagged[stretch, ages] = surviving * lag
            surviving = surviving * left
            state.monthly[stretch, ages] = monthly
            summed[stretch, ages] = so_far
            for fleet in range(pulse.size):
                met = share[stretch, fleet] * so_far * reached[stretch, fleet, ages]
                alive[BEFORE_FLEET + fleet, ages] = (
                    alive[BEFORE_FLEET + fleet, ages] + met if stretch else met
                )
        alive[YEAR_END, ages] = surviving


@kernel
def count_months(structure: Structure, state: State) -> None:
    """The share alive at the start of each month, l[t+1,a] = l[t,a] S[a], and its mean over the year."""
    starts = structure.stretches
    alive = state.alive
    monthly = state.monthly
    summed = state.summed
    for ages in blocks(state.natural.size):
        surviving = spread(1.0)
        whole_year = spread(0.0)
        for stretch in range(len(monthly)):
            survival = monthly[stretch, ages]
            whole_year = whole_year + summed[stretch, ages]
            for month in range(starts[stretch], starts[stretch + 1]):
                alive[month, ages] = surviving
                surviving = surviving * survival
        alive[YEAR_ROUND, ages] = whole_year * (1 / 12)


@inlined
def run_months(structure: Structure, state: State) -> None:
    """Fill ``state.alive``, the share of January's fish that each timing finds."""
    fish_months(structure, state)
    count_months(structure, state)


@kernel
def count_catchable(structure: Structure, state: State) -> None:
    """N[a] c[k,a], at this year's weights if the catch is weighed."""
    catchable = state.catchable
    numbers = state.numbers
    landed = state.landed
    gear = state.gear
    for fleet in range(gear.size):
        for ages in blocks(numbers.size):
            catchable[fleet, ages] = numbers[ages] * landed[gear[fleet], ages]
        if structure.in_weight[fleet]:
            for ages in blocks(numbers.size):
                catchable[fleet, ages] *= state.yearly_weight[ages]
            catchable[fleet, state.ages - 1] *= state.plus[1]


@inlined
def vulnerable_at(state: State, fleet: int, timing: int) -> float:
    """V[k] = Σ N[a] c[k,a] l[t,a]: vulnerable numbers, or kg if the fleet's catch is weighed."""
    catchable = state.catchable
    alive = state.alive
    summed = spread(0.0)
    for ages in blocks(state.numbers.size):
        summed += catchable[fleet, ages] * alive[timing, ages]
    return total(summed)


@kernel
def count_vulnerable(state: State) -> None:
    for fleet in range(state.gear.size):
        state.vulnerable[fleet] = vulnerable_at(state, fleet, BEFORE_FLEET + fleet)


@inlined
def catch_of(structure: Structure, state: State, fleet: int) -> float:
    """C[k] = n[k] u[k] V[k], with V just before the fleet's pulses; in fish or kg."""
    return structure.months[fleet] * state.pulse[fleet] * state.vulnerable[fleet]


@kernel
def apical_f(structure: Structure, state: State) -> tuple[float, int]:
    """The reported F, a year: the largest over ages of -Σ n[k] log(1 - u[k] s[k,a]); and that age."""
    hardest = 0
    least = math.inf
    months = structure.months
    for age in range(state.ages * structure.recruit_share.size):
        # Survival from fishing alone, which needs no logarithm.
        cube = state.natural[age] ** 3
        left = state.alive[YEAR_END, age] / (cube * cube) ** 2
        if left < least:
            hardest = age
            least = left
    f = 0.0
    for fleet in range(months.size):
        f -= months[fleet] * math.log1p(-state.pulse[fleet] * state.selectivity[state.gear[fleet], hardest])
    return f, hardest
