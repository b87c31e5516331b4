"""Searches over equilibria: for the effort of the reference points, and for the f that gives an SPR."""

import math

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, kernel
from shark_bayes.compiled.reference import by_reference
from shark_bayes.population.dynamics import fish_in_equilibrium
from shark_bayes.population.structure import Rates, State, Structure, load_draw, new_state, row_of
from shark_bayes.population.survival import EXACT_PULSE, catch_of

#: The search covers this many log units below the largest exact pulse, and ends within about 1e-5.
_RANGE = 28.0
_STEPS = 31
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def _objective(structure: Structure, state: State, mix: Floats, log_multiple: float, spr: float) -> float:
    """At f = exp(log_multiple) mix: the equilibrium yield Σ C[k], or with a target, -|SPR - target|."""
    f = state.wanted
    for fleet in range(mix.size):
        f[fleet] = math.exp(log_multiple) * mix[fleet]
    found = fish_in_equilibrium(structure, state, f)
    landed = 0.0
    for fleet in range(mix.size):
        landed += catch_of(structure, state, fleet)
    return -abs(found - spr) if spr else landed


@kernel
def _search(structure: Structure, state: State, mix: Floats, spr: float) -> float:
    """Maximise by golden sections. Ties go to less effort, since the yield of an extinct stock is flat."""
    busiest = 0.0
    for fleet in range(mix.size):
        busiest = max(busiest, mix[fleet] / structure.months[fleet])
    high = math.log(EXACT_PULSE / busiest)
    low = high - _RANGE
    best = high - _GOLDEN * _RANGE
    most = -math.inf
    for step in range(_STEPS):
        below = best - low > high - best
        trial = (
            best if step == 0 else high - _GOLDEN * (high - low) if below else low + _GOLDEN * (high - low)
        )
        value = _objective(structure, state, mix, trial, spr)
        if value > most or (value == most and below):
            beaten = best
            best = trial
            trial = beaten
            most = value
        if trial != best:
            low = trial if trial < best else low
            high = high if trial < best else trial
    return math.exp(best)


@announced("the reference points")
def reference_effort(structure: Structure, rates: Rates, mix: Floats, spr: Floats) -> Floats:
    """By draw, the multiple of ``mix`` (draw, fleet) that lands most, or gives ``spr`` if that is not 0."""
    state = new_state(structure, rates)
    fixed = by_reference(structure)
    varying = by_reference(rates)
    multiples = np.zeros(len(mix))
    for draw in range(len(mix)):
        load_draw(state, varying, draw, np.bool_(False))
        multiples[draw] = _search(fixed, state, mix[draw], spr[row_of(spr, draw)])
    return multiples
