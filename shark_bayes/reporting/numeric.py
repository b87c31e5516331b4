"""A report's table of text, with its numbers in numeric columns for R or a spreadsheet."""

import re
from typing import Any

import pandas as pd

from shark_bayes.quantities import NOT_DEFINED, UNROUNDED

#: What `quantities.number` and fixed decimals write; not a name such as 007.
_NUMBER = r"[-+]?(?:0|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d*)(?:\.\d+)?(?:e[-+]\d+)?"
_LIMITS = rf"(?P<lower>{_NUMBER})(?: to|,)\s(?P<upper>{_NUMBER})"
_ESTIMATE = re.compile(rf"(?P<median>{_NUMBER})(?: \({_LIMITS}\))?")
_INTERVAL = re.compile(_LIMITS)
_UNIT = re.compile(r".* \((fish|kg|pups|fecundity units|per year)\)")
_SUSPECT = " (suspect)"
#: Words that stand for no value in a column of numbers.
_WORDS = ("", NOT_DEFINED, "none", "refit")


def _number(text: str | None) -> float | None:
    """As text, a negative number would be guarded like a formula, and 1,000 would be 1 in some locales."""
    if text is None or text in _WORDS:
        return None
    return (int if text.lstrip("+-").replace(",", "").isdigit() else float)(text.replace(",", ""))


def _matches(pattern: re.Pattern[str] | str, cells: list[str]) -> bool:
    """Whether every cell that is not one of the usual words has this form."""
    return all(cell in _WORDS or re.fullmatch(pattern, cell) for cell in cells)


def _parts(pattern: re.Pattern[str], cells: list[str], fixed: list[Any]) -> dict[str, list[Any]]:
    """A column for each group of the pattern. A value that does not vary is its own limits."""
    found = [pattern.fullmatch(cell) for cell in cells]
    return {
        part: [
            _number(each[part] or each["median"]) if each else own
            for each, own in zip(found, fixed, strict=True)
        ]
        for part in pattern.groupindex
    }


def numeric_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Every column keeps its place. An interval's limits and a quantity's unit are added after them."""
    names, *others = table.columns
    columns: dict[str, list[Any]] = {names: table[names].tolist()}
    added: dict[str, list[Any]] = {}
    unrounded = table.attrs.get(UNROUNDED, {})
    for heading in others:
        cells = table[heading].astype(str).tolist()
        plain = [cell.removesuffix(_SUSPECT) for cell in cells]
        columns[heading] = cells
        if heading in unrounded:
            columns[heading] = [unrounded[heading][row] for row in table.index]
        elif _matches(_NUMBER, plain):
            columns[heading] = [_number(cell) for cell in plain]
            if plain != cells:
                added[f"{heading} suspect"] = [cell.endswith(_SUSPECT) for cell in cells]
        elif heading == "90% interval":
            medians = zip(cells, columns["Median"], strict=True)
            parts = _parts(
                _INTERVAL, cells, [median if cell == "fixed" else None for cell, median in medians]
            )
            added |= {part.capitalize(): values for part, values in parts.items()}
        elif _matches(_ESTIMATE, cells):
            parts = _parts(_ESTIMATE, cells, [None] * len(cells))
            added |= {f"{heading} {part}": values for part, values in parts.items()}
    if names == "Quantity" and added:
        added["Unit"] = [found[1] if (found := _UNIT.fullmatch(name)) else "" for name in columns[names]]
    return pd.DataFrame(columns | added, dtype=object)
