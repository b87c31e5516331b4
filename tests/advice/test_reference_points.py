"""Reference points that do not exist, in new posteriors and in those of earlier releases."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shark_bayes import InputError, Scenario, project, rebuild, save_posterior, summary, write_advice
from shark_bayes.inference.damage import check_plausible
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.inference.storage import read_assessment
from shark_bayes.population.reference_points import hardest_f, least_spr
from shark_bayes.reporting.pages.advice import advice_section
from shark_bayes.stock.arrays import rates_of, structure_of
from tests import literal
from tests.advice.small import small, variant
from tests.stocks import random_calendar, small_stock, some_draw

#: Only the plus group is kept, which bears few pups, and every other fish survives release.
ONLY_OLDEST = {
    "life_history": {"pups": [6, 6, 6, 6, 6, 6, 0.5]},
    "selectivity": {"legal": {"form": "vector", "values": [0, 0, 0, 0, 0, 0, 1]}},
    "catch": {"retention": "legal", "release_mortality": 0},
}
CASES = {
    "would die out": {"reference_points": {"spr_proxy": 0.05}},
    "no F reduces": ONLY_OLDEST | {"reference_points": {"spr_proxy": 0.5}},
    "has no peak": ONLY_OLDEST | {"reference_points": {"yield_in": "numbers"}},
}


def with_unsustainable(folder, count, proxy=0.4, **options):
    """So many of the 40 draws have an alpha of 2, and the rest 4."""
    values = small("plain").values
    alpha = np.where(np.arange(40) < count, 2.0, 4.0)
    draws = {"pup_survival": alpha * values["pup_survival"] / values["alpha"]}
    return variant(folder, draws=draws, reference_points={"spr_proxy": proxy}, **options)


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("cause", CASES)
def test_no_status_or_advice_rests_on_a_missing_reference_point(tmp_path, cause, earlier):
    fit = variant(tmp_path, earlier=earlier, **CASES[cause])
    status = summary(fit)
    assert "No status" in status.sentence and "likely" not in status.sentence
    assert any(cause in text and "100% of the draws" in text for text in status.warnings)
    written = json.loads(json.dumps(status.to_dict(), allow_nan=False))
    assert written["p_overfished"] is written["quantities"]["f_msy"]["median"] is None
    assert written["quantities"]["ssf_ssf0"]["median"] == np.median(fit.last("ssf_ssf0"))
    projection = project(fit, years=3)
    assert projection.ofl is projection.abc is None and "Kobe II matrix:" not in str(projection)
    assert json.loads(json.dumps(projection.to_dict(), allow_nan=False))["table"][0]["p_both"] is None
    assert_allclose(projection.draws["ssf_ssf0"][:, 0, 0], fit.last("ssf_ssf0"))
    for refused in (rebuild, lambda fit: project(fit, Scenario(f=0.1, hockey_stick=(0.2, 1)))):
        with pytest.raises(InputError, match="do not exist in 100%"):
            refused(fit)


def test_pages_of_advice_need_no_reference_points(tmp_path):
    fit = variant(tmp_path, **CASES["has no peak"])
    assert "no target for rebuilding" in " ".join(advice_section(fit).paragraphs)
    page = write_advice(project(fit, Scenario(), years=3), tmp_path)[-1].read_text(encoding="utf-8")
    assert "SSF/SSF0 under each scenario" in page and "has no peak" in page


@pytest.mark.parametrize("earlier", [False, True])
def test_a_few_missing_draws_are_left_out_and_counted(tmp_path, earlier):
    fit = with_unsustainable(tmp_path, 2, earlier=earlier)
    assert_array_equal(np.isnan(fit.values["ssf_msy"]), np.arange(40) < 2)
    # Beverton-Holt's equilibrium, (alpha SPR - 1) / (alpha - 1), is 0.2.
    size = fit.last("ssf_ssf0")[2:] / 0.2
    status = summary(fit)
    assert status.table.at["ssf_ssfmsy", "median"] == pytest.approx(np.median(size), rel=1e-4)
    assert (status.p_overfished, status.reference_missing) == ((size < 1).mean(), 0.05)
    for result in (status, project(fit, years=2), rebuild(fit, horizon=20)):
        assert sum("in 5.0% of the draws" in text for text in result.warnings) == 1
    assert project(fit, years=2).draws.sizes["draw"] == 38
    check_plausible(fit)


@pytest.mark.parametrize(("proxy", "warned"), [(0.31, True), (0.5, False)])
def test_a_proxy_that_is_only_just_sustained_is_warned_of(tmp_path, proxy, warned):
    """With an alpha of 4, SSF_MSY is (4 x 0.31 - 1) / 3 = 8% of SSF0."""
    fit = with_unsustainable(tmp_path, 0, proxy=proxy)
    assert any("only 8.0% of SSF0" in text for text in summary(fit).warnings) == warned
    assert any("low target" in text for text in project(fit, years=1).warnings) == warned


def test_the_verdict_allows_for_the_missing_draws(tmp_path):
    status = replace(summary(with_unsustainable(tmp_path, 0)), p_overfished=0.07, rests_on_r0=())
    assert "very likely not overfished" in status.sentence
    assert "was likely not overfished" in replace(status, reference_missing=0.05).sentence


@pytest.mark.parametrize("earlier", [False, True])
def test_a_stored_file_gives_the_same_share_when_skimmed(tmp_path, earlier):
    path = save_posterior(variant(tmp_path, earlier=earlier, **CASES["has no peak"]), tmp_path / "fit.nc")
    assert read_assessment(path, skim=True).reference_missing == 1


@pytest.mark.parametrize(("weight", "draws"), [(0.04, 40), (0.5, 80)])
def test_an_ensemble_weighs_the_missing_draws(tmp_path, weight, draws):
    members = {"sound": with_unsustainable(tmp_path, 0), "extinct": with_unsustainable(tmp_path, 40)}
    result = project(Ensemble("pool", "pool", members, [1 - weight, weight], []), years=2)
    assert (result.reference_missing, result.draws.sizes["draw"]) == (weight, draws)
    assert (result.ofl is None) == (weight > 0.05) and "100% of extinct" in result.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_least_spr_is_never_below_that_of_the_literal_model(tmp_path, seed):
    stock = small_stock(tmp_path, seed, **random_calendar(seed), **ONLY_OLDEST)
    draw = some_draw(stock, seed)
    mix = draw["f_fleet"][-1]
    structure = structure_of(stock)
    rates = rates_of(stock, {name: values[None] for name, values in draw.items()})
    exact = literal.Population(stock, draw).equilibrium(hardest_f(mix, structure.months))["spr"]
    assert exact - 1e-12 <= least_spr(structure, rates, mix[None])[0] < exact + 0.1
