import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.indices.helpers import classical
from tests.stocks import small_stock

BASE = ("--catch", "sharks", "--effort", "hooks*soak_hours", "--method", "classical")


@pytest.fixture
def file(sets, tmp_path):
    sets.to_csv(tmp_path / "sets.csv", index=False)
    return tmp_path / "sets.csv"


def test_command_writes_what_the_function_returns(cli, sets, file, tmp_path):
    terms = ("--term", "hook_type", "--bin", "depth_m=60,100", "--bin", "hooks:2", "--vessel", "vessel")
    run = cli(
        "standardize", file, *BASE, *terms, "--family", "gamma", "--no-covariance", "--out", tmp_path / "out"
    )
    assert run.code == 0
    written = pd.read_csv(tmp_path / "out" / "index.csv")
    assert list(written) == ["year", "n", "frequency", "nominal", "index", "scaled", "cv", "lcl", "ucl"]
    bins = {"depth_m": [60, 100], "hooks": 2}
    expected = classical(
        sets,
        terms="hook_type",
        bins=bins,
        factors="vessel",
        family="gamma",
        select="backward",
        covariance=False,
    )
    pd.testing.assert_frame_equal(written, expected.table, check_dtype=False, rtol=1e-5)
    assert f"{expected.table.scaled[0]:.3f}" in run.out
    page = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert page.count("<img") == 7 and "Type 3 tests" in page


def test_a_stock_file_reads_the_index_and_its_cvs(cli, sets, tmp_path):
    sets[sets.year != 2003].to_csv(tmp_path / "sets.csv", index=False)
    assert cli("standardize", tmp_path / "sets.csv", *BASE, "--no-report", "--out", tmp_path).code == 0
    named = {"file": "index.csv", "column": "index", "cv": "cv", "weighting": "extra_variance"}
    stock = small_stock(tmp_path, indices={"longline": named | {"selectivity": "adult"}})
    index = stock.indices[stock.index_names.index("longline")]
    written = pd.read_csv(tmp_path / "index.csv", index_col="year").reindex(stock.years)
    assert written["index"].count() == 5
    np.testing.assert_allclose(index.values, written["index"])
    np.testing.assert_allclose(index.known_cv[index.values > 0], written["cv"].dropna())


def test_users_names_stay_text(cli, sets, tmp_path):
    name = "<script>__import__('os')</script> $x^$"
    sets[name] = sets.area.map({"east": "<b>e", "central": "=1+1", "west": "_w$"})
    sets.to_csv(tmp_path / "sets.csv", index=False)
    run = cli(
        "standardize", tmp_path / "sets.csv", *BASE, "--term", name, "--select", "forward", "--out", tmp_path
    )
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert run.code == 0
    assert "&lt;script&gt;" in page and "<script" not in page


@pytest.mark.parametrize(
    ("extra", "message"), [(("--bin", "depth_m"), "depth:4"), (("--term", "dept_m"), "'depth_m'")]
)
def test_bad_input_exits_2_and_keeps_earlier_output(cli, file, tmp_path, extra, message):
    (tmp_path / "index.csv").write_text("earlier")
    run = cli("standardize", file, *BASE, *extra, "--out", tmp_path)
    assert run.code == 2 and message in run.err
    assert (tmp_path / "index.csv").read_text() == "earlier"


def test_input_is_never_overwritten(cli, file, tmp_path):
    before = file.read_bytes()
    run = cli("standardize", file.rename(tmp_path / "index.csv"), *BASE, "--out", tmp_path)
    assert run.code == 2 and "replace this input" in run.err
    assert (tmp_path / "index.csv").read_bytes() == before


def test_classical_route_does_not_import_pymc(file):
    code = (
        "import sys, shark_bayes as sb; sb.standardize(sys.argv[1], catch='sharks', effort='hooks', "
        "method='classical'); assert not {'pymc', 'arviz', 'shark_bayes.reporting'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, file]).returncode == 0
