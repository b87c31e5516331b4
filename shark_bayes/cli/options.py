"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


StockName = Annotated[
    str, typer.Argument(metavar="STOCK", help="A bundled name, or the path of a TOML file.")
]
Fitted = Annotated[Path, typer.Argument(metavar="FILE.nc", help="A posterior, or an .ensemble.json file.")]
Run = Annotated[str, typer.Option(help="A run of the stock file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write under.")]
OutputFormat = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same draws.")]
Chains = Annotated[int | None, typer.Option(help="Chains to sample.", show_default="4")]
Draws = Annotated[
    int | None, typer.Option(help="Draws kept from each chain.", show_default="1000, or more if need be")
]
Tune = Annotated[int | None, typer.Option(help="Tuning draws for each chain.", show_default="300")]
TargetAccept = Annotated[
    float | None,
    typer.Option(help="Raise towards 1 if draws diverge.", show_default="0.9, or more if need be"),
]


def sampling(*given: float | None) -> dict[str, Any]:
    """The five options above by name, as the Python functions take them."""
    return dict(zip(("seed", "chains", "draws", "tune", "target_accept"), given, strict=True))
