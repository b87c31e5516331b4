import json

import numpy as np
import pandas as pd
import pytest

from shark_bayes import InputError, load_stock, retrospective
from shark_bayes.diagnostics.hindcast import mase, predict_last_points
from shark_bayes.diagnostics.retrospective import mohn_rho, stored_retrospective
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment, save_posterior
from shark_bayes.reporting.pages.retro import retro_section
from shark_bayes.stock.peeling import without_last_points
from shark_bayes.stock.priors import fixed
from shark_bayes.studies import batch
from tests.small import QUICK, QUICK_FLAGS, SMALL, small, small_fit, with_values


def peels_of(**medians):
    rows = [
        (2000 + len(path), name, 2001 + at, value)
        for name, paths in medians.items()
        for path in paths
        for at, value in enumerate(path)
    ]
    return pd.DataFrame(rows, columns=["last_year", "quantity", "year", "median"])


def test_mohn_rho_by_hand():
    peels = peels_of(
        ssf=[[100, 80, 50, 40], [110, 90, 60], [120, 72], [130]],
        f=[[0.1, 0.0, 0.4, 0.5], [0.1, 0.0, 0.3], [0.2, 0.0], [0.05]],
    )
    # SSF: (60 - 50) / 50 = 0.2, (72 - 80) / 80 = -0.1 and (130 - 100) / 100 = 0.3.
    assert mohn_rho(peels, "ssf") == pytest.approx(0.4 / 3)
    # F: -0.25 and -0.5; the year of no fishing has no ratio.
    assert mohn_rho(peels, "f") == pytest.approx(-0.375)
    assert np.isnan(mohn_rho(peels_of(ssf=[[100, 80]]), "ssf"))


def test_mase_by_hand():
    points = [("a", 4, 2, 1), ("a", 2, 2, 4), ("b", 1, 9, 3), ("constant", 5, 4, 5)]
    # In units of ln 2, a's errors are 1 and 0 against 2 and 1; in units of ln 3, b's is 2 against 1.
    scores = mase(pd.DataFrame(points, columns=["index", "observed", "predicted", "naive"]))
    assert scores == pytest.approx({"a": 1 / 3, "b": 2})


def test_a_hindcast_carries_residuals_and_catchability_across_a_gap():
    stock = small("options")
    stock = stock.replace(indices=[with_values(index, y2019=np.nan) for index in stock.indices])
    blind = assess(without_last_points(stock), Settings(**QUICK), profile=False)
    values, (survey, nursery) = blind.values, stock.indices
    residual = np.log(survey.values[-3] / values["index_fit"][:, -3, 0])
    expected = [
        np.log(values["index_fit"][:, -1, 0]) + values["residual_rho"][:, 0] ** 2 * residual,
        np.log(values["index_fit"][:, -1, 1]) + 0.6**2 * values["catchability_dev"][:, -3, 1],
    ]
    points = predict_last_points(blind, stock)
    np.testing.assert_allclose(points["predicted"], np.exp(np.median(expected, axis=1)), rtol=1e-5)
    np.testing.assert_allclose(points["naive"], [survey.values[-3], nursery.values[-3]])
    np.testing.assert_allclose(points["observed"], [survey.values[-1], nursery.values[-1]])


@pytest.fixture(scope="module")
def surprised(tmp_path_factory):
    """The survey doubles in the last two years, and a new count of known q finds thrice the fish."""
    stock, out = small(), tmp_path_factory.mktemp("retro")
    survey, nursery = stock.indices
    count = nursery.replace(
        name="../$x$ <b>",
        label="$x$ <b>",
        values=np.where(stock.years == 2020, 3 * nursery.values, np.nan),
        q=fixed(float(np.median(small_fit().values["q"][:, 1]))),
    )
    doubled = survey.replace(values=survey.values * np.where(stock.years >= 2019, 2, 1))
    stock = stock.replace(indices=[doubled, count])
    return retrospective(stock, peels=2, out=out, **QUICK), out


def test_late_news_shows_as_a_pattern(surprised):
    result, _ = surprised
    assert result.mohn_rho["ssf"] < -0.15 and result.mohn_rho["f"] > 0.2
    assert result.hindcasts[["index", "year"]].to_numpy().tolist() == [["survey", 2019], ["survey", 2020]]
    assert (result.hindcasts["predicted"] < 0.8 * result.hindcasts["observed"]).all()
    assert result.notes == [
        "'$x$ <b>' has too few points up to 2019, so the peels that end then or earlier leave it out."
    ]
    assert "peel to 2019" in result.warnings[0]


