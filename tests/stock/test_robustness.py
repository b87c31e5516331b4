"""Default priors and settings on stocks unlike the bundled ones."""

import numpy as np
import pytest

from shark_bayes import load_stock
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from tests.stock.simulate import UNLIKE_OURS, write_simulated


@pytest.mark.slow
@pytest.mark.parametrize("case", UNLIKE_OURS)
def test_defaults_converge_near_the_truth(case, tmp_path):
    truth = write_simulated(tmp_path, **UNLIKE_OURS[case])[-1]
    fitted = assess(load_stock(tmp_path), Settings(), profile=False)
    assert fitted.failures == []
    low, high = np.quantile(fitted.last("ssf_ssf0"), [0.005, 0.995])
    assert low < truth < high
