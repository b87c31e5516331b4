"""Compiled code that is damaged, or cannot be kept, is made again."""

import importlib.util

import numba
import pytest

from shark_bayes.compiled import cache
from shark_bayes.inference import density
from shark_bayes.model.design import Design
from shark_bayes.stock.peeling import peel
from tests.stocks import lognormal, small_stock

DAMAGES = {
    "emptied": lambda data: b"",
    "cut": lambda data: data[:100],
    "zeroed": lambda d: d[:300] + bytes(64) + d[364:],
}


@pytest.fixture
def doubling(tmp_path):
    """Makes a function afresh, as a new process would."""
    (file := tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", file)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(importlib.sys.modules, "doubling", module)
        yield lambda: cache.keep(numba.njit(module.double), tmp_path / "cache")


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("part", ["nbi", "nbc"])
def test_damaged_machine_code_is_compiled_again_and_kept(doubling, tmp_path, part, damage):
    doubling()(1.0)
    (file,) = (tmp_path / "cache").rglob(f"*.{part}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    for hits in (0, 1):
        assert (double := doubling())(2.0) == 4
        assert sum(double.stats.cache_hits.values()) == hits


def test_machine_code_outlives_a_reinstallation_but_not_an_edit(doubling, tmp_path):
    doubling()(1.0)
    source = tmp_path / "doubling.py"
    for text, hits in ((source.read_text(), 1), (source.read_text() + "# edited\n", 0)):
        source.write_text(text)
        double = doubling()
        assert double(2.0) == 4 and sum(double.stats.cache_hits.values()) == hits


def test_a_full_disk_is_said_and_survived(doubling, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(cache.FunctionCache, "save_overload", full)
    monkeypatch.setattr(cache, "warn_unkept", (said := []).append)
    assert doubling()(2.0) == 4 and said == ["No space left on device"]


def test_a_read_only_cache_is_read_and_nothing_is_written_elsewhere(doubling, tmp_path, monkeypatch):
    def read_only(*_, **__):
        raise OSError(30, "Read-only file system")

    doubling()(1.0)
    monkeypatch.setattr("tempfile.TemporaryFile", read_only)  # how Numba finds out; root ignores permissions
    monkeypatch.setattr(cache, "warn_unkept", (said := []).append)
    double = doubling()
    assert double(2.0) == 4 and sum(double.stats.cache_hits.values()) == 1 and not said
    assert double(2) == 4 and said == ["Read-only file system"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_cache_folder_that_cannot_be_made_is_said_and_survived(doubling, tmp_path, monkeypatch):
    (tmp_path / "cache").write_text("a file")
    monkeypatch.setattr(cache, "warn_unkept", (said := []).append)
    assert doubling()(2.0) == 4 and said
    assert not list(tmp_path.rglob("*.nbc"))


def test_one_form_serves_edits_and_peels_until_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(density, "cache_root", lambda: tmp_path)
    real, built = density.model_of, []
    monkeypatch.setattr(density, "model_of", lambda *given: built.append(1) or real(*given))

    def height(stock):
        monkeypatch.setattr(density, "_LOADED", {})
        made = density.Density(Design(stock))
        return made(made.start)[0]

    first = height(stock := small_stock(tmp_path))
    others = (
        small_stock(tmp_path, seed=1),
        small_stock(tmp_path, errors={"cv": lognormal(0.4)}),
        peel(stock, 2009),
    )
    assert len({first, *map(height, others)}) == 4 and len(built) == 1
    (form,) = (tmp_path / "forms").iterdir()
    form.write_text(form.read_text()[:-9])
    assert height(stock) == first and len(built) == 2
