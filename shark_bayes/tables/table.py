"""The one reader of users' tables: CSV, TSV, semicolons and xlsx, as people save them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from shark_bayes.errors import InputError, Problem, refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.tables.alignment import header_key, named_columns
from shark_bayes.tables.cells import (
    MARK_NAMES,
    OTHER_MARK,
    Column,
    Notation,
    is_error,
    normal_name,
    quote,
    tidy,
)
from shark_bayes.tables.decoding import decode, read_bytes
from shark_bayes.tables.delimited import split_text
from shark_bayes.tables.grid import MAX_LISTED, capped, check_size
from shark_bayes.tables.layout import find_layout
from shark_bayes.tables.workbook import UNCALCULATED, read_sheet

#: One way to settle a table: its purpose ("To add them up"), and the stock file's keys that do it.
Option = tuple[str, dict[str, Any]]


@dataclass(eq=False)
class Table:
    """Named columns, read as numbers or text on request. Rows are counted from 0.

    ``notes`` says what was skipped or assumed; reading a column can add to it. ``warnings`` belong
    beside the results.
    """

    path: str
    _columns: dict[str, Column]
    #: Each row's number in the file, which counts in lines or in rows.
    _lines: np.ndarray
    _notation: Notation
    _unit: str = "row"
    _decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    #: What stands under each header, and above them all.
    units: dict[str, str] = field(default_factory=dict)
    title: str = ""

    def __post_init__(self) -> None:
        self.columns = list(self._columns)
        self.warnings: list[str] = []
        #: From the stock file: the column that has each role, and those whose rows are to be added up.
        self.roles: dict[str, str] = {}
        self.added: list[str] = []
        #: The columns by which the stock file chose the rows.
        self.filtered: list[str] = []
        #: Columns that are no longer among ``columns``, though they can still be read by name.
        self.hidden: list[str] = []
        #: Writes options as lines to paste; None where no stock file names the table.
        self.pasteable: Callable[[Sequence[Option]], str] | None = None
        self._keys = {header_key(name): name for name in self._columns}

    def copy(self) -> "Table":
        """For a table as it was read: one that can be changed, and that shares the parsed cells."""
        return replace(self, _columns=dict(self._columns), notes=list(self.notes))

    def __len__(self) -> int:
        return len(self._lines)

    def find(self, name: str) -> str | None:
        """The header, as written, that ``name`` means."""
        found = self._keys.get(header_key(name))
        return None if found in self.hidden else found

    def require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise refuse(self.path, "", f"There is no column '{name}'.", suggest_name(name, self.columns))
        return found

    def place(self, row: int, name: str | None = None) -> str:
        """Where a row or cell is, in the file's own numbering."""
        return f"{self._unit} {self._lines[row]}" + (f", column '{self.find(name) or name}'" if name else "")

    def text(self, name: str) -> np.ndarray:
        """Trimmed text, with None for a missing value."""
        column = self._column(name)
        if twins := column.near_twins():
            self.note(f"Column '{self.find(name)}' has both {' and '.join(map(quote, twins))}.")
        return column.text()

    def is_numeric(self, name: str) -> bool:
        """Whether every cell is a number or missing."""
        column = self._column(name)
        return bool((column.numeric | column.missing).all())

    def looks_numeric(self, name: str) -> bool:
        """Whether most cells are meant as numbers, so that ``numbers`` should name the slips among them."""
        column = self._column(name)
        return bool(column.attempted.sum() >= (~column.missing).sum() / 2)

    def count_numbers(self, name: str) -> int:
        return int(self._column(name).numeric.sum())

    def numbers(self, name: str) -> np.ndarray:
        """Finite numbers, with NaN for a missing value. Any other cell is an error."""
        values, problems, count = self.try_numbers(name)
        if problems:
            raise capped(problems, count)
        return values

    def try_numbers(self, name: str) -> tuple[np.ndarray, list[Problem], int]:
        """The numbers with NaN for bad cells too, the first problems, and the count of all problems."""
        column = self._column(name)
        decimal, note = (self._decimal, None) if self._decimal else self._notation.decimal_mark(column)
        if note:
            self.note(note)
        values = column.parse(decimal or ".")
        bad = np.flatnonzero(~(np.isfinite(values) if decimal else column.numeric) & ~column.missing)
        values[bad] = np.nan
        problems = [self._bad_cell(int(row), name, decimal or ".") for row in bad[:MAX_LISTED]]
        if decimal is None:
            doubtful = column.doubtful(".") | column.doubtful(",")
            values[doubtful] = np.nan
            problems.insert(0, self._doubtful_cell(int(doubtful.argmax()), name))
        return values, problems, len(bad) + (decimal is None)

    def rewrite(self, name: str, cells: Any, note: str = "") -> None:
        """Replace or add a column of text, with None for a missing value."""
        self._put(name, Column(pa.array(cells, pa.large_string(), from_pandas=True).fill_null("")))
        self.note(note)

    def set_numbers(self, name: str, values: np.ndarray) -> None:
        self._put(name, _frame_column(pd.Series(values)))

    def blank(self, name: str, rows: np.ndarray) -> None:
        column = self._columns[name]
        stored = None if column.stored is None else column.stored & ~rows
        self._put(name, Column(pc.if_else(rows, "", column.cells), stored))

    def _put(self, name: str, column: Column) -> None:
        self.columns += [name] * (name not in self._columns)
        self._columns[name] = column
        self._keys[header_key(name)] = name

    def hide(self, names: list[str]) -> None:
        self.hidden += names
        self.columns = [name for name in self.columns if name not in names]

    def join(self, names: list[str]) -> str:
        """One column of labels in place of several, and its name."""
        if len(names) > 1:
            rows = zip(*map(self.text, names), strict=True)
            self.rewrite(" and ".join(names), [" ".join(filter(None, row)) for row in rows])
            self.hide(names)
        return " and ".join(names)

    def take(self, rows: np.ndarray) -> None:
        """Keep only these rows, which keep their places in the file."""
        self._lines = self._lines[rows]
        for name, column in self._columns.items():
            stored = None if column.stored is None else column.stored[rows]
            self._columns[name] = Column(column.cells.take(rows), stored)

    def remedy(self, remedy: str, *options: Option) -> str:
        """``remedy`` is what to do to the table itself; the options leave the table as it is."""
        if self.pasteable and options:
            return f"{self.pasteable(options)}Or {remedy[0].lower()}{remedy[1:]}"
        return remedy

    def problem(self, place: str, cause: str, remedy: str, *options: Option) -> Problem:
        return Problem(self.path, place, cause, self.remedy(remedy, *options))

    def refusal(self, place: str, cause: str, remedy: str, *options: Option) -> InputError:
        return InputError(self.problem(place, cause, remedy, *options))

    def note(self, note: str) -> None:
        if note and note not in self.notes:
            self.notes.append(note)

    def _column(self, name: str) -> Column:
        return self._columns[name if name in self.hidden else self.require(name)]

    def _doubtful_cell(self, row: int, name: str) -> Problem:
        cell = self._column(name).cells[row].as_py()
        whole = cell.replace(",", "").replace(".", "")
        fraction = cell.replace(",", ".")
        mark = "," if "," in cell else "."
        remedy = f'Set decimal = "{OTHER_MARK[mark]}" for {whole}, or decimal = "{mark}" for {fraction}.'
        return self.problem(
            self.place(row, name),
            f"{quote(cell)} could be {whole} or {fraction}, and the rest of the file does not settle which.",
            "Save the table without thousands separators." if self.pasteable else remedy,
            (f"To read {whole}", {"decimal": OTHER_MARK[mark]}),
            (f"To read {fraction}", {"decimal": mark}),
        )

    def _bad_cell(self, row: int, name: str, decimal: str) -> Problem:
        column = self._column(name)
        cell = column.cells[row].as_py()
        cause = "is not a number."
        remedy = "Write the number alone, or leave the cell empty if it is missing."
        if column.needing(OTHER_MARK[decimal])[row]:
            source = "`decimal` says" if self._decimal else "the rest of the column has"
            cause = f"is not a number with a decimal {MARK_NAMES[decimal]}, which {source}."
            remedy = "Use one decimal mark throughout" + (", or change `decimal`." if self._decimal else ".")
        elif column.numeric[row] or cell.lower().lstrip("+-") in ("inf", "infinity", "∞"):
            cause = "is not a finite number."
        elif cell == UNCALCULATED:
            cause = "The formula has no saved result."
            remedy = "Open the workbook in a spreadsheet program and save it again."
            return Problem(self.path, self.place(row, name), cause, remedy)
        elif cell.endswith("%"):
            cause = "is a percentage."
            remedy = "Write it as a plain number, such as 0.25 for 25%."
        elif is_error(cell):
            cause = "is a spreadsheet error."
            remedy = "Repair the cell, or leave it empty if it is missing."
        codes = [] if any(map(str.isdigit, cell)) else [("If it marks a missing value", {"missing": [cell]})]
        return self.problem(self.place(row, name), f"{quote(cell)} {cause}", remedy, *codes)


