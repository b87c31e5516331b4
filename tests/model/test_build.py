import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

from shark_bayes import (
    InputError,
    build_model,
    bundled_stocks,
    fit,
    load_stock,
    open_posterior,
    save_posterior,
    summary,
)
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from tests import literal, literal_density
from tests.model.agreement import assert_same_posterior
from tests.stocks import FORMS, draw_at, small_stock

#: Python for every Op: these graphs run a few times, so compiling them would only cost time.
UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)


def near_start(density, spread=0.3):
    return density.start + spread * np.random.default_rng(0).standard_normal(density.start.size)


def by_pymc(model, density, x, outputs):
    with pytensor.config.change_flags(mode=UNCOMPILED, cxx=""):
        return pytensor.function(model.value_vars, outputs, on_unused_input="ignore")(*density.split(x))


@pytest.mark.parametrize("form", FORMS)
def test_the_density_is_the_literal_one_and_has_its_gradient(tmp_path, form):
    # A catch-free fleet keeps a state in an idle modern year, which the literal model leaves out.
    stock = small_stock(tmp_path, **FORMS[form], **{"modern_start": 2008} if form == "catch_free" else {})
    x = near_start(density := Density(Design(stock)))
    height, gradient = density(x)
    assert height == pytest.approx(
        literal_density.log_density_at(stock, lambda x: draw_at(density, x), x), abs=1e-3
    )
    np.testing.assert_allclose(
        gradient, literal.gradient(lambda x: density(x)[0], x, 1e-4), rtol=1e-3, atol=2e-3
    )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.compiles
def test_fit_samples_the_model_that_build_model_returns(tmp_path, form):
    stock = small_stock(tmp_path, **FORMS[form])
    model, x = build_model(stock), near_start(density := Density(Design(stock)))
    stored, logp = density.design.stored, model.logp()
    gradient = pt.concatenate([part.ravel() for part in pytensor.grad(logp, model.value_vars)])
    nodes = model.replace_rvs_by_values([model[name] for name in stored])
    height, slope, *values = by_pymc(model, density, x, [logp, gradient, *nodes])
    assert density(x)[0] == pytest.approx(height, abs=1e-6)
    np.testing.assert_allclose(density(x)[1], slope, rtol=1e-7, atol=1e-7)
    draw = draw_at(density, x)
    for name, value in zip(stored, values, strict=True):
        np.testing.assert_allclose(draw[name], value, rtol=1e-6, atol=1e-12, err_msg=name)


def test_priors_are_explicit_and_status_is_deterministic_with_named_dims():
    model = build_model(load_stock("sharpnose"))
    assert {"r0", "pup_survival", "cv", "effort_state"} <= {rv.name for rv in model.free_RVs}
    deterministics = {node.name: model.named_vars_to_dims.get(node.name) for node in model.deterministics}
    assert deterministics["ssf_ssfmsy"] == deterministics["f_fmsy"] == ("year",)
    assert deterministics["effort_dev"] == ("year", "fleet")
    assert deterministics["index_fit"] == ("year", "index")
    assert {"msy", "f_msy", "spr_msy", "ssf_msy", "n_msy", "alpha", "steepness"} <= deterministics.keys()
    assert "r0" in {node.name for node in build_model(load_stock("sharpnose", "published")).deterministics}


@pytest.mark.parametrize(
    "name", ["ssf_ssf0", "f", "f_fmsy", "ssf_ssfmsy", "n_nmsy", "b_b0", "msy", "spr_msy"]
)
@pytest.mark.compiles
def test_a_likelihood_on_any_status_has_its_gradient(tmp_path, name):
    stock = small_stock(tmp_path, **FORMS["everything"])
    with build_model(stock) as model:
        pm.Potential("opinion", pt.log(model[name].ravel()[-1]))
    plain, extended = Density(Design(stock)), Density(Design(stock), model)
    x = near_start(plain)
    assert extended(x)[0] - plain(x)[0] == pytest.approx(
        np.log(np.ravel(draw_at(plain, x)[name])[-1]), abs=1e-6
    )
    expected = literal.gradient(lambda x: extended(x)[0] - plain(x)[0], x, 1e-3)
    np.testing.assert_allclose(extended(x)[1] - plain(x)[1], expected, rtol=2e-3, atol=2e-4)


