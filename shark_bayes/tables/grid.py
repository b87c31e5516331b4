"""A file's cells as a rectangle, before any is taken for a header, a title or data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.tables.cells import tidy

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 150_000_000
MARGIN = 200  # lines allowed beyond MAX_ROWS for the header, titles and footnotes
MAX_LISTED = 20
_EMPTY = pa.scalar("", pa.large_string())


def check_size(path: str, rows: int, columns: int, *, cells: int = 0, margin: int = MARGIN) -> None:
    for count, limit, spare, unit in (
        (rows, MAX_ROWS, margin, "rows"),
        (columns, MAX_COLUMNS, 0, "columns"),
        (cells or rows * columns, MAX_CELLS, 0, "cells"),
    ):
        if count > limit + spare:
            cause = f"The table has more than the limit of {limit:,} {unit}."
            raise refuse(path, "", cause, "Keep only the rows and columns that you need.")


def capped(problems: list[Problem], total: int | None = None) -> InputError:
    """An error listing the first problems of a file, and counting the rest of ``total``."""
    listed = problems[:MAX_LISTED]
    if rest := (total or len(problems)) - len(listed):
        listed.append(Problem(listed[0].file, "", f"And {rest:,} more.", "Fix those above and try again."))
    return InputError(*listed)


@dataclass
class Grid:
    """Trimmed cells by column, with each row's number in the file and its count of cells."""

    path: str
    columns: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray
    separator: str | None = None  # None for a workbook
    unit: str = "line"
    stored: list[np.ndarray] | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def filled(self) -> list[np.ndarray]:
        return [pc.not_equal(column, _EMPTY).to_numpy(zero_copy_only=False) for column in self.columns]

    def rows(self, positions: np.ndarray) -> list[list[str]]:
        chosen = pa.array(positions)
        cells = (column.take(chosen).to_pylist() for column in self.columns)
        return [list(row) for row in zip(*cells, strict=True)]

    def place(self, position: int) -> str:
        return f"{self.unit} {self.lines[position]}"


class GridBuilder:
    """Turns batches of ragged rows into columns, so that few cells are Python objects at a time."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.count = 0
        self._parts: list[list[pa.Array]] = []
        self._widths = [np.zeros(0, int)]

    def add(self, rows: list[list[str]] | pa.ListArray) -> None:
        batch = pa.array(rows, pa.list_(pa.large_string())) if isinstance(rows, list) else rows
        offsets = batch.offsets.to_numpy()
        widths = np.diff(offsets)
        check_size(self.path, self.count + len(rows), max(len(self._parts), int(widths.max(initial=0))))
        while len(self._parts) < widths.max(initial=0):
            self._parts.append([pa.repeat(_EMPTY, self.count)])
        cells = tidy(batch.values)
        for j, parts in enumerate(self._parts):
            parts.append(cells.take(pa.array(offsets[:-1] + j, mask=widths <= j)).fill_null(_EMPTY))
        self._widths.append(widths)
        self.count += len(rows)

    def build(self) -> Grid:
        columns = []
        while self._parts:  # freed one by one, to halve the peak memory
            columns.append(pa.concat_arrays(self._parts.pop(0)))
        return Grid(self.path, columns, np.arange(1, self.count + 1), np.concatenate(self._widths))
