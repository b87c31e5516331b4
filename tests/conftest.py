import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process: ``cli("check", "sharpnose").code``."""
    from shark_bayes.cli.app import main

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
