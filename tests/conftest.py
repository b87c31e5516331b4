import functools
import logging
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest_plugins = ["tests.written"]
ROOT = Path(__file__).resolve().parents[1]


def pytest_configure():
    """Most batches here are too short to repay starting a process, and a patch would not reach one."""
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "outside" in item.fixturenames:
            item.add_marker("outside")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process: ``cli("check", "sharpnose").code``."""
    from shark_bayes.cli.app import main

    # The command points this logger at a captured stream, which is closed when the test ends.
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(progress := logging.getLogger("shark_bayes"), name, getattr(progress, name))

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["shark-bayes", *map(str, args)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def outside():
    """Third-party files, which are not ours to ship."""
    folder = ROOT.parent / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("third-party test files are not on this machine")
    return folder


@pytest.fixture(scope="session")
def fitted():
    """Short fits of bundled runs, shared by the session: ``fitted("blacknose", "published")``.

    They are too short to pass the convergence check.
    """
    from shark_bayes.inference.fitting import assess
    from shark_bayes.inference.settings import Settings
    from shark_bayes.readers.load import load_stock

    @functools.cache
    def fit(name, run="base"):
        return assess(load_stock(name, run), Settings(chains=2, draws=150, tune=150))

    return fit
