"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


StockName = Annotated[
    str, typer.Argument(metavar="STOCK", help="A bundled name, or the path of a TOML file.")
]
PosteriorFile = Annotated[Path, typer.Argument(metavar="FILE.nc", help="A posterior written by `fit`.")]
Run = Annotated[str, typer.Option(help="A run of the stock file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write under.")]
OutputFormat = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same draws.")]
Chains = Annotated[int, typer.Option(help="Chains to sample.")]
Draws = Annotated[int, typer.Option(help="Draws kept from each chain.")]
Tune = Annotated[int, typer.Option(help="Tuning draws for each chain.")]
TargetAccept = Annotated[float, typer.Option(help="Raise towards 1 if draws diverge.")]
