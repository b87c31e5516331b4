"""Where the chains start, and how far they go."""

import numpy as np

from shark_bayes.inference.sampling import MOST_WORK, Frame, affordable_depth, first_depth, next_frame
from shark_bayes.inference.settings import Settings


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
    assert density(next_frame(density, points)[1].centre)[0] > 0


def test_trajectories_are_limited_only_where_the_settings_are_left_to_the_sampler():
    own, dense = Frame(np.zeros(300)), Frame(np.zeros(300), np.eye(300))
    assert first_depth(own, Settings.asked()) == 3 < first_depth(dense, Settings.asked())
    assert first_depth(dense, Settings.asked(), catch_free=True) == 3
    assert first_depth(own, Settings.asked(draws=1000)) == first_depth(dense, Settings.asked(tune=300)) == 10
    for size in (10, 100, 300, 600):
        steps = 2 ** affordable_depth(Settings.asked(), size)
        assert 4 * 1300 * steps * size <= 2 * MOST_WORK and (
            steps == 1024 or 4 * 1300 * steps * size > MOST_WORK
        )
