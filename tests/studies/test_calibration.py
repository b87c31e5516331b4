import numpy as np
import pytest
from scipy import stats

from shark_bayes import InputError, calibrate, load_stock, save_posterior, simulate
from shark_bayes.model.design import Design
from shark_bayes.model.simulation import draw_truth, observe
from shark_bayes.stock.priors import fixed
from shark_bayes.studies import batch
from tests.diagnostics.calibrate_small_stock import RUNS, calibrated
from tests.small import QUICK, small, small_fit
from tests.studies import known_catches


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def test_prior_states_have_the_stationary_moments():
    stock = small("options")
    stock = stock.replace(recruitment=stock.recruitment.replace(sd=fixed(0.2)))
    design, rng = Design(stock), np.random.default_rng(1)
    draws = [draw_truth(design, rng) for _ in range(300)]
    truth = {name: np.concatenate([draw[name] for draw in draws]) for name in draws[0]}
    for states, rho, sd in (
        (truth["effort_dev"][:, 4:], 0.5, 0.4),
        (truth["recruitment_dev"][:, 4:], 0.4, 0.2),
        (truth["catchability_dev"][:, 7:, 1], 0.6, 0.1),
    ):
        assert states.std() == pytest.approx(sd / np.sqrt(1 - rho**2), rel=0.05)
        assert states[:, 0].std() == pytest.approx(sd / np.sqrt(1 - rho**2), rel=0.12)
        assert correlation(states[:, 1:], states[:, :-1]) == pytest.approx(rho, abs=0.04)
    level, start = truth["effort_level"], truth["effort_level"] * truth["effort_start_ratio"]
    np.testing.assert_allclose(truth["f_fleet"][:, 1], 0.75 * start + 0.25 * level)
    assert stats.kstest(np.log(level[:, 0] / 0.1) / 0.5, "norm").pvalue > 0.001


def test_errors_are_student_t_with_correlation_that_bridges_gaps():
    design, rng = Design(small("options")), np.random.default_rng(2)
    truth = draw_truth(design, rng) | {"cv": np.array([0.3]), "residual_rho": np.array([[0.7, 0.0]])}
    stocks = [observe(design, truth, rng) for _ in range(3000)]
    catch = np.log([stock.fleets[0].values for stock in stocks] / truth["catch_fit"][..., 0])
    index = np.log([stock.indices[0].values for stock in stocks] / truth["index_fit"][..., 0])
    for errors, cv in ((catch[:, :4], 0.6), (catch[:, 4:], 0.3)):
        assert stats.kstest(errors.ravel() / np.sqrt(np.log(1 + cv**2)), stats.t(8).cdf).pvalue > 0.001
    assert stats.kstest(catch[:, 4:].ravel() / np.sqrt(np.log(1.09)), "norm").pvalue < 1e-6
    assert np.isnan(index[:, 8:10]).all()
    assert correlation(index[:, 7], index[:, 10]) == pytest.approx(0.7**3, abs=0.06)
    innovations = (index[:, 11:] - 0.7 * index[:, 10:-1]) / np.sqrt((1 - 0.49) * np.log(1.36))
    assert stats.kstest(innovations.ravel(), stats.t(5).cdf).pvalue > 0.001


def test_flat_priors_give_data_on_the_real_scale_with_the_real_gaps():
    stock = load_stock("blacknose")
    simulated = simulate("blacknose", seed=3)
    assert simulated.stock.file_stem != stock.file_stem and simulated.stock.published is None
    for real, new in zip(
        stock.fleets + stock.indices, simulated.stock.fleets + simulated.stock.indices, strict=True
    ):
        np.testing.assert_array_equal(np.sign(new.values), np.sign(real.values))
        assert 0.1 < np.exp(np.log(new.values[real.values > 0] / real.values[real.values > 0]).mean()) < 3
    assert simulated.stock == simulate(stock, seed=3).stock != simulate(stock, seed=4).stock


