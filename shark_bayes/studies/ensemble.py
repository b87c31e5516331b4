"""Fitting a stock file's grid, screening it by the checklist, and pooling what is left."""

from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes.diagnostics.checklist import checklist
from shark_bayes.diagnostics.robustness import CHANCES, POOLED, STATUS_COLUMNS, status_row
from shark_bayes.inference.ensemble import write_ensemble
from shark_bayes.inference.settings import Settings
from shark_bayes.quantities import RATIOS, listing
from shark_bayes.stock.grid import Cell
from shark_bayes.studies.batch import Job, Outcome
from shark_bayes.studies.comparison import comparison_of
from shark_bayes.studies.comparison_runs import Run, run_of

COLUMNS = ["cell", "stated_weight", "weight", *STATUS_COLUMNS, "problem"]


class GridBatch:
    def __init__(self, cells: dict[str, Cell], settings: Settings, folder: Path) -> None:
        self.cells, self.runs, self.problems = cells, dict[str, Run](), dict[str, str]()
        self.paths = {label: folder / f"grid-{at}.nc" for at, label in enumerate(cells, 1)}
        self.jobs = {label: Job(cell.stock, settings, self.paths[label]) for label, cell in cells.items()}

    def add(self, label: str, fit: Outcome) -> None:
        if isinstance(fit, str):
            self.problems[label] = f"No fit. {fit}"
            return
        self.runs[label], checks = run_of(fit, current=True), checklist(fit).table
        if len(failed := checks["title"][checks["outcome"] == "fail"]):
            self.problems[label] = f"It fails: {listing(failed)}."

    def table(self) -> pd.DataFrame:
        """A row for each cell, and one for the ensemble if any cell passed."""
        kept = {label: cell.weight for label, cell in self.cells.items() if label not in self.problems}
        rows = [
            {"cell": label, "stated_weight": cell.weight, "problem": self.problems.get(label, "")}
            | {"weight": kept[label] / sum(kept.values()) if label in kept else 0.0}
            | (status_row(self.runs[label].status) if label in self.runs else {})
            for label, cell in self.cells.items()
        ]
        if kept:
            shares = np.array(list(kept.values())) / sum(kept.values())
            pooled = comparison_of({label: self.runs[label] for label in kept}, shares=shares)
            marks = pooled.table.loc[POOLED].loc[list(RATIOS), ["median", "lower", "upper"]].to_numpy(float)
            status = [*marks.ravel(), *pooled.runs.loc[POOLED, list(CHANCES.values())]]
            rows.append(dict(zip(COLUMNS, [POOLED, sum(kept.values()), 1.0, *status, ""], strict=True)))
        return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[1:-1], float))

    def write(self, path: Path, run: str) -> Path | None:
        """An earlier ensemble is removed, since it is no longer that of the stock file."""
        kept = {
            label: (self.paths[label], c.weight)
            for label, c in self.cells.items()
            if label not in self.problems
        }
        if not kept:
            path.unlink(missing_ok=True)
            return None
        lost = 1 - sum(weight for _, weight in kept.values())
        text = f"The checklist screened out {lost:.0%} of the grid's weight: {'; '.join(self.problems)}."
        return write_ensemble(path, run, kept, [text] * bool(self.problems))
