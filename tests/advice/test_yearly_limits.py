"""Limits for several years, projected biomass and numbers, and the Kobe II matrices' years and colours."""

import io
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from scipy import stats

from shark_bayes import InputError, Scenario, project
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.inference.storage import read_assessment
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.section import Section
from shark_bayes.reporting.shading import BANDS
from tests.advice.small import Future, small
from tests.advice.test_discards import discarding
from tests.conftest import ROOT

STORED = ROOT / "tests" / "released" / "format_2" / "posteriors"


@pytest.fixture(scope="module")
def narrow():
    """R0 is fixed, so the OFL is nearly certain."""
    return read_assessment(STORED / "blacknose-published.nc")


@pytest.fixture(scope="module")
def wide():
    return read_assessment(STORED / "blacknose-base.nc")


@pytest.mark.parametrize("yield_of", ["landings", "deaths"])
def test_each_ofl_is_the_literal_catch_at_f_msy_after_the_earlier_abcs(tmp_path, yield_of):
    fit = discarding(tmp_path, yield_of)
    result = project(fit, Scenario(), years=3, abc_years=3, unit="kg", implementation_sd=0.3)
    future = Future(fit, 5)
    for year, row in result.limits.iterrows():
        ofl = result.draws["yearly_ofl"].sel(limit_year=year)
        expected = future.trying(future.effort_for("f", future.p["f_msy"]))["yield"]
        assert float(ofl[5]) == pytest.approx(expected, rel=1e-6)
        assert row["abc"] == pytest.approx(np.quantile(ofl, 0.4))
        future.fish(future.effort_for("kg", row["abc_landings"]))
    assert (result.limits["abc_landings"] < result.limits["abc"]).all() == (yield_of == "deaths")
    assert result.limits.loc[2012, ["ofl", "abc"]].tolist() == [result.ofl["median"], result.abc]


@pytest.mark.parametrize("pooled", [False, True])
def test_taking_each_abc_risks_overfishing_with_probability_p_star(narrow, wide, pooled):
    source = Ensemble("pool", "pool", {"a": wide, "b": narrow}, [0.6, 0.4], []) if pooled else wide
    options = {"years": 4, "p_star": 0.3, "interim": {2006: 50_000}, "recruitment_sd": 0.3}
    limits = project(source, Scenario(), abc_years=4, **options).limits
    taken = project(source, Scenario(catch=limits["abc"]), **options)
    assert list(limits.index) == [2007, 2008, 2009, 2010]
    assert_allclose(1 - taken.kobe("no_overfishing").iloc[0], 0.3, atol=1 / 250)


def test_a_minimum_sigma_gives_the_lognormal_buffer_and_leaves_more_fish(narrow):
    plain = project(narrow, Scenario(), years=3, abc_years=3, p_star=0.45).limits
    result = project(narrow, Scenario(), years=3, abc_years=3, p_star=0.45, min_sigma=0.5)
    limits = result.limits
    assert_allclose(limits["abc"], stats.lognorm(0.5, scale=limits["ofl"]).ppf(0.45))
    assert_allclose(limits["buffer"], 1 - np.exp(-0.12566 * 0.5), rtol=1e-4)
    assert_allclose(limits["sigma"], np.log(result.draws["yearly_ofl"]).std("draw"))
    assert limits["min_sigma_binds"].all()
    assert list(limits["ofl"] > plain["ofl"]) == [False, True, True]
    assert "the minimum sigma of 0.5" in result.sentence
    assert "probability P*" not in result.sentence


@pytest.mark.parametrize("options", [{"min_sigma": 0.2}, {"min_sigma": 2, "p_star": 0.5}])
def test_a_minimum_sigma_never_raises_the_abc(wide, options):
    result = project(wide, Scenario(), years=1, **options)
    assert result.abc == np.quantile(result.draws["ofl"], result.p_star)
    assert "does not lower it" in result.sentence


def test_a_skewed_ofl_is_held_to_the_minimum_buffer_with_the_reason(narrow, wide):
    pool = Ensemble("pool", "pool", {"a": wide, "b": narrow}, [0.5, 0.5], [])
    result = project(pool, Scenario(), years=2, abc_years=2, min_sigma=0.36)
    assert (result.limits["sigma"] > 0.36).all()
    assert result.abc == pytest.approx(stats.lognorm(0.36, scale=result.ofl["median"]).ppf(0.4))
    assert "although sigma is larger" in result.formatted()["limits"][1]


