"""A table with one observation a row, read a column at a time. Every faulty cell is reported together."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import InputError, Problem
from shark_bayes.quantities import listing
from shark_bayes.stock.resolved import DataTable
from shark_bayes.tables import roles
from shark_bayes.tables.cells import label_key, quote
from shark_bayes.tables.grid import MAX_LISTED, capped
from shark_bayes.tables.headers import says
from shark_bayes.tables.periods import plain_years
from shark_bayes.tables.series import FIRST_YEAR, LAST_YEAR
from shark_bayes.tables.table import Table, suggest_name

MAX_ROWS = 20_000
#: Larger whole numbers are not held exactly.
_MAX_WHOLE = 1e15
_REMARKS = "comments?|notes?|remarks?|sources?|references?"


class Rows:
    """``names`` are the columns that the table may have; ``headers`` gives any that it calls otherwise.

    ``key_error(key, cause, remedy)`` makes the error for a key of the table's section in the stock file.
    """

    def __init__(
        self,
        table: Table,
        names: Sequence[str],
        headers: Mapping[str, str],
        split_year: str,
        key_error: Callable[[str, str, str], InputError],
    ) -> None:
        self.key_error = key_error
        self._table = table
        self._split_year = split_year
        self._headers = {
            name: table.require(headers[name]) if name in headers else table.find(name) for name in names
        }
        self._problems: list[Problem] = []
        self._faulty = np.zeros(len(table), bool)
        self._kept = np.ones(len(table), bool)
        if len(table) > MAX_ROWS:
            cause = f"There are {len(table):,} rows; the limit is {MAX_ROWS:,}."
            raise table.refusal("", cause, "Pool the rows that describe the same thing.")
        self._refuse_other_columns()

    def _refuse_other_columns(self) -> None:
        """A misspelt optional column would otherwise give way to its default unnoticed."""
        table = self._table
        absent = [name for name, header in self._headers.items() if header is None]
        for header in table.columns:
            if header in (*self._headers.values(), *table.filtered):
                continue
            if says(_REMARKS, header) or roles.is_unnamed(header):
                table.note(f"Left out column '{header}'.")
                continue
            remedy = f"Rename it. {suggest_name(header, absent)}" if absent else "Delete it."
            option = ("To leave it out", {"ignore": [header]})
            cause = "This table has no use for such a column."
            self._problems.append(table.problem(f"column '{header}'", cause, remedy, option))

    def has(self, name: str) -> bool:
        return self._headers[name] is not None

    def _header(self, name: str) -> str:
        if (header := self._headers[name]) is None:
            remedy = f'Add it, or give its header in the stock file: columns = {{ {name} = "HEADER" }}.'
            raise capped([self._table.problem("", f"There is no column '{name}'.", remedy), *self._problems])
        return header

    def usable(self) -> Any:
        """Which rows are neither faulty nor left out, so far."""
        return self._kept & ~self._faulty

    def refuse(self, rows: Any, name: str, cause: str, remedy: str) -> None:
        """A problem for each marked row that has none yet. ``{}`` in the cause stands for its cell."""
        table = self._table
        header = self._headers[name]
        new = rows & self.usable()
        for row in np.flatnonzero(new)[:MAX_LISTED]:
            cell = quote(table.text(header)[row] or "") if header else f"The {name}"
            self._problems.append(table.problem(table.place(row, header), cause.replace("{}", cell), remedy))
        self._faulty |= new

    def leave_out(self, rows: Any, which: str) -> None:
        """``which`` continues the note "Left out 3 row(s) ..."."""
        if (new := rows & self.usable()).any():
            places = listing(map(self._table.place, np.flatnonzero(new).tolist()), 3)
            self._table.note(f"Left out {new.sum():,} row(s) {which}: {places}.")
            self._kept &= ~new

    def note(self, text: str) -> None:
        self._table.note(text)

    def warn(self, text: str) -> None:
        """It will stand beside every result."""
        self._table.warnings.append(text)

    def numbers(self, name: str, default: Any = None) -> Floats:
        """A column of numbers, none below 0. With a ``default``, the column or a cell may be missing."""
        if default is not None and not self.has(name):
            return np.full(len(self._table), default, float)
        header = self._header(name)
        values, problems, _ = self._table.try_numbers(header)
        empty = pd.isna(self._table.text(header))
        self._problems += problems
        self._faulty |= np.isnan(values) & ~empty
        if default is None:
            self.refuse(empty, name, "The cell is empty.", "Fill it in, or delete the row.")
        else:
            values = np.where(empty, default, values)
        self.refuse(values < 0, name, "{} is negative.", "Correct it, or delete the row.")
        return np.nan_to_num(values)

    def whole_numbers(self, name: str, default: Any = None) -> Any:
        values = self.numbers(name, default)
        self.refuse(values % 1 != 0, name, "{} is not a whole number.", "Correct it.")
        self.refuse(values > _MAX_WHOLE, name, "{} is too large.", "Correct it.")
        return values.clip(0, _MAX_WHOLE).astype(np.int64)

    def years(self, name: str, default: Any = None) -> Any:
        if self.has(name):
            plain_years(self._table, self._header(name), self._split_year)
        years = self.whole_numbers(name, default)
        remedy = f"Write it in full, between {FIRST_YEAR} and {LAST_YEAR}."
        self.refuse((years < FIRST_YEAR) | (years > LAST_YEAR), name, "{} is not a plausible year.", remedy)
        return years

    def labels(self, name: str, spellings: Mapping[str, Sequence[str]], default: str | None = None) -> Any:
        """A column whose cells are each a key of ``spellings``, or one of that key's other spellings."""
        if default is not None and not self.has(name):
            return np.full(len(self._table), default)
        meanings = {label_key(word): key for key, others in spellings.items() for word in (key, *others)}
        cells = self._table.text(self._header(name))
        found = np.array([meanings.get(label_key(cell), "") if cell else default or "" for cell in cells])
        remedy = f"Write one of: {', '.join(spellings)}."
        self.refuse((found == "") & pd.isna(cells), name, "The cell is empty.", remedy)
        self.refuse(found == "", name, "{} is not understood.", remedy)
        return found

    def finish(self, keys: Mapping[str, Any], values: Mapping[str, Any]) -> DataTable:
        """The rows that are kept, sorted by the ``keys``: the columns which together tell rows apart."""
        frame = pd.DataFrame({**keys, **values})
        usable = frame[self.usable()]
        repeated = frame.index.isin(usable.index[usable.duplicated(list(keys))])
        shown = [name for name in keys if self._headers.get(name)]
        cause = f"An earlier row has the same {listing(shown, len(shown))}."
        self.refuse(repeated, shown[0], cause, "Delete it if it is a copy, or else combine the two.")
        if self._problems:
            raise capped(self._problems)
        return DataTable(columns=frame[self._kept].sort_values(list(keys)).to_dict("list"))
