"""The ``standardize`` and ``combine`` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shark_bayes.cli.console import NOT_CONVERGED, say, show_table, warn
from shark_bayes.cli.options import Seed
from shark_bayes.errors import refuse
from shark_bayes.files import ensure_folder
from shark_bayes.inference.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from shark_bayes.indices.results import CombinedIndex, StandardizedIndex
Chains = Annotated[int, typer.Option(help="Chains to sample.")]
Draws = Annotated[int, typer.Option(help="Draws kept from each chain.")]
Tune = Annotated[int, typer.Option(help="Tuning draws for each chain.")]


def _column(text: str, *flags: str) -> typer.models.OptionInfo:
    return typer.Option(*flags, metavar="COL", help=text, rich_help_panel="Columns")


Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the index and its report.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write the HTML report.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet, by name.", rich_help_panel="Reading")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: . or ,", rich_help_panel="Reading")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1252.", rich_help_panel="Reading")]


def _bins(texts: list[str]) -> dict[str, int | list[float]]:
    bins: dict[str, int | list[float]] = {}
    for text in texts:
        try:
            if "=" in text:
                name, _, cuts = text.rpartition("=")
                bins[name] = [float(cut) for cut in cuts.split(",")]
            else:
                name, count = text.rsplit(":", 1)
                bins[name] = int(count)
        except ValueError:
            remedy = "Write depth=50,100 for cut points, or depth:4 for four bins of equal size."
            raise refuse("", "--bin", f"Cannot read '{text}'.", remedy) from None
    return bins


def _finish(
    result: "StandardizedIndex | CombinedIndex", details: "pd.DataFrame", out: Path, no_report: bool
) -> None:
    from shark_bayes.reporting.pages.index import write_index
    from shark_bayes.reporting.pages.index_tables import formatted

    for table in (result.table, details):
        show_table(formatted(table))
        say()
    warn(result.warnings)
    for path in write_index(result, out, report=not no_report):
        say(f"Wrote {path}")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def standardize(
    sets: Annotated[Path, typer.Argument(metavar="SETS.csv", help="One row a set, zero catches included.")],
    catch: Annotated[str, _column("The catch, in numbers or weight.")],
    effort: Annotated[list[str], _column("The effort. Repeat it to multiply, such as hooks by soak time.")],
    year: Annotated[str, _column("The year.")] = "year",
    term: Annotated[
        list[str] | None, _column("A term: a factor if text, a line if numbers. Repeatable.")
    ] = None,
    factor: Annotated[
        list[str] | None, _column("A term that is a factor even if numbers. Repeatable.")
    ] = None,
    bins: Annotated[
        list[str] | None, _column("A binned term: depth=50,100 (cut points) or depth:4. Repeatable.", "--bin")
    ] = None,
    vessel: Annotated[str | None, _column("A random effect (bayes), or one more factor (classical).")] = None,
    interaction: Annotated[
        list[str] | None, _column("A factor whose interaction with year is tried by LOO. Repeatable.")
    ] = None,
    family: Annotated[
        str, typer.Option(help="Positive catches: lognormal, poisson, gamma or negbin.")
    ] = "lognormal",
    presence: Annotated[
        str | None, typer.Option(help="effort (the default for counts), or logit, which leaves effort out.")
    ] = None,
    method: Annotated[str, typer.Option(help="bayes or classical.")] = "bayes",
    select: Annotated[
        str | None, typer.Option(help="Classical: backward (the default), forward or none.")
    ] = None,
    no_covariance: Annotated[
        bool, typer.Option("--no-covariance", help="Classical: leave the covariance term out of the CV.")
    ] = False,
    out: Out = Path(),
    no_report: NoReport = False,
    seed: Seed = Settings.seed,
    chains: Chains = 4,
    draws: Draws = 1000,
    tune: Tune = 300,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Make an index of abundance from set-level catch and effort. Writes index.csv and a report."""
    cuts = _bins(bins or [])
    ensure_folder(out)
    from shark_bayes.indices import standardization

    result = standardization.standardize(
        sets, catch=catch, effort=effort, year=year, terms=term or (), factors=factor or (), bins=cuts,
        vessel=vessel, interactions=interaction or (), family=family, method=method, select=select,
        presence=presence, covariance=not no_covariance,
        seed=seed, chains=chains, draws=draws, tune=tune, sheet=sheet, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    _finish(result, result.models, out, no_report)


def combine(
    indices: Annotated[
        list[Path], typer.Argument(metavar="INDICES.csv...", help="Tables of indices by year.")
    ],
    use: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An index to combine; all by default. Repeatable."),
    ] = None,
    cv: Annotated[float | None, typer.Option(help="The CV to assume where none is given.")] = None,
    cv_table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CVs by year, a column an index.")
    ] = None,
    out: Out = Path(),
    no_report: NoReport = False,
    seed: Seed = Settings.seed,
    chains: Chains = 4,
    draws: Draws = 2000,
    tune: Tune = 1000,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Combine several indices into one. Writes hierarchical_index.csv and a report."""
    ensure_folder(out)
    from shark_bayes.indices import hierarchical

    result = hierarchical.combine(
        indices, use=use or (), cv=cv, cv_table=cv_table,
        seed=seed, chains=chains, draws=draws, tune=tune, sheet=sheet, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    _finish(result, result.sigma, out, no_report)
