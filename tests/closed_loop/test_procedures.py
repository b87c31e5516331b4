"""The rules, the metrics and the reading of requests, with no simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from shark_bayes import InputError, Procedure
from shark_bayes.closed_loop import metrics
from shark_bayes.closed_loop.procedures import INDEX_RULES, Observed, limited
from shark_bayes.closed_loop.settings import read_request
from shark_bayes.closed_loop.simulation import Outcomes, lagged


@pytest.mark.parametrize(
    ("rule", "theta", "p_green", "p_limit"),
    [("target", 2, 0.680, 5 / 12), ("ratio", 0.5, 0.447, 0), ("slope", 0.025, 0.170, 5 / 12)],
)
def test_the_blue_shark_evaluation_is_reproduced(outside, rule, theta, p_green, p_limit):
    table = pd.read_csv(outside / "closed_loop" / "blue_shark.csv")
    wide = table[table["rule"] == rule].drop(columns="rule").pivot(index="sim", columns="year")
    indices = wide["index"].to_numpy()
    catches = wide["observed_catch"].to_numpy()
    years = np.arange(2009, 2064)
    data = Observed(0, years, indices, catches, catches[:, 4], indices[0, :5].mean(), catches[0, :5].mean())
    for year in years[5:]:
        tac = limited(INDEX_RULES[f"index_{rule}"](lagged(data, year, 1), theta), data.tac, 0.3)
        assert_allclose(tac, wide["tac"][year], rtol=1e-12)
        data = data._replace(tac=wide["tac"][year].to_numpy())
    size, rate = (wide[name].to_numpy()[:, 5:] for name in ("sb_sbmsy", "f_fmsy"))
    assert metrics.green(size, rate).mean() == pytest.approx(p_green, abs=5e-4)
    assert metrics.breaches_limit(size).mean() == pytest.approx(p_limit)


def test_the_rules_pass_over_gaps_and_data_newer_than_the_lag():
    years = np.arange(2000, 2010)
    index = np.array([[9, 1, 2, np.nan, 4, 5, np.nan, 7, 1e6, 1e-6]])
    data = lagged(Observed(0, years, index, np.ones((1, 10)), np.array([100.0]), 2.0, 50.0), 2010, 3)
    level = (4 + 5 + 7) / 3 / 2
    assert_allclose(INDEX_RULES["index_target"](data, 4), 100 * level / 4)
    assert_allclose(INDEX_RULES["index_ratio"](data, 0.5), 0.5 * level * 50)
    assert_allclose(INDEX_RULES["index_slope"](data, 0.1), 100 * np.exp(0.5 - 0.1))


def test_a_change_is_limited_unless_the_fishery_is_closed():
    last = np.array([100.0, 100, 100, 0])
    assert_allclose(limited(np.array([0, 110, 500, 40]), last, 0.3), [70, 110, 130, 40])
    assert_allclose(limited(np.array([0, 110, 500, 40]), last, np.inf), [0, 110, 500, 40])


def test_monte_carlo_errors_match_the_spread_between_repeats():
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(300):
        paths = rng.lognormal(0, 0.6, (7, 200, 1)) * rng.lognormal(0, 0.2, (7, 200, 6))
        rows.append(metrics.overall(Outcomes(*paths), 200, 1, -1))
    table = pd.DataFrame(rows)
    for name in ("p_green", "p_limit", "p_rebuilt", "catch", "tac_change"):
        assert table[f"{name}_se"].mean() == pytest.approx(table[name].std(), rel=0.15), name


def test_a_file_gives_procedures_and_settings_that_keywords_override(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text('\ufefflag = 1\ninterval = 2\n[[procedure]]\nrule = "index_ratio"\ntheta = 0.5', "utf-8")
    procedures, settings = read_request(path, {"interval": 5})
    assert procedures == [Procedure("index_ratio", theta=0.5)]
    assert (settings.lag, settings.interval) == (1, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lags = 1", "p.toml.*Did you mean 'lag'"),
        ("lag = 0", "p.toml, lag"),
        ('tune = "60%"', "p.toml, tune"),
        ("managed = []", "No fleet is named"),
        ('[procedure]\nrule = "index_ratio"', r"\[\[procedure\]\]"),
        ('[[procedure]]\nrule = "index_ration"', "procedure 1, rule.*'index_ratio'"),
        ('[[procedure]]\nrule = ["index_ratio"]', "procedure 1, rule"),
        ('[[procedure]]\nrule = "index_ratio"\nlag = 1', "Move it above"),
        ('[[procedure]]\nrule = "index_ratio"\nlimit = 0.2', "Only a hockey stick"),
        ('[[procedure]]\nrule = "index_target"\ntheta = 0', "theta"),
        ("[[procedure]]\nrelease = 1", "release_survival"),
        ("[[procedure]]\n[[procedure]]", "Two are called"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_request(tmp_path / "p.toml", {})
