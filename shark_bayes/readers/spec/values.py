"""The kinds of value that a stock file holds, and their limits."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from shark_bayes.stock.priors import Number, Section, either

MAX_YEARS = 500
MAX_AGES = 200
MAX_FLEETS = 100
MAX_INDICES = 200
MAX_BINS = 200
MAX_SAMPLES = 2000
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
Headers = Annotated[
    Column | Annotated[list[str], Tag("<list>"), Field(min_length=1)],
    either("a column's name, or a list of names"),
]
Cell = Annotated[Number | Column, either("a number or a text")]
Cells = Annotated[
    Number | Column | Annotated[list[Cell], Tag("<list>"), Field(min_length=1)],
    either("a number, a text or a list of them"),
]


class Columns(Section):
    """The header of the column that has each role, where the table's own headers do not say."""

    year: str | None = None
    series: Headers | None = None
    """The fleet or index. Several columns give a series for each combination of their labels."""
    value: Headers | None = None
    """The catch or index. Several columns are added up."""
    cv: str | None = None
    sex: str | None = None
    length: str | None = None
    age: str | None = None
    count: Headers | None = None
    """The number or proportion of fish. Several columns are added up."""


class TableFile(Section):
    file: str | None = None
    """A CSV, TSV or xlsx file, relative to the stock file."""
    sheet: str | None = None
    """The worksheet of an xlsx file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it in doubt."""
    encoding: str | None = None
    """The text encoding, where the file leaves it in doubt."""
    rows: dict[str, Cells] = Field(default_factory=dict)
    """Keep only the rows with these labels: { species = "BSH", quarter = [1, 2] }."""
    ignore: list[str] = Field(default_factory=list)
    """Columns, or the series of a long table, to leave out."""
    missing: list[Cell] = Field(default_factory=list)
    """Codes for a missing value, such as 999."""


class Source(TableFile):
    columns: Columns = Columns()
    add_up: list[str] = Field(default_factory=list)
    """Columns, such as an area, over whose rows catches or samples are added up."""
