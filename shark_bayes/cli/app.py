"""The ``shark-bayes`` command."""

import gc
import logging
import os
import sys
import warnings

import typer

from shark_bayes.cli import advice, batches, fitting, importing, indices, reporting, review, stocks
from shark_bayes.cli.console import BAD_INPUT
from shark_bayes.cli.interrupts import hold_interrupts_in_callbacks
from shark_bayes.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(stocks.stocks)
app.command()(stocks.init)
app.command()(stocks.examples)
app.add_typer(importing.importers, name="import")
app.command()(stocks.check)
app.command()(stocks.schema)
app.command()(review.prior)
app.command()(review.review)
app.command()(fitting.fit)
app.command()(fitting.summary)
app.command()(reporting.report)
app.command()(batches.sensitivity)
app.command()(batches.compare)
app.command()(batches.retro)
app.command()(advice.project)
app.command()(advice.rebuild)
app.command()(indices.standardize)
app.command()(indices.combine)


@app.callback()
def _root() -> None:
    """Bayesian stock assessment for sharks and other long-lived fish.

    Exit status: 0 done, 2 bad input, 3 sampled but not converged.
    """


def main() -> None:
    # Windows consoles and pipes may not encode every name in a user's table.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    progress = logging.getLogger("shark_bayes")
    progress.handlers, progress.propagate = [logging.StreamHandler(sys.stderr)], False
    progress.setLevel(logging.INFO)
    try:
        app(prog_name="shark-bayes")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        progress.handlers, progress.propagate = [], True


def launch() -> None:
    """The command as a process of its own."""
    # Nearly all its objects come from imports and live to the end: searching them for garbage, often on
    # the way and again on leaving, took an eighth of a fit.
    gc.set_threshold(200_000)
    if not sys.warnoptions:  # a library's plans are no news to a user, here or in a batch's processes
        warnings.simplefilter("ignore", FutureWarning)
        os.environ["PYTHONWARNINGS"] = "ignore::FutureWarning"
    hold_interrupts_in_callbacks()
    try:
        main()
    finally:
        gc.freeze()