def test_the_fits_are_stored_apart_and_are_those_reported(surprised):
    result, out = surprised
    assert [path.name for path in (out / "posteriors").glob("*.nc")] == ["small-base.nc"]
    folder = out / "posteriors" / "small-base.retro"
    full = np.median(read_assessment(out / "posteriors" / "small-base.nc").values["ssf"], axis=0)
    tips = [np.median(read_assessment(folder / f"peel-{year}.nc").last("ssf")) for year in (2018, 2019)]
    assert result.mohn_rho["ssf"] == pytest.approx(np.mean(tips / full[-3:-1] - 1))
    alone = read_assessment(folder / "without-2-_x_b_.nc")
    assert alone.stock.index_names == ["survey"]
    reported = result.leave_out.set_index(["without", "quantity"]).loc[("../$x$ <b>", "f_fmsy"), "median"]
    assert reported == pytest.approx(np.median(alone.last("f_fmsy")))


def test_a_peel_gives_a_status_but_says_why_it_has_no_diagnostics(surprised, cli, tmp_path):
    peel = next(surprised[-1].rglob("peel-2019.nc"))
    assert cli("summary", peel).code == 0
    for command in (["report", peel], ["compare", peel, "--loo"]):
        done = cli(*command, "--out", tmp_path)
        assert done.code == 2 and "Peels, hindcasts and stress runs are stored without" in done.err


def test_a_stored_retrospective_belongs_to_exactly_its_stock(surprised, tmp_path):
    result, out = surprised
    fit = read_assessment(out / "posteriors" / "small-base.nc")
    assert stored_retrospective(fit, out).to_dict() == result.to_dict()
    assert stored_retrospective(small_fit(), out) is None  # the same name and run, other data
    assert stored_retrospective(fit, tmp_path) is None
    damaged = tmp_path / "posteriors" / "small-base.retro" / "retrospective.json"
    damaged.parent.mkdir(parents=True)
    damaged.write_text('{"format_version": 1, "inp')
    assert stored_retrospective(fit, tmp_path) is None


def test_the_section_shows_each_part(surprised):
    section = retro_section(surprised[0])
    assert list(section.figures) == ["retro_peels", "retro_hindcasts", "retro_leave_out"]
    fits = section.tables["retro_leave_out"][0]["Fit"].tolist()
    assert fits == ["All indices", "Without survey", "Without $x$ <b>"]
    assert section.tables["retro_mase"][0].to_numpy().tolist()[0][::2] == ["survey", "2"]


def test_failed_peels_are_reported_and_a_converged_fit_is_kept(tmp_path, monkeypatch):
    groups = dict(small_fit().groups)
    measures = groups["convergence"]
    passing = {"r_hat": 1.0, "ess_bulk": 999, "ess_tail": 999, "divergences": 0}
    groups["convergence"] = measures.assign({name: 0 * measures[name] + x for name, x in passing.items()})
    path = save_posterior(Assessment(groups), tmp_path / "posteriors" / "small-base.nc")
    before = path.read_bytes()
    monkeypatch.setattr(batch, "assess", lambda *_, **__: 1 / 0)
    result = retrospective(small(), peels=1, leave_out=False, out=tmp_path, **QUICK, seed=7)
    assert path.read_bytes() == before
    assert list(result.failures) == ["peel to 2019", "hindcast of 2020"]
    assert result.to_dict()["mohn_rho"] == {"ssf": None, "f": None} and result.mase == {}
    assert list(retro_section(stored_retrospective(small_fit(), tmp_path)).figures) == ["retro_peels"]
    with pytest.raises(InputError, match="The fit to all the data failed"):
        retrospective(small("options"), peels=1, out=tmp_path, **QUICK)


@pytest.mark.parametrize(("peels", "message"), [(0, "whole number from 1"), (40, "at most 15 peels")])
def test_impossible_peels_are_refused_before_any_fit(peels, message, tmp_path):
    with pytest.raises(InputError, match=message):
        retrospective(load_stock(SMALL, "options"), peels=peels, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_command_on_a_catch_free_stock(cli, tmp_path):
    words = ["retro", SMALL / "catch_free.toml", "--peels", 1, "--no-leave-out", "--out", tmp_path]
    first = cli(*words, *QUICK_FLAGS)
    assert first.code == 3 and "SSF/SSF0" in first.out and "MASE" in first.out
    page = (tmp_path / "reports" / "small_catch_free-base.retro.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2 and "not converged" in page
    again = cli(*words, *QUICK_FLAGS, "--format", "json")
    printed = json.loads(again.out)
    assert again.err.count("already stored") == 3
    assert f"{printed['mohn_rho']['ssf']:.3f}" in first.out
    peels = pd.DataFrame(printed["peels"])
    assert peels.loc[peels["quantity"] == "ssf", "upper"].max() == pytest.approx(1)
