"""The arrays that the dynamics read and write.

Numbers are per unfished recruit. An *age* axis holds the females' ages and then, with two sexes, the males'.
A *gear* is one way of selecting fish: a fleet or a survey in one block of years.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shark_bayes.compiled.jit import Floats, Ints, floats, ints, kernel
from shark_bayes.compiled.lanes import padded
from shark_bayes.compiled.reference import by_reference

#: What a fleet's amount in a year is: its f; the catch that f is solved for; or f times January's
#: vulnerable stock.
EFFORT, CATCH, NOMINAL_CATCH = range(3)
#: When a census counts: 0 to 12 whole months gone, over the year, or (from here on) just before a fleet's
#: pulses.
YEAR_END, YEAR_ROUND, BEFORE_FLEET = 12, 13, 14


class Structure(NamedTuple):
    """All that is fixed about a population, its fleets, and the ways in which it is counted."""

    stretches: Ints  # (stretch + 1) whole months gone, from 0 to 12, where the set of fleets changes
    in_season: Floats  # (stretch, fleet) 1 or 0
    months: Floats  # (fleet) in its season
    recruit_share: Floats  # (sex)
    spawning: Ints  # the months gone at pupping, the age of recruits (0 or 1), and 0 if they start at R0
    growth: Floats  # linf, k, t0, a, b, if the plus group's weight follows its mean age
    in_weight: Ints  # (fleet) whether its catch is weighed
    gear: Ints  # (year, fleet)
    driver: Ints  # (year, fleet)
    #: (year + 1, age) over their usual values, so that the last row is 1; empty if neither changes.
    yearly_weight: Floats
    yearly_fecundity: Floats
    censuses: Ints  # (census, 2) when it counts, and whether it weighs


class Rates(NamedTuple):
    """What may be estimated. Each has a first axis of draws, which may be of length 1 to serve for all."""

    m: Floats  # (age)
    historic_f: Floats  # (age) the instantaneous rate under which the stock starts
    fecundity: Floats  # (age) as a share of unfished SSF per recruit
    selectivity: Floats  # (gear, age) the share of a pulse that kills
    landed: Floats  # (gear, age) the catch that a pulse takes from one fish, in fish or kg
    alpha: Floats
    beta: Floats  # 0 for Beverton-Holt


class State(NamedTuple):
    """One year of one draw, with ages padded to whole blocks. An adjoint uses a second one."""

    productivity: Floats  # alpha and beta
    plus: Floats  # the plus group's mean age, and its weight over that at the oldest age
    natural: Floats  # (age) survival through a month without fishing
    fecundity: Floats  # (age)
    yearly_weight: Floats  # (age) this year's over the usual
    yearly_fecundity: Floats  # (age) the same
    selectivity: Floats  # (gear, age)
    landed: Floats  # (gear, age)
    gear: Ints  # (fleet) in this year
    numbers: Floats  # (age) in January
    per_recruit: Floats  # (age) in equilibrium
    pulse: Floats  # (fleet) the fraction of a fully selected age that is killed in a month
    alive: Floats  # (timing, age) the share of January's numbers
    monthly: Floats  # (stretch, age) survival through one of its months
    reached: Floats  # (stretch, fleet, age) the share of a month's start that meets each pulse
    summed: Floats  # (stretch, age) `alive` summed over the starts of its months
    lagged: Floats  # (stretch, age) the same, each times the months already gone in the stretch
    catchable: Floats  # (fleet, age) January's numbers times `landed`
    vulnerable: Floats  # (fleet) the mean of that just before each pulse, summed over ages
    wanted: Floats  # (fleet) the catch to solve for, or 0
    solving: Ints  # the fleets whose pulses are being solved for
    hazard: Floats  # (fleet, age) 1 over the survival of a pulse
    met: Floats  # (2, age) scratch
    elasticity: Floats  # (fleet, fleet) of their catches to their pulses
    step: Floats  # (fleet)
    ages: int  # of one sex
    share: Floats  # (stretch, fleet) of the fleet's pulses that one month of the stretch holds
    timings: Ints  # the months gone, from 1 to 12, at which anything is counted


def seasons(months: Sequence[Iterable[int]]) -> tuple[Ints, Floats, Floats]:
    """The first three fields of a structure, from each fleet's months (1 to 12)."""
    fishing = np.array([np.isin(np.arange(1, 13), list(own)) for own in months]).T
    starts = [0, *(month for month in range(1, 12) if (fishing[month] != fishing[month - 1]).any())]
    return ints([*starts, 12]), floats(fishing[starts]), floats(fishing.sum(axis=0))


