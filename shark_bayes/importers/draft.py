"""A stock folder in the making, with the account of what came across."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from shark_bayes.files import PathLike, csv_text
from shark_bayes.stock.folder import STOCK_FILE, write_folder
from shark_bayes.tables.cells import normal_name

#: Headers that the table reader would take for something other than a series.
_RESERVED = ("year", "yr", "years", "age", "fleet", "series", "na", "nan", "null", "none")
#: Commented out, so that nothing is fitted with made-up biology.
_TO_FILL_IN = {
    "life_history": [
        "max_age = ...  # the plus group",
        "m = ...  # natural mortality a year",
        "growth = { linf = ..., k = ..., t0 = ... }  # von Bertalanffy, in cm",
        "length_weight = { a = ..., b = ... }  # cm to kg",
        'maturity = { midpoint = ..., at_95 = ... }  # ages at 50% and 95%; for lengths add by = "length"',
        "litter_size = ...  # optional with steepness",
        "breeding_interval = ...  # years between litters",
    ],
    "recruitment": [
        'steepness = { dist = "normal", mean = ..., sd = ... }  # or pup_survival, with litter_size',
    ],
}
_ORDER = (*_TO_FILL_IN, "start", "selectivity", "catch", "fleets", "index_data", "indices", "assumed")


@dataclass(frozen=True)
class ImportedStock:
    """What an importer wrote: the stock file's ``path``, and sentences that say what was ``carried``
    over, what was ``dropped`` and what is still ``needed``. Printing it lists them."""

    path: Path
    carried: list[str]
    dropped: list[str]
    needed: list[str]

    def __str__(self) -> str:
        lines = []
        for heading, items in (
            ("Carried over", self.carried),
            ("Dropped", self.dropped),
            ("You must still give or confirm", self.needed),
        ):
            lines.append(f"{heading}:")
            for item in items or ["Nothing."]:
                printable = "".join(letter if letter.isprintable() else " " for letter in item)
                lines += textwrap.wrap(printable, 100, initial_indent="- ", subsequent_indent="  ")
        return "\n".join(lines)


def safe_names(labels: list[str]) -> list[str]:
    """Names that stay distinct and inert as the headers of a table."""
    names: dict[str, str] = {}
    for label in labels:
        name = re.sub(r"[^\w\-]+", "_", label).strip("_-")
        if not name[:1].isalpha() or normal_name(name) in _RESERVED:
            name = f"series_{name or len(names) + 1}"
        while normal_name(name) in names:
            name += f"_{len(names) + 1}"
        names[normal_name(name)] = name
    return list(names.values())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    plain = float(f"{value:.6g}") if isinstance(value, float) else value
    return tomli_w.dumps({"x": plain}).removeprefix("x = ").rstrip()


def _pair(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


class Draft:
    def __init__(self, source: str) -> None:
        self.source = source
        self.sections: dict[str, dict[str, Any]] = {name: {} for name in _ORDER}
        self.tables: dict[str, pd.DataFrame] = {}
        #: Sections that the user must complete.
        self.unfinished = set(_TO_FILL_IN)
        self.carried: list[str] = []
        self.dropped: list[str] = []
        self.needed: list[str] = []

    def add_series(self, section: str, name: str, label: str, **keys: Any) -> None:
        self.sections[section][name] = ({} if label == name else {"label": label}) | keys

    def write(self, folder: PathLike) -> ImportedStock:
        if "life_history" in self.unfinished:
            self.needed.insert(
                0,
                "The life history: under [life_history], fill in M, growth, length-weight and maturity. "
                "The stock will not load until you do.",
            )
        if "recruitment" in self.unfinished:
            self.needed.insert(
                "life_history" in self.unfinished,
                "Productivity: under [recruitment], give steepness, or pup_survival with a litter size.",
            )
        account = ImportedStock(Path(folder) / STOCK_FILE, self.carried, self.dropped, self.needed)
        lines = [f"# Imported from {self.source}.", *(f"# {line}" for line in str(account).splitlines())]
        for name, keys in self.sections.items():
            if keys or name in self.unfinished:
                lines += ["", f"[{name}]", *(_pair(*item) for item in keys.items())]
            if name in self.unfinished:
                lines += [f"# {line}" for line in _TO_FILL_IN[name] if line.split()[0] not in keys]
        tables = {name: csv_text(table.reset_index()) for name, table in self.tables.items()}
        write_folder(folder, tables | {STOCK_FILE: "\n".join(lines) + "\n"})
        return account
