"""Survival through the year: each month natural mortality, then each fleet's pulse in turn."""

import math

from shark_bayes.jit import Floats, kernel
from shark_bayes.population.structure import State, Structure

#: A pulse is exact up to this fraction and then bends smoothly towards 1, so numbers stay positive.
EXACT_PULSE = 0.9


@kernel
def pulse_fraction(wanted: float) -> tuple[float, float]:
    """The fraction really taken, and its derivative."""
    if wanted <= EXACT_PULSE:
        return wanted, 1.0
    ratio = 1 / (1 + (wanted - EXACT_PULSE) / (1 - EXACT_PULSE))
    return 1 - (1 - EXACT_PULSE) * ratio, ratio * ratio


@kernel
def fill(values: Floats, value: float) -> None:
    cells = values.flat
    for cell in range(values.size):
        cells[cell] = value


@kernel
def geometric(s: float, months: int) -> tuple[float, float, float]:
    """``s**months``, the sum of ``s**j`` and the sum of ``j s**j`` for j below ``months`` (at most 15).

    Built by doubling: no division to fail at s = 1, and no inner loop to stop vectorisation.
    """
    power, total, moment, done = 1.0, 0.0, 0.0, 0.0
    step_total, step_moment = 1.0, 0.0
    for bit in range(4):
        step = 1 << bit
        if months & step:
            moment += power * (step_moment + done * step_total)
            total += power * step_total
            power *= s
            done += step
        step_moment += s * (step_moment + step * step_total)
        step_total += s * step_total
        s *= s
    return power, total, moment


@kernel
def set_natural_mortality(structure: Structure, state: State, m_level: float) -> None:
    left = state.left
    for age in range(left.shape[2]):
        survival = math.exp(-m_level * structure.m_shape[age] / 12)
        for pattern in range(left.shape[0]):
            fill(left[pattern, 0, age], survival)


@kernel
def run_months(structure: Structure, state: State) -> None:
    """Fill every row of ``state.alive`` from natural mortality, ``state.pulse`` and selectivity."""
    calendar, left, alive, exposure = structure.calendar, state.left, state.alive, state.exposure
    patterns, fleets = calendar.share.shape
    ages, width = state.numbers.shape
    cells, average = ages * width, calendar.start.size
    for pattern in range(patterns):
        for fleet in range(fleets):
            fishing = 1.0 if calendar.share[pattern, fleet] > 0 else 0.0
            pulse, selectivity = state.pulse[fleet], state.selectivity[structure.fleet_curve[fleet]]
            before, after = left[pattern, fleet], left[pattern, fleet + 1]
            for age in range(ages):
                selected = fishing * selectivity[age]
                for column in range(width):
                    after[age, column] = before[age, column] * (1 - selected * pulse[column])

    fill(alive[0], 1.0)
    fill(exposure, 0.0)
    for stretch in range(calendar.pattern.size):
        pattern = calendar.pattern[stretch]
        months = calendar.start[stretch + 1] - calendar.start[stretch]
        monthly, summed = left[pattern, fleets].flat, exposure[pattern].flat
        entering, leaving = alive[stretch].flat, alive[stretch + 1].flat
        for cell in range(cells):
            power, total, _ = geometric(monthly[cell], months)
            summed[cell] += entering[cell] * total
            leaving[cell] = entering[cell] * power

    for pattern in range(patterns):
        summed, mean = exposure[pattern].flat, alive[average].flat
        for cell in range(cells):
            mean[cell] = (mean[cell] if pattern else 0.0) + summed[cell] / 12
        for fleet in range(fleets):
            share = calendar.share[pattern, fleet]
            reached, available = left[pattern, fleet].flat, alive[average + 1 + fleet].flat
            for cell in range(cells):
                available[cell] = (available[cell] if pattern else 0.0) + share * summed[cell] * reached[cell]


@kernel
def months_adjoint(structure: Structure, state: State, bar: State) -> None:
    """Carry ``bar.alive`` back to ``bar.pulse`` and ``bar.selectivity``.

    ``bar.left[pattern, 0]`` is left holding the derivative in the *log* of natural survival.
    """
    calendar, left, alive = structure.calendar, state.left, state.alive
    patterns, fleets = calendar.share.shape
    ages, width = state.numbers.shape
    cells, average = ages * width, calendar.start.size
    for pattern in range(patterns):
        fill(bar.left[pattern, 0], 0.0)
        summed_bar, mean_bar = bar.exposure[pattern].flat, bar.alive[average].flat
        for cell in range(cells):
            summed_bar[cell] = mean_bar[cell] / 12
        for fleet in range(fleets):
            share = calendar.share[pattern, fleet]
            reached, available_bar = left[pattern, fleet].flat, bar.alive[average + 1 + fleet].flat
            for cell in range(cells):
                summed_bar[cell] += share * available_bar[cell] * reached[cell]

    for stretch in range(calendar.pattern.size - 1, -1, -1):
        pattern = calendar.pattern[stretch]
        months = calendar.start[stretch + 1] - calendar.start[stretch]
        monthly, summed_bar = left[pattern, fleets].flat, bar.exposure[pattern].flat
        entering, log_bar = alive[stretch].flat, bar.left[pattern, 0].flat
        entering_bar, leaving_bar = bar.alive[stretch].flat, bar.alive[stretch + 1].flat
        for cell in range(cells):
            power, total, moment = geometric(monthly[cell], months)
            through, within = leaving_bar[cell] * power, summed_bar[cell]
            log_bar[cell] += entering[cell] * (months * through + within * moment)
            entering_bar[cell] += through + within * total

    fill(bar.pulse, 0.0)
    curves_vary, selectivity_bar = structure.curves_vary, bar.selectivity
    for pattern in range(patterns):
        for fleet in range(fleets - 1, -1, -1):
            share, curve = calendar.share[pattern, fleet], structure.fleet_curve[fleet]
            if share == 0:
                continue
            pulse, pulse_bar, selectivity = state.pulse[fleet], bar.pulse[fleet], state.selectivity[curve]
            later = bar.left[pattern, 0]
            for age in range(ages):
                selected, selected_bar = selectivity[age], 0.0
                for column in range(width):
                    pulse_bar[column] -= selected * later[age, column] / (1 - selected * pulse[column])
                for column in range(width if curves_vary else 0):
                    selected_bar -= pulse[column] * later[age, column] / (1 - selected * pulse[column])
                selectivity_bar[curve, age] += selected_bar
            log_bar, summed = later.flat, state.exposure[pattern].flat
            reached, available_bar = left[pattern, fleet].flat, bar.alive[average + 1 + fleet].flat
            for cell in range(cells):
                log_bar[cell] += share * available_bar[cell] * summed[cell] * reached[cell]


@kernel
def apical_f(structure: Structure, state: State, column: int) -> float:
    """The reported F: the largest over ages of the fleets' summed instantaneous rates."""
    calendar = structure.calendar
    lowest = 0.0
    for age in range(state.numbers.shape[0]):
        log_survival = 0.0
        for fleet in range(calendar.season.size):
            taken = state.pulse[fleet, column] * state.selectivity[structure.fleet_curve[fleet], age]
            log_survival += calendar.season[fleet] * math.log1p(-taken)
        lowest = min(lowest, log_survival)
    return abs(lowest)
