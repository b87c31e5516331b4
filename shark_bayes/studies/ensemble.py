"""Fitting a stock file's grid, screening it by the checklist, and pooling what is left."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.diagnostics.checklist import checklist
from shark_bayes.diagnostics.differences import unstated_differences
from shark_bayes.diagnostics.robustness import CHANCES, POOLED, STATUS_COLUMNS, Ending, result_row
from shark_bayes.files import PathLike
from shark_bayes.inference.ensemble import write_ensemble
from shark_bayes.inference.settings import Settings
from shark_bayes.quantities import RATIOS, listing, percent
from shark_bayes.readers.grid import Cell
from shark_bayes.studies.batch import Job, Outcome
from shark_bayes.studies.comparison import comparison_of
from shark_bayes.studies.comparison_runs import Run, run_of
from shark_bayes.studies.provenance import stock_file_mark

COLUMNS = ["cell", "stated_weight", "weight", *STATUS_COLUMNS, "problem", "outcome"]


class GridBatch:
    def __init__(
        self, cells: dict[str, Cell], settings: Settings, folder: Path, stock_file: PathLike | None = None
    ) -> None:
        self.cells = cells
        self.rows: dict[str, dict[str, Any]] = {}
        self.runs: dict[str, Run] = {}
        self.paths = {label: folder / f"grid-{at}.nc" for at, label in enumerate(cells, 1)}
        mark = stock_file_mark(stock_file, folder / "grid.nc") if stock_file else ""
        self.jobs = {
            label: Job(cell.stock, settings, self.paths[label], stock_file=mark)
            for label, cell in cells.items()
        }

    def add(self, label: str, fit: Outcome) -> None:
        row = self.rows[label] = result_row(fit)
        if isinstance(fit, str) or row["outcome"] == Ending.NO_REFERENCE:
            return
        self.runs[label] = run_of(fit, current=True)
        checks = checklist(fit).table
        if len(failed := checks["title"][checks["outcome"] == "fail"]):
            row["problem"] = f"It fails these checks: {listing(failed)}."

    @property
    def _kept(self) -> dict[str, float]:
        """The stated weights of the cells that have no problem."""
        return {label: cell.weight for label, cell in self.cells.items() if not self.rows[label]["problem"]}

    @property
    def warnings(self) -> list[str]:
        return unstated_differences({label: self.cells[label].stock for label in self._kept})

    def table(self) -> pd.DataFrame:
        """A row for each cell, and one for the ensemble if any cell passed."""
        kept = self._kept
        total = sum(kept.values())
        rows = [
            {
                "cell": label,
                "stated_weight": cell.weight,
                "weight": cell.weight / total if label in kept else 0.0,
            }
            | self.rows[label]
            for label, cell in self.cells.items()
        ]
        if kept:
            shares = np.array(list(kept.values())) / total
            pooled = comparison_of({label: self.runs[label] for label in kept}, shares=shares)
            marks = pooled.table.loc[POOLED].loc[list(RATIOS), ["median", "lower", "upper"]].to_numpy(float)
            status = [*marks.ravel(), *pooled.runs.loc[POOLED, list(CHANCES.values())]]
            rows.append(
                dict(zip(COLUMNS, [POOLED, total, 1.0, *status, "", Ending.CONVERGED.value], strict=True))
            )
        numeric = dict.fromkeys(["stated_weight", "weight", *STATUS_COLUMNS], float)
        return pd.DataFrame(rows, columns=COLUMNS).astype(numeric)

    def write(self, path: Path, run: str) -> Path | None:
        """If no cell passed, an earlier ensemble is removed, since it is no longer that of the stock file."""
        kept = self._kept
        if not kept:
            path.unlink(missing_ok=True)
            return None
        warnings = []
        if left_out := [label for label in self.cells if label not in kept]:
            warnings.append(
                f"The review screened out {percent(1 - sum(kept.values()))} of the grid's weight, which can "
                f"shift the result. These cells failed a check or gave no status: {'; '.join(left_out)}."
            )
        members = {label: (self.paths[label], weight) for label, weight in kept.items()}
        return write_ensemble(path, run, members, warnings)
