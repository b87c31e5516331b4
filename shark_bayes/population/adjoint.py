"""The gradient of :func:`dynamics.history`: each of its steps in reverse.

``bar`` holds the derivative of the final result in the like-named field of ``state``; in ``natural``,
it is that in the logarithm.
"""

import math

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, inlined, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.compiled.linear import solve_transposed
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.catches import factor_elasticities, largest_pulse, set_hazards
from shark_bayes.population.cohorts import set_plus_age
from shark_bayes.population.dynamics import (
    EQUILIBRIUM,
    FITTING,
    History,
    fish_in_equilibrium,
    set_effort,
    set_gears,
    start,
)
from shark_bayes.population.months import (
    apical_f,
    count_catchable,
    count_vulnerable,
    pulse_fraction,
    run_months,
    vulnerable_at,
)
from shark_bayes.population.recruitment import recruits
from shark_bayes.population.structure import (
    BEFORE_FLEET,
    CATCH,
    NOMINAL_CATCH,
    YEAR_END,
    YEAR_ROUND,
    Rates,
    State,
    Structure,
    load_draw,
    new_state,
    set_biology,
)


@kernel
def _months(structure: Structure, state: State, bar: State) -> None:
    """From ``bar.alive``, which is left at 0. Every survivorship is a product, so this works in logs."""
    starts, in_season, share, fleets = structure.stretches, structure.in_season, state.share, state.pulse.size
    alive, reached, summed, lagged, timings = (
        state.alive,
        state.reached,
        state.summed,
        state.lagged,
        state.timings,
    )
    alive_bar, kept_bar = bar.alive, bar.hazard
    for ages in blocks(state.natural.size):
        later = spread(0.0)
        for stretch in range(len(in_season) - 1, -1, -1):
            first, count = starts[stretch], starts[stretch + 1] - starts[stretch]
            met = alive_bar[YEAR_ROUND, ages] * (1 / 12)
            for fleet in range(fleets):
                met += (
                    share[stretch, fleet]
                    * alive_bar[BEFORE_FLEET + fleet, ages]
                    * reached[stretch, fleet, ages]
                )
            within = met * lagged[stretch, ages] + count * later
            for month in timings:
                within += min(max(month - first, 0), count) * alive[month, ages] * alive_bar[month, ages]
            later += met * summed[stretch, ages]
            for fleet in range(fleets - 1, -1, -1):
                kept_bar[fleet, ages] += in_season[stretch, fleet] * within
                exposed = share[stretch, fleet] * reached[stretch, fleet, ages] * summed[stretch, ages]
                within += alive_bar[BEFORE_FLEET + fleet, ages] * exposed
            bar.natural[ages] += within
        for month in timings:
            alive_bar[month, ages] = 0.0
        for timing in range(YEAR_ROUND, len(alive_bar)):
            alive_bar[timing, ages] = 0.0
    selectivity, selectivity_bar, hazard = state.selectivity, bar.selectivity, state.hazard
    for fleet in range(fleets):
        pulse_bar, pulse, gear = spread(0.0), state.pulse[fleet], state.gear[fleet]
        for ages in blocks(state.natural.size):
            spared_bar, kept_bar[fleet, ages] = kept_bar[fleet, ages] * hazard[fleet, ages], 0.0
            pulse_bar += spared_bar * selectivity[gear, ages]
            selectivity_bar[gear, ages] -= spared_bar * pulse
        bar.pulse[fleet] -= total(pulse_bar)


@inlined
def _vulnerable(state: State, bar: State, fleet: int, timing: int, vulnerable_bar: float) -> None:
    catchable, alive, catchable_bar, alive_bar = state.catchable, state.alive, bar.catchable, bar.alive
    for ages in blocks(state.numbers.size):
        catchable_bar[fleet, ages] += vulnerable_bar * alive[timing, ages]
        alive_bar[timing, ages] += vulnerable_bar * catchable[fleet, ages]


@kernel
def _catchable(structure: Structure, state: State, bar: State) -> None:
    """From ``bar.catchable``, which is left at 0."""
    plus, numbers, landed, catchable_bar = state.ages - 1, state.numbers, state.landed, bar.catchable
    for fleet, gear in enumerate(state.gear):
        if structure.in_weight[fleet]:
            for ages in blocks(numbers.size):
                catchable_bar[fleet, ages] *= state.yearly_weight[ages]
            bar.plus[1] += catchable_bar[fleet, plus] * numbers[plus] * landed[gear, plus]
            catchable_bar[fleet, plus] *= state.plus[1]
        for ages in blocks(numbers.size):
            bar.numbers[ages] += catchable_bar[fleet, ages] * landed[gear, ages]
            bar.landed[gear, ages] += catchable_bar[fleet, ages] * numbers[ages]
            catchable_bar[fleet, ages] = 0.0


