"""The fleet, index or survey that a composition table's label means, and whether it is switched off."""

from contextlib import suppress

from shark_bayes.errors import InputError
from shark_bayes.readers.fleet_columns import fleet_table
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.spec import Fleet, Index
from shark_bayes.tables.cells import label_key
from shark_bayes.tables.sorting import sort_amounts, sort_estimates


class SeriesNames:
    """Case and spacing do not count, and a series also answers to its ``column`` and its ``label``."""

    def __init__(self, reading: Reading) -> None:
        stock = reading.spec
        named: list[tuple[str, Fleet | Index]] = [*stock.fleets.items(), *stock.indices.items()]
        fleets: list[str] = []
        indices: list[str] = []
        #: False if a table could not be read, which is reported where that table is used.
        self.complete = False
        with suppress(InputError):
            fleets = list(sort_amounts(fleet_table(reading)).series)
            if stock.index_data.file is not None:
                indices = list(sort_estimates(reading.series(stock.index_data, "index_data")).series)
            self.complete = True
        taken = {label_key(own.column or name) for name, own in stock.fleets.items()}
        taken |= set(map(label_key, stock.catch.ignore))
        #: Fleets first, in the order of their table.
        self.fitted = [name for name in fleets if label_key(name) not in taken or name in stock.fleets]
        self.fitted = [name for name in self.fitted if name not in stock.fleets or stock.fleets[name].use]
        self.fitted += [name for name, own in named if own.use] + ([] if stock.indices else indices)
        self.fitted = list(dict.fromkeys([*self.fitted, *stock.surveys]))
        names = [*self.fitted, *(name for name, _ in named)]
        aliases = [(name, name) for name in names]
        aliases += [(alias, name) for name, own in named for alias in (own.column, own.label) if alias]
        aliases += [(name, name) for name in (*fleets, *indices, *stock.catch.ignore)]
        self.known = {label_key(alias): name for alias, name in reversed(aliases)}

    def find(self, label: str) -> str:
        return label if label in self.fitted else self.known.get(label_key(label), label)

    def is_off(self, name: str) -> bool:
        return self.complete and name not in self.fitted and label_key(name) in self.known
