"""What a comparison keeps of each fit, and the pooling of several into an ensemble."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.mixture import Mixture, all_bounded
from shark_bayes.diagnostics.status import Summary, summary, unit_of
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.variables import STATUS
from shark_bayes.quantities import listing
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.provenance import data_differences

ENSEMBLE = "ensemble"
#: The quantities that show how large a run finds the stock to be.
SCALE = ("msy", "r0")
Weights: TypeAlias = Sequence[float] | Literal["equal"]


@dataclass(frozen=True)
class Run:
    """A fit without its bulk. ``draws`` are those of the status ratios, MSY, R0 and M.

    ``current`` is whether its stock file still gives its inputs, or None if that is not known.
    """

    stock: Stock
    status: Summary
    draws: dict[str, Floats]
    current: bool | None


def run_of(fit: Assessment, current: bool | None = None) -> Run:
    draws = {name: fit.values[name] for name in (*STATUS, *SCALE, "m_level")}
    return Run(fit.stock, summary(fit), draws, current)


def labelled(runs: Sequence[Run]) -> dict[str, Run]:
    """By run name; with the stock's too where they differ, and numbered where even that repeats."""
    one_stock = len({run.stock.name for run in runs}) == 1
    names = [run.stock.run if one_stock else run.stock.file_stem for run in runs]
    return {
        f"{name} ({names[: at + 1].count(name)})" if names.count(name) > 1 or name == ENSEMBLE else name: run
        for at, (name, run) in enumerate(zip(names, runs, strict=True))
    }


def _criteria(mixture: Mixture) -> dict[str, Any]:
    """The columns that say how status is judged."""
    return {
        "threshold": mixture.threshold,
        "ssf_period": mixture.period("ssf"),
        "f_period": mixture.period("f"),
        "msst_share": mixture.median_msst,
    }


def run_row(run: Run) -> dict[str, Any]:
    status = run.status
    fields = ("year", "p_overfished", "p_overfishing", "converged", "r0_bounded")
    row: dict[str, Any] = {"stock": status.stock, "run": status.run, "description": run.stock.description}
    label = run.stock.published.label if run.stock.published else ""
    row |= {field: getattr(status, field) for field in fields}
    row |= {"published_label": label, "f_year": run.stock.last_catch_year}
    row["first_age"] = run.stock.biology.first_age
    return row | _criteria(Mixture([run.stock], [run.draws], [1.0]))


def input_doubts(runs: Mapping[str, Run]) -> dict[str, tuple[str, str]]:
    """A flag and a warning for each run that may not belong with the others of its stock."""
    doubts = {}
    for label, run in runs.items():
        # The yardstick is a run that is known to be current, or else the first that is not known not to be.
        sisters = [name for name in runs if runs[name].stock.name == run.stock.name]
        # A run that ends in another year is bound to have other data.
        peers = [name for name in sisters if runs[name].stock.last_year == run.stock.last_year]
        superseded = any(runs[name].stock.last_year > run.stock.last_year for name in sisters)
        first = min(peers, key=lambda name: (True, None, False).index(runs[name].current))
        odd = data_differences(run.stock, runs[first].stock)
        differ = f"Its {odd} are not those of {first}. " * bool(odd)
        if run.current is False:
            remedy = "That is as it should be for an earlier assessment." if superseded else "Fit it again."
            text = (
                f"It was fitted to earlier inputs: its stock file now gives different ones. {differ}{remedy}"
            )
            doubts[label] = "earlier inputs", f"{label}: {text}"
        elif odd and not (run.current and runs[first].current):
            text = f"{differ}Unless that is the point of the run, one of them is out of date: fit it again."
            doubts[label] = "other data", f"{label}: {text}"
        elif (added := run.status.added) and any(runs[name].status.added != added for name in sisters):
            text = f"Its model has additions that another run's lacks or differs in: {', '.join(added)}."
            doubts[label] = "", f"{label}: {text}"
    return doubts


def last_year_warnings(runs: Mapping[str, Run]) -> list[str]:
    """If runs of one stock end in different years."""
    ends = {(run.stock.name, run.stock.last_year) for run in runs.values()}
    if len(ends) == len({name for name, _ in ends}):
        return []
    each = listing(f"{label} in {run.stock.last_year}" for label, run in runs.items())
    return [
        f"The runs end in different years ({each}), so their status is not for the same year. "
        "`shark-bayes bridge` separates the effect of added years from that of other changes."
    ]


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
    """The ensemble's row, its status, and its trajectories over the years that its runs share."""
    members = [run for run, share in zip(runs.values(), shares, strict=True) if share > 0]
    stocks = [run.stock for run in members]
    if len({stock.last_year for stock in stocks}) > 1:
        ends = ", ".join(f"{label} in {run.stock.last_year}" for label, run in runs.items())
        cause = f"Status in different years cannot be pooled, and these runs end: {ends}."
        raise refuse("", "weights", cause, "Give weight only to runs with the same last year.")
    mixture = Mixture(stocks, [run.draws for run in members], shares[shares > 0].tolist())
    p_overfished, p_overfishing = mixture.status.chances(mixture.weights)
    row = {
        "stock": ", ".join(dict.fromkeys(stock.name for stock in stocks)),
        "run": ENSEMBLE,
        "description": "The runs' draws pooled with the stated weights.",
        "year": stocks[0].last_year,
        "p_overfished": p_overfished,
        "p_overfishing": p_overfishing,
        "converged": all(run.status.converged for run in members),
        "r0_bounded": all_bounded([run.status.r0_bounded for run in members]),
        "f_year": mixture.f_year,
        "first_age": stocks[0].biology.first_age,
        "weight": 1.0,
    }
    names = [*STATUS, *(name for name in SCALE if mixture.agrees_on(name) and not stocks[0].catch_free)]
    table = mixture.estimates(names).assign(unit=[unit_of(stocks[0], name) for name in names])
    return row | _criteria(mixture), table, mixture.trajectories(STATUS)