@kernel
def _spawners(
    structure: Structure, state: State, bar: State, numbers: Floats, numbers_bar: Floats, x_bar: float
) -> None:
    pupping, alive, fecundity = structure.spawning[0], state.alive, state.fecundity
    for ages in blocks(fecundity.size):
        usual_bar = x_bar * state.yearly_fecundity[ages]
        numbers_bar[ages] += usual_bar * alive[pupping, ages] * fecundity[ages]
        bar.alive[pupping, ages] += usual_bar * numbers[ages] * fecundity[ages]
        bar.fecundity[ages] += usual_bar * numbers[ages] * alive[pupping, ages]


@kernel
def _recruit_slopes(x: float, alpha: float, beta: float) -> tuple[float, float, float]:
    """Of :func:`recruits`, in each of its arguments."""
    if not beta:
        scale = 1 / (1 + (alpha - 1) * x) ** 2
        return alpha * scale, x * (1 - x) * scale, 0.0
    if x <= 0:
        return alpha, 0.0, 0.0
    born, crowding = recruits(x, alpha, beta), x**beta
    thinning = born * math.log(alpha) * crowding
    return (born - beta * thinning) / x, born * (1 - crowding) / alpha, -thinning * math.log(x)


@kernel
def _plus_weight(structure: Structure, state: State, bar: State) -> None:
    growth = structure.growth
    if growth.size:
        slope = growth[4] * growth[1] / math.expm1(growth[1] * (state.plus[0] - growth[2]))
        bar.plus[0] += bar.plus[1] * state.plus[1] * slope
    bar.plus[1] = 0.0


@kernel
def _settle(
    structure: Structure, state: State, bar: State, spr: float, spr_bar: float, on_curve: int
) -> None:
    """From ``bar.numbers`` and ``bar.plus``, which are left at 0."""
    ages, per_recruit, per_recruit_bar = state.ages, state.per_recruit, bar.per_recruit
    born, born_bar = state.numbers[0] / per_recruit[0], spread(0.0)
    for block in blocks(per_recruit.size):
        born_bar += bar.numbers[block] * per_recruit[block]
        per_recruit_bar[block], bar.numbers[block] = born * bar.numbers[block], 0.0
    if born > 0 and on_curve:  # born = recruits(born x spr), differentiated implicitly
        in_x, in_alpha, in_beta = _recruit_slopes(born * spr, state.productivity[0], state.productivity[1])
        gain = total(born_bar) / (1 - in_x * spr)
        bar.productivity[0] += gain * in_alpha
        bar.productivity[1] += gain * in_beta
        spr_bar += gain * in_x * born
    _spawners(structure, state, bar, per_recruit, per_recruit_bar, spr_bar)
    survival, survival_bar = state.alive[YEAR_END], bar.alive[YEAR_END]
    survival_bar[ages - 1] += bar.plus[0] / (1 - survival[ages - 1]) ** 2
    bar.plus[0] = 0.0
    for sex in range(structure.recruit_share.size):
        plus = (sex + 1) * ages - 1
        older_bar = per_recruit_bar[plus] / (1 - survival[plus])
        survival_bar[plus] += older_bar * per_recruit[plus]
        for age in range(plus - 1, sex * ages - 1, -1):
            survival_bar[age] += older_bar * per_recruit[age]
            older_bar = per_recruit_bar[age] + older_bar * survival[age]


