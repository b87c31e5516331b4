import json
import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

import shark_bayes as sb
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.precision import rounded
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
        xr.testing.assert_allclose(read.groups[name], group, rtol=2**-12, atol=0)
        assert read.groups[name].dtypes == group.dtypes
    for name in ("r0", "alpha", "q", "f_msy", "ssf_msy"):
        xr.testing.assert_equal(read.posterior[name], original.posterior[name])
    assert sb.summary(read).to_dict() == sb.summary(original).to_dict()
    from_file, from_fit = (sb.project(each, [sb.Scenario(f_msy=1)]).draws for each in (read, original))
    xr.testing.assert_allclose(from_file, from_fit, rtol=1e-8)
    assert saved.stat().st_size < 0.6 * sum(group.nbytes for group in original.groups.values())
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


@pytest.mark.compiles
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
    xr.testing.assert_allclose(thin.posterior, whole.posterior.isel(draw=slice(None, None, 10)), rtol=2**-12)


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_rounding_is_to_the_nearest_and_happens_once(kind):
    values = np.random.default_rng(1).lognormal(0, 10, 1000).astype(kind) * np.resize([1, -1], 1000).astype(
        kind
    )
    fraction, exponent = np.frexp(values.astype(float))
    nearest = np.ldexp(np.sign(fraction) * np.floor(np.abs(fraction) * 2**12 + 0.5), exponent - 12)
    np.testing.assert_array_equal(rounded(values, 11), nearest)
    np.testing.assert_array_equal(rounded(rounded(values, 11), 11), nearest)
    odd = np.array([0, np.nan, np.inf, -np.inf], kind)
    np.testing.assert_array_equal(rounded(odd, 11), odd)


def test_a_users_own_variables_and_groups_are_stored_exactly_and_checked(fitted, tmp_path):
    rng = np.random.default_rng(1)
    own = xr.Dataset(
        {
            "pairs": (("tag", "unlabelled"), rng.normal(size=(3, 200_001)), {"units": "kg"}),
            "seen": ("tag", [True, False, True]),
            "none": ("empty", np.zeros(0)),
        },
        {"tag": ["é", "", "b c"], "when": ("tag", np.arange("2001", "2004", dtype="M8[Y]").astype("M8[ns]"))},
        {"source": "tagging", "years": [2001, 2003], "note": "", "checked": True},
    )
    path = sb.save_posterior(Assessment(fitted("sandbar").groups | {"tags": own}), tmp_path / "own.nc")
    xr.testing.assert_identical(read_assessment(path).groups["tags"], own)
    xr.testing.assert_identical(xr.load_dataset(path, group="tags", engine="h5netcdf"), own)
    with h5py.File(path, "r+") as file:
        del file["tags/seen"]
    with pytest.raises(sb.InputError, match="lost tags/seen"):
        read_assessment(path)
    with pytest.raises(sb.InputError, match=r"kg/t: .* slash"):
        sb.save_posterior(Assessment(fitted("sandbar").groups | {"tags": own.rename(pairs="kg/t")}), path)


def test_a_file_edited_on_purpose_still_opens(saved, tmp_path):
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        edited = tree.load().drop_nodes("log_likelihood").isel(draw=slice(50))
    edited.to_netcdf(tmp_path / "edited.nc", engine="h5netcdf")
    assert read_assessment(tmp_path / "edited.nc").posterior.sizes["draw"] == 50
    xr.Dataset({"x": 1.0}).to_netcdf(saved, mode="a", group="mine", engine="h5netcdf")
    assert read_assessment(saved).groups["mine"]["x"] == 1


def test_a_full_disk_is_an_error_that_leaves_the_earlier_files_whole(saved, fitted):
    resource = pytest.importorskip("resource")
    advice = sb.project(saved, [sb.Scenario(f_msy=1)])
    paths = [saved, sb.write_advice(advice, saved.parent)[1]]
    before, limits = [path.read_bytes() for path in paths], resource.getrlimit(resource.RLIMIT_FSIZE)
    sandbar, handler = fitted("sandbar"), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(sb.InputError, match=r"fit\.nc: Cannot write this file \(File too large"):
            sb.save_posterior(sandbar, saved)
        with pytest.raises(sb.InputError, match=r"projection\.nc: Cannot write this file"):
            sb.write_advice(advice, saved.parent)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [path.read_bytes() for path in paths] == before
    assert not list(saved.parent.rglob("*.part"))


def zero(path, start, count):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(bytes(count))


@pytest.fixture(scope="module")
def uncompressed(tmp_path_factory):
    """Format 1 as `fit` wrote it: nothing but the values themselves can show damage."""
    path = tmp_path_factory.mktemp("format_1") / "fit.nc"
    groups = read_assessment(FORMAT_1 / "posteriors" / "blacknose-base.nc").groups
    tree = xr.DataTree.from_dict({name: group.drop_encoding() for name, group in groups.items()})
    tree.to_netcdf(path, engine="h5netcdf")
    return path


@pytest.mark.parametrize("form", ["saved", "uncompressed"])
@pytest.mark.parametrize("name", ["ssf_ssfmsy", "f_fleet", "r0"])
@pytest.mark.parametrize("harm", ["lost", "some zeros", "all zeros"])
def test_a_lost_or_zeroed_variable_gives_no_status(form, name, harm, request, tmp_path, cli):
    path = shutil.copy(request.getfixturevalue(form), tmp_path / "harmed.nc")
    with h5py.File(path, "r+") as file:
        array = file["posterior"][name]
        if harm == "lost":
            del file["posterior"][name]
        else:
            array[(0, 5) if harm == "some zeros" else ...] = 0
    done = cli("summary", path)
    assert done.code == 2 and "harmed.nc: This posterior is damaged" in done.err and name in done.err


def test_other_programs_also_refuse_a_damaged_array(tmp_path):
    path = sb.save_posterior(FORMAT_1 / "posteriors" / "sandbar-base.nc", tmp_path / "fit.nc")
    with h5py.File(path) as file:
        chunk = file["posterior/ssf"].id.get_chunk_info(0)
        assert file["posterior/ssf"].fletcher32
    zero(path, chunk.byte_offset + chunk.size - 4, 4)
    with pytest.raises(OSError, match="filter"):
        xr.load_dataset(path, group="posterior", engine="h5netcdf")


def test_zeroed_bytes_anywhere_are_refused_or_change_nothing(tmp_path):
    path = sb.save_posterior(FORMAT_1 / "posteriors" / "sandbar-base.nc", tmp_path / "fit.nc", thin=8)
    whole, sound, refused = path.read_bytes(), read_assessment(path), 0
    for start in np.random.default_rng(1).integers(8, len(whole) - 512, 20):
        path.write_bytes(whole)
        zero(path, start, 512)
        try:
            read = read_assessment(path)
        except sb.InputError as error:
            refused += "damaged" in str(error)
        else:
            assert all(read.groups[name].identical(group) for name, group in sound.groups.items())
    assert refused > 10


@pytest.mark.parametrize("form", ["saved", "uncompressed"])
def test_zeroed_text_is_refused_where_hdf5_would_hang(form, request, tmp_path):
    path = shutil.copy(request.getfixturevalue(form), tmp_path / "harmed.nc")
    zero(path, path.read_bytes().index(b"GCOL") + 16, 512)
    with pytest.raises(sb.InputError, match="text has been replaced by zeros"):
        read_assessment(path)


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def from_the_future(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3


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
        (from_the_future, "newer format 3"),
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
