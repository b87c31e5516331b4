"""The arrays that the dynamics read and write, and the symbols of their equations.

Numbers are per unfished recruit. An *age* axis holds the females' ages and then, with two sexes, the males'.
A *gear* is one way of selecting fish: a fleet or a survey in one block of years. A *pulse* is one fleet's
fishing in one month, and a *stretch* is a run of months in which the same fleets fish.

    N[a]      numbers at age a in January; A is the plus group
    M[a]      natural mortality, a year
    n[k]      months in the season of fleet k
    u[k]      its pulse: the fraction of a fully selected age that it kills in a month
    f[k]      its effort, n[k] u[k]
    s[k,a]    its selectivity: the share of a pulse that kills
    c[k,a]    what a pulse of 1 lands from one fish, in fish or kg
    l[t,a]    the share of January's numbers that is alive at timing t; l[12,a] survives the year
    x         spawning stock fecundity over its unfished value, SSF / SSF0
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple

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
YEAR_END = 12
YEAR_ROUND = 13
BEFORE_FLEET = 14


class Structure(NamedTuple):
    """All that is fixed about a population, its fleets, and the ways in which it is counted."""

    stretches: Annotated[Ints, "stretch + 1"]  # months gone, from 0 to 12, where the set of fleets changes
    in_season: Annotated[Floats, "stretch, fleet"]  # 1 or 0
    months: Annotated[Floats, "fleet"]  # n
    recruit_share: Annotated[Floats, "sex"]
    #: The months gone at pupping, the age of recruits (0 or 1), and 0 if they start at R0.
    spawning: Annotated[Ints, "3"]
    growth: Annotated[Floats, "5"]  # linf, k, t0, a, b; empty unless the plus group's weight follows its age
    in_weight: Annotated[Ints, "fleet"]  # whether its catch is weighed
    gear: Annotated[Ints, "year, fleet"]
    driver: Annotated[Ints, "year, fleet"]
    #: Both are over their usual values, so that the last row is 1; they are empty if neither changes.
    yearly_weight: Annotated[Floats, "year + 1, age"]
    yearly_fecundity: Annotated[Floats, "year + 1, age"]
    censuses: Annotated[Ints, "census, 2"]  # when it counts, and whether it weighs
    #: The powers of earlier years' x that multiply each year's recruits. It is empty unless the sampler
    #: uses the coordinates of :mod:`model.feedback`.
    feedback: Annotated[Floats, "year, year"] = np.zeros((0, 0))


class Rates(NamedTuple):
    """What may be estimated. An axis of draws may be of length 1, to serve for all."""

    m: Annotated[Floats, "draw, age"]
    historic_f: Annotated[Floats, "draw, age"]  # the instantaneous rate under which the stock starts
    fecundity: Annotated[Floats, "draw, age"]  # as a share of unfished SSF per recruit
    selectivity: Annotated[Floats, "draw, gear, age"]  # s
    landed: Annotated[Floats, "draw, gear, age"]  # c
    alpha: Annotated[Floats, "draw"]
    beta: Annotated[Floats, "draw"]  # 0 for Beverton-Holt
    starting: Annotated[Floats, "draw, age"]  # the first year's numbers over those of the equilibrium


def layout(record: Any) -> dict[str, tuple[Any, list[str]]]:
    """Each field of a record, with its type (``Floats`` or ``Ints``) and the names of its axes."""
    fields = record.__annotations__.items()
    return {name: (hint.__origin__, hint.__metadata__[0].split(", ")) for name, hint in fields}


class State(NamedTuple):
    """One year of one draw, with ages padded to whole blocks. The adjoint uses a second one."""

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
    mix: Floats  # (fleet) above 0 for fleets that share one catch, whose pulses keep these proportions
    f_cap: Floats  # (1) the largest F at which catches are taken; 0 limits each fleet's f instead
    scaled: Floats  # (fleet) the pulses that are being scaled to give an F, or 0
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
    stretches, fleets = structure.in_season.shape
    _, gears, size = rates.selectivity.shape
    by_age = padded(6, size)
    by_fleet = np.zeros((6, fleets))
    share = np.empty((stretches, fleets))
    counted = np.zeros(BEFORE_FLEET + fleets)
    for fleet in range(fleets):
        for stretch in range(stretches):
            share[stretch, fleet] = structure.in_season[stretch, fleet] / structure.months[fleet]
    for age in range(size):
        by_age[4, age] = by_age[5, age] = 1.0
    counted[structure.spawning[0]] = counted[YEAR_END] = 1
    for timing in structure.censuses[:, 0]:
        counted[timing] = 1
    # From Python 3.12, Numba refuses a comprehension among so many keyword arguments.
    timings = np.array([month for month in range(1, YEAR_END + 1) if counted[month]])
    state = State(
        productivity=np.zeros(2),
        plus=np.zeros(2),
        natural=by_age[0],
        fecundity=by_age[1],
        yearly_weight=by_age[4],
        yearly_fecundity=by_age[5],
        selectivity=padded(gears, size),
        landed=padded(gears, size),
        gear=np.zeros(fleets, np.int64),
        numbers=by_age[2],
        per_recruit=by_age[3],
        pulse=by_fleet[0],
        alive=padded(BEFORE_FLEET + fleets, size),
        monthly=padded(stretches, size),
        reached=padded(stretches * fleets, size).reshape(stretches, fleets, by_age.shape[1]),
        summed=padded(stretches, size),
        lagged=padded(stretches, size),
        catchable=padded(fleets, size),
        vulnerable=by_fleet[1],
        wanted=by_fleet[2],
        mix=by_fleet[3],
        f_cap=np.zeros(1),
        scaled=by_fleet[4],
        solving=np.zeros(fleets, np.int64),
        hazard=padded(fleets, size),
        met=padded(2, size),
        elasticity=padded(fleets, fleets),
        step=by_fleet[5],
        ages=size // structure.recruit_share.size,
        share=share,
        timings=timings,
    )
    return by_reference(state)


@kernel
def set_biology(structure: Structure, state: State, year: int) -> None:
    """A year's weights and fecundity; those after the last year are the usual ones."""
    weight = structure.yearly_weight
    fecundity = structure.yearly_fecundity
    row = min(year, len(weight) - 1)
    for age in range(weight.shape[1] if len(weight) else 0):
        state.yearly_weight[age] = weight[row, age]
        state.yearly_fecundity[age] = fecundity[row, age]


@kernel
def row_of(values: Floats, draw: int) -> int:
    """A draw's row, where one row may serve for all."""
    return min(draw, len(values) - 1)


@kernel
def load_draw(state: State, rates: Rates, draw: int, starting: bool) -> None:
    """Put a draw's rates into the state; if ``starting``, with the fishing that came before the model."""
    m = rates.m[row_of(rates.m, draw)]
    historic_f = rates.historic_f[row_of(rates.historic_f, draw)]
    fecundity = rates.fecundity[row_of(rates.fecundity, draw)]
    selectivity = rates.selectivity[row_of(rates.selectivity, draw)]
    landed = rates.landed[row_of(rates.landed, draw)]
    state.productivity[0] = rates.alpha[row_of(rates.alpha, draw)]
    state.productivity[1] = rates.beta[row_of(rates.beta, draw)]
    for age in range(m.size):
        state.natural[age] = np.exp(-(m[age] + starting * historic_f[age]) / 12)
        state.fecundity[age] = fecundity[age]
        for gear in range(len(landed)):
            state.selectivity[gear, age] = selectivity[gear, age]
            state.landed[gear, age] = landed[gear, age]
