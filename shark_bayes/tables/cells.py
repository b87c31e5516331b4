"""What a cell means: a number with a decimal point or comma, a missing value or text."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MISSING = r"(?i:|[-‐‑‒–—―−]+|\.{1,3}|…|#?n/?a|n\.a\.?|<na>|nan|null)"
_SPACERS = " \u00a0\u202f\u2009'’"
_MAX_LABELS = 2_000
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_DATE = r"[0-9]{1,4}\.[0-9]{1,2}\.[0-9]{1,4}"
_ERROR = r"#[A-Z/0]+[!?]|#{3,}"
# A number with a unit, a bracket or a footnote mark: 85 m, (12), 12-, <5, 40%.
_DRESSED = r"[(<>~≈]? ?[-+−]?[0-9][0-9., ]*[-)%*]* ?[a-zA-Z°/]{0,6}\*?"


def _notation(decimal: str, thousands: str) -> str:
    forms = [rf"[1-9][0-9]{{0,2}}(?:[{marks}][0-9]{{3}})+" for marks in (thousands, _SPACERS)]
    if thousands == ",":
        forms.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs
    whole = f"(?:{'|'.join(forms)}|[0-9]+)"
    return rf"[-+−–]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"


_NOTATION = {".": _notation(".", ","), ",": _notation(",", ".")}
OTHER_MARK = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN = r"-?[0-9]+(?:\.[0-9]*)?"
_NARROW = {0xA0: " ", 0x202F: " ", 0x200B: "", **{code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}}
_NUMBER = re.compile("|".join(_NOTATION.values()))


@lru_cache(maxsize=8192)
def normal_name(text: str) -> str:
    """The key by which names are matched: case, stray spaces and space, ``_`` or ``-`` do not count."""
    folded = unicodedata.normalize("NFKC", str(text)).casefold().replace("\u200b", "")
    return re.sub(r"[\s_\-‐–—]+", "_", folded).strip("_")


def label_key(label: str) -> str:
    return normal_name(label).rstrip(".")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return re.fullmatch(_MISSING, cell) is not None


def is_error(cell: str) -> bool:
    """Whether a spreadsheet wrote this, such as #DIV/0!, in place of a number."""
    return re.fullmatch(_ERROR, cell) is not None


def quote(cell: str) -> str:
    """A cell as a message shows it: short, on one line and without control characters."""
    shown = "".join(c if c.isprintable() else " " for c in cell[:60])
    return f"'{shown}{'...' if len(cell) > 60 else ''}'"


def matches(cells: pa.Array | list[str], pattern: str) -> np.ndarray:
    if isinstance(cells, list):
        return np.array(list(map(re.compile(pattern).fullmatch, cells)), bool)
    return pc.match_substring_regex(cells, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def tidy(cells: pa.Array) -> pa.Array:
    """Trim cells, and drop the apostrophe that keeps a spreadsheet from running one as a formula."""
    cells = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, r"^'([-=+@\t\n0-9])", r"\1"))
    return cells


