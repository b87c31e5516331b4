import base64
import gc
import io
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import shark_bayes as sb
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.model.derived import derive
from shark_bayes.quantities import number
from shark_bayes.reporting.figures.dynamics import f_at_age
from shark_bayes.reporting.pages.fit_contents import PLOTS
from tests.conftest import ROOT
from tests.reporting.reviewed import ODD_LABELS, Page, short_fit, stock_of
from tests.stocks import YEARS, small_stock, write_stock


def figure_texts(source):
    """Parsing also shows that a browser can draw it."""
    svg = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
    return [element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")]


def written(fit, folder):
    page = Page(sb.report(fit, folder))
    return page, {text for source in page.images for text in figure_texts(source)}


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("form", "drawn"),
    [
        (
            "everything",
            {
                "Recruitment",
                "Natural mortality (estimated)",
                "adult (estimated)",
                "Catch (lb)",
                "Catch (fish)",
            },
        ),
        ("fixed", {"Fixed R0"}),
        ("lone", {"Catch (t)", "SSF (kg)", "flat (assumed)", "Fecundity (assumed)", "adult"}),
    ],
)
def test_every_form_has_a_whole_report(form, drawn, tmp_path):
    fit = short_fit(form)
    page, texts = written(fit, tmp_path)
    status = sb.summary(fit)
    assert drawn <= texts
    assert status.sentence in page.text
    assert f"SSF/SSF_MSY in {fit.stock.last_year}: {number(np.median(fit.last('ssf_ssfmsy')))}" in page.text
    assert "Do not use this fit as it stands." in page.text
    notes = [" ".join(note.replace("`", " ").split()) for note in fit.stock.notes]  # they mark code
    assert all(text in page.text for text in (*status.warnings, *fit.stock.assumed.values(), *notes))
    assert not {"nan", "inf", "None"} & (set(page.text.replace("0 to inf", "").split()) | texts)
    assert gc.isenabled()


def test_a_catch_free_report_shows_nothing_absolute(tmp_path):
    page, texts = written(short_fit("catch_free"), tmp_path)
    assert {"Relative effort", "Yield / MSY"} <= texts
    for word in ("(fish)", "(pups)", "(kg", "R0 (", "Stock size"):
        assert word not in page.text
        assert not any(word in text for text in texts)


def test_ten_draws_of_one_chain_after_a_closure_still_give_a_report(tmp_path):
    path = write_stock(tmp_path)
    catch = pd.read_csv(tmp_path / "catch.csv", index_col="year")
    catch.loc[YEARS[-1]] = 0
    catch.to_csv(tmp_path / "catch.csv")
    page, _ = written(assess(sb.load_stock(path), Settings(chains=1, draws=10, tune=10)), tmp_path)
    assert "This fit has not converged, so its results must not be used." in page.text
    assert "needs two chains" in page.text


def test_the_command_exports_a_thinned_file_and_marks_what_is_published(cli, fitted, tmp_path):
    fit = fitted("blacknose", "published")
    path = sb.save_posterior(fit, tmp_path / "thin.nc", thin=3)
    result = cli("report", path, "--out", tmp_path, "--export", "svg")
    folder = tmp_path / "reports" / "blacknose-published"
    assert result.code == 0
    assert str(folder.with_suffix(".html")) in result.out
    page = Page(folder.with_suffix(".html"))
    assert "Draws used here 100 of 300" in page.text
    assert "1.40 (suspect)" in page.text
    assert "The data do not bound R0" in page.text
    assert list(pd.read_csv(folder / "warnings.csv")["warning"]) == sb.summary(path).warnings
    assert len(list(folder.glob("*.svg"))) == len(page.images)
    assert all((folder / name).exists() for name in pd.read_csv(folder / "captions.csv")["file"])
    last = pd.read_csv(folder / "trajectories.csv").query("quantity == 'ssf' and year == 2005")
    assert last["median"].item() == pytest.approx(float(fit.posterior["ssf"][:, ::3, -1].median()))
    assert last["unit"].item() == "pups"
    numbers = pd.read_csv(folder / "at_age.csv").query("quantity == 'numbers_at_age' and year == 1950")
    assert numbers["median"].iloc[0] == pytest.approx(364_000) and set(numbers["unit"]) == {"fish"}
    catches = np.array([fleet.values[-1] for fleet in sb.load_stock("blacknose").fleets])
    shares = pd.read_csv(folder / "catch_shares.csv").query("year == 2005")["share"]
    np.testing.assert_allclose(shares, catches / catches.sum())
    assert pd.read_csv(folder / "status.csv", index_col=0).loc["R0 (fish)", "Median"] == 364_000
    shifts = sb.prior_influence(path).contraction["shift"]
    np.testing.assert_allclose(pd.read_csv(folder / "contraction.csv")["Shift"], shifts, atol=0.05)


