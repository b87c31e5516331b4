"""`fit` and `summary`."""

import json
import logging
from pathlib import Path
from typing import Annotated

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import NOT_CONVERGED, say, tell_inputs
from shark_bayes.cli.options import Format
from shark_bayes.files import csv_text, ensure_folder
from shark_bayes.inference.settings import Settings


def fit(
    stock: options.StockName,
    run: options.Run = "base",
    seed: options.Seed = Settings.seed,
    chains: options.Chains = Settings.chains,
    draws: options.Draws = Settings.draws,
    tune: options.Tune = Settings.tune,
    target_accept: options.TargetAccept = Settings.target_accept,
    out: options.Out = Path(),
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the posterior only.")] = False,
) -> None:
    """Sample a stock, print its status, and write its posterior and report."""
    from shark_bayes.stock.load import load_stock

    settings = Settings(seed, chains, draws, tune, target_accept)
    loaded = load_stock(stock, run)
    tell_inputs(loaded)

    from shark_bayes.diagnostics.status import summary
    from shark_bayes.inference.fitting import assess, check_size
    from shark_bayes.inference.storage import posterior_path, save_posterior

    check_size(loaded, settings)
    path = posterior_path(out, loaded.file_stem)
    ensure_folder(path.parent)
    assessment = assess(loaded, settings, progress=True)
    save_posterior(assessment, path)
    say(str(summary(assessment)))
    say(f"\nPosterior: {path}")
    if not no_report:
        from shark_bayes.reporting.pages.fit import report

        say(f"Report:    {report(assessment, out)}")
    if not assessment.converged:
        raise typer.Exit(NOT_CONVERGED)


def summary(file: options.PosteriorFile, output: options.OutputFormat = Format.table) -> None:
    """Print the status of a stored posterior."""
    import pandas as pd

    from shark_bayes.diagnostics import status

    result = status.summary(file)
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
