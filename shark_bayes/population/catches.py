"""Solving for the pulses that take given catches, or give an F. :mod:`structure` has the symbols."""

import math

from shark_bayes.compiled.jit import inlined, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.compiled.linear import factor, solve
from shark_bayes.population.structure import BEFORE_FLEET, State, Structure
from shark_bayes.population.survival import (
    EXACT_PULSE,
    apical_f,
    catch_of,
    count_months,
    count_vulnerable,
    fish_months,
    vulnerable_at,
)

#: In a fit, no fleet fishes harder than this to take a catch. What it cannot take is a shortfall.
MAX_F = 3.0
_TOLERANCE = 1e-8
#: Fixed-point steps cannot fail, and cost far less than Newton's. They are used while each leaves no more
#: than this share of the error, and again after so many steps.
_CONTRACTION = 0.12
_NEWTON_STEPS = 20
_MOST_STEPS = 200
#: Below this relative error, the last elasticities are used again.
_NEAR = 1e-2
#: With F on its cap, the fleets' shortfalls are evened out to this relative error.
_EVEN = 1e-3
#: No step multiplies a pulse by more than this under a cap, which keeps an extinct stock's finite.
_SCARCE = 1e9


@inlined
def largest_pulse(structure: Structure, fleet: int) -> float:
    return min(MAX_F / structure.months[fleet], EXACT_PULSE)


@kernel
def set_hazards(state: State) -> None:
    """1 / (1 - u[k] s[k,a]), which the derivatives of survival share."""
    hazard = state.hazard
    selectivity = state.selectivity
    pulse = state.pulse
    gear = state.gear
    for fleet in range(pulse.size):
        for ages in blocks(state.natural.size):
            hazard[fleet, ages] = 1.0 / (1.0 - pulse[fleet] * selectivity[gear[fleet], ages])


@kernel
def set_elasticities(structure: Structure, state: State, count: int) -> None:
    """E[k,j] = d log C[k] / d log u[j], among the first ``count`` fleets of ``state.solving``."""
    starts = structure.stretches
    in_season = structure.in_season
    solving = state.solving
    hazard = state.hazard
    catchable = state.catchable
    reached = state.reached
    summed = state.summed
    lagged = state.lagged
    width = state.numbers.size
    elasticity = state.elasticity
    met = state.met
    for row in range(count):
        fleet = solving[row]
        slopes = elasticity[row]
        for column in range(count):
            slopes[column] = row == column
        for stretch in range(len(in_season)):
            if not in_season[stretch, fleet]:
                continue
            scale = state.share[stretch, fleet] / state.vulnerable[fleet]
            for ages in blocks(width):
                exposed = scale * catchable[fleet, ages] * reached[stretch, fleet, ages]
                met[0, ages] = exposed * summed[stretch, ages]
                met[1, ages] = exposed * lagged[stretch, ages]
            for column in range(count):
                # Each of the other's pulses that came before thins what this fleet meets.
                other = solving[column]
                thinned = spread(0.0)
                fishing = in_season[stretch, other]
                before = fishing if other < fleet else 0.0
                for earlier in range(stretch):
                    before += in_season[earlier, other] * (starts[earlier + 1] - starts[earlier])
                for ages in blocks(width):
                    thinned += (before * met[0, ages] + fishing * met[1, ages]) * (hazard[other, ages] - 1.0)
                slopes[column] -= total(thinned)


@kernel
def _pool_elasticities(structure: Structure, state: State, count: int, pooled: float) -> None:
    """Give each fleet that shares a catch the elasticities of their total, so that all take one step."""
    elasticity = state.elasticity
    solving = state.solving
    together = 0.0
    for column in range(count):
        mean = 0.0
        for row in range(count):
            if state.mix[solving[row]] and state.vulnerable[solving[row]]:
                mean += catch_of(structure, state, solving[row]) / pooled * elasticity[row, column]
        if state.mix[solving[column]]:
            together += mean
            mean = 0.0
        for row in range(count):
            if state.mix[solving[row]]:
                elasticity[row, column] = mean
    for row in range(count):
        if state.mix[solving[row]]:
            elasticity[row, row] = together


@kernel
def f_at(structure: Structure, state: State, scale: float) -> float:
    """F with the pulses ``scale * state.scaled``; fleets at 0 there keep their own."""
    for fleet in range(state.pulse.size):
        if state.scaled[fleet] > 0:
            state.pulse[fleet] = scale * state.scaled[fleet]
    fish_months(structure, state)
    return apical_f(structure, state)[0]


