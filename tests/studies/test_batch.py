import pickle
from dataclasses import replace

import numpy as np
import pytest

from shark_bayes import save_posterior
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment
from shark_bayes.stock.peeling import peel
from shark_bayes.studies import batch
from shark_bayes.studies.batch import Job, run_batch
from tests.conftest import ROOT
from tests.small import QUICK, small, small_fit, with_values

SETTINGS = Settings(**QUICK)


@pytest.fixture
def sampled(monkeypatch):
    """Stands in for the sampler, and lists the runs that reach it."""
    runs = []

    def assess(stock, settings, **_):
        runs.append(stock.run)
        return small_fit(stock.run)

    monkeypatch.setattr(batch, "assess", assess)
    return runs


def test_an_interrupted_batch_resumes(tmp_path, sampled, monkeypatch):
    jobs = {run: Job(small(run), SETTINGS, tmp_path / f"{run}.nc") for run in ("base", "options")}
    working = batch.assess

    def interrupted(stock, *args, **kwargs):
        if stock.run == "options":
            raise KeyboardInterrupt
        return working(stock, *args, **kwargs)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(batch, "assess", interrupted)
        dict(run_batch(jobs))
    assert [path.name for path in tmp_path.iterdir()] == ["base.nc"]
    fits = dict(run_batch(jobs))
    assert sampled == ["base", "options"]
    np.testing.assert_array_equal(fits["base"].last("r0"), small_fit().last("r0"))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return save_posterior(small_fit(), tmp_path_factory.mktemp("batch") / "base.nc").read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        "nothing",
        "longer",
        "catch",
        "seed",
        "release",
        "truncated",
        "thinned",
        "profile",
        "extended",
        "format",
    ],
)
def test_a_stored_fit_is_used_only_for_the_same_job(change, tmp_path, whole, sampled, monkeypatch):
    job = Job(small(), SETTINGS, tmp_path / "base.nc")
    job.path.write_bytes(whole[: len(whole) // 2] if change == "truncated" else whole)
    if change == "catch":
        fleets = [with_values(job.stock.fleets[0], y2010=1234), job.stock.fleets[1]]
        job = replace(job, stock=job.stock.replace(fleets=fleets))
    elif change == "seed":
        job = replace(job, settings=replace(SETTINGS, seed=2))
    elif change == "release":
        monkeypatch.setattr(batch, "__version__", "99")
    elif change == "thinned":
        save_posterior(small_fit(), job.path, thin=2)
    elif change == "profile":
        groups = {name: group for name, group in small_fit().groups.items() if name != "r0_profile"}
        save_posterior(Assessment(groups), job.path)
    elif change in ("longer", "extended", "format"):
        groups = dict(small_fit().groups)
        if change == "longer":
            groups["posterior"] = groups["posterior"].isel(draw=np.arange(200) % 100)
        marks = {"extended": {"extended": 1}, "format": {"format_version": 1}}.get(change, {"extended": 0})
        save_posterior(Assessment(groups | {"posterior": groups["posterior"].assign_attrs(marks)}), job.path)
    monkeypatch.setattr(batch, "save_posterior", lambda *_, **__: None)
    dict(run_batch({"base": job}))
    assert sampled == ([] if change in ("nothing", "longer") else ["base"])


def test_the_base_comes_first_and_the_others_start_from_it_as_stored(tmp_path, monkeypatch):
    converged = read_assessment(
        ROOT / "tests" / "released" / "format_2" / "reviewed" / "posteriors" / "tiny-base.nc"
    )
    starts = []

    def assess(stock, settings, start, **_):
        starts.append((stock.run, start))
        return Assessment(small_fit().groups | {"convergence": converged.groups["convergence"]})

    monkeypatch.setattr(batch, "assess", assess)
    jobs = {"side": Job(small("options"), SETTINGS), "base": Job(small(), SETTINGS, tmp_path / "base.nc")}
    for _ in ("fresh", "resumed"):
        assert list(dict(run_batch(jobs, base="base"))) == ["base", "side"]
    assert [run for run, _ in starts] == ["base", "options", "options"]
    cold, fresh, resumed = (start for _, start in starts)
    assert cold is None and fresh is not None
    np.testing.assert_equal(tuple(fresh), tuple(resumed))


def test_the_others_go_on_if_the_base_fails():
    jobs = {"base": Job(small().replace(curves={}), SETTINGS), "side": Job(small(), SETTINGS, profile=False)}
    outcomes = dict(run_batch(jobs, base="base"))
    assert isinstance(outcomes["base"], str)
    np.testing.assert_array_equal(outcomes["side"].last("r0"), small_fit().last("r0"))


def test_a_run_that_the_sampler_ended_early_is_not_repeated(tmp_path, sampled):
    groups = small_fit().groups
    early = Assessment(groups | {"posterior": groups["posterior"].assign_attrs(retry=1)})
    job = Job(small(), Settings.asked(), save_posterior(early, tmp_path / "base.nc"))
    dict(run_batch({"base": job}))
    assert sampled == []


def test_a_job_travels_without_its_path(tmp_path, monkeypatch):
    def on_linux(jobs, address):
        for name, job in jobs.items():
            pickle.loads(pickle.dumps(job, protocol=2).replace(b"PosixPath", b"WindowsPath"))
            assert job.path is None
            yield name, small_fit()

    monkeypatch.setattr(batch, "run_on_cluster", on_linux)
    dict(run_batch({"base": Job(small(), SETTINGS, tmp_path / "base.nc")}, "a cluster"))
    assert (tmp_path / "base.nc").is_file()


def test_a_failed_fit_loses_no_other(tmp_path):
    stock = small()
    errorless = [index.replace(omega=0 * index.omega, known_cv=0 * index.omega) for index in stock.indices]
    (tmp_path / "folder.nc").mkdir()
    jobs = {
        "no start": Job(stock.replace(indices=errorless), SETTINGS),
        "crash": Job(stock.replace(curves={}), SETTINGS),
        "unwritable": Job(stock, SETTINGS, tmp_path / "folder.nc", profile=False),
        "sound": Job(stock, SETTINGS, tmp_path / "sound.nc", profile=False, thin=4),
    }
    outcomes = dict(run_batch(jobs))
    assert "No starting values" in outcomes["no start"]
    assert outcomes["crash"].startswith("KeyError")
    assert "folder.nc: Cannot" in outcomes["unwritable"]
    np.testing.assert_array_equal(outcomes["sound"].posterior["r0"], small_fit().posterior["r0"][:, ::4])


@pytest.mark.compiles
def test_a_process_for_each_core_gives_the_same_fits_and_reports_a_failure(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    jobs = {f"seed {seed}": Job(small(), Settings(seed, **QUICK), profile=False) for seed in (1, 2)}
    outcomes = dict(run_batch(jobs | {"huge": Job(small(), Settings(chains=64, draws=10**6))}))
    assert "GB" in outcomes["huge"]
    for name, job in jobs.items():
        np.testing.assert_array_equal(outcomes[name].values["r0"], job().values["r0"])


@pytest.mark.compiles
def test_fits_from_a_warm_start_do_not_depend_on_the_number_of_workers(monkeypatch, tmp_path):
    jobs = {"base": Job(small(), Settings.asked(), tmp_path / "base.nc", profile=False)}
    jobs |= {year: Job(peel(small(), int(year)), SETTINGS, profile=False) for year in ("2019", "2018")}
    alone = dict(run_batch(jobs, base="base"))
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    together = dict(run_batch(jobs, base="base"))
    for name in jobs:
        np.testing.assert_array_equal(alone[name].last("r0"), together[name].last("r0"))
    assert not np.array_equal(alone["2019"].last("r0"), jobs["2019"]().last("r0")), "it started cold"
