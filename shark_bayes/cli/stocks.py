"""`stocks`, `check`, `init`, `examples`, `schema` and `import`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import say, show_table
from shark_bayes.quantities import LABELS, number, wrapped

if TYPE_CHECKING:
    from shark_bayes.importers.draft import ImportedStock

importers = typer.Typer(no_args_is_help=True, help="Write a stock folder from another program's files.")
NewFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write; no file is replaced.")]
_AT_AGE = {"age": "Age", "m": "M", "maturity": "Mature", "pups": "Pups", "weight": "kg", "length": "Length"}


class CheckFormat(StrEnum):
    table = "table"
    json = "json"


def stocks() -> None:
    """List the bundled stocks and their runs."""
    from shark_bayes.stock.load import bundled_stocks, list_runs

    for name in bundled_stocks():
        _show_list(name, [f"{run}: {text}" for run, text in list_runs(name).items()])


def _show_list(heading: str, items: list[str]) -> None:
    if items:
        say(heading)
        say(wrapped(items, "  ", "    "))
        say()


def _show_rows(rows: Any) -> None:
    import pandas as pd

    show_table(pd.DataFrame(rows))
    say()


def _series_row(kind: str, name: str, series: dict[str, Any]) -> dict[str, Any]:
    years, values = list(series["values"]), list(series["values"].values())
    row = {kind: name, "Years": f"{years[0]}-{years[-1]}", "Points": len(years)}
    row |= {"Least": number(min(values)), "Most": number(max(values)), "Unit": series["unit"]}
    return row | {key.title(): series[key] for key in ("selectivity", "weighting") if key in series}


def _show_inputs(inputs: dict[str, Any]) -> None:
    say(f"{inputs['title']}, run {inputs['run']}: {inputs['first_year']}-{inputs['last_year']}")
    say(f"{inputs['description']}\n".lstrip())
    for kind, key in (("Fleet", "fleets"), ("Index", "indices")):
        _show_rows([_series_row(kind, name, series) for name, series in inputs[key].items()])
    columns = {_AT_AGE[name]: values for name, values in inputs["life_history"].items()}
    curves = {f"Sel. {name}": values for name, values in inputs["selectivity"].items() if name != "flat"}
    ages = {"Age": columns.pop("Age")}
    _show_rows(ages | {name: list(map(number, values)) for name, values in columns.items()})
    if curves:
        _show_rows(ages | {name: [f"{value:.2f}" for value in values] for name, values in curves.items()})
    implied = (
        f"At the medians, alpha is {number(inputs['alpha'])} and steepness {number(inputs['steepness'])}."
    )
    priors = [f"{LABELS.get(name, name)}: {prior}" for name, prior in inputs["priors"].items()]
    _show_list("Priors", [*priors, implied])
    _show_list("Assumed", [f"{topic}: {text}" for topic, text in inputs["assumed"].items()])
    _show_list("Grid", [f"{label}: weight {weight:.3g}" for label, weight in inputs["grid"].items()])
    _show_list("Notes", inputs["notes"])
    say(wrapped([f"No problems. Runs checked: {', '.join(inputs['runs_checked'])}."]))


def check(
    stock: options.StockName,
    run: Annotated[
        str | None, typer.Option(help="Check this run alone. By default all are checked and base is shown.")
    ] = None,
    output: Annotated[CheckFormat, typer.Option("--format", help="How to print it.")] = CheckFormat.table,
) -> None:
    """Validate a stock and show its inputs as they were read."""
    from shark_bayes.stock.description import check_stock

    inputs = check_stock(stock, run)
    if output == CheckFormat.json:
        say(json.dumps(inputs, indent=2))
    else:
        _show_inputs(inputs)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="No file in it is replaced.")]) -> None:
    """Write an example stock file and tables, to replace with your own."""
    from shark_bayes.stock.folder import init_stock

    _say_written(init_stock(folder))


def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="No file in it is replaced.")],
) -> None:
    """Copy the bundled stock files and all their tables, to read or edit."""
    from shark_bayes.stock.folder import copy_examples

    out = copy_examples(folder)
    say(f"Stock files: {out / 'models'}\nTables:      {out / 'data'}")


def schema() -> None:
    """Print the JSON Schema of a stock file, for editors."""
    from shark_bayes.stock.schema import schema_text

    say(schema_text().rstrip())


def _say_written(path: Path) -> None:
    folder = f'"{path.parent}"' if " " in str(path.parent) else path.parent
    say(f"Wrote {path} and its tables. Edit them, then run:")
    say(f"  shark-bayes check {folder}\n  shark-bayes review {folder}")


def _say_imported(imported: "ImportedStock") -> None:
    if imported.problems:  # they come last, where they are seen
        say(f"Wrote {imported.path} and its tables.\n\n{imported}")
        say(f"Edit {imported.path} until `shark-bayes check` passes.")
    else:
        say(f"{imported}\n")
        _say_written(imported.path)


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=what)


@importers.command()
def jabba(
    catch: Annotated[Path, typer.Argument(metavar="CATCH", help="The catch table.")],
    cpue: Annotated[Path, typer.Argument(metavar="CPUE", help="The table of indices.")],
    out: NewFolder,
    se: Annotated[Path | None, _file("The indices' log-scale SEs.")] = None,
    select: Annotated[Path | None, _file("JABBA-Select's table of fleets.")] = None,
    selex: Annotated[Path | None, _file("JABBA-Select's table of selectivity.")] = None,
    unit: Annotated[str, typer.Option(help="Of the catch: t, kg, lb, numbers or thousands.")] = "t",
) -> None:
    """From the tables of JABBA or JABBA-Select. You then add the life history."""
    from shark_bayes.importers.jabba import import_jabba

    _say_imported(import_jabba(catch, cpue, out=out, se=se, select=select, selex=selex, unit=unit))


@importers.command()
def ss3(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="The data file.")],
    out: NewFolder,
    control: Annotated[Path | None, _file("The control file, for biology and selectivity.")] = None,
) -> None:
    """From Stock Synthesis 3.30 files."""
    from shark_bayes.importers.ss3.conversion import import_ss3

    _say_imported(import_ss3(data, out=out, control=control))
