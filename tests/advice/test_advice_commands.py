"""`project` and `rebuild` from a thinned file alone, and the pages that show advice."""

import inspect
import io
import json
from dataclasses import asdict

import pandas as pd
import pytest
import xarray as xr

import shark_bayes as sb
from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.cli import advice
from shark_bayes.cli.advice_options import read_by_fleet, read_interim
from shark_bayes.reporting.pages.advice import advice_section
from tests.advice.small import small


@pytest.fixture(scope="module")
def file(fitted, tmp_path_factory):
    return sb.save_posterior(
        fitted("blacknose", "published"), tmp_path_factory.mktemp("advice") / "fit.nc", thin=3
    )


def test_project_needs_no_options(cli, file):
    result = cli("project", file)
    assert result.code == 0 and result.out.count("Kobe II matrix") == 3
    for words in ("No fishing", "Current F", "Catch 20,000", "Recent catch 84,800", "(ABC)", "not converged"):
        assert words in result.out


def test_the_options_say_what_python_says(cli, file, tmp_path):
    (tmp_path / "more.toml").write_text("[[scenario]]\nf = 0\n")
    options = (
        "--f-msy 0.75 --catch 2009=30000,2012=1e4 --hockey-stick 0.2,1 --fleet-effort shrimp=0.5 "
        "--fleet-catch rec=2010=300 --interim 2006-2007=5e4 --interim 2008:com_bll=0 --interim 2008:rec=10 "
        "--years 6 --p-star 0.3 --implementation-sd 0.1 --seed 4 --threshold msst --format json"
    )
    printed = cli(
        "project", file, *options.split(), "--scenarios", tmp_path / "more.toml", "--shared-with", file
    )
    fleets = {"fleet_effort": {"shrimp": 0.5}, "fleet_catch": {"rec": {2010: 300}}}
    scenarios = [
        sb.Scenario(f_msy=0.75, hockey_stick=(0.2, 1), **fleets),
        sb.Scenario(catch={2009: 3e4, 2012: 1e4}, **fleets),
        sb.Scenario(f=0),
    ]
    interim = {2006: 5e4, 2007: 5e4, 2008: {"com_bll": 0, "rec": 10}}
    rest = {"years": 6, "p_star": 0.3, "implementation_sd": 0.1, "seed": 4, "threshold": "msst"}
    assert (
        json.loads(printed.out)
        == sb.project(file, scenarios, interim=interim, shared_with=[file], **rest).to_dict()
    )


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("gillnet >=7in=0.5", {"gillnet >=7in": 0.5}),
        ("Gillnet >=7IN=2010=0.5,2012=0", {"Gillnet >=7IN": {"2010": 0.5, "2012": 0}}),
        ("depth>=2000=0.5", {"depth>=2000": 0.5}),
        ("depth=2010=0.5", {"depth": {"2010": 0.5}}),
        ("gilnet >=7in=0.5", {"gilnet >=7in": 0.5}),
    ],
)
def test_a_fleet_s_name_may_hold_an_equals_sign(text, read):
    assert read_by_fleet([text], "--fleet-effort", ["gillnet >=7in", "depth", "depth>=2000"]) == read
    assert read_interim(["2006:gillnet >=7in=90"]) == {2006: {"gillnet >=7in": 90}}


@pytest.mark.parametrize("name", ["project", "rebuild"])
def test_the_commands_defaults_are_pythons(name):
    def defaults(function):
        return {key: each.default for key, each in inspect.signature(function).parameters.items()}

    ours, python = defaults(getattr(advice, name)), asdict(Assumptions()) | defaults(getattr(sb, name))
    assert {key for key in ours.keys() & python.keys() if ours[key] != python[key]} == {"shared_with"}


def test_rebuild_prints_json_and_csv_with_the_warnings(cli, file):
    plan, printed = sb.rebuild(file), json.loads(cli("rebuild", file, "--format", "json").out)
    assert [printed[key] for key in ("rebuild_year", "deadline", "max_catch")] == [
        plan.rebuild_year,
        plan.deadline,
        plan.max_catch,
    ]
    assert printed["converged"] is False and "R0" in printed["warnings"][1]
    result = cli("rebuild", file, "--format", "csv")
    table = pd.read_csv(io.StringIO(result.out))
    assert (table["max_catch"] == plan.max_catch).all() and not table["converged"].any()
    assert "do not bound R0" in result.err


def test_cannot_rebuild_is_not_an_error(cli, file):
    result = cli("rebuild", file, "--horizon", 3, "--format", "json")
    assert result.code == 0 and json.loads(result.out)["rebuild_year"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--catch 19,200", "no thousands separator"),
        ("--catch 2006=19,200", "not a schedule"),
        ("--catch 2006=1,2006=2", "given twice"),
        ("--interim 19200", "not an interim catch"),
        ("--interim 2008-2006=5", "not an interim catch"),
        ("--interim 2006=5 --interim 2006:rec=1", "given twice"),
        ("--interim missing.csv", "missing.csv"),
        ("--fleet-effort shrimp", "FLEET=VALUE"),
        ("--fleet-effort shrimps=0", "Did you mean 'shrimp'"),
        ("--hockey-stick 0.5", "two values"),
        ("--scenarios missing.toml", "missing.toml"),
    ],
)
def test_bad_options_exit_with_2_and_a_remedy(cli, file, options, message):
    result = cli("project", file, *options.split())
    assert (result.code, result.out) == (2, "") and message in result.err


def test_out_writes_the_table_the_draws_and_a_page_in_which_names_stay_text(cli, file, tmp_path):
    (tmp_path / "named.toml").write_text('[[scenario]]\nname = "=1+1 <b>$x$</b>"\ncatch = 2e4\n')
    assert (
        cli("project", file, "--scenarios", tmp_path / "named.toml", "--years", 4, "--out", tmp_path).code
        == 0
    )
    stem = f"{tmp_path}/advice/blacknose-published.projection"
    assert pd.read_csv(f"{stem}.csv")["scenario"][0] == "'=1+1 <b>$x$</b>"
    draws = xr.load_dataset(f"{stem}.nc", engine="h5netcdf")
    assert draws["catch"].shape == (100, 1, 5) and "not converged" in draws.attrs["warnings"]
    page = (tmp_path / f"{stem}.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "do not bound R0" in page and page.count("<figure>") == 7


@pytest.mark.parametrize("form", ["plain", "seasons", "catch_free", "closed", "late_index"])
def test_any_stock_gets_a_section_of_the_report(form):
    section = advice_section(small(form))
    text = " ".join([*section.paragraphs, *(table.to_string() for table, _ in section.tables.values())])
    assert "not converged" in section.paragraphs[0] and "rebuil" in text and "nan" not in text.lower()
    assert ("(ABC), which has" in text, "Catch" in text) == (form != "catch_free",) * 2
    assert (len(section.figures), len(section.tables)) == (2, 4 if form == "catch_free" else 6)