@kernel
def _advance(
    structure: Structure, state: State, bar: State, run: History, year: int, multiplier: float
) -> tuple[float, float]:
    """Carry ``bar.numbers`` and ``bar.plus`` back a January; return the adjoints of SSF/SSF0 and the
    multiplier.
    """
    ages, numbers, numbers_bar, following = state.ages, state.numbers, bar.numbers, run.january[0, year + 1]
    at_once, born_bar = structure.spawning[1] == 0, 0.0
    for sex, share in enumerate(structure.recruit_share):
        born_bar += share * numbers_bar[sex * ages]
    x, alpha, beta = run.spawners[0, year + at_once], state.productivity[0], state.productivity[1]
    in_x, in_alpha, in_beta = _recruit_slopes(x, alpha, beta)
    bar.productivity[0] += born_bar * multiplier * in_alpha
    bar.productivity[1] += born_bar * multiplier * in_beta
    x_bar = born_bar * multiplier * in_x
    if at_once:
        for age in range(following.size):
            numbers_bar[age] += x_bar * state.yearly_fecundity[age] * state.fecundity[age]
            bar.fecundity[age] += x_bar * state.yearly_fecundity[age] * following[age]
    survival, survival_bar, staying_bar = state.alive[YEAR_END], bar.alive[YEAR_END], 0.0
    if bar.plus[0] and following[ages - 1] > 0:
        oldest, age_bar = ages - 1 + structure.spawning[1], bar.plus[0] / following[ages - 1]
        staying_bar = age_bar * (state.plus[0] + 1 - oldest)
        numbers_bar[ages - 1] -= age_bar * (run.plus_age[0, year + 1] - oldest)
        bar.plus[0] = age_bar * numbers[ages - 1] * survival[ages - 1]
    for sex in range(structure.recruit_share.size):
        plus = (sex + 1) * ages - 1
        for age in range(sex * ages, plus + 1):
            survivors_bar = (
                numbers_bar[age + 1] if age < plus else numbers_bar[plus] + staying_bar * (sex == 0)
            )
            survival_bar[age] += survivors_bar * numbers[age]
            numbers_bar[age] = survivors_bar * survival[age]
    return 0.0 if at_once else x_bar, born_bar * recruits(x, alpha, beta)


@kernel
def _record(structure: Structure, state: State, bar: State, bars: History, year: int) -> None:
    """From what a year puts out. An output that nothing depends on has an empty adjoint."""
    censuses, numbers, plus = structure.censuses, state.numbers, state.ages - 1
    for census in range(len(censuses) if bars.counted.size else 0):
        counted_bar, timing = bars.counted[0, year * len(censuses) + census], censuses[census, 0]
        alive, alive_bar, numbers_bar = state.alive[timing], bar.alive[timing], bar.numbers
        if censuses[census, 1]:
            weighed_bar, counted_bar = counted_bar, bar.met[0, : counted_bar.size]
            for age in range(counted_bar.size):
                counted_bar[age] = weighed_bar[age] * state.yearly_weight[age]
            bar.plus[1] += counted_bar[plus] * numbers[plus] * alive[plus]
            counted_bar[plus] *= state.plus[1]
        for age in range(counted_bar.size):
            numbers_bar[age] += counted_bar[age] * alive[age]
            alive_bar[age] += counted_bar[age] * numbers[age]
    for fleet in range(state.pulse.size):
        catch_bar = bars.catch[0, year, fleet] * structure.months[fleet] if bars.catch.size else 0.0
        bar.pulse[fleet] = catch_bar * state.vulnerable[fleet]
        _vulnerable(state, bar, fleet, BEFORE_FLEET + fleet, catch_bar * state.pulse[fleet])
    if bars.apical_f.size:
        age = apical_f(structure, state)[1]
        for fleet, gear in enumerate(state.gear):
            selected = state.selectivity[gear, age]
            killed_bar = (
                bars.apical_f[0, year] * structure.months[fleet] / (1 - state.pulse[fleet] * selected)
            )
            bar.pulse[fleet] += killed_bar * selected
            bar.selectivity[gear, age] += killed_bar * state.pulse[fleet]


@kernel
def _take_catches(
    structure: Structure,
    state: State,
    bar: State,
    year: int,
    f_bar: Floats,
    amount: Floats,
    amount_bar: Floats,
) -> None:
    """Differentiate catch(pulses) = amount implicitly, for the fleets that took theirs."""
    count, step = 0, state.step
    for fleet in range(amount.size):
        pulse = state.pulse[fleet]
        if structure.driver[year, fleet] == CATCH and 0 < pulse < largest_pulse(structure, fleet) * (
            1 - 1e-12
        ):
            log_pulse_bar = pulse * (bar.pulse[fleet] + structure.months[fleet] * f_bar[fleet])
            state.solving[count], step[count], count = fleet, log_pulse_bar, count + 1
    if count and factor_elasticities(structure, state, count):
        solve_transposed(state.elasticity, step, count)
        for row in range(count):
            fleet = state.solving[row]
            amount_bar[fleet] = step[row] / amount[fleet]
            _vulnerable(state, bar, fleet, BEFORE_FLEET + fleet, -step[row] / state.vulnerable[fleet])
        _months(structure, state, bar)


