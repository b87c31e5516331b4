"""What commands print: results to standard output, progress to standard error."""

import json
import logging
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from shark_bayes.cli.options import Format
from shark_bayes.files import csv_text
from shark_bayes.quantities import wrapped

if TYPE_CHECKING:
    import pandas as pd

    from shark_bayes.stock.resolved import Stock

log = logging.getLogger(__name__)

BAD_INPUT = 2
NOT_CONVERGED = 3


def say(text: str = "") -> None:
    print(text)


def warn(texts: Iterable[str]) -> None:
    """Warnings are part of a result, so they go to standard output beside it."""
    for text in texts:
        say(wrapped([f"WARNING: {text}"]))


def show_result(
    result: Any, flat: "pd.DataFrame", output: Format, notes: Iterable[str] = (), warnings: Iterable[str] = ()
) -> None:
    """CSV, which is ``flat``, has no place for notes and warnings, so they go to standard error."""
    if output == Format.json:
        say(json.dumps(result.to_dict(), indent=2))
    elif output == Format.csv:
        say(csv_text(flat).rstrip())
        for note in notes:
            log.info("Note: %s", note)
        for warning in warnings:
            log.warning("WARNING: %s", warning)
    else:
        say(str(result))


def tell_inputs(stock: "Stock") -> None:
    """Before a fit: the series that it uses, and what was skipped or assumed in reading them."""
    from shark_bayes.readers.description import series_used

    for line in (*series_used(stock), *(f"Note: {note}" for note in stock.notes)):
        log.info("%s", line)


def show_table(table: "pd.DataFrame") -> None:
    """Print a table whose cells are already formatted."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.columns:
        grid.add_column(Text(str(column)), overflow="fold")
    for row in table.itertuples(index=False):
        grid.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(grid)
