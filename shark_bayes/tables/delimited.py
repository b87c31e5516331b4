"""Splitting text into cells at commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shark_bayes.errors import InputError, refuse
from shark_bayes.tables.cells import is_number
from shark_bayes.tables.grid import Grid, GridBuilder, check_size

_BLOCK = 1 << 20
_BATCH = 4_000
_MAX_LINE = 1_000_000


def _blocks(text: str, path: str) -> Iterator[list[str]]:
    """The lines, a block at a time: io.StringIO would copy the text at four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        if max(map(len, lines)) > _MAX_LINE:
            cause = f"A line is longer than the limit of {_MAX_LINE:,} characters."
            raise refuse(path, "", cause, "Save the table as CSV, with one row a line.")
        yield lines
        start = end + 1


def _separator(lines: list[str]) -> str:
    """The separator that sets the most numbers free: the comma of 1990;1,5 frees fewer than the semicolon."""

    def score(separator: str) -> tuple[int, int]:
        # A line at a time, so that one stray quote does not hide the others.
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        split = [row for row in rows if len(row) > 1]
        return sum(is_number(cell.strip()) for row in split for cell in row), len(split)

    best = max("\t;|,", key=score)
    numbers, split = score(best)
    if split <= len(lines) / 2 and score(" ")[0] > max(numbers, len(lines) / 2):
        return " "
    return best if split else ","


def _open_quote(path: str, line: int) -> InputError:
    cause = 'A quotation mark (") opens a cell that runs on over the rows below.'
    return refuse(path, f"line {line}", cause, "Remove the mark, or close it at the end of the cell.")


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell with line breaks holds what looks like a further row, as between two ditto marks."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            parts = line.split(separator)
            if len(parts) >= max(2, len(row) - 1) and any(is_number(part.strip()) for part in parts):
                return True
    return False


def _split_quoted(text: str, separator: str, path: str) -> Grid:
    # The last, empty line comes out as a row of its own unless a quotation mark is still open.
    lines = chain((line + "\n" for block in _blocks(text, path) for line in block), ["\n"])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    builder = GridBuilder(path)
    starts = [np.zeros(0, int)]
    last: list[str] = []
    while True:
        first = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _BATCH))
        except csv.Error as error:
            raise _open_quote(path, first + len(rows)) from error
        if not rows:
            break
        spans = np.ones(len(rows), int)
        if reader.line_num - first + 1 > len(rows):
            spans += ["".join(row).count("\n") for row in rows]
        starts.append(first + np.cumsum(spans) - spans)
        for i in np.flatnonzero(spans > 1):
            if _swallows_rows(rows[i], separator):
                raise _open_quote(path, starts[-1][i])
        builder.add(rows)
        last = rows[-1]
    grid = builder.build()
    grid.lines = np.concatenate(starts)
    if last:
        raise _open_quote(path, grid.lines[-1])
    return grid


def _split_plain(text: str, separator: str, path: str) -> Grid:
    """Without quotation marks no cell need become a Python object, which is much faster."""
    builder = GridBuilder(path)
    for lines in _blocks(text, path):
        builder.add(pc.split_pattern(pa.array(lines, pa.large_string()), separator))
    return builder.build()


def split_text(text: str, path: str) -> Grid:
    check_size(path, text.count("\n"), 1)
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    sample = [line.strip(" ") for line in text[:100_000].split("\n") if line.strip()][:200]
    separator = declared[1] if declared and declared[1] != '"' else _separator(sample)
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub("[ \t]+", " ", text))
    check_size(path, 0, 0, cells=text.count(separator))
    grid = (_split_quoted if '"' in text else _split_plain)(text, separator, path)
    grid.separator = separator
    return grid
