import numpy as np
import pytest

from shark_bayes import bundled_stocks, list_runs, load_stock
from shark_bayes.model.fused.density import Density
from tests import literal
from tests.stocks import FORMS, lognormal, normal, small_stock

RUNS = [(name, run) for name in bundled_stocks() for run in list_runs(name)]


def near_start(density, seed, spread=0.4):
    return density.start + spread * np.random.default_rng(seed).standard_normal(density.size)


def plain_density(density, x):
    def parameters_at(x):
        return {name: draws[0] for name, draws in density.values(x[None]).items()}

    return literal.log_density_at(density.stock, parameters_at, x)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(2))
def test_the_samplers_coordinates_leave_the_plain_density_as_it_is(tmp_path, form, seed):
    density = Density(small_stock(tmp_path, seed, **FORMS[form]))
    x = near_start(density, seed)
    assert density.evaluator()(x)[0] == pytest.approx(plain_density(density, x), abs=1e-5)


@pytest.mark.parametrize(("name", "run"), RUNS)
def test_every_bundled_run_has_the_plain_density(name, run):
    density = Density(load_stock(name, run))
    x = near_start(density, 0)
    assert density.evaluator()(x)[0] == pytest.approx(plain_density(density, x), abs=1e-5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_gradient_matches_finite_differences(tmp_path, form, seed):
    density = Density(small_stock(tmp_path, seed, **FORMS[form]))
    evaluate, x = density.evaluator(), near_start(density, seed)
    np.testing.assert_allclose(
        evaluate(x)[1], literal.gradient(lambda x: evaluate(x)[0], x), rtol=1e-5, atol=1e-6
    )


@pytest.mark.parametrize(
    "curve",
    [
        {"form": "double_logistic", "midpoint": 2, "slope": 0.5, "midpoint_down": 5.2, "slope_down": 0.8},
        {"form": "logistic_normal", "midpoint": 2, "slope": 0.5, "peak": 3.5, "sd_down": 2},
        {"form": "double_normal", "by": "length", "peak": 70, "sd_up": 15, "plateau": 8, "sd_down": 12},
        {"form": "exponential", "rate": 0.4},
    ],
)
def test_every_selectivity_term_can_be_estimated(tmp_path, curve):
    priors = {
        key: value if isinstance(value, str) else normal(value, value / 20) for key, value in curve.items()
    }
    changes = {"selectivity": {"own": priors}, "fleets": {"net": {"selectivity": "own"}}}
    density = Density(small_stock(tmp_path, **changes))
    evaluate, x = density.evaluator(), near_start(density, 1, 0.02)
    assert evaluate(x)[0] == pytest.approx(plain_density(density, x), abs=1e-5)
    np.testing.assert_allclose(
        evaluate(x)[1], literal.gradient(lambda x: evaluate(x)[0], x), rtol=1e-5, atol=1e-6
    )


def test_gradient_holds_where_pulses_saturate(tmp_path):
    density = Density(small_stock(tmp_path, fleets={"line": {"season": [3, 3]}}))
    evaluate, x = density.evaluator(), density.start.copy()
    x[5] = 16
    assert density.values(x[None])["f_fleet"].max() > 1
    np.testing.assert_allclose(
        evaluate(x)[1], literal.gradient(lambda x: evaluate(x)[0], x), rtol=1e-5, atol=1e-5
    )


def test_an_evaluation_leaves_nothing_behind_for_the_next(tmp_path):
    density = Density(small_stock(tmp_path, **FORMS["everything"]))
    evaluate, x = density.evaluator(), near_start(density, 0)
    value, gradient = density.evaluator()(x)
    for wild in (np.full(density.size, np.nan), near_start(density, 1, 300), near_start(density, 2, 3)):
        assert not np.isnan(evaluate(wild)[0])
        assert evaluate(x)[0] == value
        np.testing.assert_array_equal(evaluate(x)[1], gradient)


@pytest.mark.parametrize("name", ["blacknose", "sandbar"])
def test_the_anchor_is_one_to_one(name):
    """Mean f must fall steadily as the size coordinate grows, or two points would be one stock."""
    density = Density(load_stock(name, "c_base" if name == "sandbar" else "base"))
    cells, rng = density.design.effort, np.random.default_rng(0)
    for _ in range(5):
        points = np.tile(density.start + rng.normal(0, 0.7, density.size), (300, 1))
        points[:, density.plan.scalars.slot[0]] += np.linspace(-8, 10, 300)
        log_f = np.log(density.values(points)["f_fleet"][:, cells.year, cells.series])
        assert (np.diff(log_f @ density.plan.effort.anchor) < 0).all()


def test_a_prior_that_binds_r0_is_sampled_directly(tmp_path):
    assert Density(small_stock(tmp_path)).plan.ridge.anchored
    for r0 in (lognormal(12000, 0.05), lognormal(12000, 1, upper=20000)):
        assert not Density(small_stock(tmp_path, recruitment={"r0": r0})).plan.ridge.anchored
