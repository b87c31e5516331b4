"""How far a fit's verdict holds under other assumptions: the stress runs, and any grid."""

import json
import math
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.diagnostics.status import Summary
from shark_bayes.diagnostics.verdict import status_draws
from shark_bayes.files import PathLike, write_text
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import posterior_path
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import LABELS, QUANTILES, RATIOS, listing, number, percent, probability
from shark_bayes.stock.resolved import Stock

_FORMAT_VERSION = 1
_FILE = "review.json"
CHANCES = {"ssf_ssfmsy": "p_overfished", "f_fmsy": "p_overfishing"}
STATUS_COLUMNS = [*(name + end for name in RATIOS for end in ("", "_lower", "_upper")), *CHANCES.values()]
#: The last row of a grid's table, if any of its cells could be pooled.
POOLED = "ensemble"
NOT_VIABLE = "The stock could not replace itself."


class Ending(StrEnum):
    """What became of a stress run or a cell of the grid: the ``outcome`` column of their tables."""

    CONVERGED = "converged"
    UNCONVERGED = "not converged"
    FAILED = "failed"
    NOT_VIABLE = "not viable"
    NO_REFERENCE = "no reference points"


def result_row(fit: Assessment | str) -> dict[str, float | str]:
    """The status, ``outcome`` and ``problem`` of a fit, or of the reason why there is none."""
    if isinstance(fit, str):
        return {"outcome": Ending.FAILED.value, "problem": fit}
    draws = status_draws(fit.stock, fit.values)
    status = [*quantiles(draws.ssf_ssfmsy, QUANTILES), *quantiles(draws.f_fmsy, QUANTILES), *draws.chances()]
    if not fit.converged:
        outcome = Ending.UNCONVERGED
        problem = f"Not converged: {'; '.join(fit.failures)}."
    elif not fit.has_reference_points:
        outcome = Ending.NO_REFERENCE
        problem = f"The reference points do not exist in {percent(fit.reference_missing)} of its draws."
    else:
        outcome = Ending.CONVERGED
        problem = ""
    return dict(zip(STATUS_COLUMNS, status, strict=True)) | {"outcome": outcome.value, "problem": problem}


def _names(runs: pd.DataFrame) -> pd.Series:
    return runs["assumption"] + " " + runs["change"]


def _stress_runs(count: int) -> str:
    return f"{count} stress run{'' if count == 1 else 's'}"


def _has_verdict(status: Summary) -> bool:
    return not math.isnan(status.p_overfished)


def _judged_on(status: Summary, name: str) -> str:
    """The label of the ratio whose side of 1 gives the verdict."""
    return LABELS["ssf_msst" if name == "ssf_ssfmsy" and "ssf_msst" in status.table.index else name]


def reverses(runs: pd.DataFrame, status: Summary, name: str) -> pd.Series:
    """Whether each run's median is on the other side of its threshold, which may move with the run's M."""
    column = CHANCES[name]
    return (runs[column] > 0.5) != (getattr(status, column) > 0.5)


