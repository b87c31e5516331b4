"""What the schemas of all data that come as one table of rows share."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from shark_bayes.readers.spec.population import LifeHistory
from shark_bayes.readers.spec.values import TableFile
from shark_bayes.stock.resolved import DataTable, Stock

if TYPE_CHECKING:
    from shark_bayes.readers.rows import Rows


class DataTableKeys(TableFile):
    """A field of this type in ``StockFile`` is read into ``Stock.tables``, under that field's name."""

    #: Every column that the table may have.
    column_names: ClassVar[tuple[str, ...]]
    #: Why the data mean nothing in the catch-free form; empty if they do mean something.
    needs_catches: ClassVar[str] = ""

    use: bool = True
    columns: dict[str, str] = Field(default_factory=dict)
    """The header of any column that the table calls otherwise: { year = "Season" }."""

    @abstractmethod
    def read(self, rows: "Rows", stock: Stock, life: LifeHistory) -> DataTable:
        """The checked rows. They must have a column ``year``, the year in which each became known."""
