import numpy as np
import pytest
import xarray as xr

from shark_bayes.inference.convergence import convergence_failures, measure_convergence
from shark_bayes.model.variables import STATUS


def failures(r0=None, chains=4, divergences=0):
    rng, dims = np.random.default_rng(0), ("chain", "draw")
    noise = lambda *shape: rng.standard_normal((chains, 1000, *shape))  # noqa: E731
    posterior = xr.Dataset({name: ((*dims, "year"), noise(2)) for name in STATUS})
    posterior["r0"], posterior["alpha"] = (
        (dims, noise() if r0 is None else r0(noise())),
        (dims, 0 * noise() + 2),
    )
    never = np.zeros((chains, 1000), dtype=bool)
    diverging = np.arange(never.size).reshape(never.shape) < divergences
    statistics = {"lp": noise(), "energy": noise(), "diverging": diverging, "reached_max_treedepth": never}
    return convergence_failures(
        measure_convergence(posterior, xr.Dataset({k: (dims, v) for k, v in statistics.items()}))
    )


def test_independent_draws_and_a_fixed_parameter_pass():
    assert failures() == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r0": lambda x: x + 0.2 * np.arange(4)[:, None]}, "R-hat is 1.0"),
        ({"r0": lambda x: np.repeat(x[:, :50], 20, axis=1)}, "effective sample size is"),
        ({"divergences": 1}, "1 of 4000 draws diverged"),
        ({"chains": 1}, "needs two chains"),
    ],
)
def test_each_fault_fails(changes, message):
    assert any(message in failure for failure in failures(**changes))
