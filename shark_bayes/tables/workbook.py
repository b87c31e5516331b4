"""The cells of one sheet of an Excel workbook."""

import datetime
import io
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np

from shark_bayes.errors import InputError, refuse, suggest
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.grid import Grid, GridBuilder

MAX_UNPACKED = 500_000_000
UNCALCULATED = "#UNCALCULATED!"


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return "" if value is None else str(value)


def _choose(book: Any, sheet: str | int | None, path: str) -> str:
    names = [page.title for page in book.worksheets]
    if sheet is not None:
        same = [name for name in names if normal_name(name) == normal_name(str(sheet))]
        if str(sheet) in names or same:
            return str(sheet) if str(sheet) in names else same[0]
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
            return names[int(sheet) - 1]
        raise refuse(path, "", f"There is no sheet '{sheet}'.", suggest(str(sheet), names))
    tables = [page.title for page in book.worksheets if page.sheet_state == "visible" and _has_table(page)]
    if len(tables) > 1:
        remedy = f'Name one beside `file`, such as sheet = "{tables[0]}".'
        raise refuse(path, "", f"Several sheets hold a table: {', '.join(tables)}.", remedy)
    return (tables or names)[0]


def _has_table(page: Any) -> bool:
    """A cover sheet or a sheet of notes has no two rows with several cells."""
    page.reset_dimensions()
    rows = islice(page.iter_rows(values_only=True), 200)
    return sum(len(row) - row.count(None) > 1 for row in rows) > 1


def _read(data: bytes, path: str, sheet: str | int | None) -> Grid:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            cause = f"The workbook unpacks to more than the limit of {MAX_UNPACKED / 1e6:,g} MB."
            raise refuse(path, "", cause, "Save the sheet as CSV.")
        # Some programs save 0 for every formula, and ask the spreadsheet to calculate on opening.
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        stale = b'fullCalcOnLoad="1"' in settings
    # One view has the formulas and the other their results; a formula without one must not pass for a blank.
    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as results,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        name = _choose(formulas, sheet, path)
        pages = formulas[name], results[name]
        for page in pages:
            page.reset_dimensions()  # other programs often declare them wrongly
        saved = enumerate(pages[1].iter_rows())
        builder = GridBuilder(path)
        rows = enumerate(pages[0].iter_rows())
        kinds: list[bytes] = []
        while batch := [_values(i, row, saved, stale) for i, row in islice(rows, 1000)]:
            builder.add([[_text(value) for value in row] for row in batch])
            kinds.extend(bytes(type(value) in (int, float) for value in row) for row in batch)
        several = len(formulas.worksheets) > 1
    grid = builder.build()
    width = len(grid.columns)
    stored = np.frombuffer(b"".join(row.ljust(width, b"\0") for row in kinds), bool)
    grid.stored = list(stored.reshape(len(kinds), width).T)
    grid.unit = f"sheet '{name}', row" if several else "row"
    if several and sheet is None:
        grid.notes.append(f"Read sheet '{name}', the only one that shows a table.")
    return grid


def _values(number: int, row: tuple[Any, ...], saved: Any, stale: bool) -> list[Any]:
    """A row's values. ``saved`` is advanced only to rows with formulas, so most sheets are parsed once."""
    values = [cell.value for cell in row]
    if formulas := [j for j, cell in enumerate(row) if cell.data_type == "f"]:
        results = next(cells for i, cells in saved if i == number)
        for j in formulas:
            # A formula whose result is "" is saved as an empty cell of type str.
            lost = results[j].value is None and results[j].data_type == "n"
            values[j] = UNCALCULATED if lost or (stale and results[j].value == 0) else results[j].value
    while values and values[-1] is None:  # formatted but empty
        values.pop()
    return values


def read_sheet(data: bytes, path: str, sheet: str | int | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return _read(data, path, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        cause = "This is a damaged workbook, or another kind of archive (.ods, .xlsb, .numbers, .zip)."
        raise refuse(path, "", cause, "Open it and save it as .xlsx or CSV.") from error
