"""The kinds of value that a stock file holds, and their limits."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from shark_bayes.stock.priors import Number, Section, either

MAX_YEARS, MAX_AGES, MAX_FLEETS, MAX_INDICES = 500, 200, 100, 200
MAX_BINS, MAX_SAMPLES = 200, 2000
#: Stock and run names become file names.
NAME_PATTERN = r"^\w[\w.\-]{0,79}$"

Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Year = Annotated[int, Field(ge=1500, le=2500)]
YearKey = Annotated[str, Field(pattern=r"^\d{4}$")]
Month = Annotated[int, Field(ge=1, le=12)]
Column = Annotated[str, Tag("<text>")]
Vector = Annotated[list[float], Tag("<list>"), Field(max_length=MAX_AGES + 1)]
ByLength = Annotated[list[float], Tag("<list>"), Field(max_length=10 * MAX_BINS + 1)]
AtAge = Annotated[Number | Vector | Column, either("a number, a list from age 1 or a column name")]
Curves = Annotated[
    Column | Annotated[list[str], Tag("<list>"), Field(min_length=1, max_length=4)],
    either("a curve's name, or a list of names"),
]
Axis = Literal["age", "length"]
CatchUnit = Literal["numbers", "thousands", "kg", "t", "lb"]
EffortProcess = Literal["free", "steady"]
Historic = Literal["free", "linear", "constant"]
Weighting = Literal["equal", "cv", "rank", "extra_variance", "fixed"]


class Source(Section):
    file: str | None = None
    """A CSV, TSV or xlsx file, relative to the stock file."""
    sheet: str | None = None
    """The worksheet of an xlsx file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it in doubt."""
    encoding: str | None = None
    """The text encoding, where the file leaves it in doubt."""
