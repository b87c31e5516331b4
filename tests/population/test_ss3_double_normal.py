"""Stock Synthesis's double normal, as a stock file gives it."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

from shark_bayes import InputError
from shark_bayes.population.selectivity import DEFAULTS
from shark_bayes.population.ss3_double_normal import ss3_double_normal
from shark_bayes.stock.arrays import curves_on_axes, gear_tables_of
from tests import literal
from tests.stocks import small_stock

AGE = {"form": "ss3_double_normal", "peak": 3.2, "top_logit": -3, "ascend_se": 1, "descend_se": 1}
LENGTH = AGE | {"by": "length", "peak": 62, "ascend_se": 5.5, "descend_se": 6}
BINS = {"length_cv": [0.1, 0.1], "length_bins": list(range(20, 120, 10))}


def stock_with(folder, curve, life=BINS, **keys):
    fleets = {"net": {"selectivity": "ss"} | keys}
    return small_stock(folder, life_history=life, selectivity={"ss": curve}, fleets=fleets)


def test_any_parameters_give_the_literal_curve():
    rng = np.random.default_rng(1)
    x = np.arange(2.5, 100, 5)
    for _ in range(200):
        terms = DEFAULTS | {"start_at": x[2], "end_at": rng.choice(x[-3:]), "bin_width": 5.0}
        terms |= {"peak": rng.uniform(25, 70), "top_logit": rng.normal(0, 2), "apex": rng.uniform(0.5, 2)}
        terms |= {name: rng.normal(5, 1.5) for name in ("ascend_se", "descend_se")}
        terms |= {name: rng.normal(0, 0.1) for name in ("ascend_offset", "descend_offset", "end_offset")}
        terms["start_logit"] = rng.choice([-1003, -1000, -999, rng.normal(-3, 1)])
        terms["end_logit"] = rng.choice([-1018, -999, rng.uniform(0.5, 2)])
        terms["pattern"] = rng.choice([2, 20, 23, 24])
        expected = [literal.ss3_double_normal(each, terms) for each in x]
        assert ss3_double_normal(x, terms) == approx(expected, abs=1e-6)


def test_the_ends_have_their_values(tmp_path):
    curve = curves_on_axes(stock_with(tmp_path, LENGTH | {"start_logit": -1, "end_logit": 0.4}))["ss"]
    assert curve[[0, -1]] == approx(expit([-1, 0.4]), abs=1e-6)


@pytest.mark.parametrize("given", [AGE, LENGTH])
def test_codes_count_ages_from_0_and_bins_from_1(tmp_path, given):
    # Our ages start at 1, so the second age and the second bin are both in the second place.
    curve = curves_on_axes(stock_with(tmp_path, given | {"start_logit": -1003, "end_logit": -1006}))["ss"]
    assert (curve[:2] == 1e-6).all() and curve[2] > 0.01
    assert curve[4] != curve[5] and (curve[5:] == curve[5]).all()


def test_no_fleet_kills_more_than_it_meets(tmp_path):
    stock = stock_with(tmp_path, AGE | {"apex": 2.5}, process="steady")
    assert curves_on_axes(stock)["ss"].max() > 2 and gear_tables_of(stock).selectivity.max() == approx(1)


@pytest.mark.parametrize(
    ("curve", "keys", "cause"),
    [
        (LENGTH, {"life": {}}, "needs the bins of an age-length key"),
        (AGE | {"start_logit": -1007, "end_logit": -1002}, {}, "would start at 7 and end at 2"),
        (AGE | {"sd_up": 2}, {}, "cannot be made from"),
        (AGE | {"apex": 1.2}, {"retention": "ss", "release_mortality": 0.5}, "may exceed 1"),
    ],
)
def test_a_curve_that_cannot_serve_is_refused(tmp_path, curve, keys, cause):
    with pytest.raises(InputError, match=cause):
        stock_with(tmp_path, curve, **keys)
