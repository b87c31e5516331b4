"""A stock folder in the making, with the account of what came across."""

import re
import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import tomli_w

from shark_bayes.errors import InputError
from shark_bayes.files import PathLike, csv_text
from shark_bayes.readers.load import load_stock
from shark_bayes.readers.new_stock import STOCK_FILE, write_folder
from shark_bayes.stock.resolved import Stock
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.series import FIRST_YEAR, LAST_YEAR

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
#: In place of a value that could not be carried over, so that the stock does not load on a default.
TO_BE_GIVEN = "to be given"
_ORDER = (
    *_TO_FILL_IN,
    "start",
    "start.fleets",
    "selectivity",
    "errors",
    "catch",
    "effort",
    "fleets",
    "index_data",
    "indices",
    "surveys",
    "lengths",
    "ages",
    "reference_points",
    "published",
    "assumed",
)


@dataclass(frozen=True)
class ImportedStock:
    """What an importer wrote: the stock file's ``path``, and sentences that say what was ``carried``
    over, what was ``dropped`` and what is still ``needed``. ``problems`` are what stops it from being
    fitted as it is. Printing it lists them all.

    ``checks`` say how the stock compares with the source model's results. ``spawning_gap`` is the largest
    relative difference in SSF/SSF0 over the years (0.05 is 5%), or None if the import was not checked.
    """

    path: Path
    carried: list[str]
    dropped: list[str]
    needed: list[str]
    problems: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)
    spawning_gap: float | None = None

    def __str__(self) -> str:
        lines = []
        for heading, items in (
            ("Carried over", self.carried),
            ("Dropped", self.dropped),
            ("You must still give or confirm", self.needed),
            *[("Check against the source model", self.checks)] * bool(self.checks),
            *[("This stock cannot be fitted yet", self.problems)] * bool(self.problems),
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
        self.checks: list[str] = []
        self.spawning_gap: float | None = None

    def add_series(self, section: str, name: str, label: str, **keys: Any) -> None:
        self.sections[section][name] = ({} if label == name else {"label": label}) | keys

    def year_shift(self, first: int, last: int) -> int:
        """What to add to years that are only numbered, as in simulations."""
        if first >= FIRST_YEAR and last <= LAST_YEAR:
            return 0
        shift = 2000 if 0 <= first <= last <= LAST_YEAR - 2000 else 2001 - first
        self.carried.append(f"Years {first} to {last}, renumbered {first + shift} to {last + shift}.")
        return shift

    def _account(self, folder: PathLike) -> ImportedStock:
        needed = []
        if "life_history" in self.unfinished:
            needed.append(
                "The life history: under [life_history], fill in M, growth, length-weight and maturity. "
                "The stock will not load until you do."
            )
        if "recruitment" in self.unfinished:
            needed.append(
                "Productivity: under [recruitment], give steepness, or pup_survival with a litter size."
            )
        return ImportedStock(
            path=Path(folder) / STOCK_FILE,
            carried=self.carried,
            dropped=self.dropped,
            needed=needed + self.needed,
            checks=self.checks,
            spawning_gap=self.spawning_gap,
        )

    def _save(self, folder: PathLike) -> ImportedStock:
        account = self._account(folder)
        lines = [f"# Imported from {self.source}.", *(f"# {line}" for line in str(account).splitlines())]
        for name, keys in self.sections.items():
            if keys or name in self.unfinished:
                lines += ["", f"[{name}]", *(_pair(*item) for item in keys.items())]
            if name in self.unfinished:
                lines += [f"# {line}" for line in _TO_FILL_IN[name] if line.split()[0] not in keys]
        tables = {name: csv_text(table.reset_index()) for name, table in self.tables.items()}
        write_folder(folder, tables | {STOCK_FILE: "\n".join(lines) + "\n"})
        return account

    def as_loaded(self) -> Stock | None:
        """The stock that its files give as they stand, or None if they do not load."""
        with TemporaryDirectory() as folder:
            try:
                return load_stock(self._save(Path(folder) / "imported").path)
            except InputError:
                return None

    def write(self, folder: PathLike) -> ImportedStock:
        account = self._save(folder)
        if self.spawning_gap is not None:  # it has loaded already, which is most of an import's time
            return account
        try:
            load_stock(account.path)
        except InputError as error:
            found = [
                str(replace(each, file=Path(each.file).name.removeprefix(STOCK_FILE)))
                for each in error.problems
            ]
            return replace(account, problems=found)
        return account
