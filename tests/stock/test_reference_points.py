"""What `check` can tell before a fit: of the reference points, late blocks and the plus group."""

import numpy as np
import pytest
from scipy import stats

from shark_bayes import bundled_stocks, load_stock
from tests.stocks import lognormal, small_stock

ONLY_OLDEST = {
    "life_history": {"pups": [6, 6, 6, 6, 6, 6, 0.5]},
    "selectivity": {"legal": {"form": "vector", "values": [0, 0, 0, 0, 0, 0, 1]}},
    "catch": {"retention": "legal", "release_mortality": 0},
}


def notes(folder, **changes):
    return " ".join(small_stock(folder, **changes).notes)


def test_a_proxy_that_the_prior_cannot_sustain_is_noted_with_its_share(tmp_path):
    prior = stats.lognorm(0.3, scale=2)
    share = (prior.cdf(2.5) - prior.cdf(1)) / prior.sf(1)
    recruitment = {"alpha": lognormal(2, 0.3)}
    found = notes(tmp_path, recruitment=recruitment, reference_points={"spr_proxy": 0.4})
    assert f"In {share:.0%} of the prior, the stock would die out" in found
    assert "die out" not in notes(tmp_path, recruitment={"alpha": 3}, reference_points={"spr_proxy": 0.4})


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ({"yield_in": "numbers"}, "has no peak"),
        ({"spr_proxy": 0.5}, "no F reduces"),
        ({"spr_proxy": 0.97}, ""),
    ],
)
def test_a_fishery_that_cannot_deplete_the_stock_is_noted(tmp_path, points, words):
    found = notes(tmp_path, reference_points=points, **ONLY_OLDEST)
    assert words in found and ("no reference points" in found) == bool(words)


@pytest.mark.parametrize("name", bundled_stocks())
def test_the_bundled_stocks_have_reference_points(name):
    assert not any("reference points" in note for note in load_stock(name).notes)


def test_a_block_after_the_last_year_says_what_it_does(tmp_path):
    late = {"blocks": {"2015": {"selectivity": "flat"}}}
    found = notes(tmp_path, fleets={"line": late}, indices={"cpue": late})
    assert "'line' changes in 2015, after the last year (2011). It applies in projections" in found
    assert "'cpue' changes in 2015, after the last year (2011). It has no effect" in found


@pytest.mark.parametrize("spread", [{"length_cv": [0.1, 0.1]}, {"length_sd": [5, 8]}])
def test_the_plus_group_has_the_lengths_of_all_its_ages(tmp_path, spread):
    males = {"growth": {"linf": 950, "k": 0.3, "t0": -1, "unit": "mm"}, "m": 0.35}
    life = spread | {"males": males, "length_weight": {"length_unit": "cm"}}
    stock = small_stock(tmp_path, life_history=life)
    years = np.arange(400)
    curves = [(110, 0.25, -1.2, 0.2), (95, 0.3, -1, 0.35)]
    for sex, (linf, k, t0, m) in zip(stock.biology.sexes, curves, strict=True):
        length = linf * (1 - np.exp(-k * (7.5 + years - t0)))
        sd = 0.1 * length if "length_cv" in spread else 8
        mean = np.average(length, weights=np.exp(-m * years))
        variance = np.average(sd**2 + (length - mean) ** 2, weights=np.exp(-m * years))
        assert (sex.key_length[-1], sex.key_sd[-1]) == pytest.approx((mean, np.sqrt(variance)))
    assert sum("still growing at max_age" in note for note in stock.notes) == 1


def test_a_growing_plus_group_is_noted_only_where_its_size_matters(tmp_path):
    by_weight = {"pups": None, "fecundity_by_weight": {"a": 1, "b": 1}}
    assert "given the fecundity of its youngest" in notes(tmp_path, life_history=by_weight)
    assert "still growing" not in notes(tmp_path)
