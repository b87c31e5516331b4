"""Numbers at age: equilibrium per recruit, Beverton-Holt recruitment and the step to next January."""

from shark_bayes.jit import kernel
from shark_bayes.population.structure import State, Structure


@kernel
def count_spawners(structure: Structure, state: State, column: int) -> float:
    total = 0.0
    for age in range(structure.fecundity.size):
        pupping = state.numbers[age, column] * state.alive[structure.pupping_row, age, column]
        total += pupping * structure.fecundity[age]
    state.spawners[column] = total
    return total


@kernel
def spawners_adjoint(structure: Structure, state: State, bar: State, column: int, total_bar: float) -> None:
    for age in range(structure.fecundity.size):
        pupping_bar = total_bar * structure.fecundity[age]
        bar.numbers[age, column] += pupping_bar * state.alive[structure.pupping_row, age, column]
        bar.alive[structure.pupping_row, age, column] += pupping_bar * state.numbers[age, column]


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
    return count_spawners(structure, state, column)


@kernel
def per_recruit_adjoint(structure: Structure, state: State, bar: State, column: int, phi_bar: float) -> None:
    end = structure.calendar.pattern.size
    numbers, survival, survival_bar = state.numbers, state.alive[end], bar.alive[end]
    plus = numbers.shape[0] - 1
    spawners_adjoint(structure, state, bar, column, phi_bar)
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


@kernel
def advance(
    structure: Structure, state: State, now: int, then: int, alpha: float, phi0: float, luck: float
) -> None:
    """Age column ``now`` by a year into column ``then``, which may be the same one.

    ``luck`` multiplies the recruits.
    """
    numbers, survival = state.numbers, state.alive[structure.calendar.pattern.size]
    plus = numbers.shape[0] - 1
    x = count_spawners(structure, state, now) / phi0
    staying = numbers[plus, now] * survival[plus, now]
    oldest = staying + numbers[plus - 1, now] * survival[plus - 1, now]
    state.plus_age[then] = plus + 1 + (staying / oldest * (state.plus_age[now] - plus) if oldest > 0 else 0.0)
    numbers[plus, then] = oldest
    for age in range(plus - 1, 0, -1):
        numbers[age, then] = numbers[age - 1, now] * survival[age - 1, now]
    numbers[0, then] = luck * alpha * x / (1 + (alpha - 1) * x)


@kernel
def advance_adjoint(
    structure: Structure, state: State, bar: State, now: int, alpha: float, phi0: float, luck: float
) -> tuple[float, float, float]:
    """Reverse the step from ``now`` to the next column; return the adjoints of alpha, phi0 and log luck."""
    end, then = structure.calendar.pattern.size, now + 1
    numbers, survival, survival_bar = state.numbers, state.alive[end], bar.alive[end]
    plus = numbers.shape[0] - 1
    staying_bar = 0.0
    if structure.weighs and numbers[plus, then] > 0:
        age_bar = bar.plus_age[then] / numbers[plus, then]
        staying_bar = age_bar * (state.plus_age[now] - plus)
        bar.plus_age[now] += age_bar * numbers[plus, now] * survival[plus, now]
        bar.numbers[plus, then] -= age_bar * (state.plus_age[then] - plus - 1)
    for age in range(plus + 1):
        survivors_bar = bar.numbers[age + 1, then] if age < plus else bar.numbers[plus, then] + staying_bar
        bar.numbers[age, now] += survivors_bar * survival[age, now]
        survival_bar[age, now] += survivors_bar * numbers[age, now]
    x = state.spawners[now] / phi0
    recruits_bar = bar.numbers[0, then]
    scaled_bar = recruits_bar * luck / (1 + (alpha - 1) * x) ** 2
    spawners_adjoint(structure, state, bar, now, scaled_bar * alpha / phi0)
    return scaled_bar * x * (1 - x), -scaled_bar * alpha * x / phi0, recruits_bar * numbers[0, then]