def test_draws_that_cannot_supply_an_abc_are_counted(wide):
    result = project(wide, Scenario(), years=2, abc_years=2, f_cap=0.1)
    taken = project(wide, Scenario(catch=result.abc), years=1, f_cap=0.1).draws["catch"][:, 0, -1]
    short = float((taken < 0.999999 * result.abc).mean())
    assert short > 0
    assert result.limits["p_capped"].tolist() == [0, short]
    assert "cannot supply every earlier ABC" in result.sentence


def test_biomass_is_in_kg_when_catches_are_counted_in_fish():
    fit = small("plain")
    draws = project(fit, Scenario(f=0.15), years=3, unit="numbers", recruitment_sd=0).draws
    future = Future(fit, 3)
    expected = [future.fish(future.effort_for("f", 0.15)) for _ in range(3)]
    for name in ("biomass", "n_total"):
        assert_allclose(draws[name][3, 0, 1:], [year[name] for year in expected], rtol=1e-7, err_msg=name)
    assert_allclose(draws["n_total"][:, 0, 0], fit.values["n_total"][:, -1], rtol=1e-9)


def test_a_catch_free_stock_has_no_limits_biomass_or_numbers():
    result = project(STORED / "sandbar-base.nc", Scenario(), years=3, abc_years=3, min_sigma=0.5)
    assert result.limits is None
    assert result.to_dict()["limits"] is None
    assert not {"biomass", "n_total"} & {*result.draws, *result.flat_table()}


def test_the_command_prints_the_limits_and_the_chosen_years_in_every_format(cli, narrow):
    options = [
        "--f",
        0,
        "--years",
        8,
        "--abc-years",
        2,
        "--min-sigma",
        0.4,
        "--kobe-years",
        "2013, 2007-2008",
    ]
    command = ["project", STORED / "blacknose-published.nc", *options]
    chosen = {"abc_years": 2, "min_sigma": 0.4, "kobe_years": np.array([2007, 2008, 2013])}
    result = project(narrow, Scenario(f=0), years=8, **chosen)
    assert list(result.kobe().columns) == [2007, 2008, 2013]
    text = cli(*command).out
    assert len(re.findall(r"Scenario +2007 +2008 +2013\n", text)) == 3
    assert re.search(r"\n2007 .* Minimum sigma of 0.4\n", text)
    printed = json.loads(cli(*command, "--format", "json").out)
    assert printed["limits"] == result.limits.reset_index().to_dict("records")
    table = pd.read_csv(io.StringIO(cli(*command, "--format", "csv").out), index_col="year")
    assert table["limits_abc"].dropna().to_dict() == pytest.approx(result.limits["abc"].to_dict())
    refused = cli(*command, "--kobe-years", "2010-2008")
    assert refused.code == 2
    assert "not a list of years" in refused.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"abc_years": 0}, "abc_years"),
        ({"abc_years": 2008}, "whole number from 1 to 50"),
        ({"abc_years": 5, "years": 3}, "Set years to at least 5"),
        ({"min_sigma": 36}, "min_sigma"),
        ({"kobe_years": [2005]}, "2005 is before 2006"),
        ({"kobe_years": 2040}, "Set years to at least 35"),
        ({"kobe_years": [10]}, "kobe_years"),
        ({"kobe_years": []}, "There are none"),
    ],
)
def test_bad_requests_are_refused(narrow, options, message):
    with pytest.raises(InputError, match=message):
        project(narrow, **options)


def test_each_cell_of_a_kobe_matrix_has_the_colour_of_its_probability(narrow, tmp_path):
    scenarios = [Scenario(catch=catch) for catch in range(0, 25_000, 2_000)]
    result = project(narrow, scenarios, kobe_years=range(2012, 2027))
    sections = {"Projection": Section(tables=result.formatted())}
    page = write_page(tmp_path / "page.html", "sections.html", title="", warnings=[], sections=sections)
    cells = re.findall(r'<td style="background: (#\w+);[^>]*>(?:&[lg]t;)?([\d.]+)<', page.read_text("utf-8"))
    assert len(cells) == 3 * 13 * 15
    bands = np.digitize([float(text) for _, text in cells], [0.5, 0.6, 0.7, 0.9])
    assert [colour for colour, _ in cells] == [BANDS[band].colour for band in bands]
    assert set(bands) == set(range(5))


def test_the_colours_darken_in_order_and_keep_black_text_readable():
    """By the relative luminance and the contrast ratio of WCAG 2."""
    channels = np.array([to_rgb(band.colour) for band in BANDS])
    luminance = ((channels + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]
    for lighter, darker in itertools.pairwise(luminance):
        assert (lighter + 0.05) / (darker + 0.05) > 1.2
    assert (luminance.min() + 0.05) / 0.05 > 4.5
