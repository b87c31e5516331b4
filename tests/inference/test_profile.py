"""The search for the R0 profile, against closed forms and against a search from many starts."""

import numpy as np
import pytest
from scipy.optimize import minimize

from shark_bayes import load_stock
from shark_bayes.inference.density import Density
from shark_bayes.inference.profile import _HeldR0, r0_profile
from shark_bayes.inference.profile_search import REACH, ProfileSearch
from shark_bayes.model.design import Design

SIZE = 30


class Ridge:
    """A correlated normal whose mode moves with log R0, where its log density is ``height``."""

    def __init__(self, height, centre, seed):
        self.rng = np.random.default_rng(seed)
        self.height = height
        self.centre = centre
        self.trend = 0.3 * self.rng.standard_normal(SIZE)
        self.root = np.linalg.qr(self.rng.standard_normal((SIZE, SIZE)))[0] * np.geomspace(0.03, 1, SIZE)
        self.precision = np.linalg.inv(self.root @ self.root.T)

    def __call__(self, log_r0, point):
        apart = point - self.centre - self.trend * log_r0
        return self.height(log_r0) - apart @ self.precision @ apart / 2, -self.precision @ apart

    def draws(self, log_r0):
        noise = self.rng.standard_normal((log_r0.size, SIZE)) @ self.root.T
        return self.centre + np.outer(log_r0, self.trend) + noise


def searched(ridges, draws, log_r0, prior_medians, mode_gain=0):
    calls = []

    def density_at(at):
        def log_density(point):
            calls.append(at)
            return max((ridge(at, point) for ridge in ridges), key=lambda found: found[0])

        return log_density

    search = ProfileSearch(density_at, draws, log_r0)
    optima = search.run(np.full(SIZE, prior_medians))
    assert search.mode_gain == pytest.approx(mode_gain, abs=0.1)
    return np.array(list(optima)), np.array([each.log_density for each in optima.values()]), len(calls)


@pytest.mark.parametrize(("sd", "held_at"), [(0.02, 0), (0.5, 0), (0.1, -3), (0.1, 4)])
def test_a_normal_likelihood_is_found_wherever_the_prior_holds_r0(sd, held_at):
    ridge = Ridge(lambda at: -((at / sd) ** 2) / 2, 0, seed=1)
    log_r0 = ridge.rng.normal(held_at, sd, 1000)
    grid, heights, calls = searched([ridge], ridge.draws(log_r0), log_r0, 0.0)
    np.testing.assert_allclose(heights, ridge.height(grid), rtol=0.01, atol=0.02)
    np.testing.assert_allclose(
        np.interp([-1.96 * sd, 0, 1.96 * sd], grid, heights), [-1.92, 0, -1.92], atol=0.1
    )
    assert grid[-1] >= np.median(log_r0) + np.log(REACH)
    assert calls < 2000


@pytest.mark.parametrize("plateau", [-2, -300])
def test_the_better_of_two_optima_is_taken_at_each_r0(plateau):
    """The draws lie in one optimum, and the priors' medians lead to the other."""
    sampled = Ridge(lambda at: -((at / 0.2) ** 2) / 2, 0, seed=2)
    other = Ridge(lambda at: plateau - 30 * np.exp(-2 * at), 6, seed=3)
    log_r0 = sampled.rng.normal(0, 0.2, 1000)
    grid, heights, _ = searched([sampled, other], sampled.draws(log_r0), log_r0, 6.0)
    np.testing.assert_allclose(heights, np.maximum(sampled.height(grid), other.height(grid)), 0.01, 0.1)


def test_a_mode_that_the_draws_missed_is_measured():
    sampled = Ridge(lambda at: -((at / 0.2) ** 2) / 2, 0, seed=2)
    missed = Ridge(lambda at: 100 - (at / 0.2) ** 2 / 2, 6, seed=3)
    log_r0 = sampled.rng.normal(0, 0.2, 1000)
    _, heights, _ = searched([sampled, missed], sampled.draws(log_r0), log_r0, 6.0, mode_gain=100)
    assert heights.max() == pytest.approx(100, abs=0.1)


