"""The error that users see for bad input."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: where it is, why, and what to do."""

    file: str
    place: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where + ': ' if where else ''}{self.cause} {self.remedy}".strip()


class InputError(ValueError):
    """Bad input. ``problems`` lists everything found; the command line exits with status 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


def refuse(file: object, place: str, cause: str, remedy: str) -> InputError:
    """An error with one problem, ready to raise."""
    return InputError(Problem(str(file), place, cause, remedy))


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest choice, or else all of them."""
    names = list(choices)
    if near := get_close_matches(word.lower(), names, n=1, cutoff=0.7):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There is none to choose from."
