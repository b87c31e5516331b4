import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from shark_bayes.inference.convergence import (
    convergence_failures,
    energy_fraction,
    measure_convergence,
    poorly_mixed,
    runs_agree,
)
from shark_bayes.model.variables import STATUS

DIMS = "chain", "draw"


def sticky(x):
    return np.repeat(x[:, :50], 20, axis=1)


def draws(chains=4, seed=0, **changes):
    rng = np.random.default_rng(seed)
    posterior = xr.Dataset(
        {name: ((*DIMS, "year"), rng.standard_normal((chains, 1000, 2))) for name in STATUS}
    )
    for name in ("r0", "cv", "f_msy", "added"):
        posterior[name] = DIMS, changes.get(name, lambda x: x)(rng.standard_normal((chains, 1000)))
    return posterior.assign(alpha=0 * posterior["r0"] + 2)


def measures(chains=4, divergences=0, curve=None, **changes):
    rng = np.random.default_rng(1)
    never = np.zeros((chains, 1000), dtype=bool)
    statistics = {name: rng.standard_normal(never.shape) for name in ("lp", "energy")}
    statistics["diverging"] = np.arange(never.size).reshape(never.shape) < divergences
    statistics["reached_max_treedepth"] = never
    curves = {"net": curve(rng.uniform(size=never.shape)).reshape(-1, 1)} if curve else {}
    statistics = xr.Dataset({name: (DIMS, values) for name, values in statistics.items()})
    return measure_convergence(draws(chains, **changes), statistics, curves, [3])


def failures(**changes):
    return convergence_failures(measures(**changes))


def test_independent_draws_and_a_fixed_parameter_pass():
    assert failures() == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r0": lambda x: x + 0.2 * np.arange(4)[:, None]}, "R-hat is 1.0"),
        ({"r0": sticky}, "effective sample size is"),
        ({"added": sticky}, "for added"),
        ({"curve": sticky}, "selectivity[net, age 3]"),
        ({"divergences": 1}, "1 of 4000 draws diverged"),
        ({"chains": 1}, "needs two chains"),
    ],
)
def test_each_fault_fails(changes, message):
    assert any(message in failure for failure in failures(**changes))


def test_what_is_not_reported_is_named_but_fails_no_fit():
    found = measures(cv=sticky, curve=lambda x: 1 - 1e-4 * sticky(x))
    assert convergence_failures(found) == []
    assert poorly_mixed(found)["quantity"].values.tolist() == ["cv"]
    assert convergence_failures(found.drop_vars("judged"))  # as an earlier release stored it


def test_draws_without_a_reference_point_do_not_fail_a_fit():
    assert failures(f_msy=lambda x: np.where(x > 2, np.nan, x)) == []
    assert failures(f_msy=lambda x: np.nan * x) == []


@pytest.mark.parametrize(("divergences", "agree", "passes"), [(3, 1, True), (3, 0, False), (4, 1, False)])
def test_a_few_divergences_pass_only_if_two_runs_agree(divergences, agree, passes):
    assert (not convergence_failures(measures(divergences=divergences).assign(runs_agree=agree))) == passes


def test_runs_agree_only_within_monte_carlo_error():
    first = draws(), 4000
    assert runs_agree(first, (draws(seed=2), 4000))
    assert not runs_agree(first, (draws(seed=2, r0=lambda x: x + 0.2), 4000))
    assert not runs_agree(first, (draws(seed=2, r0=lambda x: 1.2 * x), 4000))
    assert not runs_agree(first, (draws(seed=2), 30))


def test_the_energy_fraction_of_an_ar1_series_is_twice_one_less_its_correlation():
    energy = lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal((2, 50_000)))
    assert energy_fraction(energy) == pytest.approx([0.4, 0.4], rel=0.05)
