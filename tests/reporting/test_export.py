import multiprocessing
import os

import pandas as pd
import pytest

from shark_bayes.quantities import with_unrounded
from shark_bayes.reporting import rendering
from shark_bayes.reporting.export import note_earlier_export, write_parts
from shark_bayes.reporting.figures.drawing import panels
from shark_bayes.reporting.numeric import numeric_columns
from shark_bayes.reporting.section import Section


def drawing(slope):
    figure, (axes,) = panels()
    axes.plot([0, 1], [0, slope])
    return figure


def test_an_export_removes_what_an_earlier_report_left_and_names_the_rest(tmp_path, caplog):
    page, folder = tmp_path / "shark-base.html", tmp_path / "shark-base"

    def export(text, form, *names):
        page.write_text(text)
        section = Section(figures={name: (drawing(1), "") for name in names})
        write_parts(page, [section], {name: pd.DataFrame({"x": [1]}) for name in names}, form)
        return {path.name for path in folder.glob("[!.]*")} - {"captions.csv"}

    export("old data", "png", "kobe", "retro")
    assert len(export("old data", "svg", "kobe", "retro")) == 6
    note_earlier_export(page)
    assert not caplog.text
    (folder / "retro.svg").write_text("retouched")
    (folder / "mine.csv").write_text("mine")
    assert export("new data", "svg", "kobe") == {"kobe.svg", "kobe.csv", "retro.svg", "mine.csv"}
    assert "not from this report: mine.csv, retro.svg." in caplog.text
    page.write_text("newer data")
    note_earlier_export(page)
    assert "exported from an earlier report" in caplog.text


@pytest.mark.parametrize("worker_dies", [False, True])
def test_images_are_the_same_from_the_second_core(worker_dies, monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    alone, figures = ([drawing(slope) for slope in range(4)] for _ in range(2))
    with rendering.second_core():
        submit, jobs = rendering._WORKER.get()
        process = submit(os.getpid).result()
        if worker_dies:
            submit(os._exit, 1).exception()
        Section(figures={str(k): (figure, "") for k, figure in enumerate(figures)})
        assert (jobs[figures[0]].exception() is not None) == worker_dies
        images = [rendering.data_uri(figure) for figure in figures]
    assert images == [rendering.data_uri(figure) for figure in alone]
    assert process != os.getpid()
    assert process not in [child.pid for child in multiprocessing.active_children()]


def test_a_command_that_fails_at_once_gives_its_own_error(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    with pytest.raises(ZeroDivisionError), rendering.second_core():
        _ = 1 / 0
    assert rendering._WORKER.get(None) is None


def test_a_table_of_text_gains_numeric_columns_and_keeps_its_own():
    table = pd.DataFrame(
        {
            "Quantity": ["R0 (fish)", "007", "F (per year)"],
            "Median": ["1,230", "not defined", "-0.5"],
            "90% interval": ["1,000 to 2e+09", "", "fixed"],
            "Published": ["5 (suspect)", "", "1.5"],
            "P": ["<0.01", "0.50", ">0.99"],
            "Ratio": ["1.5 (1.00,\N{NO-BREAK SPACE}2,000)", "not defined", "3"],
            "Words": ["1 to 5", "none", "12"],
        }
    )
    found = numeric_columns(with_unrounded(table, {"P": [0.003, 0.5012, 0.998]})).to_dict("list")
    assert list(found)[: table.shape[1]] == list(table)
    assert found == table.to_dict("list") | {
        "Median": [1230, None, -0.5],
        "Lower": [1000, None, -0.5],
        "Upper": [2e9, None, -0.5],
        "Published": [5, None, 1.5],
        "Published suspect": [True, False, False],
        "P": [0.003, 0.5012, 0.998],
        "Ratio median": [1.5, None, 3],
        "Ratio lower": [1, None, 3],
        "Ratio upper": [2000, None, 3],
        "Unit": ["fish", "", "per year"],
    }
