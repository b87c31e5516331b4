"""Numbers at age: in equilibrium, and from one January to the next. :mod:`structure` has the symbols."""

import math

from shark_bayes.compiled.jit import Floats, kernel
from shark_bayes.compiled.lanes import blocks, spread, total
from shark_bayes.population.life_history import weight_at_age
from shark_bayes.population.recruitment import equilibrium_recruits, recruits
from shark_bayes.population.structure import YEAR_END, State, Structure


@kernel
def spawners(structure: Structure, state: State, numbers: Floats) -> float:
    """x = Σ N[a] l[t,a] p[a], with t the time of pupping and p fecundity over unfished SSF per recruit."""
    summed = spread(0.0)
    alive = state.alive
    fecundity = state.fecundity
    pupping = structure.spawning[0]
    for ages in blocks(fecundity.size):
        summed += numbers[ages] * alive[pupping, ages] * fecundity[ages] * state.yearly_fecundity[ages]
    return total(summed)


@kernel
def set_plus_age(structure: Structure, state: State, mean_age: float) -> None:
    """Set the plus group's mean age, in years, and its relative weight W(mean age) / W(oldest age)."""
    state.plus[0] = mean_age
    state.plus[1] = 1.0
    growth = structure.growth
    if growth.size:
        oldest = state.ages - 1 + structure.spawning[1]
        state.plus[1] = weight_at_age(mean_age, growth) / weight_at_age(oldest, growth)


@kernel
def settle(structure: Structure, state: State, on_curve: int) -> float:
    """Put the stock in equilibrium under the year's survival; return the spawning potential ratio.

    Per recruit, N[a+1] = N[a] l[12,a], and N[A] is divided by 1 - l[12,A]. The SPR is x of those numbers.
    """
    per_recruit = state.per_recruit
    survival = state.alive[YEAR_END]
    ages = state.ages
    for sex, share in enumerate(structure.recruit_share):
        first = sex * ages
        plus = (sex + 1) * ages - 1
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
    """Age the year's survivors into next January, and add the recruits.

    N'[a+1] = N[a] l[12,a], and N'[A] also keeps N[A] l[12,A]. Each sex's first age takes its share of
    R(x) times the multiplier. The plus group's mean age is that of its survivors and newcomers.
    """
    numbers = state.numbers
    survival = state.alive[YEAR_END]
    ages = state.ages
    x = spawners(structure, state, numbers)
    staying = numbers[ages - 1] * survival[ages - 1]
    for sex in range(structure.recruit_share.size):
        first = sex * ages
        plus = (sex + 1) * ages - 1
        numbers[plus] = numbers[plus] * survival[plus] + numbers[plus - 1] * survival[plus - 1]
        for age in range(plus - 1, first, -1):
            numbers[age] = numbers[age - 1] * survival[age - 1]
    oldest = ages - 1 + structure.spawning[1]
    share = staying / numbers[ages - 1]
    set_plus_age(
        structure, state, oldest + (share * (state.plus[0] + 1 - oldest) if math.isfinite(share) else 0)
    )
    if structure.spawning[1] == 0:  # pups join the stock as they are born, on 1 January
        x = spawners(structure, state, numbers)
    born = recruitment_multiplier * recruits(x, state.productivity[0], state.productivity[1])
    for sex, share in enumerate(structure.recruit_share):
        numbers[sex * ages] = share * born


@kernel
def set_january(structure: Structure, state: State, numbers: Floats, plus_age: float) -> None:
    for age in range(numbers.size):
        state.numbers[age] = numbers[age]
    set_plus_age(structure, state, plus_age)


@kernel
def record_january(state: State, numbers: Floats) -> float:
    """Fill ``numbers``, and return the plus group's mean age."""
    for age in range(numbers.size):
        numbers[age] = state.numbers[age]
    return state.plus[0]


@kernel
def record_censuses(structure: Structure, state: State, out: Floats) -> None:
    """Fill ``out`` (census, age) with N[a] l[t,a]; if weighed, times this year's weight over the usual."""
    censuses = structure.censuses
    numbers = state.numbers
    for census in range(len(censuses)):
        counted = out[census]
        alive = state.alive[censuses[census, 0]]
        for age in range(counted.size):
            counted[age] = numbers[age] * alive[age]
        if censuses[census, 1]:
            for age in range(counted.size):
                counted[age] *= state.yearly_weight[age]
            counted[state.ages - 1] *= state.plus[1]
