"""Catch multipliers, correlated errors in catch, and fleets with effort but no recorded catch."""

import functools
from pathlib import Path

import numpy as np
import pytest

import shark_bayes as sb
from shark_bayes.advice.shares import yearly_catch
from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.stock_size import stock_size
from shark_bayes.inference.density import Density
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from shark_bayes.model.simulation import draw_given_catches, observe
from shark_bayes.stock.catches import multiplier_periods, true_catches
from shark_bayes.stock.peeling import peel
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.stress import stress_runs
from tests.stocks import FORMS, UNRECORDED, draw_at, lognormal, small_stock

CASES = Path(__file__).with_name("cases")


def uncertain(folder):
    return small_stock(folder, **FORMS["uncertain_catches"])


def labels(stock):
    return [period.label for period in multiplier_periods(stock)]


def test_fixed_multipliers_scale_the_table_and_estimated_ones_leave_it(tmp_path):
    plain = small_stock(tmp_path).fleets[0].values
    blocks = {"1990": 2, "2004": lognormal(3), "2008": 0.5, "2050": 9}
    stock = small_stock(tmp_path, fleets={"line": {"multiplier": 7, "multiplier_blocks": blocks}})
    np.testing.assert_allclose(stock.fleets[0].values / plain, np.repeat([2, 1, 0.5], 4))
    np.testing.assert_allclose(true_catches(stock)[0] / plain, np.repeat([2, 3, 0.5], 4))
    assert labels(stock) == ["line from 2004"]
    assert labels(peel(stock, 2004)) == ["line from 2004"]
    assert any("from 2050 starts after" in note for note in stock.notes)


