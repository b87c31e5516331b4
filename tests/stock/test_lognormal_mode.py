"""A lognormal prior may be given by its mode."""

import numpy as np
import pytest
from scipy import stats

MODE = "errors.cv = { dist = 'lognormal', mode = 0.2, %s }\n"


@pytest.mark.parametrize("spread", ["cv = 0.3", "cv = 2", "log_sd = 0.7"])
def test_the_density_peaks_at_the_mode(load, spread):
    prior = load(MODE % spread).cv
    law = stats.lognorm(prior.sigma, scale=prior.median)
    values = np.linspace(0.01, 1, 9901)
    assert values[law.pdf(values).argmax()] == pytest.approx(0.2)
    spreads = {"cv": law.std() / law.mean(), "log_sd": prior.sigma}
    key, value = spread.split(" = ")
    assert spreads[key] == pytest.approx(float(value))


def test_a_run_may_give_the_median_in_place_of_the_mode(load):
    text = MODE % "cv = 0.3" + "runs.other.errors.cv.median = 0.4"
    assert load(text).cv.median == pytest.approx(0.2 * (1 + 0.3**2))
    assert load(text, "other").cv.median == pytest.approx(0.4)
