"""The notebooks of reports/, run from their own folder as a user would."""

import nbformat
import pytest
from nbclient import NotebookClient

from shark_bayes import save_posterior, summary
from tests.conftest import ROOT

pytestmark = pytest.mark.notebook
FOLDER = ROOT / "reports"


def run(name, then=""):
    """The text that a notebook prints, and its number of figures. ``then`` is code to run at its end."""
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(then))
    NotebookClient(notebook, timeout=1500, resources={"metadata": {"path": str(FOLDER)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    figures = sum("image/png" in output.get("data", {}) for output in outputs)
    return "".join(output.get("text", "") for output in outputs), figures


def test_notebooks_are_stored_without_outputs():
    notebooks = [nbformat.read(path, as_version=4) for path in FOLDER.glob("*.ipynb")]
    assert len(notebooks) == 3
    assert not any(cell.get("outputs") for notebook in notebooks for cell in notebook.cells)


@pytest.mark.parametrize(("stock", "figures"), [("sharpnose", 7), ("sandbar", 6)])
def test_diagnostics_of_any_posterior(stock, figures, fitted, tmp_path, monkeypatch):
    path = save_posterior(fitted(stock), tmp_path / "fit.nc", thin=2)
    monkeypatch.setenv("SHARK_BAYES_POSTERIOR", str(path))
    text, drawn = run("posterior_diagnostics")
    assert summary(path).title in text
    assert "Do not use this fit as it stands." in text
    assert drawn == figures


@pytest.mark.slow
def test_what_the_r0_notebook_says_is_what_it_finds():
    claims = """
r0 = [summaries[run].table.loc["r0", "median"] for run in order]
assert r0 == sorted(r0) and summaries["flat_prior"].table.loc["r0", "upper"] > 5e9
assert all(status.converged and status.p_overfished < 0.05 for status in summaries.values())
"""
    text, drawn = run("what_the_data_say_about_r0", then=claims)
    assert "The data do not bound R0 from above." in text
    assert drawn == 3


def test_the_walkthrough_narrows_r0_with_its_added_likelihood():
    claims = """
alone, tagged = (float(np.log(each["posterior"]["r0"]).std()) for each in fits.values())
assert tagged < alone / 2
assert [sb.summary(each).r0_bounded for each in fits.values()] == [False, True]
"""
    text, drawn = run("pymc_walkthrough", then=claims)
    assert "blacknose-base.html" in text
    assert drawn == 3