@register_jitable
def new_state(structure: Structure, rates: Rates) -> State:
    (stretches, fleets), (_, gears, size) = structure.in_season.shape, rates.selectivity.shape
    single, share, counted = padded(6, size), np.empty((stretches, fleets)), np.zeros(BEFORE_FLEET + fleets)
    for fleet in range(fleets):
        for stretch in range(stretches):
            share[stretch, fleet] = structure.in_season[stretch, fleet] / structure.months[fleet]
    for age in range(size):
        single[4, age] = single[5, age] = 1.0
    counted[structure.spawning[0]] = counted[YEAR_END] = 1
    for timing in structure.censuses[:, 0]:
        counted[timing] = 1
    state = State(
        np.zeros(2),
        np.zeros(2),
        single[0],
        single[1],
        single[4],
        single[5],
        padded(gears, size),
        padded(gears, size),
        np.zeros(fleets, np.int64),
        single[2],
        single[3],
        np.zeros(fleets),
        padded(BEFORE_FLEET + fleets, size),
        padded(stretches, size),
        padded(stretches * fleets, size).reshape(stretches, fleets, single.shape[1]),
        padded(stretches, size),
        padded(stretches, size),
        padded(fleets, size),
        np.zeros(fleets),
        np.zeros(fleets),
        np.zeros(fleets, np.int64),
        padded(fleets, size),
        padded(2, size),
        padded(fleets, fleets),
        np.zeros(fleets),
        size // structure.recruit_share.size,
        share,
        np.array([month for month in range(1, YEAR_END + 1) if counted[month]]),
    )
    return by_reference(state)


@kernel
def set_biology(structure: Structure, state: State, year: int) -> None:
    """A year's weights and fecundity; those after the last year are the usual ones."""
    weight, fecundity = structure.yearly_weight, structure.yearly_fecundity
    for age in range(weight.shape[1] if len(weight) else 0):
        state.yearly_weight[age], state.yearly_fecundity[age] = weight[year, age], fecundity[year, age]


@kernel
def row_of(values: Floats, draw: int) -> int:
    """A draw's row, where one row may serve for all."""
    return min(draw, len(values) - 1)


@kernel
def load_draw(state: State, rates: Rates, draw: int, starting: bool) -> None:
    """Put a draw's rates into the state; if ``starting``, with the fishing that came before the model."""
    m, historic_f, fecundity = (
        rates.m[row_of(rates.m, draw)],
        rates.historic_f[row_of(rates.historic_f, draw)],
        rates.fecundity[row_of(rates.fecundity, draw)],
    )
    selectivity, landed = (
        rates.selectivity[row_of(rates.selectivity, draw)],
        rates.landed[row_of(rates.landed, draw)],
    )
    state.productivity[0], state.productivity[1] = (
        rates.alpha[row_of(rates.alpha, draw)],
        rates.beta[row_of(rates.beta, draw)],
    )
    for age in range(m.size):
        state.natural[age] = np.exp(-(m[age] + starting * historic_f[age]) / 12)
        state.fecundity[age] = fecundity[age]
        for gear in range(len(landed)):
            state.selectivity[gear, age], state.landed[gear, age] = selectivity[gear, age], landed[gear, age]
