"""A name that release 0.2.0 left free is the user's, in a program and in a posterior that it wrote.

`released/format_2/extended.nc` is what that release stored for `extended_model`.
"""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import shark_bayes as sb
from shark_bayes.inference.earlier import lacks_results
from shark_bayes.inference.storage import as_assessment
from shark_bayes.model.names import LATER
from tests import literal
from tests.test_released_files import FORMAT_2, REVIEWED, as_written

STOCK = FORMAT_2 / "reviewed" / "stock.toml"
RELEASED = FORMAT_2 / "extended.nc"
#: The variables and dimensions of that release's model of the stock.
RELEASED_NAMES = (
    "age alpha b_b0 catch_fit catch_obs catches_supplied cv cv_prior_mu cv_prior_precision effort_dev "
    "effort_level effort_process effort_state f f_fleet f_fmsy f_msy fleet index index_fit index_obs "
    "log_catch log_catch_observed log_index log_index_observed m_at_age maturity_at_age msy n_msy n_nmsy "
    "n_total numbers_at_age pup_survival q q_prior_mu q_prior_precision r0 r0_prior_mu r0_prior_precision "
    "spr_msy ssf ssf0 ssf_msy ssf_ssf0 ssf_ssfmsy steepness year "
)
USERS = ["biomass", "b0", "msy_discards", "initial_f"]


class Tagging(sb.Observations):
    def distribution(self, population):
        return pm.LogNormal.dist(pm.math.log(population["f"][self.years - 2009]), 0.3)


def extended_model():
    data = [Tagging(name, [0.11, 0.14], years=[2014, 2015]) for name in ("tagging_estimates", "n_mature")]
    with sb.build_model(STOCK, observations=data) as model:
        pm.Deterministic("biomass", 3 * model["n_total"], dims="year")
        pm.Normal("b0", -5, 1)
        pm.Normal("msy_discards", -7, 1)
        model.add_coord("recruits", ["early", "late"])
        pm.Normal("initial_f", 9, 1, dims="recruits")
    return model


@pytest.fixture(scope="module", params=["released", "today"])
def path(request, tmp_path_factory):
    """Both are saved by today's code, which must not round a user's variable as it does its own."""
    if request.param == "released":
        posterior = sb.open_posterior(RELEASED)
    else:
        posterior = sb.fit(STOCK, model=extended_model(), chains=2, draws=20, tune=60, progress=False)
    return sb.save_posterior(posterior, tmp_path_factory.mktemp("names") / "extended.nc")


def test_the_users_variables_keep_their_names_and_values(path):
    opened = sb.open_posterior(path)
    posterior = opened.posterior
    assert_allclose(posterior["biomass"], 3 * posterior["n_total"], rtol=4e-5)
    assert posterior["b0"].max() < 0 and posterior["msy_discards"].max() < 0
    assert posterior["initial_f"].sel(recruits="late").min() > 4
    assert {"tagging_estimates", "n_mature"} <= set(opened.log_likelihood)
    assert opened.convergence.sel(quantity=["b0", "initial_f[late]"]).sizes["quantity"] == 2
    assert opened.convergence.get("judged", opened.convergence["r_hat"]).sel(quantity="b0") > 0


def test_the_results_are_the_models_own(path):
    fit = as_assessment(path)
    draw = {name: values[-1] for name, values in fit.values.items()}
    assert_allclose(draw["biomass"], literal.Population(fit.stock, draw).history()["biomass"], rtol=1e-6)
    assert_allclose(draw["biomass"] / draw["b0"], draw["b_b0"], rtol=1e-4)
    assert draw["msy_discards"] == 0 and not draw["initial_f"].size
    assert sb.summary(path).table.loc["biomass", "median"] == np.median(fit.values["biomass"][:, -1])
    assert sorted(fit.added_variables) == sorted(USERS)
    assert {"tagging_estimates", "n_mature"} <= set(sb.residuals(path)["kind"])
    assert "tagging_estimates" in sb.prior_influence(path).r0_profile


def test_a_released_file_with_such_names_opens_whole():
    opened = sb.open_posterior(RELEASED)
    for group, variables in as_written(RELEASED).items():
        for name, values in variables.items():
            xr.testing.assert_equal(opened[group][name], values)
    assert (opened.posterior["b_msy"] > 0).all()


def test_a_variable_that_is_put_in_after_the_fit_is_the_users():
    stored = as_assessment(REVIEWED / "tiny-base.nc")
    opened = stored.to_inference_data()
    assert not lacks_results(as_assessment(opened).posterior)
    opened.posterior["biomass"] = opened.posterior["n_mature"].copy()
    assert_allclose(as_assessment(opened).values["biomass"], stored.values["biomass"])


def test_every_name_that_the_model_has_gained_gives_way():
    model = sb.build_model(STOCK)
    assert {*model.named_vars, *model.coords} - set(LATER) <= set(RELEASED_NAMES.split())
    for name in LATER:
        with model:
            users = pm.Normal(name)
        assert model[name] is getattr(model, name) is users
    with model, pytest.raises(ValueError, match="already exists"):
        pm.Normal("b0")
