"""A stock's history, per recruit, and its adjoint.

Columns 0 to Y - 1 are the years. Column Y is the unfished equilibrium and column Y + 1 the one under
``f_hist``, so both come from the same monthly schedule and share its derivatives.
"""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, spread, total
from shark_bayes.population.cohorts import (
    advance,
    equilibrium_recruits,
    per_recruit,
    per_recruit_adjoint,
    years_adjoint,
)
from shark_bayes.population.gauges import gauges_adjoint, read_gauges, weigh
from shark_bayes.population.schedule import (
    f_at_age,
    hardest_fished,
    pulse_fraction,
    run_months,
    set_natural_mortality,
)
from shark_bayes.population.schedule_adjoint import months_adjoint
from shark_bayes.population.selectivity import curves_adjoint, fill_curves
from shark_bayes.population.structure import (
    CURVES,
    F_HIST,
    M_LEVEL,
    State,
    Structure,
    by_reference,
    new_state,
)

EQUILIBRIA = 2


class History(NamedTuple):
    """Draws of a history per recruit. The year axis of ``gauges`` ends with the unfished value."""

    gauges: Floats  # (draw, gauge, year + 1)
    catch: Floats  # (draw, fleet, year), in the measure of the fleet's gauge
    f: Floats  # (draw, year)
    numbers: Floats  # (draw, age) in January of the year asked for
    plus_age: Floats  # (draw)


@kernel
def fish(structure: Structure, state: State, biology: Floats, f: Floats) -> tuple[float, float]:
    """Apply mortality ``f`` (fleet, year); return fecundity per recruit unfished and under ``f_hist``."""
    fleets, years = f.shape
    set_natural_mortality(structure, state, biology[M_LEVEL])
    for age in range(structure.m_shape.size):
        state.natural[age, years + 1] *= 1 - biology[F_HIST] * structure.hist_selectivity[age] / 12
    for fleet in range(fleets):
        per_month, pulse = 1 / structure.calendar.season[fleet], state.pulse[fleet]
        for year in range(years):
            pulse[year] = pulse_fraction(f[fleet, year] * per_month)[0]
    run_months(structure, state)
    return per_recruit(structure, state, years), per_recruit(structure, state, years + 1)


@kernel
def grow(structure: Structure, state: State, alpha: float, luck: Floats) -> None:
    """Run the cohorts through the years and read every gauge. ``luck`` (year) multiplies recruits."""
    keep_loops_rolled()
    years = luck.size
    phi0 = state.spawners[years]
    recruits = equilibrium_recruits(alpha, state.spawners[years + 1] / phi0)
    for age in range(state.numbers.shape[0]):
        state.numbers[age, 0] = recruits * state.numbers[age, years + 1]
    state.plus_age[0] = state.plus_age[years + 1]
    for year in range(years - 1):
        advance(structure, state, year, year + 1, alpha, phi0, luck[year + 1])
    if structure.weighs:
        weigh(structure, state)
    read_gauges(structure, state, structure.first_gauge, structure.gauge_row.size)


@kernel
def grow_adjoint(
    structure: Structure, state: State, bar: State, alpha: float, luck: Floats, log_luck_bar: Floats
) -> tuple[float, float, float]:
    """From ``bar.gauges`` to the adjoints of alpha and of the two results of :func:`fish`."""
    years = luck.size
    phi0, phi_hist = state.spawners[years], state.spawners[years + 1]
    gauges_adjoint(structure, state, bar)
    alpha_bar, phi0_bar = years_adjoint(structure, state, bar, alpha, phi0, luck, log_luck_bar)
    recruits, recruits_bar = state.numbers[0, 0], 0.0
    for age in range(state.numbers.shape[0]):
        recruits_bar += bar.numbers[age, 0] * state.numbers[age, years + 1]
        bar.numbers[age, years + 1] += bar.numbers[age, 0] * recruits
    bar.plus_age[years + 1] += bar.plus_age[0]
    scaled_bar = recruits_bar / (alpha - 1)
    return (
        alpha_bar + scaled_bar * (1 - recruits),
        phi0_bar - scaled_bar / phi_hist,
        scaled_bar * phi0 / phi_hist**2,
    )


