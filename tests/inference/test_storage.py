import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

import shark_bayes as sb
from shark_bayes.inference.storage import read_assessment
from tests import literal
from tests.conftest import ROOT

FORMAT_1 = ROOT / "tests" / "inference" / "format_1"
STORED = ["sharpnose-base", "bonnethead-base", "blacknose-base", "blacknose-published", "sandbar-base"]
CONTRACT = {
    (): "r0 pup_survival alpha steepness msy f_msy spr_msy ssf_msy n_msy",
    ("year",): "ssf f n_total ssf_ssf0 b_b0 ssf_ssfmsy f_fmsy n_nmsy",
    ("year", "fleet"): "f_fleet effort_dev catch_fit",
    ("year", "index"): "index_fit",
}


def assert_contract(posterior):
    for dims, names in CONTRACT.items():
        for name in names.split():
            assert posterior.posterior[name].dims == ("chain", "draw", *dims)
            assert np.isfinite(posterior.posterior[name]).all()
    constant = posterior.constant_data
    assert [constant[name].dims for name in ("m", "fecundity", "weight")] == [("age",)] * 3
    assert constant["fleet_selectivity"].dims == ("fleet", "age")
    assert 0 <= int(constant["pupping_month"]) <= 11
    for group in ("observed_data", "log_likelihood", "posterior_predictive"):
        assert "log_index" in posterior[group]
    assert "diverging" in posterior.sample_stats
    assert "pup_survival" in posterior.prior


@pytest.fixture
def saved(fitted, tmp_path):
    return sb.save_posterior(fitted("blacknose", "published"), tmp_path / "fit.nc")


def test_a_new_file_keeps_the_contract_and_all_that_was_fitted(saved, fitted):
    assert_contract(sb.open_posterior(saved))
    original, read = fitted("blacknose", "published"), read_assessment(saved)
    assert read.groups.keys() == original.groups.keys()
    for name, group in original.groups.items():
        xr.testing.assert_equal(read.groups[name], group)
    assert (read.stock, read.settings) == (original.stock, original.settings)
    assert {"shark-bayes", "pymc", "nutpie"} <= read.versions.keys()


@pytest.mark.parametrize("name", STORED)
def test_format_1_opens_whole(name):
    path = FORMAT_1 / "posteriors" / f"{name}.nc"
    assert path.stat().st_size < 4e6
    posterior, assessment = sb.open_posterior(path), read_assessment(path)
    assert posterior.attrs["format_version"] == 1
    assert_contract(posterior)
    assert sb.summary(posterior).converged
    # Every key that was stored is still read, with the meaning that it had.
    stored = json.loads(posterior.constant_data.attrs["stock"])
    assert json.loads(assessment.stock.model_dump_json(exclude_unset=True)) == stored
    draw = {key: values[-1] for key, values in assessment.values.items()}
    np.testing.assert_allclose(
        literal.Population(assessment.stock, draw).history()["ssf"], draw["ssf"], rtol=1e-9
    )


def test_arviz_alone_opens_the_files(saved):
    script = (
        "import sys; sys.modules['shark_bayes'] = None; import arviz\n"
        "for path in sys.argv[1:]: print(int(arviz.from_netcdf(path).posterior['ssf_ssfmsy'].year[-1]))"
    )
    paths = [saved, *(FORMAT_1 / "posteriors" / f"{name}.nc" for name in STORED)]
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["2005"] * 5 + ["2004"]


def test_thinning_keeps_the_verdict_of_the_whole_run(fitted, tmp_path):
    whole = fitted("sandbar")
    thin = read_assessment(sb.save_posterior(whole, tmp_path / "thin.nc", thin=10))
    assert thin.failures == whole.failures
    xr.testing.assert_equal(thin.posterior, whole.posterior.isel(draw=slice(None, None, 10)))


def test_a_failed_write_leaves_the_earlier_file_whole(saved, fitted, monkeypatch):
    def fill_the_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fill_the_disk)
    with pytest.raises(sb.InputError, match=r"fit\.nc.*No space"):
        sb.save_posterior(fitted("sandbar"), saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def from_the_future(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2


def lose_a_group(path):
    with h5py.File(path, "r+") as file:
        del file["constant_data"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (truncate, "truncated"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: path.write_text("year,catch\n"), "not a shark-bayes posterior"),
        (
            lambda path: xr.Dataset({"x": ("draw", [1.0])}).to_netcdf(
                path, group="posterior", engine="h5netcdf"
            ),
            "another program",
        ),
        (from_the_future, "newer format 2"),
        (lose_a_group, "lost constant_data"),
        (lambda path: path.unlink(), "No such file"),
    ],
)
def test_a_bad_file_is_told_for_what_it_is(saved, cli, spoil, message):
    spoil(saved)
    done = cli("summary", saved)
    assert done.code == 2
    assert "fit.nc" in done.err
    assert message in done.err
