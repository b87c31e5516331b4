"""Numbers at age: in equilibrium, and from one January to the next."""

import math

from shark_bayes.compiled.jit import Floats, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.population.life_history import weight_at_age
from shark_bayes.population.recruitment import equilibrium_recruits, recruits
from shark_bayes.population.structure import YEAR_END, State, Structure


@kernel
def spawners(structure: Structure, state: State, numbers: Floats) -> float:
    """SSF / SSF0, from January's numbers."""
    summed, alive, fecundity, pupping = spread(0.0), state.alive, state.fecundity, structure.spawning[0]
    for ages in blocks(fecundity.size):
        summed += numbers[ages] * alive[pupping, ages] * fecundity[ages] * state.yearly_fecundity[ages]
    return total(summed)


@kernel
def set_plus_age(structure: Structure, state: State, mean_age: float) -> None:
    state.plus[0], state.plus[1], growth = mean_age, 1.0, structure.growth
    if growth.size:
        oldest = state.ages - 1 + structure.spawning[1]
        state.plus[1] = weight_at_age(mean_age, growth) / weight_at_age(oldest, growth)


@kernel
def settle(structure: Structure, state: State, on_curve: int) -> float:
    """Put the stock in equilibrium under the year's survival; return the spawning potential ratio."""
    per_recruit, survival, ages = state.per_recruit, state.alive[YEAR_END], state.ages
    for sex, share in enumerate(structure.recruit_share):
        first, plus = sex * ages, (sex + 1) * ages - 1
        per_recruit[first] = share
        for age in range(first, plus):
            per_recruit[age + 1] = per_recruit[age] * survival[age]
        per_recruit[plus] /= 1 - survival[plus]
    set_plus_age(structure, state, ages - 2 + structure.spawning[1] + 1 / (1 - survival[ages - 1]))
    spr = spawners(structure, state, per_recruit)
    born = equilibrium_recruits(spr, state.productivity[0], state.productivity[1]) if on_curve else 1.0
    for block in blocks(per_recruit.size):
        state.numbers[block] = born * per_recruit[block]
    return spr


@kernel
def advance(structure: Structure, state: State, recruitment_multiplier: float) -> None:
    """Age the year's survivors into next January, and add the recruits."""
    numbers, survival, ages = state.numbers, state.alive[YEAR_END], state.ages
    x, staying = spawners(structure, state, numbers), numbers[ages - 1] * survival[ages - 1]
    for sex in range(structure.recruit_share.size):
        first, plus = sex * ages, (sex + 1) * ages - 1
        numbers[plus] = numbers[plus] * survival[plus] + numbers[plus - 1] * survival[plus - 1]
        for age in range(plus - 1, first, -1):
            numbers[age] = numbers[age - 1] * survival[age - 1]
    oldest, share = ages - 1 + structure.spawning[1], staying / numbers[ages - 1]
    set_plus_age(
        structure, state, oldest + (share * (state.plus[0] + 1 - oldest) if math.isfinite(share) else 0)
    )
    if structure.spawning[1] == 0:  # pups join the stock as they are born, on 1 January
        x = spawners(structure, state, numbers)
    born = recruitment_multiplier * recruits(x, state.productivity[0], state.productivity[1])
    for sex, share in enumerate(structure.recruit_share):
        numbers[sex * ages] = share * born
