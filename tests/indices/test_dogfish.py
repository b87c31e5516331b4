"""Real surveys of spiny dogfish. Run with ``-s`` to see the figures."""

import pandas as pd
import pytest

import shark_bayes as sb
from tests.indices.helpers import log_correlation, said

LONGLINE = {"catch": "catch_count", "effort": ["hook_count", "soak_min"], "bins": {"depth_m": 5}, "seed": 1}
TRAWL = {
    "catch": "catch_kg",
    "effort": "effort_ha",
    "bins": {"depth_m": [100, 150, 200, 300, 400], "latitude": 5},
}


def index(result):
    return result.table.set_index("year")["index"]


@pytest.mark.parametrize(
    ("method", "family"),
    [
        *(("classical", family) for family in ("lognormal", "poisson", "gamma", "negbin")),
        *(pytest.param("bayes", family, marks=pytest.mark.slow) for family in ("lognormal", "negbin")),
    ],
)
def test_outside_longline_index_follows_the_published_one(outside, method, family):
    sets = pd.read_csv(outside / "longline_dogfish" / "sets.csv")
    published = pd.read_csv(
        outside / "longline_dogfish" / "published_index_hbll_outside.csv", index_col="year"
    ).est
    vessel = "vessel_id" if method == "bayes" else None
    sets = sets[sets.survey.str.contains("OUT")]
    result = sb.standardize(sets, **LONGLINE, terms="survey", vessel=vessel, method=method, family=family)
    nominal = log_correlation(result.table.set_index("year").nominal, published)
    print(f"\n{method} {family}: r = {log_correlation(index(result), published):.3f} (nominal {nominal:.3f})")
    assert result.converged
    assert said(result, "'survey' is confounded with year") and said(result, "No sets in 2013")
    assert log_correlation(index(result), published) > 0.8


@pytest.mark.parametrize("method", ["classical", pytest.param("bayes", marks=pytest.mark.slow)])
def test_whole_longline_file_names_its_flaws(outside, method):
    result = sb.standardize(
        outside / "longline_dogfish" / "sets.csv", **LONGLINE, terms="survey", method=method
    )
    assert said(result, "Dropped 3 of 4,270", "'soak_min' is zero in 2", "'soak_min' is missing in 1")
    assert said(result, "only positive sets in 2005")
    assert result.converged and result.table.cv.between(0.02, 0.6).all()


@pytest.mark.slow
def test_routes_agree_on_the_trawl_survey(outside):
    file = outside / "trawl_dogfish" / "sets.csv"
    classical = sb.standardize(file, **TRAWL, factors="pass", method="classical")
    bayes = sb.standardize(file, **TRAWL, factors="pass", vessel="vessel", seed=1)
    print(f"\ntrawl: r between routes = {log_correlation(index(classical), index(bayes)):.3f}")
    assert classical.converged and bayes.converged
    assert log_correlation(index(classical), index(bayes)) > 0.9


@pytest.mark.slow
def test_five_indices_combine(outside):
    result = sb.combine(outside / "dogfish_indices" / "indices.csv", seed=1)
    early, late = (
        index(result)[lambda s: s.index <= 2005].mean(),
        index(result)[lambda s: s.index >= 2019].mean(),
    )
    print(f"\n{result.sigma.round(2)}\n2019-2023 over 1984-2005: {late / early:.2f}")
    assert result.converged and len(result.sigma) == 5
    assert late < early
