"""The one reader of users' tables: CSV, TSV, semicolons and xlsx, as people save them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from shark_bayes.errors import Problem, refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.tables.alignment import header_key, named_columns
from shark_bayes.tables.cells import OTHER_MARK, Column, is_error, normal_name, quote, tidy
from shark_bayes.tables.decoding import decode, read_bytes
from shark_bayes.tables.delimited import split_text
from shark_bayes.tables.grid import MAX_LISTED, capped, check_size
from shark_bayes.tables.layout import find_layout
from shark_bayes.tables.notation import MARK_NAMES, Notation
from shark_bayes.tables.workbook import UNCALCULATED, read_sheet


class Table:
    """Named columns, read as numbers or text on request. Rows are counted from 0.

    ``notes`` says what was skipped or assumed; reading a column can add to it.
    """

    def __init__(
        self,
        path: str,
        columns: dict[str, Column],
        lines: np.ndarray,
        *,
        unit: str = "row",
        notes: list[str] | None = None,
        decimal: str | None = None,
        point_is_usual: bool = True,
        counts: bool = False,
        units: dict[str, str] | None = None,
        title: str = "",
    ) -> None:
        self.path = path
        self.columns = list(columns)
        self.notes = notes or []
        #: What stands under each header, and above them all.
        self.units, self.title = units or {}, title
        self._columns = columns
        self._keys = {header_key(name): name for name in columns}
        self._lines, self._unit = lines, unit
        self._decimal = decimal
        self._notation = Notation(list(columns.values()), point_is_usual, counts)

    def __len__(self) -> int:
        return len(self._lines)

    def find(self, name: str) -> str | None:
        """The header, as written, that ``name`` means."""
        return self._keys.get(header_key(name))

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

    def rewrite(self, name: str, cells: np.ndarray, note: str) -> None:
        """Replace or add a column of text, with None for a missing value."""
        self._columns[name] = Column(pa.array(cells, pa.large_string()).fill_null(""))
        self.columns, self._keys[header_key(name)] = list(self._columns), name
        self.note(note)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _column(self, name: str) -> Column:
        return self._columns[self.require(name)]

    def _doubtful_cell(self, row: int, name: str) -> Problem:
        cell = self._column(name).cells[row].as_py()
        whole, fraction = cell.replace(",", "").replace(".", ""), cell.replace(",", ".")
        mark = "," if "," in cell else "."
        return Problem(
            self.path,
            self.place(row, name),
            f"{quote(cell)} could be {whole} or {fraction}, and the rest of the file does not settle which.",
            f'Set decimal = "{OTHER_MARK[mark]}" for {whole}, or decimal = "{mark}" for {fraction}.',
        )

    def _bad_cell(self, row: int, name: str, decimal: str) -> Problem:
        column = self._column(name)
        cell = column.cells[row].as_py()
        cause, remedy = (
            "is not a number.",
            "Write the number alone, or leave the cell empty if it is missing.",
        )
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
            cause, remedy = "is a percentage.", "Write it as a plain number, such as 0.25 for 25%."
        elif is_error(cell):
            cause, remedy = "is a spreadsheet error.", "Repair the cell, or leave it empty if it is missing."
        return Problem(self.path, self.place(row, name), f"{quote(cell)} {cause}", remedy)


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
    return Table(
        grid.path,
        columns,
        grid.lines[layout.data],
        unit=grid.unit,
        notes=grid.notes,
        decimal=decimal,
        # Spreadsheets that write 1.234 for 1234 do not separate with commas.
        point_is_usual=grid.separator in (",", " "),
        counts=counts,
        units=dict(zip(layout.names, layout.units, strict=True)),
        title=layout.title,
    )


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
    return Table(name, columns, np.arange(1, len(df) + 1))
