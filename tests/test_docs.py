"""The manual is true: its commands run as written, its links lead somewhere, and it omits nothing public."""

import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import shark_bayes as sb
from shark_bayes.cli.app import app
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "data").rglob("*.md"))]
SOURCES = [
    path for folder in ("shark_bayes", "tests", "models", "docs") for path in (ROOT / folder).rglob("*.py")
]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    """Blocks fenced as sh or python are run; console, text and toml blocks are not."""
    return re.findall(r"^```(sh|python)\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.docs
@pytest.mark.skipif(shutil.which("bash") is None, reason="needs bash")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_a_pages_commands_run_in_order_in_an_empty_folder(page, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    commands = [["bash", "-ec", code] for language, code in blocks(page) if language == "sh"]
    commands.append(
        [sys.executable, "-c", "\n".join(code for language, code in blocks(page) if language == "python")]
    )
    for command in commands:
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


@pytest.mark.docs
def test_a_sampling_script_runs(tmp_path):
    subprocess.run([sys.executable, ROOT / "models" / "sample_sandbar.py", "bs3"], cwd=tmp_path, check=True)
    assert sb.summary(tmp_path / "out" / "posteriors" / "sandbar-bs3.nc").run == "bs3"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in headings]


def test_every_page_command_and_public_name_is_listed():
    for page in (ROOT / "docs").glob("*.md"):
        assert f"docs/{page.name}" in text(ROOT / "README.md")
    for command in typer.main.get_command(app).commands:
        assert f"`{command}" in text(ROOT / "docs" / "commands.md")
    for name in sb.__all__:
        assert getattr(sb, name) is not None
        assert f"`{name}" in text(ROOT / "docs" / "python.md")


def test_every_function_and_module_that_the_manual_names_exists():
    manual = "\n".join(map(text, [*PAGES, *(ROOT / "reports").glob("*.ipynb")]))
    # `indices` is left out, since it also starts keys of the stock file.
    packages = {each.name for each in pkgutil.iter_modules(sb.__path__) if each.ispkg} - {"indices"}
    dotted = re.findall(rf"`((?:{'|'.join(packages)})(?:\.\w+)+)`", manual)
    private = [name for name in dotted if not name.endswith((".toml", ".json", ".py"))]
    public = re.findall(r"\bsb\.(\w+)", manual)
    assert len(private) > 30 and len(public) > 30
    for name in private:
        pkgutil.resolve_name(f"shark_bayes.{name}")
    assert set(public) <= set(sb.__all__)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_source_file_that_a_page_names_exists(page):
    for path in re.findall(r"`([\w/]+\.py)`", text(page)):
        assert any(source.match(path) for source in SOURCES), path
