"""The ``shark-bayes`` command."""

import gc
import logging
import os
import sys
import warnings

import typer

from shark_bayes.cli import advice, batches, fitting, importing, indices, stocks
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
app.command()(fitting.prior)
app.command()(batches.review)
app.command()(fitting.fit)
app.command()(fitting.summary)
app.command()(fitting.report)
app.command()(batches.sensitivity)
app.command()(batches.compare)
app.command()(batches.bridge)
app.command()(batches.retro)
app.command()(advice.project)
app.command()(advice.rebuild)
app.command()(advice.mse)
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
    progress.handlers = [logging.StreamHandler(sys.stderr)]
    progress.propagate = False
    progress.setLevel(logging.INFO)
    try:
        app(prog_name="shark-bayes")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        progress.handlers = []
        progress.propagate = True


def launch() -> None:
    """The command as a process of its own."""
    # Nearly all objects come from imports and live until the program ends. Searching them for garbage,
    # during the run and again on exit, would take an eighth of a fit's time.
    gc.set_threshold(200_000)
    if not sys.warnoptions:  # hides libraries' FutureWarnings, in a batch's workers too
        warnings.simplefilter("ignore", FutureWarning)
        os.environ["PYTHONWARNINGS"] = "ignore::FutureWarning"
    hold_interrupts_in_callbacks()
    try:
        main()
    finally:
        gc.freeze()
