"""`stocks`, `check`, `init`, `examples` and `schema`."""

import json
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from shark_bayes.cli import options
from shark_bayes.cli.console import say, show_table
from shark_bayes.quantities import number, wrapped

_AT_AGE = {"age": "Age", "m": "M", "maturity": "Mature", "pups": "Pups", "weight": "kg", "length": "Length"}
_SHOWN_ROWS = 10


class CheckFormat(StrEnum):
    table = "table"
    json = "json"


def stocks() -> None:
    """List the bundled stocks and their runs."""
    from shark_bayes.readers.load import bundled_stocks, list_runs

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
    years = list(series["values"])
    values = list(series["values"].values())
    row = {kind: name, "Years": f"{years[0]}-{years[-1]}" if years else "none", "Points": len(years)}
    row |= {"Least": number(min(values, default=None)), "Most": number(max(values, default=None))}
    row |= {"Unit": series["unit"]}
    return row | {key.title(): series[key] for key in ("selectivity", "weighting") if key in series}


def _show_inputs(inputs: dict[str, Any]) -> None:
    from shark_bayes.readers.description import sample_rows

    say(f"{inputs['title']}, run {inputs['run']}: {inputs['first_year']}-{inputs['last_year']}")
    say(f"{inputs['description']}\n".lstrip())
    for kind, key in (("Fleet", "fleets"), ("Index", "indices")):
        if inputs[key]:
            _show_rows([_series_row(kind, name, series) for name, series in inputs[key].items()])
    for compositions in inputs["compositions"]:
        _show_rows(sample_rows(compositions))
    for name, table in inputs["tables"].items():
        count = len(table["year"])
        say(
            f"{name}: {count:,} rows"
            + f", of which these are the first {_SHOWN_ROWS}" * (count > _SHOWN_ROWS)
        )
        _show_rows({column: list(map(str, cells[:_SHOWN_ROWS])) for column, cells in table.items()})
    columns = {_AT_AGE[name]: values for name, values in inputs["life_history"].items()}
    curves = {f"Sel. {name}": values for name, values in inputs["selectivity"].items() if name != "flat"}
    ages = {"Age": columns.pop("Age")}
    _show_rows(ages | {name: list(map(number, values)) for name, values in columns.items()})
    if curves:
        _show_rows(ages | {name: [f"{value:.2f}" for value in values] for name, values in curves.items()})
    implied = (
        f"At the medians, alpha is {number(inputs['alpha'])} and steepness {number(inputs['steepness'])}."
    )
    priors = [f"{inputs['prior_labels'][name]}: {prior}" for name, prior in inputs["priors"].items()]
    _show_list("About these tables", inputs["remarks"])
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
    from shark_bayes.readers.description import check_stock

    inputs = check_stock(stock, run)
    if output == CheckFormat.json:
        say(json.dumps(inputs, indent=2))
    else:
        _show_inputs(inputs)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write; no file is replaced.")],
    catch: Annotated[Path | None, typer.Option(metavar="FILE", help="Your catch table.")] = None,
    indices: Annotated[
        Path | None, typer.Option("--indices", "--index", metavar="FILE", help="Your table of indices.")
    ] = None,
    lengths: Annotated[Path | None, typer.Option(metavar="FILE", help="Your table of lengths.")] = None,
    ages: Annotated[Path | None, typer.Option(metavar="FILE", help="Your table of ages.")] = None,
    unit: Annotated[
        str | None, typer.Option(help="The catch's unit: numbers, thousands, kg, t or lb.")
    ] = None,
) -> None:
    """Write a stock file that names every series of your tables; with no tables, an example."""
    from shark_bayes.readers.new_stock import init_stock

    path = init_stock(folder, catch=catch, indices=indices, lengths=lengths, ages=ages, unit=unit)
    if catch is not None:
        lines = path.read_text(encoding="utf-8").splitlines()
        _show_list(
            "Series named", [line for line in lines if re.match(r"\[(fleets|indices|lengths|ages)\.", line)]
        )
        _show_list("Left for you to confirm", [line[2:] for line in lines if re.match(r"# \[\w+\.", line)])
        say("The life history is made up, so replace it. `check` explains any table that could not be read.")
    say_written(path)


def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write; no file is replaced.")],
) -> None:
    """Copy the bundled stock files and all their tables, to read or edit."""
    from shark_bayes.readers.new_stock import copy_examples

    out = copy_examples(folder)
    say(f"Stock files: {out / 'models'}\nTables:      {out / 'data'}")


def schema() -> None:
    """Print the JSON Schema of a stock file, for editors."""
    from shark_bayes.readers.schema import schema_text

    say(schema_text().rstrip())


def say_written(path: Path) -> None:
    folder = f'"{path.parent}"' if " " in str(path.parent) else path.parent
    say(f"Wrote {path} and its tables. Edit them, then run:")
    say(f"  shark-bayes check {folder}\n  shark-bayes review {folder}")
