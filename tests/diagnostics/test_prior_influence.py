import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from shark_bayes import prior_influence
from shark_bayes.diagnostics.estimates import Estimate
from shark_bayes.diagnostics.prior_influence import power_sensitivity, reweighted
from shark_bayes.diagnostics.profile_check import SUPPORT
from shark_bayes.diagnostics.pull import supported
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.stock.priors import Parameter
from tests.reporting.reviewed import short_fit, stock_of
from tests.stocks import small_stock


def conjugate(prior_sd, seed=0):
    """Posterior draws, and their log prior, for a N(0, prior_sd) prior and one datum of 2 with sd 1."""
    variance = 1 / (1 + prior_sd**-2)
    draws = np.random.default_rng(seed).normal(2 * variance, np.sqrt(variance), 20_000)
    return draws, -((draws / prior_sd) ** 2) / 2


def test_reweighting_matches_the_conjugate_posterior():
    draws, log_prior = conjugate(1)
    weights, k = reweighted(log_prior)
    assert weights @ draws == pytest.approx([2 / 1.5, 2 / 3], abs=0.03)
    assert k[1] < 0 < k[0] < 0.7


def test_reweighting_far_beyond_the_draws_is_flagged():
    assert reweighted(20 * conjugate(1)[1])[1][0] > 0.7


def test_only_an_informative_prior_is_sensitive():
    assert power_sensitivity(*conjugate(10)) < 0.005
    assert power_sensitivity(*conjugate(1)) > 0.1


def test_sensitivity_agrees_with_arviz():
    if not hasattr(arviz, "psense"):
        pytest.skip("power-scaling came with ArviZ 1")
    draws, log_prior = conjugate(1)
    groups = {"posterior": draws, "log_prior": log_prior}
    tree = xr.DataTree.from_dict(
        {g: xr.Dataset({"x": (("chain", "draw"), x[None])}) for g, x in groups.items()}
    )
    assert power_sensitivity(draws, log_prior) == pytest.approx(float(arviz.psense(tree)["x"]), rel=0.02)


@pytest.mark.parametrize(
    ("dist", "mu", "sigma", "reference"),
    [
        ("normal", 0.4, 0.2, stats.norm(0.4, 0.2).logpdf),
        ("lognormal", -1, 0.5, lambda x: stats.norm(-1, 0.5).logpdf(np.log(x))),
        ("beta", 3, 5, stats.beta(3, 5).logpdf),
        ("loguniform", 0, 0, np.zeros_like),
    ],
)
def test_log_priors_against_scipy(dist, mu, sigma, reference):
    x = np.linspace(0.1, 0.9, 9)
    estimate = Estimate("x", None, "x", Parameter(dist=dist, mu=mu, sigma=sigma, lower=0.01, upper=1), x)
    assert np.ptp(estimate.log_prior() - reference(x)) < 1e-12


def test_contraction_is_measured_on_the_scale_of_the_prior():
    fit = short_fit("plain")
    table, log_r0 = prior_influence(fit).contraction.set_index("parameter"), np.log(fit.values["r0"])
    assert list(table.index) == ["R0", "Pup survival", "Overall CV"]
    assert table.loc["R0", "contraction"] == pytest.approx(1 - log_r0.var() / 0.7**2, abs=0.005)
    assert table.loc["R0", "shift"] == pytest.approx((log_r0.mean() - np.log(12000)) / 0.7, abs=0.005)


def test_a_stronger_prior_gives_the_status_of_a_refit():
    stock, settings = stock_of("plain"), Settings(chains=2, draws=1500, tune=300)
    stock = stock.replace(r0=stock.r0.model_copy(update={"mu": np.log(30_000)}))
    scaling = prior_influence(assess(stock, settings, profile=False)).power_scaling
    row = scaling.set_index(["prior", "quantity"]).loc[("R0", "f_fmsy")]
    stronger = stock.replace(r0=stock.r0.model_copy(update={"sigma": stock.r0.sigma / np.sqrt(2)}))
    refit = np.median(assess(stronger, settings, profile=False).last("f_fmsy"))
    assert row["sensitivity"] > 0.05
    assert abs(row["stronger"] - refit) < abs(row["median"] - refit) / 2


def test_a_falling_index_pulls_down_and_a_rising_one_up(tmp_path):
    def trend(slope):
        values = {str(2000 + k): float(np.exp(slope * k)) for k in range(12)}
        return {"values": values, "weighting": "fixed", "cv": 0.3}

    stock = small_stock(tmp_path, indices={"falling": trend(-0.15), "rising": trend(0.1)})
    pull = prior_influence(assess(stock, Settings(chains=2, draws=300, tune=200))).index_pull.set_index(
        "index"
    )
    assert pull.loc["falling", "status_pull"] < -3 * pull.loc["falling", "status_pull_se"]
    assert pull.loc["rising", "status_pull"] > 3 * pull.loc["rising", "status_pull_se"]
    assert pull.loc["falling", "r0_pull"] < -1 < 1 < pull.loc["rising", "r0_pull"]


def test_the_supported_range_of_a_normal_likelihood_is_its_95_percent_interval():
    log_r0 = np.linspace(-4, 4, 201)
    fitting = supported(pd.DataFrame({"r0": np.exp(log_r0), "total": -(log_r0**2) / 2}))
    assert np.log(fitting["r0"].iloc[[0, -1]]).tolist() == pytest.approx([-1.96, 1.96], abs=0.002)
    assert fitting["total"].min() == pytest.approx(-SUPPORT)


def test_a_catch_free_stock_has_no_profile():
    influence = prior_influence(short_fit("catch_free"))
    assert influence.r0_profile is None
    assert influence.index_pull["r0_pull"].isna().all()
    assert "R0" not in set(influence.contraction["parameter"])


def test_the_profile_does_not_charge_a_free_effort_process_for_the_overall_cv():
    """Each of many catches loses a log sd when the CV rises, but its true value gains as much room."""
    profile = prior_influence(short_fit("crowded")).r0_profile.tail(12)
    assert np.ptp(profile["catches_and_effort"]) < np.ptp(profile["catches"]) / 5