@dataclass
class Column:
    """A column's cells. Each distinct cell is examined once, in compiled code.

    ``stored`` marks the cells that a workbook or data frame held as numbers: no notation applies to them.
    """

    cells: pa.Array
    stored: np.ndarray | None = None

    @cached_property
    def _encoded(self) -> pa.DictionaryArray:
        cells = self.cells
        if self.stored is not None:
            cells = pc.if_else(self.stored, "0", cells)
        return cells.dictionary_encode()

    @cached_property
    def _distinct(self) -> pa.Array:
        cells = self._encoded.dictionary
        if pc.string_is_ascii(cells).false_count:
            cells = pc.replace_substring_regex(cells, "[\u200b\u200e\u200f]", "")
            # Not NFKC, which would turn the footnote mark of 12² into a digit.
            for wide, narrow in zip("０１２３４５６７８９．，－", "0123456789.,-", strict=True):
                cells = pc.replace_substring(cells, wide, narrow)
        return cells

    @cached_property
    def _codes(self) -> np.ndarray:
        return self._encoded.indices.to_numpy()

    @cached_property
    def _listed(self) -> pa.Array | list[str]:
        """Arrow compiles a pattern at each call, so Python is the faster for a few cells."""
        return self._distinct.to_pylist() if len(self._distinct) < 200 else self._distinct

    @cached_property
    def _valid(self) -> dict[str, np.ndarray]:
        return {mark: matches(self._listed, pattern) for mark, pattern in _NOTATION.items()}

    @cached_property
    def missing(self) -> np.ndarray:
        return matches(self._listed, _MISSING)[self._codes]

    @cached_property
    def numeric(self) -> np.ndarray:
        """The rows that hold a number in either notation."""
        return (self._valid["."] | self._valid[","])[self._codes]

    @cached_property
    def attempted(self) -> np.ndarray:
        """The rows that hold a number, or something meant for one."""
        dressed = matches(self._listed, f"{_DRESSED}|{_ERROR}") & ~matches(self._listed, _DATE)
        return self.numeric | dressed[self._codes]

    def needing(self, mark: str) -> np.ndarray:
        """The rows that are numbers only if ``mark`` is the decimal mark."""
        return (self._valid[mark] & ~self._valid[OTHER_MARK[mark]])[self._codes]

    def doubtful(self, mark: str) -> np.ndarray:
        """The rows, such as 1,234, in which ``mark`` could be either a decimal or a thousands mark."""
        both = self._valid["."] & self._valid[","]
        return (both & matches(self._listed, f"[^{mark}]*[{mark}].*"))[self._codes]

    def grouped_by(self, mark: str) -> bool:
        """Whether the column has the likes of 696 and 1,230, and no 1230.

        As decimals, a fixed format would write 696,000 and a free one 1,23; so the mark is for thousands.
        """
        has = [rf"[1-9][0-9]{{0,2}}[{mark}][0-9]{{2}}0", "[1-9][0-9]{2}", "[0-9]{4,}"]
        return [matches(self._listed, pattern).any() for pattern in has] == [True, True, False]

    def parse(self, decimal: str) -> np.ndarray:
        """The numbers under one decimal mark; NaN for every other cell."""
        valid = self._valid[decimal]
        cells = self._distinct if valid.all() else self._distinct.filter(pa.array(valid))
        if not matches(self._listed, _PLAIN if decimal == "." else "-?[0-9]+")[valid].all():
            cells = pc.replace_substring_regex(cells, f"[{OTHER_MARK[decimal]}{_SPACERS}]", "")
            cells = pc.replace_substring_regex(pc.replace_substring(cells, ",", "."), "^[−–]", "-")
        distinct = np.full(len(valid), np.nan)
        distinct[valid] = cells.cast(pa.float64()).to_numpy()
        values = distinct[self._codes]
        if self.stored is not None:
            values[self.stored] = self.cells.filter(pa.array(self.stored)).cast(pa.float64()).to_numpy()
        return values

    def near_twins(self) -> list[str]:
        """Two labels that differ only in case, spacing or a full stop, if the column holds labels."""
        seen: dict[str, str] = {}
        if len(self._distinct) <= _MAX_LABELS:
            for cell in self._distinct.to_pylist():
                twin = seen.setdefault(label_key(cell), cell)
                if twin != cell and not is_missing(cell) and not is_number(cell):
                    return [twin, cell]
        return []

    def text(self) -> np.ndarray:
        encoded = self.cells.dictionary_encode()
        distinct = encoded.dictionary.to_numpy(zero_copy_only=False)
        # Labels that look the same must be the same: é in one character or two, a no-break space.
        for i in np.flatnonzero(~pc.string_is_ascii(encoded.dictionary).to_numpy(zero_copy_only=False)):
            distinct[i] = unicodedata.normalize("NFC", distinct[i]).translate(_NARROW)
        cells = distinct[encoded.indices.to_numpy()]
        cells[self.missing] = None
        return cells


@dataclass
class Notation:
    """Tells the decimal mark from the thousands separator, on the evidence of the file.

    ``point_is_usual`` holds where 1.234 is a decimal unless the file says otherwise.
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