def suggest_name(name: str, names: list[str]) -> str:
    """Like ``errors.suggest``, but blind to the case of the choices."""
    hint = suggest(normal_name(name), map(normal_name, names))
    for written in names:
        if hint == f"Did you mean '{normal_name(written)}'?":
            return f"Did you mean '{written}'?"
    return f"Choose from: {', '.join(names[:50])}{', ...' if len(names) > 50 else '.'}"


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    counts: bool = False,
) -> Table:
    """Read a table. Its format is told from its content, not from its name.

    ``sheet`` is a name or a position from 1. ``decimal`` and ``encoding`` settle what the file leaves open,
    as does ``counts``, which says that the numbers are of whole fish, so that 6,640 is not a fraction.
    """
    if decimal not in (None, ".", ","):
        raise refuse(path, "", f"'{decimal}' is not a decimal mark.", 'Set decimal = "." or decimal = ",".')
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        grid = read_sheet(data, str(path), sheet)
    else:
        text, notes = decode(data, path, encoding)
        del data
        if sheet is not None:
            raise refuse(path, "", "This is a text file, which has no sheets.", "Remove `sheet`.")
        grid = split_text(text, str(path))
        del text
        grid.notes += notes
    layout = find_layout(grid)
    check_size(grid.path, len(layout.data), 1, margin=0)
    columns = named_columns(grid, layout)
    # Spreadsheets that write 1.234 for 1234 do not separate with commas.
    notation = Notation(list(columns.values()), point_is_usual=grid.separator in (",", " "), counts=counts)
    units = dict(zip(layout.names, layout.units, strict=True))
    lines = grid.lines[layout.data]
    return Table(grid.path, columns, lines, notation, grid.unit, decimal, grid.notes, units, layout.title)