@kernel
def _year(
    structure: Structure,
    state: State,
    bar: State,
    run: History,
    bars: History,
    year: int,
    mode: int,
    amount: Floats,
    multiplier: Floats,
    amount_bar: Floats,
    multiplier_bar: Floats,
) -> None:
    x_bar, f = bars.spawners[0, year] if bars.spawners.size else 0.0, amount if mode else run.f[0, year]
    if mode == EQUILIBRIUM:
        fish_in_equilibrium(structure, state, f)
    else:
        for age in range(run.january.shape[2]):
            state.numbers[age] = run.january[0, year, age]
        set_plus_age(structure, state, run.plus_age[0, year])
        set_gears(structure, state, year)
        set_effort(structure, state, f)
        run_months(structure, state)
        if year + 1 < multiplier.size:
            set_biology(structure, state, year + 1 - structure.spawning[1])
            born_bar, multiplier_bar[year + 1] = _advance(
                structure, state, bar, run, year, multiplier[year + 1]
            )
            x_bar += born_bar
        set_biology(structure, state, year)
        count_catchable(structure, state)
        count_vulnerable(state)
    set_hazards(state)
    _spawners(structure, state, bar, state.numbers, bar.numbers, x_bar)
    _record(structure, state, bar, bars, year)
    if mode == EQUILIBRIUM:
        _catchable(structure, state, bar)
        _plus_weight(structure, state, bar)
        spr_bar = bars.spr[0, year] if bars.spr.size else 0.0
        _settle(structure, state, bar, run.spr[0, year], spr_bar, np.int64(1))
    _months(structure, state, bar)
    f_bar = bar.wanted
    for fleet in range(f.size):
        f_bar[fleet] = bars.f[0, year, fleet] if bars.f.size else 0.0
    if mode == FITTING:
        _take_catches(structure, state, bar, year, f_bar, amount, amount_bar)
    for fleet in range(f.size):
        driver, months = structure.driver[year, fleet] if mode == FITTING else 0, structure.months[fleet]
        if driver != CATCH:
            amount_bar[fleet] = (
                f_bar[fleet] + bar.pulse[fleet] * pulse_fraction(f[fleet] / months)[1] / months
            )
        if driver == NOMINAL_CATCH:
            amount_bar[fleet] /= vulnerable_at(state, fleet, np.int64(0)) + 1e-150
            _vulnerable(state, bar, fleet, np.int64(0), -amount_bar[fleet] * f[fleet])
    _catchable(structure, state, bar)
    _plus_weight(structure, state, bar)


@kernel
def _reverse(
    structure: Structure,
    state: State,
    bar: State,
    rates: Rates,
    run: History,
    bars: History,
    mode: int,
    inputs: tuple[Floats, Floats, Floats, Floats],
    out: Rates,
) -> None:
    amount, multiplier, amount_bar, multiplier_bar = inputs
    load_draw(state, rates, np.int64(0), np.bool_(False))
    for year in range(amount.shape[1] - 1, -1, -1):
        yearly = amount[0, year], multiplier[0], amount_bar[0, year], multiplier_bar[0]
        _year(structure, state, bar, run, bars, year, mode, *yearly)
    for age in range(out.m.shape[1]):
        out.m[0, age], bar.natural[age] = -bar.natural[age] / 12, 0.0
    spr = start(structure, state, rates, np.int64(0))
    set_hazards(state)
    _settle(structure, state, bar, spr, 0.0, structure.spawning[2])
    _months(structure, state, bar)
    out.alpha[0], out.beta[0] = bar.productivity[0], bar.productivity[1]
    for age in range(out.m.shape[1]):
        out.historic_f[0, age], out.fecundity[0, age] = -bar.natural[age] / 12, bar.fecundity[age]
        out.m[0, age] += out.historic_f[0, age]
        for gear in range(len(bar.landed)):
            out.selectivity[0, gear, age], out.landed[0, gear, age] = (
                bar.selectivity[gear, age],
                bar.landed[gear, age],
            )


@announced("the dynamics' gradient")
def history_adjoint(
    structure: Structure,
    rates: Rates,
    amount: Floats,
    multiplier: Floats,
    mode: int,
    run: History,
    bars: History,
) -> tuple[Rates, Floats, Floats]:
    """From one draw's ``run``, the adjoints of the rates, amounts and multipliers."""
    out = Rates(
        np.zeros(rates.m.shape),
        np.zeros(rates.m.shape),
        np.zeros(rates.m.shape),
        np.zeros(rates.landed.shape),
        np.zeros(rates.landed.shape),
        np.zeros(1),
        np.zeros(1),
    )
    amount_bar, multiplier_bar = np.zeros(amount.shape), np.zeros(multiplier.shape)
    states = new_state(structure, rates), new_state(structure, rates)
    records = by_reference(rates), by_reference(run), by_reference(bars)
    inputs = amount, multiplier, amount_bar, multiplier_bar
    _reverse(by_reference(structure), *states, *records, mode, inputs, by_reference(out))
    return out, amount_bar, multiplier_bar
