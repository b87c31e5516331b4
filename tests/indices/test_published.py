"""The arithmetic of SEDAR34-WP-15 and SEDAR13-DW-12, whose set-level data are not public."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import hyp0f1

from shark_bayes.indices import delta, selection

TABLES = Path(__file__).resolve().parents[2] / "data" / "standardized_indices"


def test_bias_correction_is_the_hypergeometric_function():
    assert delta.bias_correction(10, 1 - 0.1) == pytest.approx(1.5440838255, abs=1e-10)
    for df in (3, 30, 300):
        variance = np.array([-1.0, 0.0, 0.2, 2.0, 9.0])
        assert delta.bias_correction(df, variance) == pytest.approx(
            hyp0f1(df / 2, df * variance / 4), rel=1e-9
        )


def test_bias_correction_tends_to_the_lognormal_factor_in_large_samples():
    assert delta.bias_correction(10**6, [-2.0, 3.0]) == pytest.approx(np.exp([-1.0, 1.5]), rel=1e-5)


def test_lognormal_mean_and_its_variance_are_unbiased():
    logs = np.random.default_rng(1).normal(0.3, 0.8, (400_000, 8))
    s2 = logs.var(axis=1, ddof=1)
    mean, variance = delta.lognormal_mean(logs.mean(axis=1), s2 / 8, s2, 7)
    assert mean.mean() == pytest.approx(np.exp(0.3 + 0.32), rel=0.002)
    assert variance.mean() == pytest.approx(mean.var(), rel=0.02)


def test_covariance_term_follows_the_correlation_among_years():
    c, p = np.array([1.0, 2.0, 3.0]), np.array([0.2, 0.4, 0.6])
    # With CVs of 0.3 and 0.1, a correlation of 1 adds them and one of -1 subtracts them.
    for share, expected in ((p, 0.4), (p[::-1], 0.2)):
        index, cv = delta.product(c, (0.3 * c) ** 2, share, (0.1 * share) ** 2)
        assert index == pytest.approx(c * share)
        assert cv == pytest.approx(expected)


def test_survey_scaled_indices_and_limits():
    table = pd.read_csv(TABLES / "nmfs_bll_sharpnose.csv").dropna()
    scaled = table["index"] / table.groupby("area")["index"].transform("mean")
    assert len(table) == 44
    for ours, name in zip((scaled, *delta.limits(scaled, table.cv)), ("scaled", "lcl", "ucl"), strict=True):
        assert np.abs(ours - table[name]).max() < 1e-4


def test_observer_limits():
    table = pd.read_csv(TABLES / "bllop.csv").dropna()
    scaled = table["index"] / table.groupby(["species", "area"])["index"].transform("max")
    for ours, printed in zip(delta.limits(scaled, table.cv), (table.lci, table.uci), strict=True):
        # The limit is printed to three decimals, and so is the CV, whose rounding counts twice.
        np.testing.assert_allclose(ours, printed, atol=5e-4, rtol=1e-3)


@pytest.mark.parametrize("submodel", ["binomial", "poisson"])
def test_forward_selection_makes_the_published_choices(submodel):
    table = pd.read_csv(TABLES / "bllop_deviance_steps.csv").query("submodel == @submodel")
    table = table[~((table.step == 1) & (table.factor == "hooktype"))]  # a misprint: it repeats timeofday
    rows = table.set_index(["step", "factor"])

    def deviance_of(names):
        key = (len(names), names[-1] if names else "null_model")
        if key in rows.index:
            return rows.df[key], rows.deviance[key], 1.0
        df, deviance, _ = deviance_of(names[:-1])
        return df - 1, deviance, 1.0  # not printed, so it cannot be chosen

    steps = selection.forward_steps(list(table.factor.unique()[1:]), deviance_of)
    assert list(steps.term[steps.chosen]) == list(table.factor[table.chosen])
    both = table[table.step > 0].merge(steps, left_on=["step", "factor"], right_on=["step", "term"])
    assert len(both) == len(table) - 1
    assert np.abs(both.pct_diff_x - both.pct_diff_y).max() < 0.001
    assert np.abs(both.chi_square_x - both.chi_square_y).max() < 0.011


@pytest.mark.parametrize(
    ("null", "with_term", "chosen"),
    [
        ((1000, 1000.0), (999, 980.0), True),
        ((1000, 1000.0), (999, 992.0), False),
        ((20, 20.0), (19, 17.0), False),
    ],
    ids=["qualifies", "significant-but-under-1%", "over-1%-but-not-significant"],
)
def test_forward_selection_needs_both_significance_and_gain(null, with_term, chosen):
    steps = selection.forward_steps(["x"], lambda names: (*(with_term if names else null), 1.0))
    assert steps.chosen.iloc[-1] == chosen
