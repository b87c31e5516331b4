"""What a comparison keeps of each fit, and the pooling of several into an ensemble."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.status import Summary, summary
from shark_bayes.diagnostics.trajectories import trajectories
from shark_bayes.diagnostics.verdict import StatusDraws, status_draws
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.model.variables import STATUS
from shark_bayes.quantities import QUANTILES
from shark_bayes.stock import criteria
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.provenance import data_differences

ENSEMBLE = "ensemble"
Weights: TypeAlias = Sequence[float] | Literal["equal"]


@dataclass(frozen=True)
class Run:
    """A fit without its bulk. ``draws`` are those of the status ratios, each (draw, year).

    ``current`` is whether its stock file still gives its inputs, or None if that is not known.
    """

    stock: Stock
    status: Summary
    draws: dict[str, Floats]
    current: bool | None
    m_level: Floats

    def status_draws(self, f_year: int | None = None) -> StatusDraws:
        return status_draws(self.stock, self.draws | {"m_level": self.m_level}, f_year=f_year)


def run_of(fit: Assessment, current: bool | None = None) -> Run:
    draws = {name: fit.values[name] for name in STATUS}
    return Run(fit.stock, summary(fit), draws, current, fit.values["m_level"])


def labelled(runs: Sequence[Run]) -> dict[str, Run]:
    """By run name; with the stock's too where they differ, and numbered where even that repeats."""
    one_stock = len({run.stock.name for run in runs}) == 1
    names = [run.stock.run if one_stock else run.stock.file_stem for run in runs]
    return {
        f"{name} ({names[: at + 1].count(name)})" if names.count(name) > 1 or name == ENSEMBLE else name: run
        for at, (name, run) in enumerate(zip(names, runs, strict=True))
    }


def _criteria(stocks: Sequence[Stock], msst: float, f_year: int | None = None) -> dict[str, Any]:
    """The columns that say how status is judged. Where pooled runs differ, each way is listed."""
    texts = {
        "threshold": [criteria.msst_name(stock) for stock in stocks],
        "ssf_period": [criteria.period(stock, "ssf") for stock in stocks],
        "f_period": [criteria.period(stock, "f", f_year) for stock in stocks],
    }
    return {column: " or ".join(dict.fromkeys(own)) for column, own in texts.items()} | {"msst_share": msst}


def run_row(run: Run) -> dict[str, Any]:
    status = run.status
    fields = ("year", "p_overfished", "p_overfishing", "converged", "r0_bounded")
    row: dict[str, Any] = {"stock": status.stock, "run": status.run, "description": run.stock.description}
    label = run.stock.published.label if run.stock.published else ""
    row |= {field: getattr(status, field) for field in fields}
    row |= {"published_label": label, "f_year": run.stock.last_catch_year}
    return row | _criteria([run.stock], float(np.median(run.status_draws().msst)))


def input_doubts(runs: Mapping[str, Run]) -> dict[str, tuple[str, str]]:
    """A flag and a warning for each run that may not belong with the others of its stock."""
    doubts = {}
    for label, run in runs.items():
        # The yardstick is a run that is known to be current, or else the first that is not known not to be.
        sisters = [name for name in runs if runs[name].stock.name == run.stock.name]
        first = min(sisters, key=lambda name: (True, None, False).index(runs[name].current))
        odd = data_differences(run.stock, runs[first].stock)
        differ = f"Its {odd} are not those of {first}. " * bool(odd)
        if run.current is False:
            text = (
                f"It was fitted to earlier inputs: its stock file now gives different ones. {differ}Fit it "
                "again."
            )
            doubts[label] = "earlier inputs", f"{label}: {text}"
        elif odd and not (run.current and runs[first].current):
            text = f"{differ}Unless that is the point of the run, one of them is out of date: fit it again."
            doubts[label] = "other data", f"{label}: {text}"
        elif (added := run.status.added) and any(runs[name].status.added != added for name in sisters):
            text = f"Its model has additions that another run's lacks or differs in: {', '.join(added)}."
            doubts[label] = "", f"{label}: {text}"
    return doubts


def shares_of(weights: Weights, count: int) -> Floats:
    remedy = f"Give {count} numbers, none negative and not all 0, in the order of the files; or 'equal'."
    try:
        given = (
            np.ones(count) if isinstance(weights, str) and weights == "equal" else np.array(weights, float)
        )
    except (TypeError, ValueError):
        raise refuse("", "weights", f"{weights!r} are not numbers.", remedy) from None
    if given.shape != (count,):
        raise refuse("", "weights", f"There are {given.size} weights for {count} posteriors.", remedy)
    if not ((given >= 0).all() and 0 < given.sum() < np.inf):
        raise refuse("", "weights", f"{given.tolist()} cannot be shares of a whole.", remedy)
    return given / given.sum()


def pool(runs: Mapping[str, Run], shares: Floats) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """The ensemble's row, its status, and its trajectories over the years that its runs share.

    It is the mixture of the posteriors: a draw's weight is its run's share divided by that run's number of
    draws, so nothing is resampled.
    """
    members = [(run, share) for run, share in zip(runs.values(), shares, strict=True) if share > 0]
    stocks = [run.stock for run, _ in members]
    statuses = [run.status for run, _ in members]
    if len({stock.last_year for stock in stocks}) > 1:
        ends = ", ".join(f"{label} in {run.stock.last_year}" for label, run in runs.items())
        cause = f"Status in different years cannot be pooled, and these runs end: {ends}."
        raise refuse("", "weights", cause, "Give weight only to runs with the same last year.")
    years = min((stock.years for stock in stocks), key=len)
    draws = {name: np.vstack([run.draws[name][:, -years.size :] for run, _ in members]) for name in STATUS}
    counts = np.array([len(run.draws[STATUS[0]]) for run, _ in members])
    weights = np.repeat(np.array([share for _, share in members]) / counts, counts)
    bounded = [status.r0_bounded for status in statuses]
    f_year = min(stock.last_catch_year for stock in stocks)
    status = StatusDraws.joined(run.status_draws(f_year) for run, _ in members)
    p_overfished, p_overfishing = status.chances(weights)
    row = {
        "stock": ", ".join(dict.fromkeys(stock.name for stock in stocks)),
        "run": ENSEMBLE,
        "description": "The runs' draws pooled with the stated weights.",
        "year": stocks[0].last_year,
        "p_overfished": p_overfished,
        "p_overfishing": p_overfishing,
        "converged": all(status.converged for status in statuses),
        "r0_bounded": False if False in bounded else None if None in bounded else True,
        "f_year": f_year,
        "weight": 1.0,
    } | _criteria(stocks, float(quantiles(status.msst, 0.5, weights)), f_year)
    marks = {}
    for name in STATUS:
        end = f_year if name == "f_fmsy" else None
        means = [criteria.status_mean(run.stock, name, run.draws[name], end) for run, _ in members]
        marks[name] = quantiles(np.concatenate(means), QUANTILES, weights)
    table = pd.DataFrame.from_dict(marks, orient="index", columns=["median", "lower", "upper"])
    return row, table, trajectories(draws, years, weights)
