"""`mse`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from shark_bayes.cli.advice import Fitted, read_fitted, show
from shark_bayes.cli.advice_options import Unit
from shark_bayes.cli.options import Format, OutputFormat
from shark_bayes.files import ensure_folder

log = logging.getLogger(__name__)


def _option(text: str, default: str | bool = False, metavar: str | None = None) -> Any:
    return typer.Option(help=text, show_default=default, metavar=metavar)


def mse(
    context: typer.Context,
    file: Fitted,
    procedures: Annotated[
        Path | None, _option("Procedures and settings; the options below override it.", metavar="FILE.toml")
    ] = None,
    replicates: Annotated[int | None, _option("How many futures to simulate.", "500")] = None,
    years: Annotated[int | None, _option("How long each runs.", "30, or two generations if longer")] = None,
    lag: Annotated[int | None, _option("The age in years of the newest data that a rule sees.", "2")] = None,
    interval: Annotated[int | None, _option("Years between changes of the TAC.", "3")] = None,
    max_change: Annotated[float | None, _option("The largest change of the TAC, as a share.", "0.3")] = None,
    managed: Annotated[
        list[str] | None, _option("A fleet that is managed; the others keep their effort.", "all", "FLEET")
    ] = None,
    index: Annotated[str | None, _option("The index that the rules follow.", "the best fitted")] = None,
    tune: Annotated[float | None, _option("Tune each rule to this P(green), such as 0.6.")] = None,
    robustness: Annotated[bool, typer.Option("--robustness", help="Also run the robustness trials.")] = False,
    unit: Unit = None,
    seed: Annotated[int | None, _option("The same seed gives the same result.", "1")] = None,
    output: OutputFormat = Format.table,
    out: Annotated[Path | None, _option("Also write a page, CSV and JSON to DIR/mse.", metavar="DIR")] = None,
) -> None:
    """Test management procedures in closed loop, with a posterior as the operating model."""
    from shark_bayes.closed_loop import evaluation

    if out is not None:
        ensure_folder(out / "mse")
    names = "replicates", "years", "lag", "interval", "max_change", "index", "tune", "unit", "seed"
    given = {name: context.params[name] for name in names}
    given |= {"managed": managed or None, "robustness": robustness or None}
    source, fit = read_fitted(file)
    settings = {name: value for name, value in given.items() if value is not None}
    result = show(evaluation.mse(source, procedures, **settings), fit, output)
    if out is not None:
        from shark_bayes.reporting.pages.mse import write_mse

        for path in write_mse(result, out):
            log.info("Wrote %s", path)
