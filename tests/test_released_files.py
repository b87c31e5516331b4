"""The files of release 0.2.0 open whole, and mean what they meant.

`released/format_2` holds its bundled stocks and posteriors. In `reviewed` is what its `review` wrote for a
small stock, with the posteriors thinned and both cells of the grid pooled by that release's own functions.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import shark_bayes as sb
from shark_bayes.inference.ensemble import read_ensemble, write_ensemble
from shark_bayes.inference.storage import read_assessment
from tests import literal

FORMAT_2 = Path(__file__).with_name("released") / "format_2"
POSTERIORS = sorted((FORMAT_2 / "posteriors").glob("*.nc"))
REVIEWED = FORMAT_2 / "reviewed" / "posteriors"
ENSEMBLE = REVIEWED / "tiny-base.ensemble.json"


def as_written(path):
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {name: node.to_dataset().load() for name, node in tree.children.items()}


def assert_holds(now, then, place=""):
    """Every key of ``then`` has its value in ``now``, which may have more keys."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key], f"{place}.{key}")
    elif isinstance(then, list):
        for one, other in zip(now, then, strict=True):
            assert_holds(one, other, place)
    else:
        assert now == (pytest.approx(then, rel=1e-5) if isinstance(then, float) else then), place


@pytest.mark.parametrize("path", POSTERIORS, ids=lambda path: path.stem)
def test_a_posterior_opens_whole(path):
    fit = read_assessment(path)
    written = as_written(path)
    assert written["posterior"].attrs["format_version"] == 2
    for group, variables in written.items():
        for name, values in variables.items():
            xr.testing.assert_equal(fit.groups[group][name], values)
    assert_holds(json.loads(fit.stock.model_dump_json()), json.loads(written["constant_data"].attrs["stock"]))
    draw = {name: values[-1] for name, values in fit.values.items()}
    np.testing.assert_allclose(literal.Population(fit.stock, draw).history()["ssf"], draw["ssf"], rtol=3e-5)
    status = sb.summary(path)
    assert status.converged
    assert status.p_overfished == float((written["posterior"]["ssf_ssfmsy"][..., -1] < 1).mean())


@pytest.mark.parametrize("path", POSTERIORS, ids=lambda path: path.stem)
def test_a_stock_file_gives_the_inputs_that_its_posterior_stored(path):
    stored = json.loads(as_written(path)["constant_data"].attrs["stock"])
    loaded = sb.load_stock(FORMAT_2 / "models" / f"{stored['name']}.toml", stored["run"])
    inputs = {key: value for key, value in stored.items() if key not in ("notes", "assumed")}
    assert_holds(json.loads(loaded.model_dump_json()), inputs)


@pytest.mark.parametrize("path", sorted((FORMAT_2 / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_every_run_of_a_stock_file_loads(path):
    assert sb.check_stock(path)["runs_checked"] == list(sb.list_runs(path))


@pytest.mark.parametrize("run", [("blacknose", "published"), ("sandbar",)], ids=lambda run: run[0])
def test_a_new_fit_has_every_released_variable_and_attribute(run, fitted):
    fit = fitted(*run)
    for group, variables in as_written(FORMAT_2 / "posteriors" / f"{fit.stock.file_stem}.nc").items():
        now = fit.groups[group]
        assert variables.attrs.keys() - {"stock_file"} <= now.attrs.keys(), group
        for name, values in variables.variables.items():
            assert now[name].dims == values.dims, (group, name)


def test_an_ensemble_opens_whole_and_gives_advice():
    ensemble = read_ensemble(ENSEMBLE)
    assert dict(zip(ensemble.members, ensemble.weights, strict=True)) == {"m=stated": 0.75, "m=low": 0.25}
    chances = [sb.summary(member).p_overfished for member in ensemble.members.values()]
    first_year = sb.project(ENSEMBLE, sb.Scenario(catch=0), years=1).table.iloc[0]
    assert 1 - first_year["p_not_overfished"] == pytest.approx(np.dot(ensemble.weights, chances), abs=0.03)


def test_the_results_of_a_review_are_still_found():
    findings = sb.checklist(REVIEWED / "tiny-base.nc").table["finding"]
    assert "10 stress runs" in findings["stress"]
    assert "Mohn's rho is" in findings["retrospective"]


@pytest.fixture
def copied(tmp_path):
    return shutil.copytree(REVIEWED, tmp_path / "posteriors") / ENSEMBLE.name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ensemble_is_read_however_an_editor_saved_it(copied, encoding):
    copied.write_text(copied.read_text().replace("review/", "review\\\\"), encoding, newline="\r\n")
    assert read_ensemble(copied).weights == [0.75, 0.25]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m=low", "m=stated", "Two members have the label 'm=stated'"),
        ("0.25,", "0.25", "line 10, column 7: This is not valid JSON"),
        ("0.25", "0", "entry 1, weight: Input should be greater than 0"),
        ("0.25", "NaN", "entry 1, weight"),
        ("0.75", '"most"', "entry 2, weight"),
        ('"sha256"', '"sha"', "entry 1, sha256: Field required"),
        ('"warnings": []', '"warnings": "none"', "warnings: Input should be a valid list"),
        ('"base"', '"a/b"', "run: "),
        ("grid-1", "grid-9", "grid-9.nc, is not there"),
        ('"format_version": 1', '"format_version": 2', "newer format 2"),
    ],
)
def test_an_edit_that_spoils_an_ensemble_is_named(copied, cli, old, new, message):
    copied.write_text(copied.read_text().replace(old, new))
    done = cli("project", copied)
    assert done.code == 2 and message in done.err


def test_members_that_cannot_be_pooled_are_refused(copied):
    other = Path(shutil.copy(FORMAT_2 / "posteriors" / "sandbar-base.nc", copied.parent))
    write_ensemble(copied, "base", {"tiny": (copied.with_name("tiny-base.nc"), 2), "other": (other, 1)}, [])
    with pytest.raises(sb.InputError, match="An ensemble is of one stock"):
        sb.project(copied)
