"""Where the chains start, and how far they go."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from shark_bayes import load_stock
from shark_bayes.inference.convergence import FEW_DIVERGENCES
from shark_bayes.inference.density import Density
from shark_bayes.inference.nuts import Chains
from shark_bayes.inference.preconditioner import at_mode, from_draws, identity
from shark_bayes.inference.sampling import _tuned_chains, first_settings
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.skews import skews_of
from shark_bayes.inference.warm_up import Start, restart_from, start_from, warm_up
from shark_bayes.model.design import Design
from tests.literal import gradient


def ignore(share):
    assert 0 <= share <= 1


class Arc:
    """A thin half circle, whose mean lies far off it."""

    def __call__(self, x):
        radius = np.hypot(*x)
        return -1e4 * (radius - 1) ** 2 + x[1], -2e4 * (radius - 1) * x / radius + [0, 1]

    def evaluator(self):
        return self


def test_chains_never_start_from_a_mean_that_the_posterior_rules_out():
    rng, density = np.random.default_rng(1), Arc()
    angle, radius = rng.uniform(0, np.pi, 300), rng.normal(1, 0.007, 300)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    assert density(points.mean(axis=0))[0] < -1000
    assert density(from_draws(density, points).points(np.zeros(2)))[0] > 0


class Skewed:
    """The log of a gamma variate, with a wall on one side; and a normal that follows its value."""

    def __call__(self, x):
        apart = x[1] - np.exp(x[0])
        return x[0] - np.exp(x[0]) - apart**2 / 2, np.array([1 + np.exp(x[0]) * (apart - 1), -apart])

    def evaluator(self):
        return self

    def draws(self, count):
        value = (rng := np.random.default_rng(1)).exponential(size=count)
        return np.column_stack([np.log(value), rng.normal(value)])


def test_a_preconditioner_with_skews_has_the_density_and_gradient_of_its_own_coordinates():
    density, y = Skewed(), np.array([0.7, -1.2])
    found = from_draws(density, density.draws(400))
    assert 0 in found.skews.places
    moved, spread = found.density(density), found.scale.prod() * found.stretch.prod()
    jacobian = np.linalg.det(gradient(found.points, y)) / spread
    assert moved(y)[0] == approx(density(found.points(y))[0] + np.log(jacobian))
    assert moved(y)[1] == approx(gradient(lambda at: moved(at)[0], y))
    assert found.skews.removed(found.skews.applied(y)) == approx(y)


def test_skews_leave_the_posterior_as_it_is():
    density, shares = Skewed(), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    found = from_draws(density, density.draws(400))
    with Chains(density, found, Settings(chains=2, draws=2000), 10, cores=1) as chains:
        points, statistics = chains.run_to(2000, ignore)
    assert stats.expon.cdf(np.exp(np.quantile(points[..., 0], shares))) == approx(shares, abs=0.035)
    assert statistics["diverging"].mean() < FEW_DIVERGENCES


def test_normal_coordinates_are_seldom_given_a_skew():
    points = np.random.default_rng(1).standard_normal((400, 200))
    assert skews_of(points, -points).places.size < 10


@pytest.mark.parametrize("seed", range(3))
def test_a_normal_posterior_is_made_standard(seed):
    rng = np.random.default_rng(seed)
    root = np.eye(30) * rng.uniform(0.01, 1, 30) @ (np.eye(30) - 0.99 / 30)  # with one thin direction
    precision = np.linalg.inv(root @ root.T)

    def density(x):
        return -x @ precision @ x / 2, -precision @ x

    for found in (
        at_mode(density, np.ones(30)),
        from_draws(density, rng.standard_normal((300, 30)) @ root.T),
    ):
        axes = np.array([found.points(y) - found.points(0 * y) for y in 1e-3 * np.eye(30)]) / 1e-3
        assert np.abs(np.log(np.linalg.eigvalsh(axes @ precision @ axes.T))).max() < np.log(1.6)


def test_extended_chains_keep_their_draws_whatever_the_cores_and_the_stops():
    density = Skewed()
    start = identity(np.zeros(2))
    settings = Settings(chains=3, draws=400, tune=50)
    with Chains(density, start, settings, 10, cores=1) as chains:
        short, _ = chains.run_to(30, ignore)
        long, statistics = chains.run_to(100, ignore)
    with Chains(density, start, settings, 10, cores=3) as chains:
        at_once, _ = chains.run_to(100, ignore)
    assert statistics["diverging"].shape == (3, 100)
    np.testing.assert_array_equal(long[:, :30], short)
    np.testing.assert_array_equal(long, at_once)


class RoughForOneChain:
    """A standard normal, whose density is noisy for whichever chain first makes 50 calls."""

    rough = None

    def __call__(self, x):
        return -x @ x / 2, -x

    def evaluator(self):
        calls = []
        noise = np.random.default_rng(1)

        def evaluate(x):
            calls.append(x)
            if len(calls) == 50 and self.rough is None:
                self.rough = evaluate
            return -x @ x / 2 + (self.rough is evaluate) * noise.normal(), -x

        return evaluate


def test_the_chains_are_tuned_again_only_if_one_has_tiny_steps():
    settings = Settings(draws=400, tune=80)
    start = Start(RoughForOneChain(), identity(np.zeros(5)))
    with _tuned_chains(start, settings, 3, 1, False) as chains:
        points, statistics = chains.run_to(400, ignore)
    assert statistics["step_size"].min() > 0.3
    assert points.std(axis=(1, 2)) == approx(1, abs=0.1)

    # No later chain is rough.
    with _tuned_chains(start, settings, 3, 1, False) as chains:
        checked, _ = chains.run_to(20, ignore)
    with Chains(*start[:2], settings, 3, 1) as chains:
        np.testing.assert_array_equal(chains.run_to(20, ignore)[0], checked)


def test_a_restart_keeps_r0s_minimum_though_the_draws_lie_far_from_it():
    density = Density(Design(load_stock("bonnethead")))
    centre = warm_up(density, 1, 1, None, False).preconditioner.centre
    points = centre + 0.3 * np.random.default_rng(1).standard_normal((50, centre.size))
    assert density.inputs.r0.uses_minimum and not start_from(density, points).density.inputs.r0.uses_minimum
    assert restart_from(density, points).density.inputs.r0.uses_minimum


def test_an_error_in_one_chain_ends_the_wait_for_the_others():
    class Failing(Skewed):
        calls = 0

        def __call__(self, x):
            self.calls += 1
            if self.calls == 500:
                raise MemoryError
            return super().__call__(x)

    with pytest.raises(MemoryError), Chains(Failing(), identity(np.zeros(2)), Settings(), 10, 2) as chains:
        chains.run_to(1000, ignore)


def test_trajectories_are_limited_only_where_the_settings_are_left_to_the_sampler():
    left = Settings.asked()
    cheap = SimpleNamespace(design=SimpleNamespace(stock=SimpleNamespace(compositions=[])), start=np.zeros(9))
    assert first_settings(Start(cheap, None), left) == (left, 3)
    easy, depth = first_settings(Start(cheap, None, step_size=0.4), left)
    assert (easy.target_accept, depth) == (left.target_accept, 3) and easy.tune < left.tune
    careful, depth = first_settings(Start(cheap, None, step_size=0.3, diverged=0.05), left)
    assert careful.target_accept > left.target_accept and depth == 4
    for given in (Settings.asked(draws=1000), Settings.asked(tune=300)):
        assert first_settings(Start(cheap, None, step_size=0.4), given) == (given, 10)