def test_a_better_small_stock_is_found_beyond_a_valley():
    ridge = Ridge(lambda at: np.maximum(-((at / 0.5) ** 2) / 2, 4 - ((at + 4) / 0.3) ** 2 / 2), 0, seed=4)
    log_r0 = ridge.rng.normal(0, 0.5, 1000)
    grid, heights, _ = searched([ridge], ridge.draws(log_r0), log_r0, 0.0)
    assert (grid[heights.argmax()], heights.max()) == pytest.approx((-4, 4), abs=0.1)


TWO_OPTIMA = """
name = "two"
[life_history]
max_age = 15
m = 0.2
growth = { linf = 200, k = 0.15, t0 = -2 }
length_weight = { a = 8e-6, b = 3 }
maturity = { midpoint = 5, at_95 = 7 }
litter_size = 4
[index_data]
file = "index.csv"
weighting = "extra_variance"
default_cv = 0.03
[indices.rising]
[indices.level]
[catch]
file = "catch.csv"
unit = "numbers"
[recruitment]
pup_survival = 0.6
r0 = { dist = "lognormal", median = 50000, log_sd = 1 }
[start]
depletion = { dist = "lognormal", median = 0.5, log_sd = 0.6 }
"""


@pytest.fixture(scope="module")
def two_optima(tmp_path_factory):
    """One index rises and one is level, so a fit trusts either a recovering stock or a steady one."""
    folder = tmp_path_factory.mktemp("two")
    years = np.arange(2000, 2020)
    noise = np.random.default_rng(0).lognormal(0, 0.03, (2, years.size))
    rising = noise[0] / (1 + 3 * np.exp(-0.1 * (years - 2000)))
    tables = {"index": ("rising,level", [rising, noise[1]]), "catch": ("fleet", [np.full(years.size, 2000)])}
    for name, (header, columns) in tables.items():
        table = np.column_stack([years, *columns])
        np.savetxt(folder / f"{name}.csv", table, "%.6g", ",", header=f"year,{header}", comments="")
    (folder / "stock.toml").write_text(TWO_OPTIMA)
    return Density(Design(load_stock(folder)))


def local_optima(density, r0, count):
    """The log densities and points that BFGS reaches from scattered starts, best first."""
    log_density = _HeldR0(density).density_at(np.log(r0))
    starts = np.zeros((count, density.start.size))
    starts[:, density.places["start_depletion"].start] = np.linspace(-3, 3, count)

    def objective(point):
        value, gradient = log_density(point)
        return -value, -gradient

    starts = np.delete(starts, density.places["r0"], axis=1)
    found = [minimize(objective, start, jac=True, method="BFGS") for start in starts]
    optima = [(-each.fun, each.x) for each in found if np.abs(each.jac).max() < 0.01]
    return sorted(optima, key=lambda each: -each[0])


def test_a_stock_with_two_optima_is_profiled_along_that_of_its_draws(two_optima):
    optima = local_optima(two_optima, 50_000, 7)
    assert optima[0][0] - optima[-1][0] > 2, "this stock should have two optima"
    rng = np.random.default_rng(1)
    r0 = rng.lognormal(np.log(50_000), 0.2, 400)
    others = optima[0][1] + 0.1 * rng.standard_normal((r0.size, optima[0][1].size))
    profile = r0_profile(two_optima, np.insert(others, two_optima.places["r0"].start, 0, axis=1), r0)
    assert profile["complete"]
    for at in (np.median(r0), 1e6, np.inf):
        point = profile.sel(r0=min(at, profile["r0"].max()), method="nearest")
        best = local_optima(two_optima, float(point["r0"]), 7)[0][0]
        assert float(point["log_density"]) == pytest.approx(best, abs=0.1)