def test_a_posterior_draw_is_the_truth(tmp_path):
    fit = small_fit("catch_free")
    simulated = simulate(save_posterior(fit, tmp_path / "fit.nc"), draw=103)
    np.testing.assert_allclose(simulated.truth["f_fleet"], fit.posterior["f_fleet"][1, 3], rtol=1e-10)
    assert simulated.stock.fleets == fit.stock.fleets  # effort is an input, not data
    data = simulated.data
    assert set(data["kind"]) == {"index"} and len(data) == 30
    assert not np.isin(data["value"], fit.stock.indices[0].values).any()
    with pytest.raises(InputError, match="from 0 to 199"):
        simulate(fit, draw=200)


def test_calibration_keeps_count_of_failed_and_unconverged_fits(monkeypatch):
    real = batch.assess
    monkeypatch.setattr(
        batch, "assess", lambda s, *a, **k: 1 / 0 if s.run.endswith("-2") else real(s, *a, **k)
    )
    result = calibrate(small(), replicates=3, **QUICK)
    rows = result.replicates
    assert list(result.failures) == ["replicate 2"] and set(rows["replicate"]) == {1, 3}
    assert not rows["converged"].any() and (result.histograms.sum(axis=1) == 2).all()
    clear = rows[(rows["rank"] - 49.5).abs() > 15]
    assert len(clear) and ((clear["rank"] > 49.5) == (clear["truth"] > clear["median"])).all()


def test_calibration_refuses_a_flat_effort_prior():
    with pytest.raises(InputError, match="flat prior"):
        calibrate("sharpnose", known_catches=False)


@pytest.mark.slow
@pytest.mark.parametrize("run", RUNS)
def test_the_posterior_is_calibrated(run):
    result = calibrated(run)
    table, count = result.table, result.replicates["replicate"].nunique()
    assert not result.failures and count >= 200
    # A sound model fails one of these about once in a hundred seeds.
    level = 0.01 / (3 * len(table))
    assert table["p_uniform"].min() > level
    for column, share in (("coverage_50", 0.5), ("coverage_90", 0.9)):
        assert table[column].between(*np.array(stats.binom.interval(1 - level, count, share)) / count).all()


@pytest.mark.slow
def test_calibration_notices_a_wrong_model(monkeypatch):
    real = batch.assess

    def with_wrong_m(stock, *args, **kwargs):
        return real(
            stock.replace(biology=stock.biology.replace(m_level=fixed(1.25 * stock.biology.m_level.mu))),
            *args,
            **kwargs,
        )

    monkeypatch.setattr(batch, "assess", with_wrong_m)
    assert calibrate(small(), replicates=40, **QUICK).table.loc["r0", "p_uniform"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("history", known_catches.HISTORIES)
def test_intervals_hold_a_stock_that_supplied_real_catches(history):
    result = known_catches.calibrated(history)
    assert not result.failures
    held = (np.abs(known_catches.ideal_ranks(history) - 0.5) <= 0.45).mean(axis=0)
    exact = dict(zip(known_catches.SHOWN, held, strict=True))
    for name, row in result.table.loc[["ssf_ssf0", "ssf_ssfmsy"]].iterrows():
        high, low = (round(200 * row[side]) for side in ("too_high", "too_low"))
        # An unlucky set of replicates can take even the exact posterior below 85%.
        assert row["coverage_90"] >= min(0.85, exact[name])
        assert stats.binomtest(high, high + low).pvalue > 0.01


def test_calibration_keeps_the_catches_of_a_stock_with_free_effort(monkeypatch):
    stock, real, seen = load_stock("blacknose"), batch.assess, []
    monkeypatch.setattr(batch, "assess", lambda s, *a, **k: seen.append(s) or real(s, *a, **k))
    result = calibrate(stock, replicates=2, **QUICK)
    assert len(seen) == 2 and all(s.fleets == stock.fleets and s.indices != stock.indices for s in seen)
    assert (result.table[["coverage_90", "too_high", "too_low"]].sum(axis=1) == 1).all()
