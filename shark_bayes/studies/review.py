"""Every fit that a review panel asks for, as one batch."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.diagnostics.checklist import Checklist
from shark_bayes.diagnostics.retrospective import Retrospective
from shark_bayes.diagnostics.robustness import (
    NOT_VIABLE,
    STATUS_COLUMNS,
    Ending,
    Robustness,
    result_row,
    review_folder,
    store_robustness,
)
from shark_bayes.diagnostics.status import Summary
from shark_bayes.files import PathLike
from shark_bayes.inference.ensemble import SUFFIX
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import posterior_path
from shark_bayes.quantities import wrapped
from shark_bayes.readers.grid import load_grid
from shark_bayes.readers.load import locate
from shark_bayes.stock.resolved import Stock
from shark_bayes.stock.stress import stress_runs
from shark_bayes.studies.batch import Job, Outcome, run_batch, side_job
from shark_bayes.studies.ensemble import GridBatch
from shark_bayes.studies.provenance import stock_file_mark
from shark_bayes.studies.retrospective import FULL_FIT, RetroBatch


@dataclass(frozen=True)
class StockReview:
    """The result of :func:`review`. Print it, or read its fields.

    Attributes
    ----------
    status
        Its sentence allows for the stress runs and the ensemble.
    survives
        Whether every stress run converged and left both median ratios on the same side of 1. A run in which
        the stock could not replace itself does not count.
    stress
        A row per run: ``assumption``, ``change``, the median, ``_lower`` and ``_upper`` of ``ssf_ssfmsy`` and
        ``f_fmsy``, ``p_overfished``, ``p_overfishing``, any ``problem``, and the ``outcome``: "converged",
        "not converged", "failed", "not viable" or "no reference points".
    grid
        The same by ``cell``, with ``stated_weight`` and ``weight`` after screening; the last row is the
        ensemble. Empty without a grid.
    report, posterior, ensemble
        The files. Give the last, if there is one, to :func:`project` or :func:`rebuild`.
    warnings
        About the retrospective's fits and the grid's cells.
    ensemble_status
        The pooled status, if there is an ensemble. It is then the review's result.
    """

    status: Summary
    checklist: Checklist
    survives: bool
    stress: pd.DataFrame = field(repr=False)
    grid: pd.DataFrame = field(repr=False)
    retrospective: Retrospective = field(repr=False)
    report: Path
    posterior: Path
    ensemble: Path | None
    warnings: list[str] = field(default_factory=list)
    ensemble_status: Summary | None = field(default=None, repr=False)

    def __str__(self) -> str:
        robustness = Robustness(self.stress, self.grid)
        files = {"Posterior:": self.posterior, "Ensemble:": self.ensemble, "Report:": self.report}
        lines = [f"{label:10} {path}" for label, path in files.items() if path]
        warnings = [wrapped([f"WARNING: {text}"]) for text in self.warnings]
        lead = [str(self.ensemble_status)] if self.ensemble_status else []
        no_ensemble = [] if lead else [wrapped([text]) for text in robustness.ensemble_sentence]
        return "\n\n".join(
            [*lead, str(self.status), str(self.checklist), *no_ensemble, *warnings, "\n".join(lines)]
        )


class _StressBatch:
    def __init__(self, stock: Stock, settings: Settings, folder: Path) -> None:
        self.rows: dict[str, dict[str, Any]] = {}
        self.jobs: dict[str, Job] = {}
        for assumption, change, stressed in stress_runs(stock):
            name = f"{assumption} {change}"
            self.rows[name] = {"assumption": assumption, "change": change}
            if stressed:
                stem = re.sub(r"[^a-z0-9]+", "-", name.lower().replace("÷", "over").replace("×", "times"))
                self.jobs[name] = side_job(stressed, settings, folder / f"{stem}.nc")
            else:
                self.rows[name] |= {"problem": NOT_VIABLE, "outcome": Ending.NOT_VIABLE.value}

    def add(self, name: str, fit: Outcome) -> None:
        self.rows[name] |= result_row(fit)

    def table(self) -> pd.DataFrame:
        columns = ["assumption", "change", *STATUS_COLUMNS, "problem", "outcome"]
        return pd.DataFrame(self.rows.values(), columns=columns)


def fit_for_review(
    stock: Stock, source: Stock | PathLike, peels: int, out: PathLike, scheduler: str | None, asked: Settings
) -> tuple[Retrospective, Robustness, Path | None]:
    """Fit what is not stored, and store the results beside the posterior. The path is the ensemble's."""
    folder = review_folder(out, stock)
    path = posterior_path(out, stock.file_stem)
    file = None if isinstance(source, Stock) else source
    grid = GridBatch(load_grid(locate(file), stock.run) if file else {}, asked, folder, file)
    retro = RetroBatch(stock, peels, out, asked, stock_file=stock_file_mark(file, path) if file else "")
    stress = _StressBatch(stock, asked, folder)
    # The longest fits come first, so that none is left to run alone at the end.
    owners: list[GridBatch | RetroBatch | _StressBatch] = [grid, retro, stress]
    jobs = {name: (owner, job) for owner in owners for name, job in owner.jobs.items()}
    for name, fit in run_batch({name: job for name, (_, job) in jobs.items()}, scheduler, base=FULL_FIT):
        jobs[name][0].add(name, fit)
    peeled = retro.finish()
    robustness = Robustness(stress.table(), grid.table(), grid.warnings)
    store_robustness(robustness, stock, out)
    # A loaded stock has no grid, and must not remove the ensemble that its stock file gave.
    ensemble = grid.write(path.with_suffix(SUFFIX), stock.run) if file else None
    return peeled, robustness, ensemble
