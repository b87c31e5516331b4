"""The commands that fit or compare many runs: `sensitivity`, `compare`, `bridge`, `retro` and `review`."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import BAD_INPUT, NOT_CONVERGED, say, show_table, tell_inputs, warn
from shark_bayes.cli.options import Format
from shark_bayes.files import csv_text, ensure_folder
from shark_bayes.inference.settings import Settings
from shark_bayes.quantities import wrapped
from shark_bayes.reporting.rendering import second_core

if TYPE_CHECKING:
    import pandas as pd

    from shark_bayes.studies.comparison import Comparison

log = logging.getLogger(__name__)

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers, not here.")
]


def _print(
    output: Format,
    warnings: list[str],
    tables: "list[tuple[pd.DataFrame, str]]",
    flat: "pd.DataFrame",
    plain: dict[str, Any],
    page: Path,
) -> None:
    if output == Format.table:
        for table, caption in tables:
            say(wrapped([caption], rest=""))
            show_table(table)
            say()
        warn(warnings)
        say(f"Page: {page}")
        return
    say(json.dumps(plain, indent=2) if output == Format.json else csv_text(flat).rstrip())
    for warning in warnings:
        log.warning("WARNING: %s", warning)
    log.info("Page: %s", page)


def _show(comparison: "Comparison", page: Path, output: Format) -> None:
    from shark_bayes.reporting.pages import comparison as report

    tables = [(report.status_table(comparison), f"{comparison.title}. {report.status_caption(comparison)}")]
    if comparison.loo is not None:
        tables.append((report.loo_text(comparison.loo), report.LOO_CAPTION))
    report.write_comparison(comparison, page)
    _print(output, comparison.warnings, tables, comparison.to_frame(), comparison.to_dict(), page)


def _end_batch(failed: bool, converged: bool) -> None:
    if failed or not converged:
        raise typer.Exit(BAD_INPUT if failed else NOT_CONVERGED)


def sensitivity(
    stock: options.StockName,
    more_runs: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    runs: Annotated[
        list[str] | None, typer.Option(metavar="NAME...", help="The runs to fit; all by default.")
    ] = None,
    seed: options.Seed = Settings.seed,
    chains: options.Chains = None,
    draws: options.Draws = None,
    tune: options.Tune = None,
    target_accept: options.TargetAccept = None,
    scheduler: Scheduler = None,
    out: options.Out = Path(),
    output: options.OutputFormat = Format.table,
) -> None:
    """Fit a stock's runs and compare them. Fits already stored are not repeated."""
    from shark_bayes.studies.sensitivity import sensitivity

    # An option takes one word, so the rest of `--runs a b c` arrives as arguments.
    names = [name for words in (runs or []) + (more_runs or []) for name in words.replace(",", " ").split()]
    sampling = options.sampling(seed, chains, draws, tune, target_accept)
    reports = ensure_folder(out / "reports")
    result = sensitivity(stock, runs=names, out=out, scheduler=scheduler, **sampling)
    _show(result, reports / f"{result.runs['stock'].iloc[0]}.sensitivity.html", output)
    _end_batch(bool(result.failures), result.runs["converged"].all())


def compare(
    files: Annotated[list[Path], typer.Argument(metavar="FILE.nc...", help="Posteriors written by `fit`.")],
    weights: Annotated[
        str | None,
        typer.Option(metavar="W,W,...", help="Pool the files too, with these weights in order, or 'equal'."),
    ] = None,
    name: Annotated[str, typer.Option(help="With --weights, the name of the ensemble's file.")] = "pooled",
    loo: Annotated[bool, typer.Option("--loo", help="Rank runs with the same data by PSIS-LOO.")] = False,
    out: options.Out = Path(),
    output: options.OutputFormat = Format.table,
) -> None:
    """Compare stored posteriors, and pool them into an ensemble."""
    from shark_bayes.studies import comparison

    given: Any = weights if weights in (None, "equal") else str(weights).split(",")
    result = comparison.compare(files, weights=given, loo=loo, out=out, name=name)
    _show(result, out / "reports" / "comparison.html", output)
    if result.ensemble:
        (say if output == Format.table else log.info)(f"Ensemble: {result.ensemble}")


