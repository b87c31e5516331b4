"""What every scenario of a projection has in common."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from shark_bayes.advice.scenarios import MOST_CATCH, MOST_F
from shark_bayes.advice.shares import need_catches
from shark_bayes.arguments import as_table, as_year, is_table, one_of, within
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import Source
from shark_bayes.quantities import unit_name
from shark_bayes.readers.fleet_columns import same_unit
from shark_bayes.stock.criteria import Msst
from shark_bayes.stock.resolved import Stock
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.series import series_from_table
from shark_bayes.tables.sorting import Sorted, set_aside
from shark_bayes.tables.table import read_table, table_from_frame

#: By calendar year, a total catch or catches by fleet number.
Interim: TypeAlias = dict[int, float | dict[int, float]]

THRESHOLDS: dict[str, Msst] = {"msy": 1.0, "msst": "1-M", "half": 0.5, "1-M": "1-M"}
_LONGEST_INTERIM = 100


@dataclass
class Told:
    """What reading the interim table skipped or assumed, and what it casts doubt on."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Assumptions:
    """The keywords that :func:`project` and :func:`rebuild` share; the former documents them."""

    interim: Any = None
    start: int | None = None
    unit: str | None = None
    split: str = "effort"
    shared_with: Sequence[Source] = ()
    threshold: str | None = None
    f_cap: float = 2.0
    recruitment_sd: float | None = None
    recruitment_rho: float | None = None
    implementation_sd: float = 0.0
    seed: int = 1

    def __post_init__(self) -> None:
        one_of(self.split, "split", ("effort", "shares"))
        if self.threshold is not None:
            one_of(self.threshold, "threshold", list(THRESHOLDS))
        self.f_cap = within(self.f_cap, "f_cap", 0.001, MOST_F)
        self.implementation_sd = within(self.implementation_sd, "implementation_sd", 0, 2)
        self.seed = within(self.seed, "seed", 0, 2**63 - 1, whole=True)
        if self.start is not None:
            self.start = as_year(self.start, "start")
        if self.recruitment_sd is not None:
            self.recruitment_sd = within(self.recruitment_sd, "recruitment_sd", 0, 2)
        if self.recruitment_rho is not None:
            self.recruitment_rho = within(self.recruitment_rho, "recruitment_rho", -0.95, 0.95)
        if not isinstance(self.shared_with, list | tuple):
            self.shared_with = [self.shared_with]


def assumptions_from(keywords: dict[str, Any]) -> Assumptions:
    for key in keywords:
        one_of(key, "keyword", [each.name for each in fields(Assumptions)])
    return Assumptions(**keywords)


def msst_of(stock: Stock, threshold: str | None) -> Msst:
    """The MSST that a ``threshold`` asks for. "msst" is the stock file's if it sets one, and else 1 - M."""
    if threshold is None or (threshold == "msst" and stock.msst != 1):
        return stock.msst
    return THRESHOLDS[threshold]


def fleet_number(stock: Stock, name: object, place: str) -> int:
    """Names are matched as in the stock's tables, so case and punctuation do not matter."""
    if name in stock.fleet_names:
        return stock.fleet_names.index(str(name))
    for number, fleet in enumerate(stock.fleets):
        if normal_name(str(name)) in (normal_name(fleet.name), normal_name(fleet.label)):
            return number
    return stock.fleet_names.index(one_of(name, place, stock.fleet_names))


def _interim_table(given: Any, stock: Stock, unit: str, told: Told) -> dict[Any, Any]:
    """A table has a column for each fleet that it sets, or one that is called total or catch."""
    source = table_from_frame(given, "interim") if isinstance(given, pd.DataFrame) else read_table(given)
    series = series_from_table(source, within_year="sum")
    aside = Sorted(aside={c: why for c, why in set_aside(series).items() if c not in stock.fleet_names})
    table = series.values.drop(columns=list(aside.aside)).dropna(how="all")
    file = Path(series.path).name
    told.notes += [f"{file}: {note}" for note in series.notes + aside.notes("catches")]
    for found in dict.fromkeys(found for name in table for found in series.units(name)):
        if not same_unit(found, unit):
            remedy = f"Give --unit {found.name}" if found.times == 1 else "Rescale them"
            told.warnings.append(
                f"{file} gives catches in {found}, but they are read as {unit_name(unit)}. "
                f"{remedy} if the table is right."
            )
    totals = [
        name for name in table if normal_name(name) in ("total", "catch") and name not in stock.fleet_names
    ]
    if totals == list(table):
        return table.iloc[:, 0].to_dict()
    return {year: row.dropna().to_dict() for year, row in table.iterrows()}


def _first_open_year(stock: Stock) -> int:
    """The first of the closing years in which some catch is estimated; else the year after the last."""
    recorded = [fleet.values for fleet in stock.fleets if not fleet.effort_only]
    known = stock.years[np.isfinite(recorded).all(axis=0)]
    return int(known[-1]) + 1 if known.size else stock.last_catch_year + 1


def interim_catches(assessment: Assessment, given: Any, unit: str, told: Told) -> Interim:
    stock = assessment.stock
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        given = _interim_table(given, stock, unit, told)
    interim: Interim = {}
    for key, catch in as_table({} if given is None else given, "interim", "{2006: 19200}").items():
        year = as_year(key, "interim")
        first = _first_open_year(stock)
        place = f"interim catch of {year}"
        need_catches(assessment, place)
        if year < first:
            remedy = f"Give interim catches from {first} on, or correct the catch table and fit again."
            raise refuse(assessment.name, place, "The fit already has this year's catch.", remedy)
        within(year, place, first, stock.last_year + _LONGEST_INTERIM, whole=True)
        if is_table(catch):
            interim[year] = {
                fleet_number(stock, fleet, place): within(value, f"{place}, {fleet}", 0, MOST_CATCH)
                for fleet, value in catch.items()
            }
        else:
            interim[year] = within(catch, place, 0, MOST_CATCH)
    return dict(sorted(interim.items()))


def first_scenario_year(stock: Stock, interim: Interim, start: int | None) -> int:
    earliest = max([stock.last_year, *interim]) + 1
    if start is not None and start < earliest:
        cause = (
            f"The {'interim catches' if earliest - 1 in interim else 'fitted years'} run to {earliest - 1}."
        )
        raise refuse("", "start", cause, f"Start in {earliest} or later.")
    return within(start or earliest, "start", earliest, earliest + _LONGEST_INTERIM, whole=True)