@pytest.mark.parametrize("form", FORMS)
def test_prior_predictive_draws_are_finite(tmp_path, form):
    with build_model(small_stock(tmp_path, **FORMS[form])):
        prior = pm.sample_prior_predictive(30, random_seed=1, compile_kwargs={"mode": UNCOMPILED})
    assert np.isfinite(prior.prior["ssf_ssfmsy"]).all()
    assert 0.02 < float(prior.prior["ssf_ssf0"].isel(year=-1).median()) < 1
    assert not prior.prior["f_fleet"].sel(fleet="net", year=2007).any()
    assert np.isfinite(prior.prior_predictive["log_index"]).all()


def test_a_users_variables_may_bear_the_names_of_our_inputs(tmp_path):
    stock = small_stock(tmp_path)
    with build_model(stock) as model:
        pm.Normal("m", pm.Data("landed", 3.0), pytensor.shared(2.0, name="selectivity"))
    plain, extended = Density(Design(stock)), Density(Design(stock), model)
    x = near_start(plain)
    assert extended(np.r_[x, 4.0])[0] - plain(x)[0] == pytest.approx(stats.norm(3, 2).logpdf(4))


def test_fit_refuses_the_model_of_another_stock(tmp_path):
    with pytest.raises(InputError, match="not built from this stock"):
        fit(small_stock(tmp_path), model=build_model(small_stock(tmp_path, seed=1)))


@pytest.mark.compiles
def test_plain_pymc_sampling_agrees_with_fit(tmp_path):
    stock = small_stock(tmp_path)
    with build_model(stock):
        trace = pm.sample(
            700,
            tune=500,
            chains=2,
            cores=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
        replicates = pm.sample_posterior_predictive(
            trace, random_seed=1, progressbar=False
        ).posterior_predictive
    assert_same_posterior(trace, fit(stock, draws=3000, progress=False))
    misses = replicates["log_catch"].mean(("chain", "draw")) - trace.observed_data["log_catch"]
    assert float(abs(misses).max()) < 0.3


@pytest.mark.compiles
def test_an_extended_model_is_sampled_and_stored_like_any_other(tmp_path):
    stock = small_stock(tmp_path)
    with build_model(stock) as model:
        pm.Deterministic("recruits_per_msy", model["r0"] / model["msy"])
    extended = open_posterior(
        save_posterior(fit(stock, model=model, progress=False), tmp_path / "extended.nc")
    )
    assert_same_posterior(extended, fit(stock, draws=3000, progress=False))
    draws = extended.posterior
    np.testing.assert_allclose(draws["recruits_per_msy"], draws["r0"] / draws["msy"])
    assert summary(extended).table.loc["r0", "median"] == pytest.approx(float(draws["r0"].median()))


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_stocks())
def test_pymcs_own_functions_serve_every_bundled_stock(name):
    quiet = {"random_seed": 1, "progressbar": False}
    with build_model(name):
        prior = pm.sample_prior_predictive(50, random_seed=1, var_names=["ssf_ssf0", "log_index"])
        trace = pm.sample(150, tune=150, chains=1, compute_convergence_checks=False, **quiet)
        new = pm.sample_posterior_predictive(trace, **quiet).posterior_predictive["log_index"]
    assert 0.02 < float(prior.prior["ssf_ssf0"].isel(year=-1).median()) < 1
    assert np.isfinite(prior.prior_predictive["log_index"]).all()
    ours = fit(name, chains=2, draws=300, progress=False).posterior["ssf_ssfmsy"].isel(year=-1)
    assert ours.quantile(0.2) < trace.posterior["ssf_ssfmsy"].isel(year=-1).median() < ours.quantile(0.8)
    seen = trace.observed_data["log_index"]
    inside = (new.quantile(0.05, ("chain", "draw")) < seen) & (
        seen < new.quantile(0.95, ("chain", "draw")).data
    )
    assert 0.8 < inside.mean() <= 1
