"""Every statement of status uses the stock file's MSST and status years."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shark_bayes as sb
from shark_bayes.diagnostics.robustness import Robustness, result_row
from shark_bayes.diagnostics.stock_size import resting_on_r0
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.inference.groups import constant_data
from shark_bayes.inference.storage import read_assessment
from shark_bayes.stock.criteria import msst_name, msst_share
from shark_bayes.studies.retrospective import _status_rows
from tests.stocks import lognormal, small_stock

POSTERIORS = Path(__file__).parents[1] / "released" / "format_2" / "posteriors"


@pytest.fixture(scope="module")
def stored():
    return read_assessment(POSTERIORS / "blacknose-published.nc")


def judged(fit, **criteria):
    return Assessment(fit.groups | {"constant_data": constant_data(fit.stock.replace(**criteria))})


def by_hand(fit, share, ssf_years, f_years):
    size = fit.posterior["ssf_ssfmsy"].sel(year=ssf_years).mean("year")
    rate = fit.posterior["f_fmsy"].sel(year=f_years).mean("year")
    return size, rate, (float((size < share).mean()), float((rate > 1).mean()))


def test_every_result_judges_by_the_stock_files_criteria(stored):
    fit = judged(stored, msst=0.6, status_years=2, f_status_years=3)
    size, rate, chances = by_hand(fit, 0.6, [2004, 2005], [2003, 2004, 2005])
    assert abs(chances[0] - sb.summary(stored).p_overfished) > 0.1
    status = sb.summary(fit)
    assert (status.p_overfished, status.p_overfishing) == pytest.approx(chances)
    assert status.table.at["ssf_msst", "median"] == pytest.approx(size.median() / 0.6)
    assert status.table.at["msst", "median"] == pytest.approx(0.6 * fit.posterior["ssf_msy"].median())
    assert status.table.at["f_fmsy", "label"] == "F/F_MSY in 2003-2005"
    assert np.isnan(status.table.at["f_fmsy", "published"]) and status.table.at["f_msy", "published"] > 0
    for words in ("On average over 2004-2005", "MSST = 0.6 SSF_MSY", "on average over 2003-2005"):
        assert words in status.sentence
    assert "a mean F in 2003-2005" in status.to_dict()["definition"]

    row = result_row(fit)
    assert (row["p_overfished"], row["p_overfishing"]) == pytest.approx(chances)
    assert _status_rows(fit)["median"].tolist() == pytest.approx([np.median(size), np.median(rate)])
    plan = sb.rebuild(fit)
    assert plan.p_overfished == pytest.approx(chances[0])
    assert "2004-2005, the probability that mean SSF is below 0.6 SSF_MSY" in plan.sentence
    assert plan.rebuild_year == sb.rebuild(stored).rebuild_year
    assert sb.project(fit, years=1, threshold="msst").threshold == "0.6 SSF_MSY"
    assert sb.project(fit, years=1, threshold="1-M").threshold == "(1 - M) SSF_MSY"

    legend = [text.get_text() for text in sb.plot(fit, "kobe").legends[0].texts]
    assert f"Overfished, overfishing: {float(((size < 0.6) & (rate > 1)).mean()):.2f}" in legend
    assert fit.stock.published_heading not in legend  # a published estimate is of one year


def test_an_ensemble_judges_each_run_by_its_own_criteria_and_says_so(stored):
    lenient = judged(stored, msst=0.5, status_years=3, f_status_years=3, run="lenient")
    both = sb.compare([stored, lenient], weights=[1, 3])
    strict = by_hand(stored, 1, [2005], [2005])
    own = by_hand(stored, 0.5, [2003, 2004, 2005], [2003, 2004, 2005])
    pooled = both.runs.loc["ensemble", ["p_overfished", "p_overfishing"]].tolist()
    assert pooled == pytest.approx(0.25 * np.array(strict[2]) + 0.75 * np.array(own[2]))
    mixture = np.concatenate([strict[1], *[own[1]] * 3])
    assert both.table.loc[("ensemble", "f_fmsy"), "median"] == pytest.approx(np.median(mixture), rel=0.01)
    assert "different thresholds" in " ".join(both.warnings)
    assert "different numbers of years" in " ".join(both.warnings)


def test_advice_from_an_ensemble_names_every_members_status_years(stored):
    members = {"usual": stored, "averaged": judged(stored, status_years=3)}
    ensemble = Ensemble("pool", "pool.ensemble", members, [0.6, 0.4], [])
    assert "In 2005 or 2003-2005, the probability" in sb.rebuild(ensemble).sentence
    assert "in 2005 or 2003-2005 the stock is more likely" in sb.project(ensemble, years=1).sentence


def test_a_stress_run_reverses_the_verdict_only_by_crossing_its_threshold(stored):
    status = sb.summary(judged(stored, msst=0.2))
    runs = pd.DataFrame(
        {
            "assumption": "M",
            "change": ["up", "down"],
            "ssf_ssfmsy": [1.5, 0.1],
            "p_overfished": [0.0, 0.9],
            "f_fmsy": status.table.at["f_fmsy", "median"],
            "p_overfishing": status.p_overfishing,
            "outcome": "converged",
        }
    )
    assert "SSF/MSST crosses 1 in 1 of them: M down." in Robustness(runs, runs[:0]).finding(status)


def test_the_verdict_rests_on_r0_only_if_another_r0_crosses_the_msst(stored):
    assert "ssf_ssfmsy" in resting_on_r0(stored)
    fit = judged(stored, msst=0.01)
    profile = fit.groups["r0_profile"]
    fit.groups["r0_profile"] = profile.assign(ssf_msst=profile["ssf_ssfmsy"] / 0.01)
    assert "ssf_ssfmsy" not in resting_on_r0(fit)


def test_one_minus_m_follows_each_draw_and_is_never_below_half(tmp_path):
    changes = {
        "life_history": {"m": lognormal(0.2, 0.4), "max_age": 8},
        "reference_points": {"msst": "1 - M"},
    }
    stock = small_stock(tmp_path, **changes)
    assert msst_share(stock, np.array([0.2, 0.7])) == pytest.approx([0.8, 0.5])
    assert msst_name(stock) == "max(1 - M, 0.5) SSF_MSY"


@pytest.mark.parametrize(
    ("key", "value"),
    [("msst", 75), ("msst", "half"), ("msst", [1]), ("status_years", 0), ("f_status_years", 40)],
)
def test_criteria_that_cannot_be_meant_are_refused(tmp_path, key, value):
    with pytest.raises(sb.InputError, match=f"reference_points.{key}"):
        small_stock(tmp_path, reference_points={key: value})