@dataclass(frozen=True)
class Robustness:
    """Tables of last-year status, as :class:`StockReview` describes them."""

    stress: pd.DataFrame
    grid: pd.DataFrame
    #: What a reader of the ensemble must know about its cells.
    grid_warnings: list[str] = field(default_factory=list)

    @property
    def fitted(self) -> pd.DataFrame:
        """The stress runs that gave a status."""
        return self.stress.dropna(subset=RATIOS[0])

    def _ended(self, *outcomes: Ending) -> pd.DataFrame:
        return self.stress[self.stress["outcome"].isin(outcomes)]

    @property
    def _untested(self) -> pd.DataFrame:
        """The stress runs that might reverse the verdict, for all that is known of them."""
        return self._ended(Ending.UNCONVERGED, Ending.FAILED, Ending.NO_REFERENCE)

    def ranked(self, status: Summary) -> pd.Series:
        """By assumption, the log of the range of median SSF/SSF_MSY, this fit's included; widest first."""
        medians = self.fitted.groupby("assumption")[RATIOS[0]]
        own = status.table.at[RATIOS[0], "median"]
        spans = medians.max().clip(lower=own) / medians.min().clip(upper=own)
        return spans.map(math.log).sort_values(ascending=False)

    def widened(self, status: Summary) -> Summary:
        """With words of confidence that hold in every stress run, and in the ensemble."""
        pooled = self.grid[self.grid["cell"] == POOLED]
        others = {name: (*self.fitted[column], *pooled[column]) for name, column in CHANCES.items()}
        return replace(status, other_chances=others)

    def reversals(self, status: Summary) -> dict[str, list[str]]:
        """For each ratio, the runs that give the other verdict."""
        runs = self.fitted if _has_verdict(status) else self.fitted[:0]
        return {name: _names(runs)[reverses(runs, status, name)].tolist() for name in RATIOS}

    def survives(self, status: Summary) -> bool:
        tested = status.converged and _has_verdict(status) and len(self.fitted) and self._untested.empty
        return bool(tested) and not any(self.reversals(status).values())

    def _verdict(self, status: Summary) -> str:
        count = len(self.fitted)
        if not _has_verdict(status):
            return "This fit gives no verdict on status for the stress runs to test."
        if self.survives(status):
            return (
                f"The verdict survives all {_stress_runs(count)}: in each, the medians of "
                f"{' and '.join(_judged_on(status, name) for name in RATIOS)} stay on the same side of 1."
            )
        changes = [
            f"The median {_judged_on(status, name)} crosses 1 in {len(runs)} of them: {listing(runs)}."
            for name, runs in self.reversals(status).items()
            if runs
        ]
        if changes:
            return " ".join([f"The verdict does not survive the {_stress_runs(count)}.", *changes])
        if not status.converged:
            return "The stress runs cannot confirm the verdict, because this fit has not converged."
        return "No stress run reversed the verdict, but the test is incomplete."

    def finding(self, status: Summary) -> str:
        """Whether the verdict survives, with every reason to doubt that."""
        runs = self.fitted
        if runs.empty:
            return " ".join(["No stress run gave a status.", *self.doubts])
        spans = (f"{number(runs[n].min())} to {number(runs[n].max())} for {LABELS[n]}" for n in RATIOS)
        medians = f"The stress runs' medians range from {', and from '.join(spans)}."
        return " ".join([self._verdict(status), *self.doubts, medians])

    @property
    def doubts(self) -> list[str]:
        """What went wrong among the stress runs."""
        troubles = {
            Ending.UNCONVERGED: "did not converge",
            Ending.FAILED: "could not be fitted",
            Ending.NO_REFERENCE: "had no reference points",
            Ending.NOT_VIABLE: "would describe a stock that cannot replace itself, and had no fit",
        }
        return [
            f"Of the {_stress_runs(len(self.stress))}, {len(runs)} {trouble}: {listing(_names(runs), 4)}."
            if len(runs) < len(self.stress)
            else f"All {_stress_runs(len(runs))} {trouble}."
            for outcome, trouble in troubles.items()
            if len(runs := self._ended(outcome))
        ]

    @property
    def ensemble_sentence(self) -> list[str]:
        """Empty without a grid."""
        cells = self.grid[self.grid["cell"] != POOLED]
        pooled = self.grid[self.grid["cell"] == POOLED]
        if cells.empty:
            return []
        if pooled.empty:
            return ["There is no ensemble, because every cell of the grid fails a check or gave no status."]
        row = pooled.iloc[0]
        ratios = (
            f"{LABELS[n]} is {number(row[n])} ({number(row[f'{n}_lower'])} to {number(row[f'{n}_upper'])})"
            for n in RATIOS
        )
        text = (
            f"The ensemble pools {(cells['weight'] > 0).sum()} of the grid's {len(cells)} cells, which have "
            f"{percent(round(row['stated_weight'], 9))} of its weight. In the ensemble, "
            f"{' and '.join(ratios)}, as medians with 90% intervals; P(overfished) is "
            f"{probability(row['p_overfished'])} and P(overfishing) is {probability(row['p_overfishing'])}."
        )
        return [" ".join([text, *self.grid_warnings])]

    def check(self, status: Summary) -> Check:
        if any(self.reversals(status).values()):
            remedy = (
                "Find evidence for those assumptions, or put their alternatives in a [grid] and give advice "
                "from the ensemble."
            )
        elif not status.converged or len(self._ended(Ending.UNCONVERGED)):
            remedy = "Run `shark-bayes review` again with more --draws, or with no sampling option."
        else:
            remedy = (
                "Consider whether those assumptions are plausible; the table of stress runs has each problem."
            )
        return judged(
            "Stress runs", self.finding(status), remedy, warn=self.doubts or not self.survives(status)
        )


def review_folder(folder: PathLike, stock: Stock) -> Path:
    """Apart from the runs' posteriors, so that a stress run is never taken for one of the stock file's."""
    return posterior_path(folder, stock.file_stem).with_suffix(".review")


def store_robustness(result: Robustness, stock: Stock, folder: PathLike) -> Path:
    tables = {
        name: json.loads(getattr(result, name).to_json(orient="split", double_precision=15))
        for name in ("stress", "grid")
    }
    inputs = {"format_version": _FORMAT_VERSION, "inputs": stock.model_dump_json()}
    return write_text(
        review_folder(folder, stock) / _FILE,
        json.dumps(inputs | tables | {"grid_warnings": result.grid_warnings}),
    )


def _table(stored: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(**stored).astype(dict.fromkeys(STATUS_COLUMNS, float))
    if "outcome" not in table:  # release 0.2.0 stored only the problem
        table["outcome"] = Ending.CONVERGED.value
        table.loc[table["problem"] != "", "outcome"] = Ending.UNCONVERGED.value
        table.loc[table[RATIOS[0]].isna(), "outcome"] = Ending.FAILED.value
        table.loc[table["problem"] == NOT_VIABLE, "outcome"] = Ending.NOT_VIABLE.value
    return table


def read_robustness(folder: Path) -> tuple[Stock, Robustness] | None:
    """The run and the results that `review` stored in a ``.review`` folder, if it did."""
    try:
        stored = json.loads((folder / _FILE).read_text(encoding="utf-8"))
        if stored["format_version"] > _FORMAT_VERSION:
            return None
        result = Robustness(_table(stored["stress"]), _table(stored["grid"]), stored.get("grid_warnings", []))
        return Stock.model_validate_json(stored["inputs"]), result
    except (OSError, ValueError, KeyError, TypeError):
        return None


def stored_robustness(stock: Stock, folder: PathLike) -> Robustness | None:
    """What `review` stored under this output folder for exactly this stock and run, if anything."""
    stored = read_robustness(review_folder(folder, stock))
    return stored[1] if stored and stored[0] == stock else None
