"""Each form of curve against its definition, written out with SciPy."""

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from shark_bayes.population.selectivity import DEFAULTS, FORMS, OPTIONAL, function_for, log_curve
from shark_bayes.stock.arrays import curves_on_axes, gears_of
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.resolved import Curve
from tests.stocks import small_stock


def defined(form, x, t):
    def limb(distance, side):
        sd = t[f"sd_{side}"] * t.get(f"stretch_{side}", 1)
        floor = t.get(f"floor_{side}", 0)
        return floor + (1 - floor) * np.where(distance > 0, norm.pdf(distance / sd) / norm.pdf(0), 1)

    x = x - t.get("shift", 0)
    if form == "exponential":
        return np.exp(-t["rate"] * x)
    if form == "double_normal":
        return limb(t["peak"] - x, "up") * limb(x - t["peak"] - t["plateau"], "down")
    rise = expit((x - t["midpoint"]) / t["slope"])
    if form == "double_logistic":
        return rise * expit((t["midpoint_down"] - x) / t["slope_down"])
    return rise * limb(x - t["peak"], "down") if form == "logistic_normal" else rise


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_forms_follows_the_definitions_from_inputs_of_one_layout(tmp_path, seed):
    rng = np.random.default_rng(seed)
    plain = small_stock(tmp_path)
    ages = plain.biology.ages.astype(float)
    curves = {}
    for at, form in enumerate(
        rng.choice([form for form, terms in FORMS.items() if terms and "ss3" not in form], 25)
    ):
        terms = {name: rng.uniform(0.5, 5) for name in FORMS[form]}
        optional = [name for name in ("height", *OPTIONAL.get(form, ())) if rng.random() < 0.5]
        terms |= {name: rng.uniform(0.2, 0.9) for name in optional}
        curves[f"curve_{at}"] = Curve(form=form, axis=ages, terms={n: fixed(v) for n, v in terms.items()})
    stock = plain.replace(curves=plain.curves | curves)
    found = curves_on_axes(stock)
    for name, curve in curves.items():
        terms = {term: given.median for term, given in curve.terms.items()}
        expected = defined(curve.form, ages, terms)
        assert found[name] == pytest.approx(terms.get("height", 1) * expected / expected.max(), rel=1e-12)

    def layout(record):
        return [*map(layout, record)] if isinstance(record, tuple) else np.ndim(record), record is None

    assert layout(gears_of(stock)) == layout(gears_of(plain))


def test_a_peak_far_beyond_the_axis_leaves_the_curve_rising():
    terms = {"peak": 50, "sd_up": 0.5, "plateau": 0, "sd_down": 1}
    logs = log_curve(function_for("double_normal", terms), np.arange(10.0), DEFAULTS | terms)
    assert (np.diff(logs) > 0).all()


@pytest.mark.parametrize(
    ("males", "exponents"),
    [
        ({}, [2.6, 2.6]),
        ({"length_weight": {"a": 2e-6, "b": 3.4}}, [2.6, 3.4]),
        ({"weight": np.linspace(1, 9, 7).tolist()}, [2.6, 3]),
    ],
)
def test_fish_selected_by_length_are_weighed_with_their_sexs_exponent(tmp_path, males, exponents):
    life = {
        "length_weight": {"a": 6e-5, "b": 2.6},
        "length_cv": [0.15, 0.15],
        "length_bins": list(range(1, 250)),
        "males": males,
    }
    stock = small_stock(tmp_path, life_history=life)
    longer = np.tile(stock.biology.length_edges >= 80, 2)
    shares = (longer @ gears_of(stock).key.weight).reshape(2, -1)
    for sex, exponent, found in zip(stock.biology.sexes, exponents, shares, strict=True):
        length = norm(sex.key_length[3], sex.key_sd[3])
        above, whole = (length.expect(lambda x, b=exponent: x**b, lb=least) for least in (80, 0))
        assert found[3] == pytest.approx(above / whole, rel=5e-4)
