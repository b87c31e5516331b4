"""Solving for the pulses that take given catches, by Newton's method."""

import math

from shark_bayes.compiled.jit import inlined, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.compiled.linear import factor, solve
from shark_bayes.population.months import (
    EXACT_PULSE,
    catch_of,
    count_months,
    count_vulnerable,
    fish_months,
    vulnerable_at,
)
from shark_bayes.population.structure import BEFORE_FLEET, State, Structure

#: No fleet fishes harder than this to take a catch. What it cannot take is left as a shortfall.
MAX_F = 3.0
_TOLERANCE = 1e-8
#: Plain steps cannot fail, and cost far less than Newton's. They serve while each leaves no more than this
#: share of the miss; and after so many steps.
_PLAIN, _NEWTON_STEPS, _MOST_STEPS = 0.12, 20, 200
#: Nearer than this, the last elasticities serve.
_NEAR = 1e-2


@inlined
def largest_pulse(structure: Structure, fleet: int) -> float:
    return min(MAX_F / structure.months[fleet], EXACT_PULSE)


@kernel
def set_hazards(state: State) -> None:
    hazard, selectivity, pulse, gear = state.hazard, state.selectivity, state.pulse, state.gear
    for fleet in range(pulse.size):
        for ages in blocks(state.natural.size):
            hazard[fleet, ages] = 1.0 / (1.0 - pulse[fleet] * selectivity[gear[fleet], ages])


@kernel
def factor_elasticities(structure: Structure, state: State, count: int) -> bool:
    """d log catch / d log pulse among the first ``count`` of ``state.solving``; False if nearly singular."""
    starts, in_season, solving, hazard = structure.stretches, structure.in_season, state.solving, state.hazard
    catchable, reached, summed, lagged = state.catchable, state.reached, state.summed, state.lagged
    width, elasticity, met = state.numbers.size, state.elasticity, state.met
    for row in range(count):
        fleet, slopes = solving[row], elasticity[row]
        for column in range(count):
            slopes[column] = row == column
        for stretch in range(len(in_season)):
            if not in_season[stretch, fleet]:
                continue
            scale = state.share[stretch, fleet] / state.vulnerable[fleet]
            for ages in blocks(width):
                exposed = scale * catchable[fleet, ages] * reached[stretch, fleet, ages]
                met[0, ages], met[1, ages] = exposed * summed[stretch, ages], exposed * lagged[stretch, ages]
            for column in range(count):
                # Each of the other's pulses that came before thins what this fleet meets.
                other, thinned = solving[column], spread(0.0)
                fishing = in_season[stretch, other]
                before = fishing if other < fleet else 0.0
                for earlier in range(stretch):
                    before += in_season[earlier, other] * (starts[earlier + 1] - starts[earlier])
                for ages in blocks(width):
                    thinned += (before * met[0, ages] + fishing * met[1, ages]) * (hazard[other, ages] - 1.0)
                slopes[column] -= total(thinned)
    return factor(elasticity, count)


@kernel
def take_catches(structure: Structure, state: State) -> None:
    """Run the months, with the pulses at which each fleet lands ``state.wanted``, where that is above 0."""
    pulse, wanted, solving, step = state.pulse, state.wanted, state.solving, state.step
    for fleet in range(pulse.size):
        if wanted[fleet] > 0:  # last year's survival gives a first guess
            vulnerable = vulnerable_at(state, fleet, BEFORE_FLEET + fleet)
            pulse[fleet] = min(
                largest_pulse(structure, fleet), wanted[fleet] / (structure.months[fleet] * vulnerable)
            )
    factored, last_miss = 0, math.inf
    for attempt in range(_MOST_STEPS):
        fish_months(structure, state)
        count_vulnerable(state)
        count, miss = 0, 0.0
        for fleet in range(pulse.size):
            if wanted[fleet] > 0:
                short = wanted[fleet] / catch_of(structure, state, fleet) - 1
                if short < 0 or (short < math.inf and pulse[fleet] < largest_pulse(structure, fleet)):
                    solving[count], step[count], count, miss = fleet, short, count + 1, max(miss, abs(short))
        if not miss > _TOLERANCE or attempt == _MOST_STEPS - 1:
            break
        if attempt < _NEWTON_STEPS and (factored or miss > _PLAIN * last_miss):
            if miss > _NEAR or factored != count:
                set_hazards(state)
                factored = count * factor_elasticities(structure, state, count)
            if factored:
                solve(state.elasticity, step, count)
        for row in range(count):
            fleet = solving[row]
            pulse[fleet] = min(pulse[fleet] * max(1 + step[row], 0.2), largest_pulse(structure, fleet))
        last_miss = miss
    count_months(structure, state)
