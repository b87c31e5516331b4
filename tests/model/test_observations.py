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


BRIEF = {"chains": 2, "draws": 20, "tune": 20, "progress": False}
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
    page = sb.report(path, tmp_path).read_text(encoding="utf-8")
    assert "points of census" in page and ">census_bias<" in page and "Added to the model: census" in page


def test_the_summary_and_the_report_name_what_was_added(path, tmp_path):
    status = sb.summary(path)
    assert status.added == ("census", "census_bias") and "Added to the model: census," in str(status)
    plain = sb.fit(small_stock(tmp_path), **BRIEF)
    assert sb.summary(plain).added == () and "Added" not in str(sb.summary(plain))
    assert any("lacks or differs in: census" in text for text in sb.compare([plain, path]).warnings)


def test_peels_of_the_stock_alone_do_not_vouch_for_an_extended_fit(path, tmp_path):
    stock, brief = small_stock(tmp_path), {"chains": 2, "draws": 20, "tune": 20}
    sb.retrospective(stock, peels=1, leave_out=False, out=tmp_path, **brief)
    plain, extended = (
        sb.checklist(fit, folder=tmp_path).table.loc["retrospective"]
        for fit in (sb.fit(stock, **BRIEF), path)
    )
    assert (
        plain["outcome"] != "not run" == extended["outcome"]
        and "without what was added" in extended["finding"]
    )


def given(distribution, name="tags", observed=(0.1, 0.2), years=(2001, 2002)):
    return type("Given", (sb.Observations,), {"distribution": staticmethod(distribution)})(
        name, observed, years
    )


def test_any_form_and_name_of_data_is_stored_whole(tmp_path, caplog):
    """One distribution for all points, a joint one, names that are ours, and one with no draws."""
    stock, counts = small_stock(tmp_path), [9, 6, 5]
    data = [
        given(lambda p: pm.Normal.dist(p["f"][-1], 0.1), "length"),
        given(
            lambda p: pm.Multinomial.dist(20, pt.stack([p["b_b0"][-1], 1, 1]) / (2 + p["b_b0"][-1])),
            "at sea",
            counts,
            None,
        ),
    ]
    with sb.build_model(stock, observations=data) as model:
        pm.Normal("catch", model["f"][-1], pm.HalfNormal("spread", 1, dims="fleet").sum(), observed=0.1)
        pm.CustomDist("opinion", model["f"][-1], logp=lambda value, f: -((value - f) ** 2), observed=0.1)
    path = sb.save_posterior(sb.fit(stock, model=model, **BRIEF), tmp_path / "any.nc")
    fit = sb.open_posterior(path)
    f, b = (fit.posterior[name].to_numpy()[..., -1:] for name in ("f", "b_b0"))
    np.testing.assert_allclose(
        fit.log_likelihood["added_length"], stats.norm(f, 0.1).logpdf([0.1, 0.2]), atol=1e-5
    )
    shares = np.concatenate([b, 1 + 0 * b, 1 + 0 * b], axis=-1) / (2 + b)
    np.testing.assert_allclose(
        fit.log_likelihood["at sea"][..., 0], stats.multinomial.logpmf(counts, 20, shares), atol=1e-4
    )
    assert (fit.posterior_predictive["at sea"].sum("at_sea_obs") == 20).all()
    assert fit.posterior_predictive["added_length"].diff("added_length_obs").all()
    kinds = {"added_length", "at sea", "added_catch"}
    assert set(sb.residuals(path)["kind"]) == {"catch", "index", *kinds}
    assert {"catches", "opinion", *kinds} <= set(sb.prior_influence(path).r0_profile)
    assert "'opinion' is fitted, but has no replicates" in caplog.text
    assert "spread[net]" in fit.convergence["quantity"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("census", [1, np.nan]), "values are not a list of numbers"),
        (("census", ["many"]), "values are not a list of numbers"),
        (("census", []), "values are not a list of numbers"),
        (("census", [1], [2001.5]), "years are not a list of whole numbers"),
        (("census", [1, 2], [2001]), "differ in number"),
        (("a/b", [1]), "cannot name data"),
    ],
)
def test_bad_points_are_refused(arguments, cause):
    with pytest.raises(sb.InputError, match=cause):
        Census(*arguments)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (Census("ssf", [1], [2001]), "has a variable of this name"),
        (Census("census", [1], [1998]), "1998 is outside the model's years, 2000 to"),
        (Census("census", [5e4, -1], [2001, 2002]), "Point 2 of 'census' has no probability"),
        (Census, "is not an instance"),
        (given(lambda p: None), "returned None"),
        (given(lambda p: pm.Normal("named")), "not an unnamed distribution"),
        (given(lambda p: p["ssf_ssb0"]), "Did you mean 'ssf_ssf0'"),
        (given(lambda p: pm.Normal.dist(p["f"])), "does not fit it"),
        (given(lambda p: pm.Normal.dist(p["f"]), observed=[1], years=None), "values for 1 observed"),
        (given(lambda p: pm.Normal.dist(p["f"][[2001, 2002]])), "index years from 0"),
        (
            given(
                lambda p: pm.Normal.dist(pt.sqrt(pt.maximum(p["cv"], 9) * p["cv"] - 9 * p["cv"]) * p["cv"])
            ),
            "gradient is not a number",
        ),
    ],
)
def test_data_that_cannot_be_fitted_are_refused_before_sampling(tmp_path, data, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.fit(small_stock(tmp_path), observations=data)


def test_a_model_that_is_no_longer_the_stocks_or_is_discrete_is_refused(tmp_path):
    with sb.build_model(stock := small_stock(tmp_path)) as model:
        pm.Poisson("schools", 3)
        with pytest.raises(sb.InputError, match="'schools' is discrete"):
            sb.fit(stock, model=model)
        pm.set_data({"log_index_observed": model["log_index_observed"].get_value() + 1})
        with pytest.raises(sb.InputError, match="'log_index_observed' was changed"):
            sb.fit(stock, model=model)


@pytest.mark.compiles
def test_pytensor_compiles_what_a_tape_cannot_hold(tmp_path):
    stock = small_stock(tmp_path)
    with sb.build_model(stock) as model:
        pm.TruncatedNormal("tags", model["cv"][None], 0.2, lower=0, observed=[0.1])
        pm.Censored("floor", pm.Normal.dist(model["cv"], 0.2), lower=0, upper=None, observed=0)
    plain, density = Density(Design(stock)), Density(Design(stock), model)
    cv = density.records(density.start[None])["cv"][0]
    added = stats.truncnorm(-cv / 0.2, np.inf, cv, 0.2).logpdf(0.1) + stats.norm(cv, 0.2).logcdf(0)
    assert not density.taped and density(density.start)[0] - plain(plain.start)[0] == pytest.approx(added)
    expected = literal.gradient(lambda x: density(x)[0], density.start, 1e-4)
    np.testing.assert_allclose(density(density.start)[1], expected, rtol=1e-3, atol=2e-3)
    assert sb.fit(stock, model=model, **BRIEF).posterior_predictive["floor"].min() >= 0


@pytest.mark.slow
def test_bonnethead_converges_with_a_likelihood_on_f():
    stock = sb.load_stock("bonnethead")
    with sb.build_model(stock) as model:
        pm.LogNormal("tagging", pt.log(model["f"][-3]), 0.3, observed=0.3)
    fit = sb.fit(stock, model=model, progress=False)
    assert sb.summary(fit).converged
    assert float(fit.posterior["f"].isel(year=-3).median()) == pytest.approx(0.3, rel=0.4)
