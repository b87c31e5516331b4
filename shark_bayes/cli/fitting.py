"""`fit` and `summary`."""

import json
import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import NOT_CONVERGED, say, tell_inputs
from shark_bayes.cli.options import Format
from shark_bayes.files import csv_text, ensure_folder
from shark_bayes.inference.settings import Settings
from shark_bayes.reporting.rendering import second_core

if TYPE_CHECKING:
    from shark_bayes.inference.assessment import Assessment


def _write(assessment: "Assessment", path: Path, out: Path, *, with_report: bool) -> None:
    """Compression frees Python's lock, so the posterior is written while the report is drawn."""
    from shark_bayes.inference.storage import save_posterior

    with ThreadPoolExecutor(1) as thread:
        saved = thread.submit(save_posterior, assessment, path)
        try:
            if with_report:
                from shark_bayes.reporting.pages.fit import report

                page = report(assessment, out)
        finally:
            say(f"\nPosterior: {saved.result()}")
    if with_report:
        say(f"Report:    {page}")
    elif (page := out / "reports" / f"{path.stem}.html").is_file():
        logging.getLogger(__name__).info("Note: %s is the report of an earlier fit.", page)


def fit(
    stock: options.StockName,
    run: options.Run = "base",
    seed: options.Seed = Settings.seed,
    chains: options.Chains = None,
    draws: options.Draws = None,
    tune: options.Tune = None,
    target_accept: options.TargetAccept = None,
    out: options.Out = Path(),
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the posterior only.")] = False,
) -> None:
    """Sample a stock, print its status, and write its posterior and report."""
    from shark_bayes.readers.load import load_stock

    settings = Settings.asked(**options.sampling(seed, chains, draws, tune, target_accept))
    loaded = load_stock(stock, run)
    tell_inputs(loaded)

    with nullcontext() if no_report else second_core():
        from shark_bayes.diagnostics.status import summary
        from shark_bayes.inference.fitting import assess, check_size
        from shark_bayes.inference.storage import posterior_path
        from shark_bayes.studies.provenance import stock_file_mark

        check_size(loaded, settings)
        path = posterior_path(out, loaded.file_stem)
        ensure_folder(path.parent)
        mark = stock_file_mark(stock, path)
        assessment = assess(loaded, settings, progress=True)
        assessment.attrs["stock_file"] = mark
        say(str(summary(assessment)))
        _write(assessment, path, out, with_report=not no_report)
    if not assessment.converged:
        raise typer.Exit(NOT_CONVERGED)


def summary(file: options.PosteriorFile, output: options.OutputFormat = Format.table) -> None:
    """Print the status of a stored posterior."""
    import pandas as pd

    from shark_bayes.diagnostics import status
    from shark_bayes.inference.storage import read_assessment
    from shark_bayes.studies.provenance import stale_warnings

    stored = read_assessment(file)
    result = status.summary(stored)
    result.warnings.extend(stale_warnings(stored))
    if output == Format.json:
        say(json.dumps(result.to_dict(), indent=2))
    elif output == Format.csv:
        labels = {"p_overfished": "P(overfished)", "p_overfishing": "P(overfishing)"}
        chances = [
            {"quantity": name, "label": label, "median": getattr(result, name)}
            for name, label in labels.items()
        ]
        table = pd.DataFrame(result.table.reset_index().to_dict("records") + chances)
        say(csv_text(table.assign(converged=result.converged, r0_bounded=result.r0_bounded)).rstrip())
        for warning in result.warnings:
            logging.getLogger(__name__).warning("WARNING: %s", warning)
    else:
        say(str(result))
