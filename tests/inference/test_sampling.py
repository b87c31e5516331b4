"""Where the chains start, and how far they go."""

import numpy as np
from pytest import approx
from scipy import stats

from shark_bayes.inference.frames import Frame, next_frame
from shark_bayes.inference.sampling import MOST_WORK, affordable_depth, first_run, next_settings, sample
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.skews import skews_of
from tests.literal import gradient


class Arc:
    """A thin half circle, whose mean lies far off it."""

    places = ()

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
    assert density(next_frame(density, points)[1].points(np.zeros(2)))[0] > 0


class Skewed:
    """The log of a gamma variate, with a wall on one side; and a normal that follows its value."""

    places, taped = (), True

    def __call__(self, x):
        apart = x[1] - np.exp(x[0])
        return x[0] - np.exp(x[0]) - apart**2 / 2, np.array([1 + np.exp(x[0]) * (apart - 1), -apart])

    def evaluator(self):
        return self

    def draws(self, count):
        value = (rng := np.random.default_rng(1)).exponential(size=count)
        return np.column_stack([np.log(value), rng.normal(value)])


def test_a_frame_with_skews_has_the_density_and_gradient_of_its_own_coordinates():
    density, y = Skewed(), np.array([0.7, -1.2])
    frame = next_frame(density, density.draws(400))[1]
    assert 0 in frame.skews.places
    moved, spread = frame.density(density), np.linalg.det(frame.axes)
    jacobian = np.linalg.det(gradient(frame.points, y)) / spread
    assert moved(y)[0] == approx(density(frame.points(y))[0] + np.log(jacobian))
    assert moved(y)[1] == approx(gradient(lambda at: moved(at)[0], y))
    assert frame.skews.removed(frame.points(y)) == approx(frame.centre + frame.axes @ y)


def test_skews_leave_the_posterior_as_it_is():
    density, shares = Skewed(), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    frame = next_frame(density, density.draws(400))[1]
    points, statistics = sample(density, frame, Settings(chains=2, draws=2000), progress=False, cores=1)
    assert stats.expon.cdf(np.exp(np.quantile(points[:, 0], shares))) == approx(shares, abs=0.035)
    assert not statistics["diverging"].any()


def test_normal_coordinates_are_seldom_given_a_skew():
    points = np.random.default_rng(1).standard_normal((400, 200))
    assert skews_of(points, -points).places.size < 10


def test_trajectories_are_limited_only_where_the_settings_are_left_to_the_sampler():
    own, dense, left = Frame(np.zeros(300)), Frame(np.zeros(300), np.eye(300)), Settings.asked()
    assert first_run(own, left) == first_run(dense, left, catch_free=True) == (left, 3)
    careful, depth = first_run(dense, left)
    assert careful.target_accept > left.target_accept and depth == 4
    for frame, given in ((own, Settings.asked(draws=1000)), (dense, Settings.asked(tune=300))):
        assert first_run(frame, given) == (given, 10)
    for size in (10, 100, 300, 500):
        steps = 2 ** affordable_depth(Settings.asked(), size)
        assert 4 * 1300 * steps * size <= 2 * MOST_WORK and (
            steps == 1024 or 4 * 1300 * steps * size > MOST_WORK
        )


def test_what_follows_a_run_that_has_not_converged():
    asked, calm, diverged = Settings.asked(), {"divergences": 0}, {"divergences": 2}
    second = next_settings(asked, asked, calm, 3)
    assert (second.draws, second.target_accept) == (1000, 0.95)
    assert next_settings(asked, second, calm).draws == 2000
    assert next_settings(asked, second, diverged).target_accept == 0.9875
