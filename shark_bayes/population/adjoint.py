"""The gradient of :func:`dynamics.history`, by the adjoint method: each of its steps in reverse.

The adjoint of x, ``d_x``, is the derivative of the final result with respect to x. ``d_state`` holds that of
each field of ``state`` (for ``natural``, of its logarithm), and ``d_run`` that of each field of the history.
Each kernel passes the adjoints of a step's results back to its inputs.
"""

import math

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, inlined, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.compiled.linear import factor, solve_transposed
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.catches import largest_pulse, set_elasticities, set_hazards
from shark_bayes.population.cohorts import set_january
from shark_bayes.population.dynamics import (
    EQUILIBRIUM,
    FITTING,
    History,
    feedback_on_recruits,
    fish_in_equilibrium,
    set_effort,
    set_gears,
    start,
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
from shark_bayes.population.survival import (
    apical_f,
    count_catchable,
    count_vulnerable,
    pulse_fraction,
    run_months,
    vulnerable_at,
)

#: In a graph, a kernel's inputs are one list: the rates, the amounts and multipliers (or a search's mix and
#: SPR), the structure, and for the adjoint a run and its adjoints. These are where each part begins.
AMOUNT = len(Rates._fields)
STRUCTURE = AMOUNT + 2
RUN = STRUCTURE + len(Structure._fields)
ADJOINTS = RUN + len(History._fields)


@kernel
def _reverse_survival(structure: Structure, state: State, d_state: State) -> None:
    """From ``d_state.alive``, which is left at 0. Every survivorship is a product, so this works in logs."""
    starts = structure.stretches
    in_season = structure.in_season
    share = state.share
    fleets = state.pulse.size
    alive = state.alive
    reached = state.reached
    summed = state.summed
    lagged = state.lagged
    timings = state.timings
    d_alive = d_state.alive
    d_kept = d_state.hazard
    for ages in blocks(state.natural.size):
        later = spread(0.0)
        for stretch in range(len(in_season) - 1, -1, -1):
            first = starts[stretch]
            count = starts[stretch + 1] - starts[stretch]
            met = d_alive[YEAR_ROUND, ages] * (1 / 12)
            for fleet in range(fleets):
                met += (
                    share[stretch, fleet]
                    * d_alive[BEFORE_FLEET + fleet, ages]
                    * reached[stretch, fleet, ages]
                )
            within = met * lagged[stretch, ages] + count * later
            for month in timings:
                within += min(max(month - first, 0), count) * alive[month, ages] * d_alive[month, ages]
            later += met * summed[stretch, ages]
            for fleet in range(fleets - 1, -1, -1):
                d_kept[fleet, ages] += in_season[stretch, fleet] * within
                exposed = share[stretch, fleet] * reached[stretch, fleet, ages] * summed[stretch, ages]
                within += d_alive[BEFORE_FLEET + fleet, ages] * exposed
            d_state.natural[ages] += within
        for month in timings:
            d_alive[month, ages] = 0.0
        for timing in range(YEAR_ROUND, len(d_alive)):
            d_alive[timing, ages] = 0.0
    selectivity = state.selectivity
    d_selectivity = d_state.selectivity
    hazard = state.hazard
    for fleet in range(fleets):
        d_pulse = spread(0.0)
        pulse = state.pulse[fleet]
        gear = state.gear[fleet]
        for ages in blocks(state.natural.size):
            d_spared = d_kept[fleet, ages] * hazard[fleet, ages]
            d_kept[fleet, ages] = 0.0
            d_pulse += d_spared * selectivity[gear, ages]
            d_selectivity[gear, ages] -= d_spared * pulse
        d_state.pulse[fleet] -= total(d_pulse)


@inlined
def _reverse_vulnerable(state: State, d_state: State, fleet: int, timing: int, d_vulnerable: float) -> None:
    catchable = state.catchable
    alive = state.alive
    d_catchable = d_state.catchable
    d_alive = d_state.alive
    for ages in blocks(state.numbers.size):
        d_catchable[fleet, ages] += d_vulnerable * alive[timing, ages]
        d_alive[timing, ages] += d_vulnerable * catchable[fleet, ages]


@kernel
def _reverse_catchable(structure: Structure, state: State, d_state: State) -> None:
    """From ``d_state.catchable``, which is left at 0."""
    plus = state.ages - 1
    numbers = state.numbers
    landed = state.landed
    d_catchable = d_state.catchable
    for fleet, gear in enumerate(state.gear):
        if structure.in_weight[fleet]:
            for ages in blocks(numbers.size):
                d_catchable[fleet, ages] *= state.yearly_weight[ages]
            d_state.plus[1] += d_catchable[fleet, plus] * numbers[plus] * landed[gear, plus]
            d_catchable[fleet, plus] *= state.plus[1]
        for ages in blocks(numbers.size):
            d_state.numbers[ages] += d_catchable[fleet, ages] * landed[gear, ages]
            d_state.landed[gear, ages] += d_catchable[fleet, ages] * numbers[ages]
            d_catchable[fleet, ages] = 0.0


@kernel
def _reverse_spawners(
    structure: Structure, state: State, d_state: State, numbers: Floats, d_numbers: Floats, d_x: float
) -> None:
    pupping = structure.spawning[0]
    alive = state.alive
    fecundity = state.fecundity
    for ages in blocks(fecundity.size):
        d_usual = d_x * state.yearly_fecundity[ages]
        d_numbers[ages] += d_usual * alive[pupping, ages] * fecundity[ages]
        d_state.alive[pupping, ages] += d_usual * numbers[ages] * fecundity[ages]
        d_state.fecundity[ages] += d_usual * numbers[ages] * alive[pupping, ages]


@kernel
def _recruit_slopes(x: float, alpha: float, beta: float) -> tuple[float, float, float]:
    """∂R/∂x, ∂R/∂α and ∂R/∂β, for R = :func:`recruits`."""
    if not beta:
        scale = 1 / (1 + (alpha - 1) * x) ** 2
        return alpha * scale, x * (1 - x) * scale, 0.0
    if x <= 0:
        return alpha, 0.0, 0.0
    born = recruits(x, alpha, beta)
    crowding = x**beta
    thinning = born * math.log(alpha) * crowding
    return (born - beta * thinning) / x, born * (1 - crowding) / alpha, -thinning * math.log(x)


@kernel
def _reverse_plus_weight(structure: Structure, state: State, d_state: State) -> None:
    growth = structure.growth
    if growth.size:
        slope = growth[4] * growth[1] / math.expm1(growth[1] * (state.plus[0] - growth[2]))
        d_state.plus[0] += d_state.plus[1] * state.plus[1] * slope
    d_state.plus[1] = 0.0


@kernel
def _reverse_settle(
    structure: Structure, state: State, d_state: State, spr: float, d_spr: float, on_curve: int
) -> None:
    """From ``d_state.numbers`` and ``d_state.plus``, which are left at 0."""
    ages = state.ages
    per_recruit = state.per_recruit
    d_per_recruit = d_state.per_recruit
    born = state.numbers[0] / per_recruit[0]
    d_born = spread(0.0)
    for block in blocks(per_recruit.size):
        d_born += d_state.numbers[block] * per_recruit[block]
        d_per_recruit[block] = born * d_state.numbers[block]
        d_state.numbers[block] = 0.0
    if born > 0 and on_curve:  # born = recruits(born x spr), differentiated implicitly
        in_x, in_alpha, in_beta = _recruit_slopes(born * spr, state.productivity[0], state.productivity[1])
        gain = total(d_born) / (1 - in_x * spr)
        d_state.productivity[0] += gain * in_alpha
        d_state.productivity[1] += gain * in_beta
        d_spr += gain * in_x * born
    _reverse_spawners(structure, state, d_state, per_recruit, d_per_recruit, d_spr)
    survival = state.alive[YEAR_END]
    d_survival = d_state.alive[YEAR_END]
    d_survival[ages - 1] += d_state.plus[0] / (1 - survival[ages - 1]) ** 2
    d_state.plus[0] = 0.0
    for sex in range(structure.recruit_share.size):
        plus = (sex + 1) * ages - 1
        d_older = d_per_recruit[plus] / (1 - survival[plus])
        d_survival[plus] += d_older * per_recruit[plus]
        for age in range(plus - 1, sex * ages - 1, -1):
            d_survival[age] += d_older * per_recruit[age]
            d_older = d_per_recruit[age] + d_older * survival[age]


@kernel
def _reverse_advance(
    structure: Structure, state: State, d_state: State, run: History, year: int, multiplier: float
) -> tuple[float, float]:
    """Carry the adjoints of the numbers back a year; return the adjoints of x and the multiplier."""
    ages = state.ages
    numbers = state.numbers
    d_numbers = d_state.numbers
    following = run.january[0, year + 1]
    at_once = structure.spawning[1] == 0
    d_born = 0.0
    for sex, share in enumerate(structure.recruit_share):
        d_born += share * d_numbers[sex * ages]
    x = run.spawners[0, year + at_once]
    alpha = state.productivity[0]
    beta = state.productivity[1]
    in_x, in_alpha, in_beta = _recruit_slopes(x, alpha, beta)
    d_state.productivity[0] += d_born * multiplier * in_alpha
    d_state.productivity[1] += d_born * multiplier * in_beta
    d_x = d_born * multiplier * in_x
    if at_once:
        for age in range(following.size):
            d_numbers[age] += d_x * state.yearly_fecundity[age] * state.fecundity[age]
            d_state.fecundity[age] += d_x * state.yearly_fecundity[age] * following[age]
    survival = state.alive[YEAR_END]
    d_survival = d_state.alive[YEAR_END]
    d_staying = 0.0
    if d_state.plus[0] and following[ages - 1] > 0:
        oldest = ages - 1 + structure.spawning[1]
        d_age = d_state.plus[0] / following[ages - 1]
        d_staying = d_age * (state.plus[0] + 1 - oldest)
        d_numbers[ages - 1] -= d_age * (run.plus_age[0, year + 1] - oldest)
        d_state.plus[0] = d_age * numbers[ages - 1] * survival[ages - 1]
    for sex in range(structure.recruit_share.size):
        plus = (sex + 1) * ages - 1
        for age in range(sex * ages, plus + 1):
            d_survivors = d_numbers[age + 1] if age < plus else d_numbers[plus] + d_staying * (sex == 0)
            d_survival[age] += d_survivors * numbers[age]
            d_numbers[age] = d_survivors * survival[age]
    return 0.0 if at_once else d_x, d_born * recruits(x, alpha, beta)


@kernel
def _reverse_record(structure: Structure, state: State, d_state: State, d_run: History, year: int) -> None:
    """From what a year puts out. An output that nothing depends on has an empty adjoint."""
    censuses = structure.censuses
    numbers = state.numbers
    plus = state.ages - 1
    for census in range(len(censuses) if d_run.counted.size else 0):
        d_counted = d_run.counted[0, year * len(censuses) + census]
        timing = censuses[census, 0]
        alive = state.alive[timing]
        d_alive = d_state.alive[timing]
        d_numbers = d_state.numbers
        if censuses[census, 1]:
            d_weighed = d_counted
            d_counted = d_state.met[0, : d_counted.size]
            for age in range(d_counted.size):
                d_counted[age] = d_weighed[age] * state.yearly_weight[age]
            d_state.plus[1] += d_counted[plus] * numbers[plus] * alive[plus]
            d_counted[plus] *= state.plus[1]
        for age in range(d_counted.size):
            d_numbers[age] += d_counted[age] * alive[age]
            d_alive[age] += d_counted[age] * numbers[age]
    for fleet in range(state.pulse.size):
        d_catch = d_run.catch[0, year, fleet] * structure.months[fleet] if d_run.catch.size else 0.0
        d_state.pulse[fleet] = d_catch * state.vulnerable[fleet]
        _reverse_vulnerable(state, d_state, fleet, BEFORE_FLEET + fleet, d_catch * state.pulse[fleet])
    if d_run.apical_f.size:
        age = apical_f(structure, state)[1]
        for fleet, gear in enumerate(state.gear):
            selected = state.selectivity[gear, age]
            d_killed = d_run.apical_f[0, year] * structure.months[fleet] / (1 - state.pulse[fleet] * selected)
            d_state.pulse[fleet] += d_killed * selected
            d_state.selectivity[gear, age] += d_killed * state.pulse[fleet]


@kernel
def _reverse_catches(
    structure: Structure,
    state: State,
    d_state: State,
    year: int,
    d_f: Floats,
    amount: Floats,
    d_amount: Floats,
) -> None:
    """Differentiate C(u) = amount implicitly, for fleets that took theirs: d_log_C = E⁻ᵀ d_log_u."""
    count = 0
    step = state.step
    for fleet in range(amount.size):
        pulse = state.pulse[fleet]
        below_limit = 0 < pulse < largest_pulse(structure, fleet) * (1 - 1e-12)
        if structure.driver[year, fleet] == CATCH and below_limit:
            d_log_pulse = pulse * (d_state.pulse[fleet] + structure.months[fleet] * d_f[fleet])
            state.solving[count] = fleet
            step[count] = d_log_pulse
            count = count + 1
    set_elasticities(structure, state, count)
    if count and factor(state.elasticity, count):
        solve_transposed(state.elasticity, step, count)
        for row in range(count):
            fleet = state.solving[row]
            d_amount[fleet] = step[row] / amount[fleet]
            _reverse_vulnerable(
                state, d_state, fleet, BEFORE_FLEET + fleet, -step[row] / state.vulnerable[fleet]
            )
        _reverse_survival(structure, state, d_state)


@kernel
def _reverse_year(
    structure: Structure,
    state: State,
    d_state: State,
    run: History,
    d_run: History,
    year: int,
    mode: int,
    amount: Floats,
    multiplier: Floats,
    d_amount: Floats,
    d_multiplier: Floats,
) -> None:
    d_x = d_run.spawners[0, year] if d_run.spawners.size else 0.0
    f = amount if mode else run.f[0, year]
    if mode == EQUILIBRIUM:
        fish_in_equilibrium(structure, state, f)
    else:
        set_january(structure, state, run.january[0, year], run.plus_age[0, year])
        set_gears(structure, state, year)
        set_effort(structure, state, f)
        run_months(structure, state)
        if year + 1 < multiplier.size:
            set_biology(structure, state, year + 1 - structure.spawning[1])
            fed_back = feedback_on_recruits(structure, run.spawners[0], year + 1)
            d_born, d_product = _reverse_advance(
                structure, state, d_state, run, year, multiplier[year + 1] * fed_back
            )
            d_multiplier[year + 1] = d_product * fed_back
            d_x += d_born
        for later in range(year + 1, len(structure.feedback)):
            d_log_recruits = d_multiplier[later] * multiplier[later]
            d_x += d_log_recruits * structure.feedback[later, year] / run.spawners[0, year]
        set_biology(structure, state, year)
        count_catchable(structure, state)
        count_vulnerable(state)
    set_hazards(state)
    _reverse_spawners(structure, state, d_state, state.numbers, d_state.numbers, d_x)
    _reverse_record(structure, state, d_state, d_run, year)
    if mode == EQUILIBRIUM:
        _reverse_catchable(structure, state, d_state)
        _reverse_plus_weight(structure, state, d_state)
        d_spr = d_run.spr[0, year] if d_run.spr.size else 0.0
        _reverse_settle(structure, state, d_state, run.spr[0, year], d_spr, np.int64(1))
    _reverse_survival(structure, state, d_state)
    d_f = d_state.wanted
    for fleet in range(f.size):
        d_f[fleet] = d_run.f[0, year, fleet] if d_run.f.size else 0.0
    if mode == FITTING:
        _reverse_catches(structure, state, d_state, year, d_f, amount, d_amount)
    for fleet in range(f.size):
        driver = structure.driver[year, fleet] if mode == FITTING else 0
        months = structure.months[fleet]
        if driver != CATCH:
            d_amount[fleet] = (
                d_f[fleet] + d_state.pulse[fleet] * pulse_fraction(f[fleet] / months)[1] / months
            )
        if driver == NOMINAL_CATCH:
            d_amount[fleet] /= vulnerable_at(state, fleet, np.int64(0)) + 1e-150
            _reverse_vulnerable(state, d_state, fleet, np.int64(0), -d_amount[fleet] * f[fleet])
    _reverse_catchable(structure, state, d_state)
    _reverse_plus_weight(structure, state, d_state)


@kernel
def _reverse(
    structure: Structure,
    state: State,
    d_state: State,
    rates: Rates,
    run: History,
    d_run: History,
    mode: int,
    inputs: tuple[Floats, Floats, Floats, Floats],
    out: Rates,
) -> None:
    amount, multiplier, d_amount, d_multiplier = inputs
    load_draw(state, rates, np.int64(0), np.bool_(False))
    for year in range(amount.shape[1] - 1, -1, -1):
        yearly = amount[0, year], multiplier[0], d_amount[0, year], d_multiplier[0]
        _reverse_year(structure, state, d_state, run, d_run, year, mode, *yearly)
    for age in range(out.m.shape[1]):
        out.m[0, age] = -d_state.natural[age] / 12
        d_state.natural[age] = 0.0
    spr = start(structure, state, rates, np.int64(0))
    for age in range(out.m.shape[1]):
        out.starting[0, age] = d_state.numbers[age] * state.numbers[age]
        d_state.numbers[age] *= rates.starting[0, age]
    set_hazards(state)
    _reverse_settle(structure, state, d_state, spr, 0.0, structure.spawning[2])
    _reverse_survival(structure, state, d_state)
    out.alpha[0] = d_state.productivity[0]
    out.beta[0] = d_state.productivity[1]
    for age in range(out.m.shape[1]):
        out.historic_f[0, age] = -d_state.natural[age] / 12
        out.fecundity[0, age] = d_state.fecundity[age]
        out.m[0, age] += out.historic_f[0, age]
        for gear in range(len(d_state.landed)):
            out.selectivity[0, gear, age] = d_state.selectivity[gear, age]
            out.landed[0, gear, age] = d_state.landed[gear, age]


@announced("the dynamics' gradient")
def history_adjoint(
    structure: Structure,
    rates: Rates,
    amount: Floats,
    multiplier: Floats,
    mode: int,
    run: History,
    d_run: History,
) -> tuple[Rates, Floats, Floats]:
    """From one draw's ``run``, the adjoints of the rates, amounts and multipliers."""
    out = Rates(
        m=np.zeros(rates.m.shape),
        historic_f=np.zeros(rates.historic_f.shape),
        fecundity=np.zeros(rates.fecundity.shape),
        selectivity=np.zeros(rates.selectivity.shape),
        landed=np.zeros(rates.landed.shape),
        alpha=np.zeros(1),
        beta=np.zeros(1),
        starting=np.zeros(rates.starting.shape),
    )
    d_amount = np.zeros(amount.shape)
    d_multiplier = np.zeros(multiplier.shape)
    states = new_state(structure, rates), new_state(structure, rates)
    records = by_reference(rates), by_reference(run), by_reference(d_run)
    inputs = amount, multiplier, d_amount, d_multiplier
    _reverse(by_reference(structure), *states, *records, mode, inputs, by_reference(out))
    return out, d_amount, d_multiplier
