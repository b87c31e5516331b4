"""Finding the header and the data among titles, units, totals and footnotes.

A row is left out only when it cannot be data, and always with a note. A doubtful row stays in, so that
its cells are refused by name.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import filterfalse

import numpy as np
import pyarrow.compute as pc

from shark_bayes.errors import refuse
from shark_bayes.tables.cells import is_error, is_missing, is_number, normal_name, quote
from shark_bayes.tables.grid import MARGIN, Grid

YEAR_NAMES = ("year", "yr", "years", "yrs")
_KEYS = {*YEAR_NAMES, "age"}
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|#|:?[-–—]+:?|'?000s?|(x ?)?1,?000 ?(s|fish|t|lbs?|kg|hooks)|1/y(ea)?r|units?|yyyy"
    r"|m?t|k?g|lbs?|[ckm]?m|tonnes|tons|numbers?|no\.|fish|count|thousands|years?|yrs?|min|h|deg",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"((grand |sub-?)?(totals?|totaux|totale|totaal|sum|summe|gesamt)|mean|average|avg|median|all years)"
    r"( *[(:].*| (catch|landings|removals)| [0-9]{4} ?[-–] ?[0-9]{2,4})?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"(data )?(sources?|notes?|nb) ?[0-9]?:|[*†‡#]+ ?[^\W\d_]+ |```", re.IGNORECASE)


@dataclass
class Layout:
    header: int
    names: list[str]  # "" where a column has none
    data: np.ndarray
    numeric: list[int]  # the columns that mostly hold numbers
    units: list[str]  # what the rows under the header say of each column
    title: str


def _figure(cell: str) -> bool:
    """A number, or an attempt at one such as 1990* or <5."""
    if is_number(cell) or is_error(cell) or re.fullmatch(r"\([0-9.,]+\)", cell):
        return True
    return bool(re.match(r"[-+<>~*#(]? ?\d", cell)) and not _UNIT.fullmatch(cell)


def _word(cell: str) -> bool:
    return not _figure(cell) and not is_missing(cell)


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    body = [row for row in rows if any(map(is_number, row))]
    others = [list(filterfalse(is_number, cells)) for cells in zip(*body, strict=True)]
    return [j for j, cells in enumerate(others) if len(body) - len(cells) >= max(1, sum(map(_word, cells)))]


def _units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) and not _figure(cell) for cell in row if cell)


def _labels(row: list[str], header: list[str], numeric: list[int]) -> bool:
    """Whether a row under the header holds units or more names. One word for a number could be data."""
    if any(map(_figure, row)):
        # Bins under a heading that spans them, in a row with no year.
        years = [cell for cell, name in zip(row, header, strict=True) if normal_name(name) in YEAR_NAMES]
        over = [name for cell, name in zip(row, header, strict=True) if cell]
        return years == [""] and len(set(over)) < len(over) and not any(map(_figure, header))
    words = [j for j in numeric if _word(row[j])]
    keyed = any(normal_name(name) in _KEYS for name in header) and not any(
        _word(cell) for j, cell in enumerate(row) if j not in numeric and header[j]
    )
    return _units(row) or (bool(words) and (keyed or any(not header[j] for j in words)))


def _find_header(rows: list[list[str]], positions: np.ndarray, numeric: list[int]) -> int | None:
    def filled(i: int) -> int:
        return sum(map(bool, rows[i]))

    if not numeric:
        return max(range(len(rows)), key=filled)

    def is_data(row: list[str]) -> bool:
        return _figure(row[numeric[0]]) and sum(_figure(row[j]) for j in numeric) >= min(2, len(numeric))

    def rank(i: int) -> tuple[int, ...]:
        names = {cell for cell in rows[i] if cell and not is_number(cell)}
        if filled(i) > width / 2 and any(normal_name(name) in _KEYS for name in names):
            return 1, len(names), -i
        # Of two rows as full as each other, the lower is the header only if it cannot be data.
        apart = i + 1 < len(rows) and positions[i + 1] > positions[i] + 1
        return 0, not _units(rows[i]), filled(i), len(names), not apart, i if rows_start_with_number else -i

    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    width = max(map(filled, range(min(start + 5, len(rows)))))
    rows_start_with_number = start < len(rows) and not any(rows[start][: numeric[0]])
    best = max((i for i in range(start) if any(_word(rows[i][j]) for j in numeric)), key=rank, default=None)
    if best is not None and filled(best) >= min(2, width):
        return best
    # Ages or years across the top make a header that looks like data but for its first cell.
    wordy = [i for i in range(min(start + 1, len(rows))) if any(map(_word, rows[i]))]
    return max(wordy, key=filled, default=None)


def _names(header: list[str], above: list[str] | None, below: list[list[str]]) -> list[str]:
    """Complete a header that spans rows, as merged cells leave it."""
    names = list(header)
    groups = [""] * len(names)
    for row in below:
        if {"F", "M"} <= set(row):  # M is then no unit
            row = [{"F": "female", "M": "male"}.get(cell, cell) for cell in row]
        # Names under a group: 'Commercial' over 'Longline' and 'Gillnet'.
        under = [name for cell, name in zip(row, names, strict=True) if cell and not _UNIT.fullmatch(cell)]
        if "" in under or len(set(under)) < len(under):
            above = names
            names = [cell if not _UNIT.fullmatch(cell) else "" for cell in row]
    if above:
        for j, cell in enumerate(above):
            groups[j] = cell or (groups[j - 1] if j else "")
        names = [name or cell for name, cell in zip(names, above, strict=True)]
    counts = Counter(map(normal_name, names))
    repeated = [bool(name) and counts[normal_name(name)] > 1 for name in names]
    # A bin that only one sex has still belongs to that sex.
    bins = any(_figure(name) for name, again in zip(names, repeated, strict=True) if again)
    return [
        " ".join(
            (f"{group} {name}" if (again or (bins and _figure(name))) and group != name else name).split()
        )
        for name, again, group in zip(names, repeated, groups, strict=True)
    ]


def _is_total(row: list[str], names: list[str], numeric: list[int]) -> bool:
    j, label = next((j, cell) for j, cell in enumerate(row) if cell)
    if not _TOTAL.fullmatch(label):
        return False
    # 'Total' may name a fleet or a parameter; then the row has a year or an age like any other.
    keys = [k for k, name in enumerate(names) if normal_name(name) in _KEYS]
    if j in numeric or not keys:
        return j in numeric
    return not re.fullmatch(r"[12][0-9]{3}(\.0*)?|[0-9]{1,2}", row[keys[0]])


def _is_footnote(row: list[str], numeric: list[int]) -> bool:
    filled = [j for j, cell in enumerate(row) if cell]
    first = row[filled[0]]
    rest = [row[j] for j in filled[1:]]
    if any(map(_figure, rest)):
        # The commas of 'Source: SEDAR 13, 2007' make cells too.
        return bool(_FOOTNOTE.match(first)) and (first[0].isalpha() or not any(map(is_number, rest)))
    if _FOOTNOTE.match(first):
        return True
    words = len(re.findall(r"[^\W\d_]{2,}", first))
    if filled[0] not in numeric:
        return not rest and words >= 3 and bool(numeric)
    if _figure(first):  # '1 Preliminary data', but not '2005 (first half)' with more cells
        return not rest and words >= 2
    return words >= 2 or (not rest and _word(first))


def _skip(grid: Grid, position: int, row: list[str], what: str) -> None:
    text = quote(", ".join(cell for cell in row if cell))
    grid.notes.append(f"Skipped {grid.place(position)}, {what}: {text}.")


def _drop_inner_rows(grid: Grid, data: np.ndarray, header: list[str], numeric: list[int]) -> np.ndarray:
    """Leave out comment lines, and the header where joined files repeat it."""
    repeated = np.ones(len(grid.lines), bool)
    for column, name in zip(grid.columns, header, strict=True):
        if repeated[data].any():
            repeated &= pc.equal(column, name).to_numpy(zero_copy_only=False)
    comment = pc.starts_with(grid.columns[0], "# ").to_numpy(zero_copy_only=False)
    for j in numeric:
        if j and comment.any():  # with a number, it may be a row of data
            comment &= ~pc.match_substring_regex(grid.columns[j], r"^[-+.]?\d").to_numpy(zero_copy_only=False)
    for mask, what in ((repeated, "repeating the header"), (comment, "with a comment")):
        if len(found := data[mask[data]]):
            more = f" and {len(found) - 1:,} more" if len(found) > 1 else ""
            grid.notes.append(f"Skipped {grid.place(found[0])}{more}, {what}.")
            data = data[~mask[data]]
    return data


def find_layout(grid: Grid) -> Layout:
    """Locate the table, adding what is skipped to the grid's notes."""
    used = np.zeros(len(grid.lines), bool)
    for filled in grid.filled:
        used |= filled
    positions = np.flatnonzero(used)
    if not len(positions):
        raise refuse(grid.path, "", "The file is empty.", "Give a header row and at least one row of data.")
    rows = grid.rows(positions[:MARGIN])
    numeric = _numeric_columns(rows)
    top = _find_header(rows, positions, numeric)
    if top is None:
        cause = "The table starts with numbers, not with a header."
        raise refuse(grid.path, grid.place(positions[0]), cause, "Add a row that names each column.")
    start = top + 1
    while start < len(rows) and _labels(rows[start], rows[top], numeric):
        start += 1
    touching = top > 0 and positions[top - 1] == positions[top] - 1 and any(rows[top - 1][1:])
    names = _names(rows[top], rows[top - 1] if touching else None, rows[top + 1 : start])
    joined = [name.split() for name in names] != [cell.split() for cell in rows[top]]
    if joined:
        grid.notes.append(f"The header spans rows; the columns are named {', '.join(filter(None, names))}.")
    for i in range(top - (joined and touching)):
        _skip(grid, positions[i], rows[i], "above the header")
    for i in range(top + 1, start):
        if not joined or _units(rows[i]):
            _skip(grid, positions[i], rows[i], "units or labels under the header (no number is rescaled)")

    data = _drop_inner_rows(grid, positions[start:], rows[top], numeric)
    tail = list(zip(data[-MARGIN:], grid.rows(data[-MARGIN:]), strict=True))
    below = []
    while tail and (_is_total(tail[-1][1], names, numeric) or _is_footnote(tail[-1][1], numeric)):
        below.append(tail.pop())
    for position, row in reversed(below):
        _skip(grid, position, row, "a summary row" if _is_total(row, names, numeric) else "a footnote")
    data = data[: len(data) - len(below)]
    if not len(data):
        cause = "There are no rows of data under the header."
        raise refuse(
            grid.path, grid.place(positions[top]), cause, "Add them, or check that this is the right file."
        )
    units = [" ".join(row[j] for row in rows[top + 1 : start]) for j in range(len(names))]
    headings = [cell for cell in rows[top] if joined and cell not in names and start > top + 1]
    title = " ".join(filter(None, [*(cell for row in rows[:top] for cell in row), *headings]))
    return Layout(int(positions[top]), names, data, numeric, units, title)
