"""Lengths and ages in the model. Their density is held to the literal one in test_build.py."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shark_bayes as sb
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.observations.dirichlet_multinomial import draw_counts, log_probability
from shark_bayes.stock.peeling import peel, without_index, without_last_points
from tests.conftest import ROOT
from tests.stocks import FORMS, small_stock, some_draw

SHORT = Settings(chains=2, draws=200, tune=150)


@pytest.fixture(scope="module")
def example(fitted):
    return fitted("simulated_shark")


@pytest.mark.parametrize("theta", [0.05, 2, np.inf])
def test_counts_vary_as_the_effective_sample_size_says(theta):
    shares, n = np.tile([0.2, 0.3, 0.5, 0], (20_000, 1)), np.full(20_000, 50.0)
    counts = draw_counts(np.random.default_rng(1), shares, n, np.full(20_000, theta))
    effective = 50 if np.isinf(theta) else (1 + theta * 50) / (1 + theta)
    assert (counts.sum(axis=1) == 50).all() and not counts[:, 3].any()
    assert (counts[:, 0] / 50).var() == pytest.approx(0.2 * 0.8 / effective, rel=0.05)


def test_padding_adds_nothing_to_the_likelihood():
    found = log_probability(
        np.array([[3.0, 0, 7, 0]]), np.array([[0.2, 0.3, 0.5, 0]]), *np.array([[10], [2], [1]])
    )
    assert found == pytest.approx(stats.dirichlet_multinomial.logpmf([3, 0, 7], [4, 6, 10], 10))


@pytest.mark.parametrize("theta", [1e8, 1e13, 1e17, 1e100])
def test_a_huge_theta_gives_the_multinomial_and_no_false_peak(theta):
    counts = np.array([[30.0, 12, 58]])
    shares = np.array([[0.2, 0.3, 0.5]])
    found = log_probability(counts, shares, *np.array([[100], [theta], [1]]))
    assert found == pytest.approx(stats.multinomial.logpmf(counts, 100, shares), abs=1e-3)


def test_the_examples_lengths_recover_its_truth(example):
    truth = pd.read_csv(ROOT / "data" / "simulated_shark" / "truth.csv").iloc[-1]
    terms = dict(
        zip(
            example.posterior["selectivity_term"].values,
            example.values["selectivity_parameter"].T,
            strict=True,
        )
    )
    pairs = [(example.last(name), truth[name]) for name in ("ssf_ssf0", "ssf_ssfmsy", "f_fmsy")]
    pairs += [(example.last("r0"), 1e5), (terms["longline.midpoint"], 105), (terms["gillnet.peak"], 80)]
    for draws, true in [*pairs, (example.values["length_theta"][:, 0], 1)]:
        assert np.quantile(draws, 0.005) < true < np.quantile(draws, 0.995)


def test_the_lengths_bound_what_the_index_does_not(example, fitted):
    assert sb.summary(example).r0_bounded
    assert sb.summary(fitted("simulated_shark", "without_lengths")).r0_bounded is False


@pytest.mark.compiles
def test_lengths_and_an_index_that_disagree_are_said_to(example):
    assert sb.checklist(example).table.at["data_conflict", "outcome"] == "pass"
    (index,) = example.stock.indices
    falling = index.replace(values=index.values * np.exp(-0.15 * np.arange(40)))
    check = sb.checklist(assess(example.stock.replace(indices=[falling]), SHORT)).table.loc["data_conflict"]
    assert check["outcome"] == "warn"


def test_the_report_draws_the_compositions(example, tmp_path):
    page = sb.report(sb.save_posterior(example, tmp_path / "fit.nc"), tmp_path).read_text(encoding="utf-8")
    assert all(text in page for text in ("length compositions, pooled", "mean lengths", "Pearson residuals"))
    titles = [axes.get_title("left") for axes in sb.plot(example, "length_fits").axes]
    assert titles == ["Longline, females", "Longline, males", "Gillnet"]


def test_simulated_samples_keep_their_years_and_sizes_and_have_the_models_mean(example):
    stocks = [sb.simulate(example, seed=seed, draw=3).stock for seed in range(40)]
    real, made = example.stock.compositions[1].samples, [each.compositions[1].samples for each in stocks]
    assert [(s.year, s.size) for s in made[0]] == [(s.year, s.size) for s in real]
    pooled = np.mean([[s.shares for s in samples] for samples in made], axis=(0, 1))
    np.testing.assert_allclose(pooled, np.mean([s.shares for s in real], axis=0), atol=0.03)


def test_peels_and_hindcasts_withhold_samples(tmp_path):
    stock = small_stock(tmp_path, **FORMS["lengths"])

    def years(each):
        return {sampled.series: [sample.year for sample in sampled.samples] for sampled in each.compositions}

    assert years(peel(stock, 2004)) == {"line": [2003], "survey": [2004]}
    assert years(without_last_points(stock))["survey"] == [2004]
    assert "survey" not in years(without_index(stock, "survey"))


def test_two_like_sexes_are_one(tmp_path):
    weighed = {"weight": np.linspace(1, 9, 7).tolist(), "length_weight": None}
    one, two = (small_stock(tmp_path, life_history=weighed | more) for more in ({}, {"males": {}}))
    values = {name: np.array([value]) for name, value in some_draw(one).items()}
    again = derive(Design(two), values)
    for name in ("ssf", "n_total", "b_b0", "f_fmsy", "msy", "index_fit"):
        np.testing.assert_allclose(again[name], values[name], rtol=1e-6)
