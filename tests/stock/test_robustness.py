"""Default priors and settings on stocks unlike the bundled ones."""

import numpy as np
import pandas as pd
import pytest

from shark_bayes import init_stock, load_stock
from shark_bayes.inference.density import Density
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from shark_bayes.model.variables import STATUS
from tests.stock.simulate import UNLIKE_OURS, write_simulated
from tests.stocks import draw_at


@pytest.mark.slow
@pytest.mark.parametrize("case", UNLIKE_OURS)
def test_defaults_converge_near_the_truth(case, tmp_path):
    truth = write_simulated(tmp_path, **UNLIKE_OURS[case])[-1]
    fitted = assess(load_stock(tmp_path), Settings(), profile=False)
    assert fitted.failures == []
    low, high = np.quantile(fitted.last("ssf_ssf0"), [0.005, 0.995])
    assert low < truth < high


@pytest.mark.slow
def test_the_example_stock_converges(tmp_path):
    assert assess(load_stock(init_stock(tmp_path)), Settings(), profile=False).failures == []


@pytest.mark.parametrize("table", ["catch.csv", "indices.csv"])
def test_rescaling_by_1000_changes_no_status(table, tmp_path):
    """Point for point in the sampler's own space, which is stricter than comparing two noisy fits."""
    write_simulated(tmp_path, **UNLIKE_OURS["tonnes"])
    before = Density(Design(load_stock(tmp_path)))
    (pd.read_csv(tmp_path / table, index_col="year") * 1000).to_csv(tmp_path / table)
    after = Density(Design(load_stock(tmp_path)))
    steps = np.random.default_rng(1).normal(0, 0.3, (20, before.start.size))
    status, densities = [], []
    for density in (before, after):
        draws = [draw_at(density, point) for point in density.start + steps]
        status.append([[draw[name] for draw in draws] for name in STATUS])
        densities.append([density(point)[0] for point in density.start + steps])
    np.testing.assert_allclose(*status, rtol=1e-4)
    assert np.ptp(np.subtract(*densities)) < 1e-3 * np.ptp(densities[0])
