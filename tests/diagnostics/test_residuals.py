import itertools
import math

import numpy as np
import pytest
from scipy import stats

from shark_bayes import residuals
from shark_bayes.diagnostics.residuals import fit_by_series, runs_test
from tests.reporting.reviewed import short_fit


def runs(signs):
    return len(list(itertools.groupby(signs)))


@pytest.mark.parametrize("seed", range(8))
def test_the_runs_test_counts_every_order_of_the_signs(seed):
    rng = np.random.default_rng(seed)
    signs = rng.permutation([1] * rng.integers(4, 8) + [-1] * rng.integers(4, 8))
    places = itertools.combinations(range(signs.size), int((signs > 0).sum()))
    orders = [runs([k in ups for k in range(signs.size)]) for ups in places]
    assert runs_test(signs * rng.uniform(0.1, 2, signs.size)) == pytest.approx(
        np.mean(np.array(orders) <= runs(signs))
    )


def test_the_runs_test_on_hand_worked_cases():
    assert runs_test(np.repeat([1.0, -1.0], 4)) == pytest.approx(2 / 70)
    assert runs_test(np.tile([1.0, -1.0], 4)) == 1
    assert runs_test(np.ones(8)) == 2 / 256


@pytest.mark.parametrize("signs", [[1], [1, 1, 1], [1, 1, 1, -1, -1, -1], [1] * 20 + [-1]])
def test_a_series_that_could_not_fail_the_runs_test_is_not_tested(signs):
    assert math.isnan(runs_test(np.array(signs, dtype=float)))


def test_residuals_and_intervals_against_a_literal_version():
    fit = short_fit("plain")
    row = residuals(fit).set_index(["kind", "series", "year"]).loc[("index", "cpue", 2006)]
    seen = fit.stock.indices[1].values[6]
    fitted = fit.posterior["index_fit"].sel(index="cpue", year=2006).to_numpy().ravel()
    sd = np.sqrt(np.log(1 + (3 * fit.posterior["cv"].to_numpy().ravel()) ** 2))
    assert row["observed"] == pytest.approx(seen)
    assert row["fitted"] == pytest.approx(np.median(fitted), rel=1e-4)
    assert row["residual"] == pytest.approx(np.median(np.log(seen / fitted) / sd), abs=1e-4)
    for limit, share in (("lower", 0.05), ("upper", 0.95)):
        assert stats.lognorm.cdf(row[limit], sd, scale=fitted).mean() == pytest.approx(share, abs=0.012)


def test_student_errors_and_correlated_residuals_agree_with_the_stored_replicates():
    fit = short_fit("everything")
    points = residuals(fit).query("kind == 'index'")
    replicates = np.exp(fit.groups["posterior_predictive"]["log_index"].to_numpy())
    inside = (replicates > points["lower"].to_numpy()) & (replicates < points["upper"].to_numpy())
    assert inside.mean() == pytest.approx(0.9, abs=0.015)


def test_zero_and_missing_catches_have_no_residual():
    table = fit_by_series(residuals(short_fit("plain"))).set_index("series")
    assert table["points"].to_dict() == {
        "line": 12,
        "net": 10,
        "trawl": 10,
        "survey": 12,
        "cpue": 9,
        "nursery": 9,
    }
    assert table.loc[["line", "net", "trawl"], "runs_p"].isna().all()
