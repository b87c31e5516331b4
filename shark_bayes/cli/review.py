"""`review` and `prior`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from shark_bayes.cli import options
from shark_bayes.cli.batches import Scheduler, end_batch
from shark_bayes.cli.console import say, tell_inputs
from shark_bayes.cli.options import Format
from shark_bayes.files import csv_text
from shark_bayes.inference.settings import Settings
from shark_bayes.reporting.rendering import second_core


def review(
    stock: options.StockName,
    run: options.Run = "base",
    peels: Annotated[
        int, typer.Option(help="How many retrospective runs, each with one more year left out.")
    ] = 5,
    seed: options.Seed = Settings.seed,
    chains: options.Chains = None,
    draws: options.Draws = None,
    tune: options.Tune = None,
    target_accept: options.TargetAccept = None,
    scheduler: Scheduler = None,
    out: options.Out = Path(),
) -> None:
    """Fit a run, its retrospective, stress runs and any grid, and write the report for a panel.

    Fits already stored are not repeated.
    """
    from shark_bayes.readers.load import load_stock

    sampling = options.sampling(seed, chains, draws, tune, target_accept)
    tell_inputs(load_stock(stock, run))
    with second_core():
        from shark_bayes.diagnostics.robustness import Ending
        from shark_bayes.reporting.pages.review import review

        result = review(stock, run, peels=peels, out=out, scheduler=scheduler, **sampling)
    say(str(result))
    outcomes = {*result.stress["outcome"], *result.grid["outcome"]}
    retro = result.retrospective
    end_batch(
        failed=bool(retro.failures) or Ending.FAILED in outcomes,
        converged=result.status.converged and not retro.unconverged and Ending.UNCONVERGED not in outcomes,
    )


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
    if output == Format.json:
        say(json.dumps(result.to_dict(), indent=2))
    elif output == Format.csv:
        say(csv_text(result.table.reset_index().assign(unsupplied=result.unsupplied)).rstrip())
    else:
        say(str(result))
