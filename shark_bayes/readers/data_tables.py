"""The data that a stock file gives as tables with one observation a row."""

from shark_bayes.errors import suggest
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.readers.rows import Rows
from shark_bayes.readers.spec import Source, StockFile
from shark_bayes.readers.spec.data_table import DataTableKeys
from shark_bayes.readers.spec.values import TableFile
from shark_bayes.stock.resolved import DataTable, Stock


def named_tables(spec: StockFile) -> dict[str, DataTableKeys]:
    return {name: keys for name, keys in spec if isinstance(keys, DataTableKeys) and keys.use}


def _read(reading: Reading, stock: Stock, name: str, keys: DataTableKeys) -> DataTable:
    if stock.catch_free and keys.needs_catches:
        remedy = 'Give catches with form = "catch", or set use = false here.'
        raise reading.error(name, f"A catch-free stock cannot use these data. {keys.needs_catches}", remedy)
    for column in keys.columns:
        if column not in keys.column_names:
            cause = f"This table has no use for a column '{column}'."
            raise reading.error(f"{name}.columns.{column}", cause, suggest(column, keys.column_names))
    source = Source(**keys.model_dump(include=set(TableFile.model_fields)))
    rows = Rows(
        reading.table(source, name),
        keys.column_names,
        keys.columns,
        reading.spec.split_year,
        key_error=lambda key, cause, remedy: reading.error(f"{name}.{key}", cause, remedy),
    )
    table = keys.read(rows, stock, reading.spec.life_history)
    if later := {year for year in table["year"].tolist() if year > stock.last_year}:
        reading.notes.append(
            f"{name} has rows from after the model's last year ({year_spans(later)}), which are not fitted. "
            "To fit them, set a later last_year."
        )
    return table.until(stock.last_year)


def with_data_tables(reading: Reading, stock: Stock) -> Stock:
    tables = {}
    for name, keys in named_tables(reading.spec).items():
        with reading.carrying_on():
            if table := _read(reading, stock, name, keys):
                tables[name] = table
            else:
                reading.warnings.append(f"No row of {name} can be fitted; the notes say why.")
    return stock.replace(tables=tables)
