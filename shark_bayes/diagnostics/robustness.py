"""How far a fit's verdict holds under other assumptions: the stress runs, and any grid."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.diagnostics.status import Summary
from shark_bayes.files import PathLike, write_text
from shark_bayes.inference.storage import posterior_path
from shark_bayes.quantities import LABELS, RATIOS, listing, number, probability
from shark_bayes.stock.resolved import Stock

_FORMAT_VERSION, _FILE = 1, "review.json"
CHANCES = {"ssf_ssfmsy": "p_overfished", "f_fmsy": "p_overfishing"}
STATUS_COLUMNS = [*(name + end for name in RATIOS for end in ("", "_lower", "_upper")), *CHANCES.values()]
#: The last row of a grid's table, if any of its cells could be pooled.
POOLED = "ensemble"


def status_row(status: Summary) -> dict[str, float]:
    marks = status.table.loc[list(RATIOS), ["median", "lower", "upper"]].to_numpy(float).ravel()
    return dict(zip(STATUS_COLUMNS, [*marks, status.p_overfished, status.p_overfishing], strict=True))


@dataclass(frozen=True)
class Robustness:
    """Tables of last-year status, as :class:`StockReview` describes them."""

    stress: pd.DataFrame
    grid: pd.DataFrame

    @property
    def fitted(self) -> pd.DataFrame:
        return self.stress.dropna(subset=RATIOS[0])

    def ranked(self, status: Summary) -> pd.Series:
        """By assumption, the log of the range of median SSF/SSF_MSY, this fit's included; widest first."""
        medians, own = self.fitted.groupby("assumption")[RATIOS[0]], status.table.at[RATIOS[0], "median"]
        spans = medians.max().clip(lower=own) / medians.min().clip(upper=own)
        return spans.map(math.log).sort_values(ascending=False)

    def widened(self, status: Summary) -> Summary:
        """With words of confidence that hold in every stress run, and in the ensemble."""
        pooled = self.grid[self.grid["cell"] == POOLED]
        others = {name: (*self.fitted[chance], *pooled[chance]) for name, chance in CHANCES.items()}
        return replace(status, other_chances=others)

    def reversals(self, status: Summary) -> dict[str, list[str]]:
        """For each ratio, the runs whose median is on the other side of 1."""
        runs = self.fitted
        names = runs["assumption"] + " " + runs["change"]
        return {n: names[(runs[n] > 1) != (status.table.at[n, "median"] > 1)].tolist() for n in RATIOS}

    def finding(self, status: Summary) -> str:
        runs, reversals = self.fitted, self.reversals(status)
        if runs.empty:
            return "No stress run could be fitted."
        what = {"ssf_ssfmsy": "whether the stock is overfished", "f_fmsy": "overfishing"}
        changes = [f"on {what[name]} with {listing(own)}" for name, own in reversals.items() if own]
        opening = f"The verdict survives all {len(runs)} stress runs"
        if changes:
            opening = (
                f"The verdict does not survive the {len(runs)} stress runs: it changes "
                + ", and ".join(changes)
            )
        spans = (f"{number(runs[n].min())} to {number(runs[n].max())} for {LABELS[n]}" for n in RATIOS)
        return f"{opening}. Their medians run from {', and from '.join(spans)}."

    @property
    def ensemble_sentence(self) -> list[str]:
        """None without a grid."""
        cells, pooled = (self.grid[(self.grid["cell"] == POOLED) == is_pooled] for is_pooled in (False, True))
        if pooled.empty:
            return ["Every cell of the grid fails a check, so there is no ensemble."] * bool(len(cells))
        row = pooled.iloc[0]
        ratios = (
            f"{LABELS[n]} {number(row[n])} ({number(row[f'{n}_lower'])} to {number(row[f'{n}_upper'])})"
            for n in RATIOS
        )
        return [
            f"The ensemble pools {(cells['weight'] > 0).sum()} of the grid's {len(cells)} cells, with "
            f"{row['stated_weight']:.0%} of its weight: {', '.join(ratios)}, P(overfished) "
            f"{probability(row['p_overfished'])} and P(overfishing) {probability(row['p_overfishing'])}."
        ]

    @property
    def doubts(self) -> list[str]:
        """What went wrong among the stress runs."""
        runs = self.stress.assign(name=self.stress["assumption"] + " " + self.stress["change"])
        texts = [
            f"{row.name} gave no fit. {row.problem}" for row in runs[runs[RATIOS[0]].isna()].itertuples()
        ]
        rough = runs["name"][runs[RATIOS[0]].notna() & (runs["problem"] != "")]
        return texts + [f"These stress runs have not converged, so are rough: {listing(rough)}."] * bool(
            len(rough)
        )

    def check(self, status: Summary) -> Check:
        reverses = any(self.reversals(status).values())
        return judged(
            "Stress runs",
            " ".join([self.finding(status), *self.doubts]),
            "Find evidence for those assumptions, or put their alternatives in a [grid] and give advice from "
            "the ensemble."
            if reverses
            else "See whether the stock file allows those assumptions, or run `review` with more --draws.",
            warn=reverses or self.doubts,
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
    return write_text(review_folder(folder, stock) / _FILE, json.dumps(inputs | tables))


def stored_robustness(stock: Stock, folder: PathLike) -> Robustness | None:
    """What `review` stored under this output folder for exactly this stock and run, if anything."""
    try:
        stored = json.loads((review_folder(folder, stock) / _FILE).read_text(encoding="utf-8"))
        if stored["format_version"] > _FORMAT_VERSION or Stock.model_validate_json(stored["inputs"]) != stock:
            return None
        numeric = dict.fromkeys(STATUS_COLUMNS, float)
        return Robustness(*(pd.DataFrame(**stored[name]).astype(numeric) for name in ("stress", "grid")))
    except (OSError, ValueError, KeyError, TypeError):
        return None
