"""Stock Synthesis files as words read in order, since their comments differ from file to file."""

import math
import re
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shark_bayes.errors import InputError, refuse
from shark_bayes.files import PathLike
from shark_bayes.tables.decoding import read_text

END_OF_LIST = -9999
END_OF_FILE = 999
Floats = NDArray[np.float64]


def as_number(word: str) -> float:
    try:
        return float(word) if math.isfinite(float(word)) else math.nan
    except ValueError:
        return math.nan


class Words:
    def __init__(self, path: PathLike, kind: str) -> None:
        self.path = path
        self.kind = kind
        text = read_text(path)
        lines = ((number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
        #: Last first, so that reading pops them.
        self._lines = [(number, words) for number, words in lines if words][::-1]
        self._read = 0
        stamp = re.search(r"^\s*#\s*V(\d\.\d\d)", text[:2000], re.MULTILINE)
        # Before 3.30, the fleets' names stood on one line, joined by %.
        joined = any(len(words) == 1 and "%" in words[0] for _, words in self._lines[-12:])
        if (stamp and stamp[1] != "3.30") or (joined and not stamp):
            version = f"Stock Synthesis {stamp[1]}" if stamp else "before Stock Synthesis 3.30"
            remedy = "Convert a 3.24 model with Stock Synthesis's ss_trans, and import the .ss_new files."
            raise refuse(path, "", f"This file is from {version}, and only 3.30 is read.", remedy)

    def error(self, cause: str, remedy: str = "") -> InputError:
        remedy = remedy or (
            f"Give a Stock Synthesis 3.30 {self.kind} file that runs, or the .ss_new file that a run writes."
        )
        return refuse(self.path, f"line {self._read}" if self._read else "", cause, remedy)

    def word(self, what: str) -> str:
        if not self._lines:
            raise self.error(f"The file ends before {what}.")
        self._read, words = self._lines[-1]
        if len(words) == 1:
            self._lines.pop()
        return words.pop(0)

    def number(self, what: str) -> float:
        if math.isnan(value := as_number(word := self.word(what))):
            raise self.error(f"'{word[:40]}' is not a number, but {what} should be here.")
        return value

    def numbers(self, count: int, what: str) -> Floats:
        return np.array([self.number(what) for _ in range(count)])

    def table(self, rows: int, width: int, what: str) -> Floats:
        return self.numbers(rows * width, what).reshape(rows, width)

    def whole(self, what: str, low: int, high: int) -> int:
        if not (low <= (value := self.number(what)) <= high and value.is_integer()):
            raise self.error(f"{value:g} cannot be {what}, which is read from {low} to {high}.")
        return int(value)

    def switch(self, what: str) -> bool:
        """Stock Synthesis takes any positive number as "on"."""
        return self.whole(what, 0, 1_000_000) > 0

    def peek(self, ahead: int = 0) -> list[float]:
        """The numbers that start a line; none past the end."""
        words = self._lines[-1 - ahead][1] if ahead < len(self._lines) else []
        return list(takewhile(math.isfinite, map(as_number, words)))

    def refuse_mistyped(self, width: int, what: str) -> None:
        """If the next line would have this many numbers but for a word among them, name that word."""
        words = self._lines[-1][1] if self._lines else []
        count = len(self.peek())
        if count < width <= len(words):
            self._read = self._lines[-1][0]
            cause = f"'{words[count][:40]}' is not a number, but it stands among {what}."
            raise self.error(cause, "Write it with a decimal point, and with no other mark or letter.")

    def line(self, what: str) -> list[float]:
        """The rest of the current line."""
        if not self._lines:
            raise self.error(f"The file ends before {what}.")
        values = self.peek()
        self._read = self._lines.pop()[0]
        return values

    def lines_of(self, width: int) -> list[list[Any]]:
        """The next lines, for as long as they have this many numbers."""
        lines = []
        while len(self.peek()) == width:
            lines.append(self.line(""))
        return lines

    def until_end(self, width: int, what: str, *, wrapped: bool = False) -> Floats:
        """The rows of a list, each on its own line unless they may be ``wrapped``."""
        rows = []
        spans = False
        while self.peek()[:1] != [END_OF_LIST]:
            spans = wrapped and len(self.peek()) < width
            self.refuse_mistyped(width, what)
            ending = f"the -9999 that ends {what}"
            row = self.numbers(width, ending).tolist() if wrapped else self.line(ending)
            if len(row) < width:
                raise self.error(f"A row of {what} needs {width} numbers, but this has {len(row)}.")
            rows.append(row[:width])
        _ = self.numbers(width, what) if spans else self.line(what)
        return np.array(rows).reshape(-1, width)

    @property
    def ended(self) -> bool:
        """Nothing is left but, at most, the closing 999."""
        return not self._lines or (len(self._lines) == 1 and self.peek() == [END_OF_FILE])
