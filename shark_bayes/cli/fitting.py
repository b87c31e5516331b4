"""`fit`, `summary`, `report` and `prior`."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import NOT_CONVERGED, say, show_result, tell_inputs
from shark_bayes.cli.options import Format
from shark_bayes.files import ensure_folder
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


def read_fitted(file: Path) -> Any:
    """A posterior or an ensemble."""
    from shark_bayes.inference.ensemble import is_ensemble, read_ensemble
    from shark_bayes.inference.storage import read_assessment

    return read_ensemble(file) if is_ensemble(file) else read_assessment(file)


def summary(file: options.Fitted, output: options.OutputFormat = Format.table) -> None:
    """Print the status of a stored posterior, or of an ensemble."""
    import pandas as pd

    from shark_bayes.diagnostics import status
    from shark_bayes.diagnostics.ensemble_status import ensemble_summary
    from shark_bayes.inference.ensemble import Ensemble
    from shark_bayes.studies.provenance import stale_warnings

    stored = read_fitted(file)
    result = ensemble_summary(stored) if isinstance(stored, Ensemble) else status.summary(stored)
    result.warnings.extend(stale_warnings(stored))
    labels = {"p_overfished": "P(overfished)", "p_overfishing": "P(overfishing)"}
    chances = [
        {"quantity": name, "label": label, "median": getattr(result, name)} for name, label in labels.items()
    ]
    table = pd.DataFrame(result.table.reset_index().to_dict("records") + chances)
    flat = table.assign(
        converged=result.converged, r0_bounded=result.r0_bounded, definition=result.definition
    )
    show_result(result, flat, output, warnings=result.warnings)


class FigureFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


def report(
    file: options.Fitted,
    out: options.Out = Path(),
    export: Annotated[
        FigureFormat | None,
        typer.Option(help="Also write each figure in this format, and each table as CSV."),
    ] = None,
) -> None:
    """Write the report of a stored posterior or an ensemble: status, checklist, data, fits and advice."""
    with second_core():
        from shark_bayes.reporting.pages.fit import report

        page = report(file, out, export=export and export.value)
    say(f"Report: {page}")
    if export:
        say(f"Figures and tables: {page.with_suffix('')}")


def prior(
    stock: options.StockName,
    run: options.Run = "base",
    draws: Annotated[int, typer.Option(help="How many draws to take from the priors.")] = 4000,
    seed: options.Seed = Settings.seed,
    output: options.OutputFormat = Format.table,
) -> None:
    """Show what the priors and the catches alone imply for depletion, F and MSY. Nothing is fitted."""
    from shark_bayes.diagnostics.prior_check import prior_check
    from shark_bayes.readers.load import load_stock

    result = prior_check(load_stock(stock, run), draws=draws, seed=seed)
    show_result(result, result.table.reset_index().assign(unsupplied=result.unsupplied), output)
