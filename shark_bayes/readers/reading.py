"""What is gathered while one stock is read: its tables, and all that is wrong or worth saying."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.readers.spec import Fleet, Index, Process, Source, StockFile
from shark_bayes.readers.suggested_keys import lines_to_paste, nested
from shark_bayes.readers.table_options import select
from shark_bayes.readers.toml_file import BASE_RUN, displaced
from shark_bayes.stock import resolved
from shark_bayes.stock.priors import Parameter, Prior, Section, as_parameter
from shark_bayes.stock.resolved import Axis
from shark_bayes.tables.series import WithinYear, YearSeries, series_from_table
from shark_bayes.tables.table import Option, Table, read_table, suggest_name

S = TypeVar("S", bound=Section)
#: The topic of ``assumed`` under which the tables' warnings stand beside every result.
TO_CONFIRM = "tables to confirm"
#: How one file is read says nothing about another.
_OF_ONE_FILE = {*Source.model_fields, "cv_file", "se_file", "bin_columns", "repeated_bins", "sex_codes"}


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
    def __init__(self, path: Path, spec: StockFile, run: str = BASE_RUN) -> None:
        self.path = path
        self.spec = spec
        self.run = run
        #: The keys of [life_history] that the file itself gives.
        self.stated_life = set(spec.life_history.model_fields_set)
        self.problems: list[Problem] = []
        #: The problems that stand whatever the other keys say.
        self.certain: list[Problem] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.assumed: dict[str, str] = {}
        #: The table and column of each index, which is then no fleet.
        self.index_columns: set[tuple[str, str]] = set()
        #: What was measured on each sampled series; and the curves that those with none stated are given.
        self.sampled: dict[str, Axis] = {}
        #: Whether a composition table was refused, so that it is not known which series have samples.
        self.samples_refused = False
        #: The fleets that never fished, whose samples are left out too.
        self.idle: set[str] = set()
        self.default_curves: dict[str, Axis] = {}
        self._read_table = cache(read_table)  # several series may choose their rows from one file
        self._tables: list[Table] = []
        self._series: dict[tuple[Any, ...], YearSeries] = {}
        self._origins: dict[str, str] = {}

    def inherit(self, own: S, place: str, *sections: str) -> S:
        """A fleet or index with the keys that it leaves out taken from the sections that hold defaults."""
        wanted = type(own).model_fields.keys() - own.model_fields_set - displaced(own.model_fields_set)
        own_file = getattr(own, "file", None) is not None
        if own_file:
            wanted -= _OF_ONE_FILE
        taken = {}
        for name in sections:
            defaults = getattr(self.spec, name)
            for key in defaults.model_fields_set & wanted:
                taken[key] = getattr(defaults, key)
                self._origins[f"{place}.{key}"] = f"{name}.{key}"
            if isinstance(own, Source) and isinstance(defaults, Source) and not own_file:
                roles = own.columns.model_dump(exclude_none=True)
                taken["columns"] = defaults.columns.model_copy(update=roles)
                taken["rows"] = defaults.rows | own.rows
                taken |= {
                    key: getattr(defaults, key) + getattr(own, key) for key in ("ignore", "add_up", "missing")
                }
        return own.model_copy(update=taken)

    def _origin(self, place: str) -> str:
        """Where an inherited key is written."""
        table, _, key = place.rpartition(".")
        return f"{self._origins[table]}.{key}" if table in self._origins else self._origins.get(place, place)

    def error(self, place: str, cause: str, remedy: str) -> InputError:
        return refuse(self.path, self._origin(place), cause, remedy)

    def problem(self, place: str, cause: str, remedy: str) -> None:
        self.problems += self.error(place, cause, remedy).problems

    def lines(self, source: str, options: Sequence[Option]) -> str:
        """Lines to paste that settle the table ``source``. The options' keys start at the file's top."""
        keys = tuple(source.split(".", 1))
        return "".join(lines_to_paste(self.path, self.run, keys, *option) for option in options)

    def lines_under(self, place: str, options: Sequence[Option]) -> str:
        """The same, for keys that go beside the ``file`` which ``place`` gives or inherits."""
        source = self._origin(f"{place}.file").removesuffix(".file")
        keys = tuple(source.split(".", 1))
        return self.lines(source, [(purpose, nested(keys, changes)) for purpose, changes in options])

    def bad_value(self, place: str, cause: str, remedy: str, file: object = None) -> None:
        """A problem with one value, in the stock file or in a table."""
        self.certain.append(Problem(str(file or self.path), self._origin(place), cause, remedy))
        self.problems.append(self.certain[-1])

    def all_notes(self) -> list[str]:
        """Last of all, since reading a column can add to its table's notes."""
        told = [f"{Path(table.path).name}: {note}" for table in self._tables for note in table.notes]
        return list(dict.fromkeys(told + self.notes))

    def all_warnings(self) -> list[str]:
        told = [f"{Path(table.path).name}: {text}" for table in self._tables for text in table.warnings]
        return list(dict.fromkeys(told + self.warnings))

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
        if not os.path.isfile(path):  # noqa: PTH113 (Path raises on a name that is too long)
            beside = [file.name for file in path.parent.iterdir()] if os.path.isdir(path.parent) else []  # noqa: PTH112
            hint = suggest_name(path.name, beside)
            remedy = hint if hint.startswith("Did") else "Give its path from the stock file's folder."
            raise self.error(place, f"There is no file {path}.", remedy)
        return path

    def table(self, source: Source, place: str, key: str = "file", *, counts: bool = False) -> Table:
        path = self._file(getattr(source, key), f"{place}.{key}")
        sheet = source.sheet if key == "file" else None
        whole = self._read_table(
            path, sheet=sheet, decimal=source.decimal, encoding=source.encoding, counts=counts
        )
        table = whole.copy()
        table.pasteable = partial(self.lines_under, place)
        self._tables.append(table)
        fleets = [own.column or name for name, own in self.spec.fleets.items() if own.use]
        select(table, source, strict=key == "file", spared=fleets if place == "catch" else [])
        return table

    def series(
        self,
        source: Source,
        place: str,
        key: str = "file",
        *,
        counts: bool = False,
        within_year: WithinYear = "apart",
    ) -> YearSeries:
        """What is sound in a table by year; the rest is added to the problems."""
        how = source.model_dump_json(include=set(Source.model_fields))
        known = (getattr(source, key), key, how, counts, within_year)
        if known not in self._series:
            faults: list[Problem] = []
            table = self.table(source, place, key, counts=counts)
            series = series_from_table(
                table, deferred=faults, split_year=self.spec.split_year, within_year=within_year
            )
            if series.named_by and place != "catch":
                series.values = series.values.drop(
                    columns=list(filter(None, map(series.find, source.ignore)))
                )
            self._series[known] = series
            self.problems += faults
            self.certain += faults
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
                self.bad_value(place, f"{parameter.mu:g} is impossible.", f"Give a value {allowed}.")
            return parameter
        if not parameter.within(lower, upper).mass >= 1e-4:
            self.bad_value(
                place, "This prior has next to no weight on possible values.", f"Centre it {allowed}."
            )
            return parameter
        parameter = parameter.within(lower, upper)
        if (
            not np.isfinite(tails := parameter.quantile(np.array([1e-6, 1 - 1e-6]))).all()
            or tails[0] >= tails[1]
        ):
            remedy = "Give it a spread that suits the value, or a plain number to fix it."
            self.bad_value(place, "This prior is too wide or too narrow to compute with.", remedy)
        return parameter

    def error_lambdas(self, given: Fleet | Index, place: str, observed: pd.Index, years: Any) -> pd.Series:
        """A series' own multiplier of its error in each of ``years``."""
        by_year = {int(year): value for year, value in given.error_lambda_by_year.items() if value != 1}
        for year in sorted(set(by_year) - set(observed)):
            cause = f"This series has no point to weight in {year}."
            remedy = "Correct the year, or set an inherited multiplier to 1."
            self.problem(f"{place}.error_lambda_by_year.{year}", cause, remedy)
        return given.error_lambda * pd.Series(by_year, dtype=float).reindex(years, fill_value=1.0)

    def process(self, given: Process, place: str) -> resolved.Process:
        rho = self.parameter(given.rho, f"{place}.rho", -1, 1)
        return resolved.Process(rho=rho, sd=self.parameter(given.sd, f"{place}.sd"))
