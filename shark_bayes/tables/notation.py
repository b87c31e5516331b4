"""Telling the decimal mark from the thousands separator, on the evidence of the file."""

from dataclasses import dataclass
from functools import cached_property

from shark_bayes.tables.cells import OTHER_MARK, Column

MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Notation:
    """``point_is_usual`` holds where 1.234 is a decimal unless the file says otherwise.

    ``counts`` holds where the caller knows that the numbers count whole things, such as fish.
    """

    columns: list[Column]
    point_is_usual: bool
    counts: bool = False

    @cached_property
    def _shown(self) -> set[str]:
        """The decimal marks that the columns of numbers prove to be in use."""
        numeric = [c for c in self.columns if c.numeric.sum() > (~c.missing).sum() / 2]
        return {mark for mark in MARK_NAMES if any(column.needing(mark).any() for column in numeric)}

    def decimal_mark(self, column: Column) -> tuple[str | None, str | None]:
        """The column's decimal mark, or None if it matters and is in doubt; and a note on an inference."""
        doubtful = [mark for mark in MARK_NAMES if column.doubtful(mark).any()]
        needed = {mark: column.needing(mark).sum() for mark in MARK_NAMES}
        own = max(needed, key=lambda mark: needed[mark])
        if not doubtful or all(needed.values()):  # with both marks, the rarer one's cells are refused
            return own, None
        if self.point_is_usual and needed["."]:
            return ".", None
        if self.point_is_usual and doubtful == ["."] and not needed[","]:
            return (None if "," in self._shown else "."), None
        if len(self._shown) == 1:
            (mark,) = self._shown
            # One slip, 45,40 among 6,640 and 696, must not divide the column by a thousand.
            if column.grouped_by(mark):
                return None, None
            return mark, _note(mark, "the decimal mark") if mark == "," else None
        grouped = self.counts or any(c.grouped_by(doubtful[0]) for c in self.columns)
        if not self._shown and len(doubtful) == 1 and grouped:
            return OTHER_MARK[doubtful[0]], _note(doubtful[0], "a thousands separator")
        return None, None


def _note(mark: str, role: str) -> str:
    return (
        f"Read the {MARK_NAMES[mark]} in numbers such as 1{mark}234 as {role}; if it is not, set `decimal`."
    )