def _frame_column(values: pd.Series) -> Column:
    if values.dtype.kind in "iufb":
        numbers = pa.array(values, from_pandas=True)
        if values.dtype.kind in "fb":
            numbers = numbers.cast(pa.float64())
        stored = numbers.is_valid().to_numpy(zero_copy_only=False)
        return Column(numbers.cast(pa.large_string()).fill_null(""), stored)
    cells = pa.array(values.astype("string[pyarrow]"), pa.large_string())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    return Column(tidy(cells.fill_null("")))


def table_from_frame(df: pd.DataFrame, name: str) -> Table:
    """A data frame as a table. ``name`` stands for the file in messages, which count rows from 1."""
    check_size(name, *df.shape, margin=0)
    if df.empty:
        raise refuse(name, "", "The table is empty.", "Give at least one row of data.")
    if any(level is not None and level not in df.columns for level in df.index.names):
        df = df.reset_index(allow_duplicates=True)  # a named index, such as the year, is data
    headers = [" ".join(str(header).split()) for header in df.columns]
    keys = [header_key(header) for header in headers]
    for j, key in enumerate(keys):
        if key in keys[:j]:
            cause = f"Columns {keys.index(key) + 1} and {j + 1} have the same name, '{headers[j]}'."
            raise refuse(name, "", cause, "Rename or remove one.")
    columns = {header: _frame_column(df.iloc[:, j]) for j, header in enumerate(headers)}
    return Table(
        name, columns, np.arange(1, len(df) + 1), Notation(list(columns.values()), point_is_usual=True)
    )
