"""Checks of the values that public functions are given."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from shark_bayes.errors import refuse, suggest


def within(value: Any, place: str, low: float, high: float, *, whole: bool = False) -> Any:
    """``value`` as a plain float or int, or an InputError."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high) or (whole and value != int(value)):
        span = f"whole number from {low} to {high}" if whole else f"number from {low:g} to {high:g}"
        raise refuse("", place, f"{str(value)[:60]!r} is not allowed.", f"Give a {span}.")
    return int(value) if whole else float(value)


def as_year(value: Any, place: str) -> int:
    """Years arrive as text when they are TOML keys."""
    return within(
        int(value) if isinstance(value, str) and value.isdecimal() else value, place, 1500, 4000, whole=True
    )


def one_of(value: Any, place: str, choices: Iterable[str]) -> str:
    names = list(choices)
    if value not in names:
        raise refuse("", place, f"There is no {value!r}.", suggest(str(value), names))
    return value


def is_table(value: Any) -> bool:
    """A dict or a pandas Series."""
    return isinstance(value, Mapping) or hasattr(value, "to_dict")


def as_table(value: Any, place: str, example: str) -> dict[Any, Any]:
    if not is_table(value):
        raise refuse("", place, f"{str(value)[:60]!r} is not a table.", f"Give one such as {example}.")
    return dict(value.items())
