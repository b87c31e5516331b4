"""The fields and the output that projections and rebuilding analyses have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from shark_bayes.quantities import probability, wrapped

_HEADLINES = (
    "ofl_median ofl_lower ofl_upper p_star abc outcome rebuild_year deadline max_catch max_f max_f_current "
    "p_overfished unit converged r0_bounded yield_of abc_landings abc_discards reference_missing"
)


@dataclass(frozen=True, eq=False)
class Advice(ABC):
    stock: str
    run: str
    title: str
    sentence: str
    start: int
    unit: str | None
    threshold: str
    f_cap: float
    converged: bool
    r0_bounded: bool | None
    warnings: list[str]
    notes: list[str]
    table: pd.DataFrame = field(repr=False)
    draws: xr.Dataset = field(repr=False)
    #: The share of the fit's draws that have no reference points.
    reference_missing: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        # The draws may be saved and passed on alone.
        self.draws.attrs["warnings"] = "\n".join(self.warnings)

    @abstractmethod
    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        """The tables that are printed, as text, each with its caption."""

    def _scalars(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("table", "draws")}

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON: the table is a list of rows, and the draws are left out."""
        table = self.table.astype(object).where(self.table.notna(), None)
        return self._scalars() | {"table": table.to_dict("records")}

    def flat_table(self) -> pd.DataFrame:
        """``table`` for a spreadsheet, with the headline figures and the fit's flags on every row."""
        scalars = self._scalars()
        scalars |= {f"ofl_{key}": value for key, value in (scalars.get("ofl") or {}).items()}
        return self.table.assign(**{name: scalars[name] for name in _HEADLINES.split() if name in scalars})

    def _matrix(self, column: str) -> pd.DataFrame:
        rows = self.table[self.table["year"] >= self.start]
        return rows.pivot(index="scenario", columns="year", values=column).loc[rows["scenario"].unique()]

    def _formatted_matrix(self, column: str) -> pd.DataFrame:
        matrix = self._matrix(column)
        shown = matrix[_spaced_years(self.start, matrix.columns[-1])].map(probability).rename(columns=str)
        return shown.rename_axis(index="Scenario", columns=None).reset_index()

    def __str__(self) -> str:
        prose = wrapped([self.sentence, *(f"WARNING: {warning}" for warning in self.warnings)])
        blocks = [f"{self.title}, run {self.run}\n{prose}"]
        for table, caption in self.formatted().values():
            names = table["Scenario"]
            width = max(len("Scenario"), names.str.len().max())
            left = table.assign(Scenario=names.str.ljust(width)).rename(
                columns={"Scenario": "Scenario".ljust(width)}
            )
            spaces = {name: 2 + max(len(name), table[name].str.len().max()) for name in table.columns[1:]}
            blocks.append(f"{wrapped([caption])}\n{left.to_string(index=False, col_space=spaces)}")
        return "\n\n".join([*blocks, wrapped(self.notes)])


def _spaced_years(first: int, last: int) -> list[int]:
    """The first and last years, and a few round ones between."""
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if last - first <= 6 * step)
    return sorted({first, last, *(year for year in range(first, last) if year % step == 0)})