def bridge(
    old: Annotated[str, typer.Argument(help="The last assessment: a stock file, bundled name or posterior.")],
    new: Annotated[str, typer.Argument(help="The new assessment, likewise.")],
    old_run: Annotated[str, typer.Option(help="A run of the old stock file.")] = "base",
    run: Annotated[str, typer.Option(help="A run of the new stock file.")] = "base",
    seed: options.Seed = Settings.seed,
    chains: options.Chains = None,
    draws: options.Draws = None,
    tune: options.Tune = None,
    target_accept: options.TargetAccept = None,
    scheduler: Scheduler = None,
    out: options.Out = Path(),
    output: options.OutputFormat = Format.table,
) -> None:
    """Fit the steps from the last assessment to the new one, and show how far each moves the status.

    Fits already stored are not repeated.
    """
    from shark_bayes.reporting.pages.bridge import moves_table, write_bridge
    from shark_bayes.studies.bridge import bridge

    sampling = options.sampling(seed, chains, draws, tune, target_accept)
    reports = ensure_folder(out / "reports")
    result = bridge(old, new, old_run=old_run, run=run, out=out, scheduler=scheduler, **sampling)
    page = write_bridge(result, reports / f"{result.stock}-{result.run}.bridge.html")
    table, caption = moves_table(result)
    tables = [(table, f"{result.title}. {result.sentence} {caption}")]
    _print(output, result.warnings, tables, result.to_frame(), result.to_dict(), page)
    _end_batch(bool(result.failures), result.steps["converged"].all())


def retro(
    stock: options.StockName,
    run: options.Run = "base",
    peels: Annotated[
        int, typer.Option(help="How many retrospective runs, each with one more year left out.")
    ] = 5,
    leave_out: Annotated[bool, typer.Option(help="Also fit without each index in turn.")] = True,
    seed: options.Seed = Settings.seed,
    chains: options.Chains = None,
    draws: options.Draws = None,
    tune: options.Tune = None,
    target_accept: options.TargetAccept = None,
    scheduler: Scheduler = None,
    out: options.Out = Path(),
    output: options.OutputFormat = Format.table,
) -> None:
    """Refit without the last years and without each index: Mohn's rho and hindcast skill."""
    import pandas as pd

    from shark_bayes.inference.storage import posterior_path
    from shark_bayes.readers.load import load_stock
    from shark_bayes.reporting.pages.retro import retro_tables, write_retrospective
    from shark_bayes.studies.retrospective import retrospective

    sampling = options.sampling(seed, chains, draws, tune, target_accept)
    loaded = load_stock(stock, run)
    tell_inputs(loaded)
    page = ensure_folder(out / "reports") / f"{loaded.file_stem}.retro.html"
    result = retrospective(loaded, peels=peels, leave_out=leave_out, out=out, scheduler=scheduler, **sampling)
    write_retrospective(result, page)
    scores = [(kind, *score) for kind in ("mohn_rho", "mase") for score in getattr(result, kind).items()]
    flat = pd.DataFrame(scores, columns=["statistic", "of", "value"])
    for note in result.notes:
        log.info("Note: %s", note)
    tables = list(retro_tables(result).values())
    _print(output, result.cautions + result.warnings, tables, flat, result.to_dict(), page)
    posterior = posterior_path(out, loaded.file_stem)
    log.info('To add this to the run\'s report: shark-bayes report "%s" --out "%s"', posterior, out)
    _end_batch(bool(result.failures), not result.unconverged)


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
    _end_batch(
        failed=bool(retro.failures) or Ending.FAILED in outcomes,
        converged=result.status.converged and not retro.unconverged and Ending.UNCONVERGED not in outcomes,
    )