def test_names_stay_text_in_the_page_the_figures_and_the_tables(tmp_path):
    page = Page(sb.report(short_fit("crowded"), tmp_path, export="svg"))
    assert not {"script", "i", "u"} & {tag for tag, _ in page.tags}
    for name in ("catch", "index_fits", "index_residuals", "index_pull"):
        svg = ElementTree.parse(tmp_path / "reports" / "small-base" / f"{name}.svg")
        assert set(ODD_LABELS) <= {text.removesuffix(" *") for text in svg.getroot().itertext()}
    assert all(label in page.text for label in ODD_LABELS)
    for path in (tmp_path / "reports" / "small-base").glob("*.csv"):
        cells = pd.read_csv(path, dtype=str, header=None, keep_default_na=False).to_numpy().ravel()
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells), path.name
    series = pd.read_csv(tmp_path / "reports" / "small-base" / "series.csv", dtype=str)
    assert {"'=SUM(A1:A9)", "007"} <= set(series["Series"])


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize(("form", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_a_figure_can_be_saved_outside_our_style(form, magic):
    before, buffer = dict(mpl.rcParams), io.BytesIO()
    sb.plot(short_fit("crowded"), "index_coverage").savefig(buffer, format=form)
    assert buffer.getvalue().startswith(magic)
    assert dict(mpl.rcParams) == before


def test_the_kobe_quadrants_hold_the_status_probabilities():
    fit = short_fit("plain")
    labels = [text.get_text() for text in sb.plot(fit, "kobe").legends[0].get_texts()[:4]]
    both, fishing, size, neither = (float(label.split(": ")[1].lstrip("<>")) for label in labels)
    status = sb.summary(fit)
    assert both + size == pytest.approx(status.p_overfished, abs=0.021)
    assert both + fishing == pytest.approx(status.p_overfishing, abs=0.021)
    assert neither == pytest.approx(1 - both - fishing - size, abs=0.04)


def test_ratios_in_the_hundreds_get_a_log_scale(fitted):
    fit = fitted("sandbar")
    (axes,) = sb.plot(fit, "kobe").axes
    low, high = axes.get_ylim()
    assert axes.get_yscale() == "log"
    assert low < 1 < np.quantile(fit.last("f_fmsy"), 0.95) < high


@pytest.mark.parametrize("scale", [1, 300])
def test_f_at_age_peaks_at_the_models_f(scale):
    fit = short_fit("everything")
    values = derive(fit.design, fit.values | {"f_fleet": scale * fit.values["f_fleet"]})
    np.testing.assert_allclose(f_at_age(fit.design, values).max(axis=2), values["f"], rtol=1e-9)


def test_the_yield_curve_peaks_at_msy():
    fit = short_fit("everything")
    f, yields = sb.plot(fit, "yield_curve").axes[0].lines[0].get_data()
    assert yields.max() == pytest.approx(np.median(fit.values["msy"]), rel=0.01)
    assert f[yields.argmax()] == pytest.approx(np.median(fit.values["f_msy"]), rel=0.11)


def test_mixed_weights_are_piled_in_one_unit():
    stock = stock_of("crowded")
    kg = sum(fleet.values * {"kg": 1, "lb": 0.45359237}.get(fleet.unit, 0) for fleet in stock.fleets)
    axes = sb.plot(short_fit("crowded"), "catch").axes[1]
    assert axes.get_ylabel() == "Catch (kg)"
    assert axes.dataLim.y1 == pytest.approx(kg.max())


@pytest.mark.compiles
def test_peels_and_other_runs_are_found_beside_the_file(tmp_path):
    stock, home = small_stock(tmp_path), tmp_path / "work"
    sb.retrospective(stock, peels=2, leave_out=False, out=home, chains=2, draws=50, tune=80)
    path = sb.save_posterior(short_fit("plain"), home / "posteriors" / "small-base.nc")
    other = assess(stock.replace(run="other"), Settings(chains=2, draws=20, tune=50), profile=False)
    sb.save_posterior(other, home / "posteriors" / "small-other.nc")
    page = Page(sb.report(path, tmp_path / "elsewhere"))
    assert "Mohn's rho is" in page.text
    assert "No other run" not in page.text
    assert sb.checklist(path).table.loc["hindcast", "outcome"] != "not run"
    assert sb.checklist(short_fit("plain"), folder=home).table.equals(sb.checklist(path).table)
    assert sb.checklist(short_fit("fixed"), folder=home).table.loc["hindcast", "outcome"] == "not run"
    assert sb.plot(path, "retro_peels").axes


def test_bad_requests_say_what_is_wrong(cli, tmp_path):
    with pytest.raises(sb.InputError, match="Did you mean 'kobe'"):
        sb.plot(short_fit("plain"), "kobee")
    with pytest.raises(sb.InputError, match="does not apply"):
        sb.plot(short_fit("catch_free"), "r0")
    with pytest.raises(sb.InputError, match="png, pdf, svg"):
        sb.report(short_fit("plain"), tmp_path, export="docx")
    missing = cli("report", tmp_path / "absent.nc", "--out", tmp_path)
    assert missing.code == 2
    assert "absent.nc" in missing.err
    assert not list(tmp_path.iterdir())


def test_every_figure_and_check_is_in_the_manual():
    manual = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert [
        name for name in (*PLOTS, *sb.checklist(short_fit("plain")).table.index) if f"`{name}`" not in manual
    ] == []