@kernel
def scale_for_f(structure: Structure, state: State, target: float) -> float:
    """The scale at which :func:`f_at` is ``target``, where it leaves the pulses.

    The secant search keeps inside a bracket, since F is steep where a short season nears a pulse of 1.
    """
    largest = effort = low = before = 0.0
    for fleet, pulse in enumerate(state.scaled):
        largest = max(largest, pulse)
        effort += pulse * structure.months[fleet]
    f_before = f_at(structure, state, 0.0)
    if largest == 0 or f_before >= target:
        return 0.0
    high = 1 / largest
    scale = min((target - f_before) / effort, high / 2)
    for _ in range(100):
        f = f_at(structure, state, scale)
        if abs(f - target) <= 1e-11 * target:
            break
        low = scale if f < target else low
        high = high if f < target else scale
        secant = scale + (target - f) * (scale - before) / (f - f_before)
        before = scale
        f_before = f
        scale = secant if low < secant < high else (low + high) / 2
    return scale


@kernel
def _keep_within_cap(structure: Structure, state: State) -> bool:
    """Scale down the pulses that take catches, if F is above its cap; return whether it was."""
    cap = state.f_cap[0]
    largest = effort = 0.0
    for fleet, pulse in enumerate(state.pulse):
        state.scaled[fleet] = pulse if state.wanted[fleet] > 0 else 0.0
        largest = max(largest, pulse)
        effort += pulse * structure.months[fleet]
    # effort / (1 - largest) is never below F, and needs no logarithms.
    if effort <= cap * (1 - largest) or (largest < 1 and f_at(structure, state, 1.0) <= cap):
        return False
    scale_for_f(structure, state, cap)
    return True


@inlined
def _pooled_catch(structure: Structure, state: State) -> float:
    pooled = 0.0
    for fleet in range(state.pulse.size):
        if state.mix[fleet]:
            pooled += catch_of(structure, state, fleet)
    return pooled


@inlined
def _ceiling(structure: Structure, state: State, fleet: int) -> float:
    return math.inf if state.f_cap[0] else largest_pulse(structure, fleet)


@kernel
def _guess_pulses(structure: Structure, state: State) -> bool:
    """u[k] = wanted / (n[k] V[k]), under the last survival computed. Return whether any catch is wanted."""
    pulse = state.pulse
    wanted = state.wanted
    found = False
    for fleet in range(pulse.size):
        if wanted[fleet] > 0:
            state.vulnerable[fleet] = vulnerable_at(state, fleet, BEFORE_FLEET + fleet)
            pulse[fleet] = state.mix[fleet] if state.mix[fleet] else 1.0
            found = True
    pooled = _pooled_catch(structure, state)
    for fleet in range(pulse.size):
        if wanted[fleet] > 0:
            taken = pooled if state.mix[fleet] else catch_of(structure, state, fleet)
            most = _SCARCE if state.f_cap[0] else largest_pulse(structure, fleet)
            pulse[fleet] *= min(most, wanted[fleet] / taken)
    return found


@kernel
def take_catches(structure: Structure, state: State) -> float:
    """Run the months, at the pulses that solve C[k](u) = ``state.wanted[k]`` wherever that is above 0.

    For fleets with a ``state.mix``, the equation is in the sum of their catches. With r = wanted / C - 1,
    a fixed-point step multiplies u by 1 + r, and a Newton step by 1 + E⁻¹ r. On ``state.f_cap``, every catch
    falls short by the same share. Returns the largest r that is left.
    """
    pulse = state.pulse
    wanted = state.wanted
    solving = state.solving
    step = state.step
    capped = _guess_pulses(structure, state) and state.f_cap[0] > 0
    steps = _MOST_STEPS * (10 if capped else 1)
    factored = uncapped_steps = 0
    last_error = most = math.inf
    for attempt in range(steps):
        on_cap = capped and _keep_within_cap(structure, state)
        fish_months(structure, state)
        count_vulnerable(state)
        pooled = _pooled_catch(structure, state) if capped else 0.0
        count = 0
        most = 0.0
        least = math.inf
        for fleet in range(pulse.size):
            if wanted[fleet] > 0:
                short = (
                    wanted[fleet] / (pooled if state.mix[fleet] else catch_of(structure, state, fleet)) - 1
                )
                short = min(short, _SCARCE) if capped else short
                if short < 0 or (short < math.inf and pulse[fleet] < _ceiling(structure, state, fleet)):
                    solving[count] = fleet
                    step[count] = short
                    count += 1
                    least = min(least, short)
                    most = max(most, short)
        error = max(most, -least)
        even = on_cap and least > 0 and most - least <= _EVEN * (1 + least)
        if not error > _TOLERANCE or even or attempt == steps - 1:
            break
        if not on_cap and uncapped_steps < _NEWTON_STEPS and (factored or error > _CONTRACTION * last_error):
            if error > _NEAR or factored != count:
                set_hazards(state)
                set_elasticities(structure, state, count)
                if pooled:
                    _pool_elasticities(structure, state, count, pooled)
                factored = count * factor(state.elasticity, count)
            if factored:
                solve(state.elasticity, step, count)
        for row in range(count):
            fleet = solving[row]
            pulse[fleet] = min(pulse[fleet] * max(1 + step[row], 0.2), _ceiling(structure, state, fleet))
        uncapped_steps += not on_cap
        last_error = error
    count_months(structure, state)
    return most
