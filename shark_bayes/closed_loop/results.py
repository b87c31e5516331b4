"""The result of a closed-loop test, and its tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from shark_bayes.closed_loop.metrics import LIMIT
from shark_bayes.quantities import number, probability, unit_name, wrapped

BASE = "base"


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The result of :func:`mse`. Print it, or read its fields.

    ``table`` has a row for each procedure, by name: ``rule``, ``theta``, ``tuned``, and the metrics
    ``p_green``, ``p_limit``, ``p_no_overfishing``, ``p_rebuilt``, ``catch``, ``dead_discards``,
    ``tac_change`` and ``p_capped``, each with its Monte Carlo standard error as ``_se``. ``decades`` has
    ``p_green`` and ``catch`` by procedure and decade, and ``trials`` has the metrics by robustness trial
    and procedure. ``draws`` is an ``xarray.Dataset`` of every replicate's path. ``settings`` are those
    that were used, with the defaults filled in.
    """

    stock: str
    run: str
    title: str
    start: int
    converged: bool
    r0_bounded: bool | None
    settings: dict[str, Any]
    warnings: list[str]
    notes: list[str]
    table: pd.DataFrame = field(repr=False)
    decades: pd.DataFrame = field(repr=False)
    trials: pd.DataFrame = field(repr=False)
    draws: xr.Dataset = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON. The draws are left out."""
        procedures = dict(zip(self.table.index, _records(self.table), strict=True))
        for row in _records(self.decades):
            procedures[row.pop("procedure")].setdefault("decades", []).append(row)
        trials: dict[str, Any] = {}
        for row in _records(self.trials):
            trials.setdefault(row.pop("trial"), {})[row.pop("procedure")] = row
        plain = {
            k: value for k, value in vars(self).items() if not isinstance(value, pd.DataFrame | xr.Dataset)
        }
        return plain | {"procedures": procedures, "trials": trials}

    def flat_table(self) -> pd.DataFrame:
        """For a spreadsheet: a row for each trial and procedure, with the fit's flags on every row."""
        wide = self.decades.drop(columns="last_year").pivot(index="procedure", columns="first_year")
        wide.columns = [f"{name}_from_{year}" for name, year in wide.columns.to_list()]
        base = self.table.join(wide).reset_index()
        base.insert(0, "trial", BASE)
        rows = pd.concat([base, self.trials], ignore_index=True) if len(self.trials) else base
        return rows.assign(unit=self.settings["unit"], converged=self.converged, r0_bounded=self.r0_bounded)

    def headings(self) -> dict[str, str]:
        """The metrics that are shown. One that means nothing for this stock is left out."""
        unit = unit_name(self.settings["unit"] or "")
        headings = {
            "p_green": "P(green)",
            "p_limit": "P(limit)",
            "p_no_overfishing": "P(no overfishing)",
            "p_rebuilt": f"P(rebuilt in {self.settings['rebuild_by']})",
            "catch": f"Landings ({unit})",
            "dead_discards": f"Dead discards ({unit})",
            "tac_change": "TAC change",
        }
        return {k: text for k, text in headings.items() if k.startswith("p_") or (self.table[k] > 0).any()}

    def _grid(self, rows: pd.DataFrame, across: str, name: str) -> pd.DataFrame:
        grid = rows.pivot(index="procedure", columns=across, values=name)
        shown = grid.loc[self.table.index, rows[across].unique()].map(lambda value: _cell(name, value))
        return shown.rename_axis(index="Procedure", columns=None).reset_index()

    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        """The tables that are printed, as text, each with its caption."""
        headings = self.headings()
        text = {"Procedure": list(self.table.index), "θ": [number(theta) for theta in self.table["theta"]]}
        text |= {heading: [_cell(k, value) for value in self.table[k]] for k, heading in headings.items()}
        error = self.table[[f"{name}_se" for name in headings if name.startswith("p_")]].to_numpy().max()
        caption = (
            "P(green) is the share of years with SSF at or above SSF_MSY and F at or below F_MSY. P(limit) "
            f"is the share of replicates that ever fall below {LIMIT} SSF_MSY. "
            + "Landings are all fleets' yearly mean, in the median replicate. " * ("catch" in headings)
            + f"The largest Monte Carlo standard error of these probabilities is {error:.3f}."
        )
        tables = {"metrics": (pd.DataFrame(text), caption)}
        spans = self.decades["first_year"].astype(str) + "-" + self.decades["last_year"].astype(str)
        for name in (name for name in ("p_green", "catch") if name in headings):
            grid = self._grid(self.decades.assign(span=spans), "span", name)
            tables[f"{name}_by_decade"] = grid, f"{headings[name]} by decade."
        for risk in ("p_green", "p_limit") if len(self.trials) else ():
            grid = self._grid(self.flat_table(), "trial", risk)
            tables[f"{risk}_by_trial"] = grid, f"{headings[risk]} in the robustness trials."
        return tables

    def __str__(self) -> str:
        blocks = [f"{self.title}, run {self.run}: closed-loop tests of management procedures"]
        blocks += [wrapped([f"WARNING: {warning}"]) for warning in self.warnings]
        for table, caption in self.formatted().values():
            rows = table.set_index("Procedure").rename_axis(index=None)
            blocks.append(f"{wrapped([caption])}\n{rows.rename(columns=' {}'.format).to_string()}")
        return "\n\n".join([*blocks, wrapped(self.notes)])


def _cell(name: str, value: float) -> str:
    if name == "tac_change":
        return "" if pd.isna(value) else f"{value:.0%}"
    # A collapsed stock leaves amounts such as 1e-15, which would only widen the table.
    return probability(value) if name.startswith("p_") else number(0 if value < 5e-4 else value)
