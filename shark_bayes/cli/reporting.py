"""`report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import say


class FigureFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


def report(
    file: options.PosteriorFile,
    out: options.Out = Path(),
    export: Annotated[
        FigureFormat | None,
        typer.Option(help="Also write each figure in this format, and each table as CSV."),
    ] = None,
) -> None:
    """Write the report of a stored posterior: status, checklist, data, fits and advice."""
    from shark_bayes.reporting.rendering import second_core

    with second_core():
        from shark_bayes.reporting.pages.fit import report

        page = report(file, out, export=export and export.value)
    say(f"Report: {page}")
    if export:
        say(f"Figures and tables: {page.with_suffix('')}")
