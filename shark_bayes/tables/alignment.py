"""Checking that each cell stands under one name, since a shifted row reads as plausible numbers."""

import re
from itertools import pairwise

import numpy as np
import pyarrow as pa

from shark_bayes.errors import Problem
from shark_bayes.tables.cells import Column, matches, normal_name
from shark_bayes.tables.grid import MAX_LISTED, Grid, capped
from shark_bayes.tables.layout import YEAR_NAMES, Layout

YEAR_PATTERN = r"(?:1[5-9]|2[0-4])[0-9]{2}(?:[-/][-/0-9]+)?"


def header_key(name: str) -> str:
    key = normal_name(name)
    return "year" if key in YEAR_NAMES[:2] else key


def _long_rows(grid: Grid, layout: Layout, named: int) -> np.ndarray:
    """The rows that run past the last name because a separator sits inside a value."""
    widths = grid.widths[layout.data]
    longer = widths > grid.widths[layout.header]
    spilled = np.zeros(len(widths), bool)
    for filled in grid.filled[named:]:
        spilled |= filled[layout.data]
    # 1,234 without quotes may push nothing but an empty cell past the end.
    odd = np.flatnonzero(longer & ~spilled & (widths > widths.min()))
    if grid.separator == "," and len(odd):
        cells = [column.take(layout.data[odd]) for column in grid.columns]
        for left, right in pairwise(cells):
            spilled[odd] |= matches(left, "-?[0-9]{1,3}") & matches(right, r"[0-9]+(\.[0-9]*)?")
    return longer & spilled


def _short_rows(grid: Grid, layout: Layout, named: int) -> np.ndarray:
    """The rows that lack numbers which every other row has. Elsewhere, trailing blanks are often left off."""
    widths = grid.widths[layout.data]
    short = widths < named
    if not short.any() or grid.separator == " ":
        return short
    lacking = np.zeros(len(widths), bool)
    if grid.separator != "\t":  # editors strip tabs from the ends of lines
        for j in layout.numeric:
            if j < named and (widths > j).mean() > 0.5 and grid.filled[j][layout.data][widths > j].all():
                lacking |= (widths <= j) & (widths > 1)
    first = grid.place(layout.data[short.argmax()])
    grid.notes.append(
        f"{short.sum():,} row(s) end early, from {first}; their last cells were read as missing."
    )
    return lacking


def _check_widths(grid: Grid, layout: Layout, named: int) -> None:
    long = _long_rows(grid, layout, named)
    short = _short_rows(grid, layout, named)
    problems = []
    for row in np.flatnonzero(long | short)[:MAX_LISTED]:
        position = layout.data[row]
        remedy = (
            "Remove the separator from inside a number or text (as in 1,234 or 0,5), put that cell in "
            "quotes, or name the extra column."
            if long[row]
            else "Restore the lost cells, or write NA for each that is missing."
        )
        cause = f"This row has {grid.widths[position]} cells, but the header names {named}."
        problems.append(Problem(grid.path, grid.place(position), cause, remedy))
    if problems:
        raise capped(problems, int((long | short).sum()))


def _has_row_names(grid: Grid, layout: Layout) -> bool:
    """Whether each row starts with a name that the header has no cell for, as R's write.table leaves it."""
    width = grid.widths[layout.header]
    keys = [header_key(name) for name in layout.names]
    if not grid.separator or (grid.widths[layout.data] != width + 1).any():
        return False

    def cells(j: int) -> pa.Array:
        return grid.columns[j].take(layout.data)

    def years(j: int) -> bool:
        return bool(matches(cells(j), YEAR_PATTERN).all())

    if len(cells(0).unique()) < len(layout.data):
        return False
    # A separator inside a number also adds a cell, so the years or ages must show the shift.
    if "age" in keys and "year" not in keys:
        ages = cells(keys.index("age") + 1)
        return len(ages) > 2 and any(ages.equals(_counter(ages, first)) for first in (0, 1))
    j = next((keys.index(key) for key in ("year", "time") if key in keys), None)
    if j is None:
        return grid.separator != "," and years(0)
    return years(j + 1) and (not years(j) or cells(j).equals(cells(j + 1)))


def named_columns(grid: Grid, layout: Layout) -> dict[str, Column]:
    """The data under each name. A column with data and no name is called 'column 3', by its position."""
    if _has_row_names(grid, layout):
        layout.names = ["", *layout.names[:-1]]
        layout.units = ["", *layout.units[:-1]]
        grid.widths[layout.header] += 1
        grid.notes.append("The header is one name short, so the first column is taken for row names.")
    named = max(j for j, name in enumerate(layout.names) if name) + 1
    if grid.separator:
        _check_widths(grid, layout, named)
    first = layout.data[0]
    count = len(layout.data)
    unbroken = layout.data[-1] - first + 1 == count
    columns: dict[str, Column] = {}
    seen: dict[str, int] = {}
    problems = []
    for j, name in enumerate(layout.names):
        if not name and not grid.filled[j][layout.data].any():
            continue
        cells = grid.columns[j].slice(first, count) if unbroken else grid.columns[j].take(layout.data)
        column = Column(cells, grid.stored[j][layout.data] if grid.stored else None)
        if not name:
            if not columns and cells.equals(
                _counter(cells, 0) if cells[0].as_py() == "0" else _counter(cells, 1)
            ):
                grid.notes.append("Skipped the first column, which has no name and only numbers the rows.")
                continue
            name = f"column {j + 1}"
            grid.notes.append(f"Column {j + 1} has no name; it is called '{name}'.")
        if header_key(name) in seen and re.fullmatch(r"[A-Za-z<>]?\d{1,3}\+?", name):
            name += ".1"  # a second set of bins, named as R would name it
        if (twin := seen.setdefault(header_key(name), j)) != j:
            cause = f"Columns {twin + 1} and {j + 1} have the same name, '{name}'."
            problems.append(Problem(grid.path, grid.place(layout.header), cause, "Rename or remove one."))
        columns[name] = column
    if problems:
        raise capped(problems)
    return columns


def _counter(like: pa.Array, start: int) -> pa.Array:
    """Row numbers, as R and pandas write them."""
    return pa.array(np.arange(start, start + len(like))).cast(like.type)
