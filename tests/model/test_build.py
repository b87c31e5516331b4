import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from pymc.blocking import DictToArrayBijection, RaveledVars

from shark_bayes import InputError, build_model, fit, load_stock, open_posterior, save_posterior, summary
from shark_bayes.inference.assessment import values_from
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.variables import DIMS
from tests import literal
from tests.stocks import FORMS, small_stock

#: Python for every Op: these graphs run a few hundred times, so compiling them would only cost time.
UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)


class Flat:
    """A model's density, gradient and variables as functions of one vector."""

    def __init__(self, stock, model):
        self.design, self.names = Design(stock), [name for name in DIMS if name in model.named_vars]
        with pytensor.config.change_flags(mode=UNCOMPILED, cxx=""):
            start = DictToArrayBijection.map(model.initial_point())
            self.start, self.layout = start.data, start.point_map_info
            nodes = model.replace_rvs_by_values([model[name] for name in self.names])
            logp = model.logp()
            self.logp, self.dlogp, self.nodes = (
                model.compile_fn(out, inputs=model.value_vars, on_unused_input="ignore", mode=UNCOMPILED)
                for out in (
                    logp,
                    pt.concatenate([part.ravel() for part in pytensor.grad(logp, model.value_vars)]),
                    nodes,
                )
            )

    def point(self, x):
        return DictToArrayBijection.rmap(RaveledVars(x, self.layout))

    def values(self, x):
        nodes = zip(self.names, self.nodes(self.point(x)), strict=True)
        posterior = xr.Dataset(
            {name: (("chain", "draw", *DIMS[name]), value[None, None]) for name, value in nodes}
        )
        return values_from(self.design, posterior)


@pytest.mark.parametrize("form", FORMS)
def test_the_model_has_the_plain_density_its_gradient_and_the_stored_quantities(tmp_path, form):
    stock = small_stock(tmp_path, **FORMS[form])
    flat, rng = Flat(stock, build_model(stock)), np.random.default_rng(0)
    x = flat.start + 0.05 * rng.standard_normal(flat.start.size)
    plain = literal.log_density_at(stock, lambda x: {k: v[0] for k, v in flat.values(x).items()}, x)
    assert flat.logp(flat.point(x)) == pytest.approx(plain, abs=1e-5)

    for direction in rng.standard_normal((3, x.size)):
        slope = (
            flat.logp(flat.point(x + 1e-6 * direction)) - flat.logp(flat.point(x - 1e-6 * direction))
        ) / 2e-6
        assert flat.dlogp(flat.point(x)) @ direction == pytest.approx(slope, rel=1e-6, abs=1e-6)

    values = flat.values(x)
    for name, expected in derive(flat.design, values).items():
        np.testing.assert_allclose(values[name], expected, rtol=1e-7, err_msg=name)


def test_priors_are_explicit_and_status_is_deterministic_with_named_dims():
    model = build_model(load_stock("sharpnose"))
    assert {"r0", "pup_survival", "cv", "effort_state"} <= {rv.name for rv in model.free_RVs}
    deterministics = {node.name: model.named_vars_to_dims.get(node.name) for node in model.deterministics}
    assert deterministics["ssf_ssfmsy"] == deterministics["f_fmsy"] == ("year",)
    assert deterministics["effort_dev"] == ("year", "fleet")
    assert deterministics["index_fit"] == ("year", "index")
    assert {"msy", "f_msy", "spr_msy", "ssf_msy", "n_msy", "alpha", "steepness"} <= deterministics.keys()
    assert "r0" in {node.name for node in build_model(load_stock("sharpnose", "published")).deterministics}


def test_a_likelihood_on_depletion_has_a_gradient_and_one_on_msy_says_why_not(tmp_path):
    stock = small_stock(tmp_path)
    with build_model(stock) as model:
        pm.Normal("opinion", model["ssf_ssf0"][-1], 0.01, observed=0.3)
    flat = Flat(stock, model)
    expected = literal.gradient(lambda x: flat.logp(flat.point(x)), flat.start, 1e-6)
    np.testing.assert_allclose(flat.dlogp(flat.point(flat.start)), expected, rtol=1e-4, atol=1e-4)
    with model:
        pm.Normal("target", model["f_msy"], 0.01, observed=0.1)
    with pytest.raises(pytensor.gradient.NullTypeGradError, match="no gradient"):
        model.dlogp()


def test_prior_predictive_effort_is_a_stationary_ar1_across_gaps(tmp_path):
    stock = small_stock(tmp_path, effort={"rho": 0.7, "sd": 0.5})
    with build_model(stock):
        prior = pm.sample_prior_predictive(1500, random_seed=1, compile_kwargs={"mode": UNCOMPILED})
    net = prior.prior["effort_dev"].sel(fleet="net", chain=0)
    assert float(net.sel(year=2001).std()) == pytest.approx(0.5 / np.sqrt(1 - 0.49), rel=0.06)
    assert float(xr.corr(net.sel(year=2006), net.sel(year=2008))) == pytest.approx(0.49, abs=0.07)
    assert not prior.prior["f_fleet"].sel(fleet="net", year=2007).any()
    assert np.isfinite(prior.prior["ssf_ssfmsy"]).all()
    assert np.isfinite(prior.prior_predictive["log_index"]).all()


def test_fit_refuses_the_model_of_another_stock(tmp_path):
    with pytest.raises(InputError, match="not built from this stock"):
        fit(small_stock(tmp_path), model=build_model(small_stock(tmp_path, seed=1)))


def assert_same_posterior(draws, stock):
    """The draws fall below each quantile of a long fit as often as they should, within Monte Carlo error.

    Not standard deviations: log R0 has a kurtosis near 9, so a few draws move its sd by a tenth.
    """
    reference = fit(stock, draws=8000, progress=False)
    for name in ("r0", "pup_survival", "cv", "ssf_ssfmsy", "f_fmsy"):
        values = [each.posterior[name].isel(year=-1, missing_dims="ignore") for each in (draws, reference)]
        for share in (0.1, 0.5, 0.9):
            below = [(each < float(values[1].quantile(share))).astype(float) for each in values]
            sizes = np.array([float(az.ess(xr.Dataset({"x": each}), method="mean")["x"]) for each in below])
            error = np.sqrt(share * (1 - share) * (1 / sizes).sum())
            assert error < 0.05, f"too few effective draws of {name} to tell"
            assert abs(float(below[0].mean()) - share) < 4 * error, (name, share)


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
    assert_same_posterior(trace, stock)
    misses = replicates["log_catch"].mean(("chain", "draw")) - trace.observed_data["log_catch"]
    assert float(abs(misses).max()) < 0.3


@pytest.mark.compiles
def test_an_extended_model_is_sampled_by_nutpie_and_stored_like_any_other(tmp_path):
    stock = small_stock(tmp_path)
    with build_model(stock) as model:
        pm.Deterministic("recruits_per_msy", model["r0"] / model["msy"])
    extended = open_posterior(
        save_posterior(fit(stock, model=model, progress=False), tmp_path / "extended.nc")
    )
    assert_same_posterior(extended, stock)
    draws = extended.posterior
    np.testing.assert_allclose(draws["recruits_per_msy"], draws["r0"] / draws["msy"])
    assert summary(extended).table.loc["r0", "median"] == pytest.approx(float(draws["r0"].median()))