def test_a_peel_drops_a_period_that_has_not_begun_and_keeps_a_fleet_with_no_catch(tmp_path):
    fleets = FORMS["uncertain_catches"]["fleets"] | {"line": {"multiplier_blocks": {"2009": lognormal(2)}}}
    peeled = peel(small_stock(tmp_path, fleets=fleets), 2008)
    assert labels(peeled) == ["trawl from 2002"]
    assert [fleet.effort_only for fleet in peeled.fleets] == [False, True, False]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"catch": {"multiplier": lognormal(1.5)}}, "are confounded with R0"),
        ({"catch": {"multiplier": lognormal(1.5), "multiplier_blocks": {"2011": 1}}}, "nearly confounded"),
        ({"fleets": {"net": {"multiplier": lognormal(1.5)}}}, None),
        ({"catch": {"multiplier": lognormal(1.5)}, "indices": {"survey": {"q": 1e-5}}}, None),
        (FORMS["close_kin"] | {"catch": {"multiplier": lognormal(1.5)}}, None),
    ],
)
def test_check_says_when_multipliers_are_confounded_with_r0(tmp_path, changes, said):
    notes = [note for note in small_stock(tmp_path, **changes).notes if "confounded" in note]
    assert [said in note for note in notes] == [True] * bool(said)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"fleets": {"net": {"missing_years": UNRECORDED}}}, "give effort_column and level"),
        (
            {"fleets": {"net": {"missing_years": UNRECORDED, "effort_column": "net"}}},
            "Give its mean f a prior",
        ),
        ({"fleets": {"pots": {"effort_column": "net", "level": 0.1}}}, "give it an empty column"),
        ({"catch": {"residual_rho": 1.0}}, "catch.residual_rho"),
        ({"catch": {"multiplier": 0}}, "catch.multiplier"),
        ({"catch": {"multiplier_blocks": {"2005": {"dist": "normal", "mean": -9, "sd": 1}}}}, "blocks.2005"),
        (
            {
                "form": "catch_free",
                "recruitment": {"r0": None},
                "fleets": {"net": {"multiplier": lognormal(2)}},
            },
            "no catches to be uncertain of",
        ),
        (
            {
                "effort": {"level": 0.1},
                "fleets": {
                    name: {"missing_years": UNRECORDED, "effort_column": name}
                    for name in ("line", "net", "trawl")
                },
            },
            "No fleet has a positive catch",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_remedy(tmp_path, changes, said):
    with pytest.raises(sb.InputError, match=said):
        small_stock(tmp_path, **changes)


def test_the_samplers_true_catches_move_with_their_multiplier(tmp_path):
    density = Density(Design(uncertain(tmp_path)))
    moved = density.start.copy()
    moved[density.places["catch_multiplier"]] = 1
    before, after = (density.records(x[None]) for x in (density.start, moved))
    rise = np.log(after["catch_multiplier"] / before["catch_multiplier"])[0]
    cells = density.design.effort.cells
    in_period = (cells.series == 2) & (cells.year >= 2) & (cells.year < 8)
    expected = rise[0] * (cells.series == 0) + rise[1] * in_period
    assert rise.min() > 0.1
    np.testing.assert_allclose((after["effort_state"] - before["effort_state"])[0], expected, atol=1e-9)


def test_stored_draws_give_the_catches_the_likelihood_that_the_model_gave(tmp_path):
    density = Density(Design(uncertain(tmp_path)))
    x = density.start + 0.1 * np.random.default_rng(0).standard_normal(density.start.size)
    batch = density.design.batch({name: value[None] for name, value in draw_at(density, x).items()})
    recorded = density.records(x[None])["log_likelihood/log_catch"].sum()
    assert density.design.catch.log_likelihood(batch) == pytest.approx([recorded])


def test_simulated_truths_take_the_multiplied_catches_and_follow_effort(tmp_path):
    stock = uncertain(tmp_path)
    design = Design(stock)
    rng = np.random.default_rng(0)
    values, _ = draw_given_catches(design, 40, rng)
    line, net, trawl = stock.fleets
    np.testing.assert_allclose(
        values["catch_fit"][..., 0], np.outer(values["catch_multiplier"][:, 0], line.values)
    )
    f = values["effort_level"][:, 1:2] * net.relative_effort * np.exp(values["effort_dev"][..., 1])
    np.testing.assert_allclose(values["f_fleet"][..., 1], f)
    assert net.relative_effort[net.values != 0].mean() == pytest.approx(1)

    truth = {name: draws[:1] for name, draws in values.items()}
    errors = np.log([observe(design, truth, rng).fleets[2].values / trawl.values for _ in range(300)])
    assert np.corrcoef(errors[:, 5], errors[:, 6])[0, 1] == pytest.approx(0.6, abs=0.12)
    assert errors[:, 5].mean() == pytest.approx(0, abs=0.06)


def test_stress_runs_move_the_level_of_a_fleet_with_no_catch(tmp_path):
    runs = [run for run in stress_runs(uncertain(tmp_path)) if "no recorded catch" in run.assumption]
    assert [run.stock.fleets[1].level.median for run in runs] == pytest.approx([0.02 / 1.5, 0.02 * 1.5])


def declining(case, cv=0.05):
    """A case whose index falls by 60%, with precise catches, so that a large stock fits it badly."""
    stock = sb.load_stock(CASES / case)
    index = stock.indices[0].replace(values=np.linspace(1, 0.4, 20), known_cv=np.full(20, 0.1))
    return stock.replace(indices=[index], cv=fixed(cv))


def short_fit(stock):
    return assess(stock, Settings(chains=2, draws=300, tune=200))


@functools.cache
def multiplied():
    return short_fit(declining("catch-scale-prior"))


@pytest.mark.slow
def test_a_bound_from_the_multipliers_prior_is_not_credited_to_the_data():
    stock = multiplied().stock
    known = stock.replace(fleets=[fleet.replace(multipliers={}) for fleet in stock.fleets])
    assert stock_size(short_fit(known)).bounded_by_data
    assert stock_size(multiplied()).bounded_by_priors
    assert "rests on the prior on the catch multipliers" in " ".join(cautions(multiplied()))


@pytest.mark.slow
def test_a_bound_from_an_effort_levels_prior_is_not_credited_to_the_data():
    stock = declining("effort-only-fleet")
    lines, nets = stock.fleets
    level = Parameter(dist="uniform", lower=0.001, upper=0.002)
    fit = short_fit(stock.replace(fleets=[lines.replace(level=level), nets]))
    assert stock_size(fit).bounded_by_priors
    assert "rests on the prior on the effort level of lines" in " ".join(cautions(fit))


@pytest.mark.slow
def test_advice_is_in_true_catch_and_says_so():
    fit = multiplied()
    reported = np.transpose([fleet.values for fleet in fit.stock.fleets])
    true = reported * np.median(fit.values["catch_multiplier"], axis=0)
    np.testing.assert_allclose(yearly_catch(fit, "numbers"), true)
    posterior = fit.to_inference_data()
    results = sb.summary(posterior), sb.project(posterior, years=3), sb.mse(posterior, replicates=20, years=3)
    for result in results:
        assert any("are true catches and not reported ones" in text for text in result.warnings)


@pytest.mark.slow
def test_simulated_under_reporting_and_unrecorded_fishing_are_recovered():
    """An absolute survey sets the scale, so the data inform the multiplier and the unrecorded f."""
    stock = sb.load_stock(CASES / "effort-only-fleet")
    lines, nets = stock.fleets
    # The unrecorded fleet stops halfway, which tells its effect from that of the other.
    early = stock.years < 2010
    lines = lines.replace(values=np.where(early, np.nan, 0), relative_effort=1.0 * early)
    nets = nets.replace(residual_rho=fixed(0.7))
    survey = stock.indices[0].replace(q=fixed(1e-5), known_cv=np.full(20, 0.02))
    stock = stock.replace(indices=[survey], cv=fixed(0.1))

    def with_unknowns(level, multiplier):
        return [lines.replace(level=level), nets.replace(multipliers={2000: multiplier})]

    three = Parameter(dist="lognormal", mu=np.log(3), sigma=1e-6, lower=0)
    simulated = sb.simulate(stock.replace(r0=fixed(40_000), fleets=with_unknowns(fixed(0.06), three)))
    wide = Parameter(dist="lognormal", mu=0, sigma=0.7, lower=0)
    lines, nets = simulated.stock.fleets
    fit = short_fit(simulated.stock.replace(r0=stock.r0, fleets=with_unknowns(stock.fleets[0].level, wide)))
    # The data speak of the f that occurred, which differs from the level by the mean of ten deviations.
    true_f = float(simulated.truth["f_fleet"][early, 0].mean())
    recovered = [
        (fit.values["catch_multiplier"][:, 0], 3),
        (fit.values["f_fleet"][:, early, 0].mean(axis=1), true_f),
        (fit.values["r0"], 40_000),
    ]
    for draws, truth in recovered:
        lower, upper = np.quantile(draws, [0.01, 0.99])
        assert lower < truth < upper < 2.5 * lower  # each prior's interval spans a factor of 10 or more
    assert fit.groups["sample_stats"]["diverging"].mean() < 0.01