@kernel
def fish_adjoint(
    structure: Structure,
    state: State,
    bar: State,
    biology: Floats,
    f: Floats,
    phi_bar: tuple[float, float],
    mortality_varies: bool,
    biology_bar: Floats,
    f_bar: Floats,
) -> None:
    """Finish the reverse pass. On entry ``f_bar`` holds the adjoint of season x pulse, as used in catches.

    Those of M and ``f_hist`` are skipped unless ``mortality_varies``, and the equilibria with them.
    """
    fleets, years = f.shape
    for which in range(EQUILIBRIA if mortality_varies else 0):
        per_recruit_adjoint(structure, state, bar, years + which, phi_bar[which])
    months_adjoint(structure, state, bar)
    for fleet in range(fleets):
        per_month, pulse_bar = 1 / structure.calendar.season[fleet], bar.pulse[fleet]
        for year in range(years):
            slope = pulse_fraction(f[fleet, year] * per_month)[1]
            f_bar[fleet, year] = slope * (f_bar[fleet, year] + pulse_bar[year] * per_month)
    for age in range(structure.m_shape.size if mortality_varies else 0):
        log_bar, summed = bar.natural, spread(0.0)
        for column in range(0, log_bar.shape[1], LANES):
            summed += load(log_bar, age * log_bar.shape[1] + column)
        selected = structure.hist_selectivity[age] / 12
        biology_bar[M_LEVEL] -= total(summed) * structure.m_shape[age] / 12
        biology_bar[F_HIST] -= log_bar[age, years + 1] * selected / (1 - biology[F_HIST] * selected)


@announced("the population dynamics")
def history(
    population: Structure, biology: Floats, alpha: Floats, f: Floats, luck: Floats, january: int
) -> History:
    """Run each draw (the first axis of every argument) through its years.

    The first gauges are the fleets' own. Numbers at age are kept for year ``january``, which may be
    the one after the last (without its recruitment deviation); below 0, they and F are skipped.
    """
    draws, fleets, years = f.shape
    structure, state = by_reference(population), by_reference(new_state(population, years + EQUILIBRIA))
    gauges, ages = structure.gauge_row.size, structure.weight.size
    survival = state.alive[structure.calendar.pattern.size]
    out = History(
        np.zeros((draws, gauges, years + 1)),
        np.zeros((draws, fleets, years)),
        np.zeros((draws, years)),
        np.zeros((draws, ages)),
        np.zeros(draws),
    )
    for draw in range(draws):
        fill_curves(structure.curve_form, structure.curve_axis, biology[draw, CURVES:], state.selectivity)
        phi0, _ = fish(structure, state, biology[draw], f[draw])
        grow(structure, state, alpha[draw], luck[draw])
        for gauge in range(gauges):
            for column in range(years + 1):
                out.gauges[draw, gauge, column] = state.gauges[gauge, column]
        for fleet in range(fleets):
            for year in range(years):
                rate = structure.calendar.season[fleet] * state.pulse[fleet, year]
                out.catch[draw, fleet, year] = rate * state.gauges[fleet, year]
        if january < 0:
            continue
        for year in range(years):
            out.f[draw, year] = f_at_age(
                structure, state, year, hardest_fished(survival, year, survival[:, years])
            )
        if january == years:
            advance(structure, state, years - 1, years, alpha[draw], phi0, 1.0)
        for age in range(ages):
            out.numbers[draw, age] = state.numbers[age, january]
        out.plus_age[draw] = state.plus_age[january]
    return out


@announced("the dynamics' gradient")
def history_adjoint(
    population: Structure,
    biology: Floats,
    alpha: float,
    f: Floats,
    luck: Floats,
    gauges_bar: Floats,
    catch_bar: Floats,
) -> tuple[Floats, float, Floats, Floats]:
    """For one draw, the adjoints of biology, alpha, f and luck from those of gauges and catch."""
    fleets, years = f.shape
    structure, state = by_reference(population), by_reference(new_state(population, years + EQUILIBRIA))
    bar = by_reference(new_state(population, years + EQUILIBRIA))
    forms, axes = structure.curve_form, structure.curve_axis
    fill_curves(forms, axes, biology[CURVES:], state.selectivity)
    fish(structure, state, biology, f)
    grow(structure, state, alpha, luck)
    biology_bar, f_bar, luck_bar = np.zeros(biology.size), np.zeros((fleets, years)), np.zeros(years)
    for gauge in range(gauges_bar.shape[0]):
        for column in range(years + 1):
            bar.gauges[gauge, column] = gauges_bar[gauge, column]
    for fleet in range(fleets):
        for year in range(years):
            rate = structure.calendar.season[fleet] * state.pulse[fleet, year]
            bar.gauges[fleet, year] += catch_bar[fleet, year] * rate
            f_bar[fleet, year] = catch_bar[fleet, year] * state.gauges[fleet, year]
    alpha_bar, phi0_bar, phi_hist_bar = grow_adjoint(structure, state, bar, alpha, luck, luck_bar)
    fish_adjoint(
        structure, state, bar, biology, f, (phi0_bar, phi_hist_bar), np.bool_(True), biology_bar, f_bar
    )
    if structure.curves_vary:
        curves_adjoint(
            forms, axes, biology[CURVES:], state.selectivity, bar.selectivity, biology_bar[CURVES:]
        )
    for year in range(years):
        luck_bar[year] /= luck[year]
    return biology_bar, alpha_bar, f_bar, luck_bar
