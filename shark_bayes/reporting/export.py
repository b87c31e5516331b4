"""A report's figures and tables as files of their own."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.files import replacing, write_csv
from shark_bayes.reporting.page import save_figure
from shark_bayes.reporting.section import Section

FORMATS = ("png", "pdf", "svg")
#: What `quantities.number` and fixed decimals write; not a name such as 007.
_NUMBER = re.compile(r"[-+]?(0|[1-9]\d{0,2}(,\d{3})+|[1-9]\d*)(?P<fraction>(\.\d+)?(e[-+]\d+)?)")


def _as_number(cell: Any) -> Any:
    """As text, a negative number would be guarded like a formula, and 1,000 would be 1 in some locales."""
    if not (found := _NUMBER.fullmatch(str(cell))):
        return cell
    return (float if found["fraction"] else int)(found[0].replace(",", ""))


def write_parts(
    folder: Path, sections: Iterable[Section], numeric: dict[str, pd.DataFrame], form: str
) -> None:
    captions = {}
    for section in sections:
        for name, (figure, caption) in section.figures.items():
            with replacing(folder / f"{name}.{form}") as scratch:
                save_figure(figure, scratch, form, dpi=200)
            captions[f"{name}.{form}"] = caption
        for name, (table, caption) in section.tables.items():
            # The first column holds names.
            rows = [[first, *map(_as_number, rest)] for first, *rest in table.itertuples(index=False)]
            write_csv(folder / f"{name}.csv", pd.DataFrame(rows, columns=table.columns, dtype=object))
            captions[f"{name}.csv"] = caption
    for name, table in numeric.items():
        write_csv(folder / f"{name}.csv", table)
    write_csv(folder / "captions.csv", pd.DataFrame(captions.items(), columns=["file", "caption"]))
