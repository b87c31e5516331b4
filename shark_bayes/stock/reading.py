"""What is gathered while one stock is read: its tables, and all that is wrong or worth saying."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.stock import resolved
from shark_bayes.stock.priors import Parameter, Prior, Section, as_parameter
from shark_bayes.stock.series import YearSeries, read_series
from shark_bayes.stock.spec import Process, Source, StockFile
from shark_bayes.stock.tables import Table, read_table

S = TypeVar("S", bound=Section)


def inherit(own: S, *defaults: Section) -> S:
    """A fleet or index with the keys that it leaves out taken from the sections that hold defaults."""
    keys = type(own).model_fields.keys() - own.model_fields_set
    return own.model_copy(update={k: getattr(d, k) for d in defaults for k in d.model_fields_set & keys})


def year_spans(years: Iterable[int]) -> str:
    """'1975-1980, 1983'."""
    spans: list[list[int]] = []
    for year in sorted(years):
        if spans and year == spans[-1][1] + 1:
            spans[-1][1] = year
        else:
            spans.append([year, year])
    return ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in spans)


class Reading:
    def __init__(self, path: Path, spec: StockFile) -> None:
        self.path, self.spec = path, spec
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.assumed: dict[str, str] = {}
        self._series: dict[tuple[Any, ...], YearSeries] = {}

    def error(self, place: str, cause: str, remedy: str) -> InputError:
        return refuse(self.path, place, cause, remedy)

    def problem(self, place: str, cause: str, remedy: str, file: object = None) -> None:
        self.problems.append(Problem(str(file or self.path), place, cause, remedy))

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Keep an error for later, so that one attempt reports all that is wrong."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def settle(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

    def _file(self, name: str | None, place: str) -> Path:
        if name is None:
            raise self.error(place, "No table is named.", 'Add file = "NAME.csv".')
        path = Path(os.path.normpath(self.path.parent / name.replace("\\", "/")))
        if not path.is_file():
            raise self.error(
                place, f"There is no file {path}.", "Give its path from the stock file's folder."
            )
        return path

    def _tell(self, table: Table | YearSeries) -> None:
        self.notes += [f"{Path(table.path).name}: {note}" for note in table.notes]

    def table(self, source: Source, place: str) -> Table:
        path = self._file(source.file, f"{place}.file")
        table = read_table(path, sheet=source.sheet, decimal=source.decimal, encoding=source.encoding)
        self._tell(table)
        return table

    def series(self, source: Source, place: str, key: str = "file") -> YearSeries:
        path = self._file(getattr(source, key), f"{place}.{key}")
        sheet = source.sheet if key == "file" else None
        known = (path, sheet, source.decimal, source.encoding)
        if known not in self._series:
            self._series[known] = read_series(
                path, sheet=sheet, decimal=source.decimal, encoding=source.encoding
            )
            self._tell(self._series[known])
        return self._series[known]

    def parameter(
        self,
        given: float | Prior,
        place: str,
        lower: float = 0,
        upper: float = math.inf,
        *,
        or_lower: bool = False,
    ) -> Parameter:
        """A parameter that must lie strictly between the bounds, or be fixed at ``lower`` if allowed."""
        parameter = as_parameter(given)
        allowed = f"above {lower:.4g}" if upper == math.inf else f"between {lower:.4g} and {upper:.4g}"
        if not parameter.free:
            if not (lower < parameter.mu < upper or (or_lower and parameter.mu == lower)):
                self.problem(place, f"{parameter.mu:g} is impossible.", f"Give a value {allowed}.")
            return parameter
        if parameter.within(lower, upper).mass < 1e-4:
            self.problem(
                place, "This prior has next to no weight on possible values.", f"Centre it {allowed}."
            )
            return parameter
        return parameter.within(lower, upper)

    def process(self, given: Process, place: str) -> resolved.Process:
        rho = self.parameter(given.rho, f"{place}.rho", -1, 1)
        return resolved.Process(rho=rho, sd=self.parameter(given.sd, f"{place}.sd"))
