"""Numbers at age: equilibrium per recruit, Beverton-Holt recruitment and the step to next January."""

from shark_bayes.compiled.jit import Floats, inlined, kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, store
from shark_bayes.population.structure import State, Structure


@kernel
def per_recruit(structure: Structure, state: State, column: int) -> float:
    """Put a column in equilibrium with one recruit a year; return its spawning fecundity."""
    numbers, survival = state.numbers, state.alive[structure.calendar.pattern.size]
    plus = numbers.shape[0] - 1
    numbers[0, column] = 1.0
    for age in range(plus):
        numbers[age + 1, column] = numbers[age, column] * survival[age, column]
    stay = 1 / (1 - survival[plus, column])
    numbers[plus, column] *= stay
    state.plus_age[column] = plus + stay
    alive, fecundity, spawners = state.alive[structure.pupping_row], structure.fecundity, 0.0
    for age in range(plus + 1):
        spawners += numbers[age, column] * alive[age, column] * fecundity[age]
    state.spawners[column] = spawners
    return spawners


@kernel
def per_recruit_adjoint(structure: Structure, state: State, bar: State, column: int, phi_bar: float) -> None:
    end = structure.calendar.pattern.size
    numbers, survival, survival_bar = state.numbers, state.alive[end], bar.alive[end]
    plus = numbers.shape[0] - 1
    for age in range(plus + 1):
        pupping_bar = phi_bar * structure.fecundity[age]
        bar.numbers[age, column] += pupping_bar * state.alive[structure.pupping_row, age, column]
        bar.alive[structure.pupping_row, age, column] += pupping_bar * numbers[age, column]
    stay = 1 / (1 - survival[plus, column])
    older_bar = bar.numbers[plus, column] * stay
    survival_bar[plus, column] += older_bar * numbers[plus, column] + bar.plus_age[column] * stay * stay
    for age in range(plus - 1, -1, -1):
        survival_bar[age, column] += older_bar * numbers[age, column]
        older_bar = bar.numbers[age, column] + older_bar * survival[age, column]


@kernel
def equilibrium_recruits(alpha: float, spr: float) -> float:
    """Recruitment over R0 at a spawning potential ratio; negative where the stock would die out."""
    return (alpha - 1 / spr) / (alpha - 1)


@inlined
def advance(
    structure: Structure, state: State, now: int, then: int, alpha: float, phi0: float, luck: float
) -> None:
    """Age column ``now`` by a year into column ``then``, which may be the same one.

    ``luck`` multiplies the recruits.
    """
    numbers, survival = state.numbers, state.alive[structure.calendar.pattern.size]
    alive, fecundity = state.alive[structure.pupping_row], structure.fecundity
    plus, now, then = (
        max(numbers.shape[0] - 1, 1),
        max(now, 0),
        max(then, 0),
    )  # max() rules out wrapping indices
    staying, spawners = (
        numbers[plus, now] * survival[plus, now],
        numbers[plus, now] * alive[plus, now] * fecundity[plus],
    )
    older, alternate = numbers[0, now], 0.0
    for age in range(plus):
        fish, older = older, numbers[age + 1, now]
        # Two running sums, so that neither waits for the other.
        spawners, alternate = alternate, spawners + fish * (alive[age, now] * fecundity[age])
        numbers[age + 1, then] = fish * survival[age, now]
    spawners += alternate
    oldest = numbers[plus, then] = numbers[plus, then] + staying
    state.plus_age[then] = plus + 1 + (staying / oldest * (state.plus_age[now] - plus) if oldest > 0 else 0.0)
    state.spawners[now], x = spawners, spawners / phi0
    numbers[0, then] = luck * alpha * x / (1 + (alpha - 1) * x)


@kernel
def years_adjoint(
    structure: Structure,
    state: State,
    bar: State,
    alpha: float,
    phi0: float,
    luck: Floats,
    log_luck_bar: Floats,
) -> tuple[float, float]:
    """Reverse :func:`advance` from each year's column to the next; return the adjoints of alpha and phi0."""
    keep_loops_rolled()
    end, pupping, fecundity = structure.calendar.pattern.size, structure.pupping_row, structure.fecundity
    numbers, survival, alive, plus_age = state.numbers, state.alive[end], state.alive[pupping], state.plus_age
    numbers_bar, survival_bar, alive_bar, spawners_bar = (
        bar.numbers,
        bar.alive[end],
        bar.alive[pupping],
        bar.spawners,
    )
    plus, steps, alpha_bar, phi0_bar = numbers.shape[0] - 1, luck.size - 1, 0.0, 0.0
    for back in range(steps):
        now = max(steps - 1 - back, 0)
        then, x = now + 1, state.spawners[now] / phi0
        scaled_bar = numbers_bar[0, then] * luck[then] / (1 + (alpha - 1) * x) ** 2
        alpha_bar += scaled_bar * x * (1 - x)
        pups_bar = spawners_bar[now] = scaled_bar * alpha / phi0
        phi0_bar -= pups_bar * x
        log_luck_bar[then] = numbers_bar[0, then] * numbers[0, then]
        staying_bar = 0.0
        if structure.weighs and numbers[plus, then] > 0:
            age_bar = bar.plus_age[then] / numbers[plus, then]
            staying_bar = age_bar * (plus_age[now] - plus)
            bar.plus_age[now] += age_bar * numbers[plus, now] * survival[plus, now]
            numbers_bar[plus, then] -= age_bar * (plus_age[then] - plus - 1)
        staying_bar += numbers_bar[plus, then]
        survival_bar[plus, now] += staying_bar * numbers[plus, now]
        numbers_bar[plus, now] += (
            staying_bar * survival[plus, now] + pups_bar * fecundity[plus] * alive[plus, now]
        )
        for age in range(plus):
            survivors_bar = numbers_bar[age + 1, then] * survival[age, now]
            numbers_bar[age, now] += survivors_bar + pups_bar * fecundity[age] * alive[age, now]
    # What is left does not feed the recursion, so it runs along the years, in lanes.
    width = numbers.shape[1]
    for age in range(plus + 1):
        pups, whole = fecundity[age], steps - steps % LANES
        for year in range(0, whole, LANES):
            cell = age * width + year
            store(
                alive_bar, cell, load(alive_bar, cell) + pups * load(spawners_bar, year) * load(numbers, cell)
            )
            if age < plus:
                store(
                    survival_bar,
                    cell,
                    load(survival_bar, cell) + load(numbers_bar, cell + width + 1) * load(numbers, cell),
                )
        for year in range(max(whole, 0), steps):
            alive_bar[age, year] += pups * spawners_bar[year] * numbers[age, year]
            if age < plus:
                survival_bar[age, year] += numbers_bar[age + 1, year + 1] * numbers[age, year]
    return alpha_bar, phi0_bar
