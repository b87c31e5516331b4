"""What every procedure in a closed-loop test has in common, and the file that states it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.arguments import as_year, is_table, one_of, within
from shark_bayes.closed_loop.procedures import NO_FISHING, Procedure
from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.readers.toml_file import read_document

MOST_YEARS = 1000
_WHOLE = {
    "replicates": (2, 100_000),
    "years": (1, MOST_YEARS),
    "lag": (1, 10),
    "interval": (1, 50),
    "seed": (0, 2**32 - 1),
}
_REAL = {
    "max_change": (0, math.inf),
    "tune": (0.01, 0.99),
    "index_sd": (0, 3),
    "index_rho": (-0.95, 0.95),
    "index_power": (0.01, 5),
    "catchability_creep": (-0.2, 0.2),
    "assessment_sd": (0, 3),
    "assessment_rho": (-0.95, 0.95),
    "implementation_sd": (0, 2),
    "implementation_bias": (0.01, 100),
    "unreported": (0, 100),
    "recruitment_multiplier": (0.01, 10),
}


@dataclass
class Settings:
    """The keywords of :func:`mse`, which documents them."""

    replicates: int = 500
    years: int | None = None
    lag: int = 2
    interval: int = 3
    max_change: float = 0.3
    managed: Sequence[str] | None = None
    index: str | None = None
    tune: float | None = None
    robustness: bool = False
    rebuild_by: int | None = None
    index_sd: float | None = None
    index_rho: float | None = None
    index_power: float = 1.0
    catchability_creep: float = 0.0
    assessment_sd: float | None = None
    assessment_rho: float = 0.7
    implementation_sd: float = 0.1
    implementation_bias: float = 1.0
    unreported: float = 0.0
    recruitment_sd: float | None = None
    recruitment_rho: float | None = None
    recruitment_multiplier: float = 1.0
    unit: str | None = None
    f_cap: float = 2.0
    seed: int = 1

    def __post_init__(self) -> None:
        for name, (low, high) in (_WHOLE | _REAL).items():
            value = getattr(self, name)
            if value is not None or getattr(Settings, name) is not None:
                setattr(self, name, within(value, name, low, high, whole=name in _WHOLE))
        if self.rebuild_by is not None:
            self.rebuild_by = as_year(self.rebuild_by, "rebuild_by")
        if not isinstance(self.robustness, bool):
            raise refuse("", "robustness", f"{self.robustness!r} is not allowed.", "Give true or false.")
        if self.managed is not None:
            self.managed = (
                list(self.managed) if isinstance(self.managed, list | tuple) else [str(self.managed)]
            )
            if not self.managed:
                raise refuse(
                    "", "managed", "No fleet is named.", "Name one, or leave this out to manage all."
                )
        self.assumptions()

    def assumptions(self, member: int = 0) -> Assumptions:
        """The part that projections share. Each member of an ensemble meets chance events of its own."""
        return Assumptions(
            unit=self.unit,
            f_cap=self.f_cap,
            recruitment_sd=self.recruitment_sd,
            recruitment_rho=self.recruitment_rho,
            seed=self.seed + member,
        )


def _made(record: Any, keys: dict[str, Any], file: object = "", place: str = "") -> Any:
    """A record from a user's keys, with any problem placed in its file."""
    try:
        for key in keys:
            one_of(key, "keys", [each.name for each in fields(record)])
        return record(**keys)
    except InputError as error:
        placed = [Problem(str(file), place + each.place, each.cause, each.remedy) for each in error.problems]
        raise InputError(*placed) from None


def _read_file(path: Path) -> tuple[list[Procedure], dict[str, Any]]:
    keys = read_document(path)
    tables = keys.pop("procedure", [])
    if not isinstance(tables, list) or not all(map(is_table, tables)):
        raise refuse(path, "procedure", "This is not a list of tables.", "Head each one [[procedure]].")
    _made(Settings, keys, path)
    for number, table in enumerate(tables, 1):
        for key in sorted(table.keys() & {each.name for each in fields(Settings)}):
            cause = "This setting is for all procedures."
            raise refuse(path, f"procedure {number}, {key}", cause, "Move it above the first [[procedure]].")
    return [_made(Procedure, table, path, f"procedure {at}, ") for at, table in enumerate(tables, 1)], keys


def read_request(given: Any, keywords: dict[str, Any]) -> tuple[list[Procedure], Settings]:
    """The procedures that are asked for, if any, and the settings. Keywords override a file's."""
    procedures: list[Procedure] = []
    keys: dict[str, Any] = {}
    for each in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if isinstance(each, str | os.PathLike):
            listed, own = _read_file(Path(each))
            procedures += listed
            keys |= own
        elif isinstance(each, Procedure) or callable(each):
            procedures.append(each if isinstance(each, Procedure) else Procedure(each))
        else:
            remedy = "Give a Procedure, a function of the data, or the path of a TOML file."
            raise refuse("", "procedures", f"{str(each)[:60]!r} is not a procedure.", remedy)
    names = [NO_FISHING.name]
    for procedure in procedures:
        if procedure.name in names:
            cause = f"Two are called '{procedure.name}'."
            raise refuse("", "procedures", cause, "Give each its own name; no_fishing is always added.")
        names.append(procedure.name)
    return procedures, _made(Settings, keys | keywords)
