"""A user's own kind of data goes everywhere that ours do."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import shark_bayes as sb
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from tests import literal
from tests.stocks import small_stock


class Census(sb.Observations):
    def distribution(self, population):
        bias = pm.Normal("census_bias", 0, 0.05)
        return pm.LogNormal.dist(pt.log(population["n_total"][self.years - 2000]) + bias, 0.1)


CENSUS = Census("census", [52_000, 47_000, 49_000], years=[2003, 2006, 2009])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("census")
    fit = sb.fit(small_stock(folder), observations=[CENSUS], chains=2, draws=300, progress=False)
    return sb.save_posterior(fit, folder / "census.nc")


def test_its_likelihood_and_replicates_are_stored(path):
    fit = sb.open_posterior(path)
    median = fit.posterior["n_total"].sel(year=CENSUS.years) * np.exp(fit.posterior["census_bias"])
    expected = stats.lognorm(0.1, scale=median.to_numpy()).logpdf(CENSUS.observed)
    np.testing.assert_allclose(fit.log_likelihood["census"], expected, atol=5e-3)
    errors = np.log(fit.posterior_predictive["census"].to_numpy() / median.to_numpy())
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.1), abs=0.01)


def test_it_is_profiled_and_bounds_r0(path):
    assert sb.summary(path).r0_bounded
    profile = sb.prior_influence(path).r0_profile
    assert profile["census"].iloc[-1] < -100 < profile["indices"].iloc[-1]


def test_it_is_simulated_and_shown(path, tmp_path):
    simulated = sb.simulate(path, seed=2)
    new = simulated.data.query("kind == 'census'")
    assert new["year"].tolist() == [2003, 2006, 2009] and not np.isin(new["value"], CENSUS.observed).any()
    np.testing.assert_allclose(new["value"], simulated.truth["n_total"].sel(year=CENSUS.years), rtol=0.5)
    assert sb.residuals(path).query("kind == 'census'")["observed"].tolist() == CENSUS.observed.tolist()
    assert [axes.get_title("left") or axes.get_title() for axes in sb.plot(path, "added_fits").axes] == [
        "census"
    ]
    assert "points of census" in sb.report(path, tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("census", [1, np.nan]), "not a list of numbers"), (("census", [1, 2], [2001]), "differ in number")],
)
def test_bad_points_are_refused(arguments, cause):
    with pytest.raises(sb.InputError, match=cause):
        Census(*arguments)


def test_a_name_of_the_models_own_is_refused(tmp_path):
    with pytest.raises(sb.InputError, match="has a variable of this name"):
        sb.build_model(small_stock(tmp_path), observations=[Census("ssf", [1], [2001])])


@pytest.mark.compiles
def test_pytensor_compiles_what_a_tape_cannot_hold(tmp_path):
    stock = small_stock(tmp_path)
    with sb.build_model(stock) as model:
        pm.Potential("odd", pt.i0(model["ssf_ssf0"][-1]))
    density = Density(Design(stock), model)
    assert not density.taped
    expected = literal.gradient(lambda x: density(x)[0], density.start, 1e-4)
    np.testing.assert_allclose(density(density.start)[1], expected, rtol=1e-3, atol=2e-3)
    assert (
        sb.fit(stock, model=model, chains=2, draws=20, tune=20, progress=False).posterior.sizes["draw"] == 20
    )


@pytest.mark.slow
def test_bonnethead_converges_with_a_likelihood_on_f():
    stock = sb.load_stock("bonnethead")
    with sb.build_model(stock) as model:
        pm.LogNormal("tagging", pt.log(model["f"][-3]), 0.3, observed=0.3)
    fit = sb.fit(stock, model=model, progress=False)
    assert sb.summary(fit).converged
    assert float(fit.posterior["f"].isel(year=-3).median()) == pytest.approx(0.3, rel=0.4)
