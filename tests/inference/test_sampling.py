"""Where the chains start."""

import numpy as np

from shark_bayes.inference.sampling import next_frame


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
