"""The kernel's gradient against finite differences, on random populations with every option."""

import numpy as np
import pytest

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.population.adjoint import history_adjoint
from shark_bayes.population.dynamics import EQUILIBRIUM, FITTING, REPORTING, History, history
from shark_bayes.population.life_history import fecundity_per_recruit
from shark_bayes.population.structure import CATCH, EFFORT, Rates, Structure, seasons


def population(seed, years=9, ages=7, fleets=3):
    rng = np.random.default_rng(seed)
    sexes, first_age, survival_based = 1 + seed % 2, int(seed % 3 > 0), seed % 4 > 1
    months = [range(1, 13) if seed % 5 == 0 else np.unique(rng.integers(1, 13, 7)) for _ in range(fleets)]
    pupping, share = first_age * int(rng.integers(12)), [1.0] if sexes == 1 else [0.4, 0.6]
    yearly = rng.uniform(0.7, 1.3, (2, (years + 1) * (seed % 7 > 0), sexes * ages))
    yearly[:, years:] = 1
    structure = Structure(
        *seasons(months),
        recruit_share=floats(share),
        spawning=ints([pupping, first_age, seed != 5]),
        growth=floats([110, 0.25, -1.2, 8e-6, 3.05] if sexes == 1 else []),
        in_weight=ints(rng.integers(2, size=fleets)),
        gear=ints(rng.integers(4, size=(years, fleets))),
        driver=ints(rng.integers(3, size=(years, fleets))),
        yearly_weight=yearly[0],
        yearly_fecundity=yearly[1],
        censuses=ints([[0, 1], [5, 0], [12, 0], [13, 1], [15, 0]]),
    )
    m, fecundity = rng.uniform(0.15, 0.3, sexes * ages), np.zeros(sexes * ages)
    fecundity[2:ages] = rng.uniform(1, 2, ages - 2)
    fecundity /= share[0] * fecundity_per_recruit(m[:ages], fecundity[:ages], pupping)
    tables = rng.uniform(0.1, 1, (2, 4, m.size))
    rates = [m, rng.uniform(0, 0.05, m.size), fecundity, *tables, 3.0, 1.5 * survival_based]
    rates.append(np.random.default_rng(seed).uniform(0.7, 1.3, m.size))
    amount = rng.uniform(0.01, 0.08, (1, years, fleets))
    return structure, Rates(*(floats([each]) for each in rates)), amount, rng.lognormal(0, 0.2, (1, years))


@pytest.mark.parametrize("mode", [FITTING, REPORTING, EQUILIBRIUM])
@pytest.mark.parametrize("seed", range(12))
def test_the_adjoint_matches_finite_differences(seed, mode):
    structure, rates, amount, multiplier = population(seed)
    if seed > 8 and mode == FITTING:  # more than can be taken
        amount[0, -2, 0], structure.driver[-2, 0] = 50, CATCH
    if seed in (1, 2, 3, 6):
        gain = np.random.default_rng(seed).normal(0, 0.3, (multiplier.size, multiplier.size))
        structure = structure._replace(feedback=np.tril(gain, -1))
    rng, run = np.random.default_rng(seed), history(structure, rates, amount, multiplier, mode)
    idle = ["january", "plus_age", *{FITTING: ["apical_f"], REPORTING: [], EQUILIBRIUM: ["f"]}[mode]]
    adjoints = History(*(rng.normal(size=part.shape) for part in run))
    adjoints = adjoints._replace(**{name: getattr(adjoints, name)[:0] for name in idle})
    found, *others = history_adjoint(structure, rates, amount, multiplier, mode, run, adjoints)

    def result(inputs):
        run = history(structure, Rates(*inputs[:-2]), *inputs[-2:], mode)
        return sum(
            (part * adjoint).sum() for part, adjoint in zip(run, adjoints, strict=True) if adjoint.size
        )

    inputs = [*rates, amount, multiplier]
    for at, gradient in enumerate([*found, *others]):
        nudge = 1e-5 * inputs[at] * rng.normal(size=inputs[at].shape)
        up, down = (result([*inputs[:at], inputs[at] + sign * nudge, *inputs[at + 1 :]]) for sign in (1, -1))
        assert (gradient * nudge).sum() == pytest.approx((up - down) / 2, rel=1e-4, abs=2e-9), at


@pytest.mark.parametrize("seed", range(12))
def test_solved_effort_takes_the_catches(seed):
    structure, rates, f, multiplier = population(seed)
    f *= 1 + seed  # up to a total F of 2
    catch = history(structure, rates, f, multiplier, REPORTING).catch
    structure.driver[structure.driver != EFFORT] = CATCH
    solved = history(structure, rates, np.where(structure.driver == CATCH, catch, f), multiplier, FITTING)
    np.testing.assert_allclose(solved.f, f, rtol=1e-6)
