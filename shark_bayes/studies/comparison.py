"""Several runs side by side."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.cautions import shared_cautions
from shark_bayes.diagnostics.differences import unstated_differences
from shark_bayes.diagnostics.loo import can_be_scored, loo_table, score_points
from shark_bayes.diagnostics.trajectories import trajectories
from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.loo import pareto_limit
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.variables import STATUS
from shark_bayes.quantities import plain_rows
from shark_bayes.studies.comparison_runs import (
    ENSEMBLE,
    Run,
    Weights,
    input_doubts,
    labelled,
    last_year_warnings,
    pool,
    run_of,
    run_row,
    shares_of,
)
from shark_bayes.studies.pooled_files import PooledFile
from shark_bayes.studies.provenance import data_differences, is_current, stock_file_of

_ESTIMATE = ["unit", "median", "lower", "upper", "published", "published_suspect"]


@dataclass(frozen=True)
class Comparison:
    """The result of :func:`compare` or :func:`sensitivity`. Intervals are 90%.

    Runs go by a label: the run's name, with the stock's where there are several, or ``ensemble``.

    Attributes
    ----------
    runs
        By label: ``stock``, ``run``, ``description``, ``year``, ``p_overfished``, ``p_overfishing``,
        ``converged``, ``r0_bounded``, ``published_label``, ``f_year`` (the year of F), ``first_age`` (that of
        R0), ``inputs``, and with an ensemble ``weight``.
        ``threshold``, ``ssf_period`` and ``f_period`` are as in :class:`Summary`, and
        ``msst_share`` is the threshold's median as a share of SSF_MSY.
        ``inputs`` is "earlier inputs" if the run's stock file has changed since, "other data" if that cannot
        be told and its data are not those of the first run with its last year, and otherwise empty.
    table
        By label and quantity, in the status years: ``unit``, ``median``, ``lower``, ``upper``,
        ``published`` and ``published_suspect``, as in :class:`Summary`.
    trajectories
        Of the status ratios, in columns ``label``, ``quantity``, ``year``, ``median``, ``lower``, ``upper``.
    loo
        If asked for, by label: ``elpd``, ``se``, ``difference``, ``difference_se`` and ``high_k``.
    cautions
        Each run's own warnings in full.
    failures
        Why any run gave no fit.
    warnings
        All that must be said beside the comparison, in brief.
    ensemble
        The ensemble's file, if one was written.
    """

    title: str
    runs: pd.DataFrame
    table: pd.DataFrame
    trajectories: pd.DataFrame
    loo: pd.DataFrame | None
    cautions: dict[str, list[str]]
    failures: dict[str, str]
    warnings: list[str]
    ensemble: Path | None = None

    def to_frame(self) -> pd.DataFrame:
        """``table`` with each row's run beside it, as one flat table."""
        runs = self.runs if self.loo is None else self.runs.join(self.loo.add_prefix("loo_"))
        return self.table.reset_index().join(runs, on="label")

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON; all but the trajectories."""
        runs = {
            label: row
            | {"quantities": plain_rows(self.table.loc[label]), "warnings": self.cautions.get(label, [])}
            for label, row in plain_rows(self.runs).items()
        }
        loo = None if self.loo is None else plain_rows(self.loo)
        file = self.ensemble and str(self.ensemble)
        return {
            "runs": runs,
            "loo": loo,
            "failures": self.failures,
            "warnings": self.warnings,
            "ensemble": file,
        }


def _loo_warnings(runs: Mapping[str, Run], loo: pd.DataFrame) -> list[str]:
    texts = []
    for label, count in loo.loc[loo["high_k"] > 0, "high_k"].items():
        draws = len(runs[label].draws["f_fmsy"])
        texts.append(
            f"{label}: Its leave-one-out score is unreliable at {count} of the index points, where the "
            f"Pareto k diagnostic exceeds {pareto_limit(draws):.2g}, the limit for {draws:,} draws."
        )
    if linked := [
        label
        for label, run in runs.items()
        if any(i.residual_rho.median or i.residual_rho.free for i in run.stock.indices)
    ]:
        texts.append(
            f"{', '.join(linked)}: The leave-one-out score is too favourable to a run with AR(1) residuals, "
            "because a point that is left out still helps to predict the next."
        )
    return texts


def comparison_of(
    runs: Mapping[str, Run],
    *,
    shares: Floats | None = None,
    loo: pd.DataFrame | None = None,
    failures: Mapping[str, str] | None = None,
) -> Comparison:
    doubts = input_doubts(runs)
    rows = {label: run_row(run) | {"inputs": doubts.get(label, [""])[0]} for label, run in runs.items()}
    tables = {label: run.status.table[_ESTIMATE] for label, run in runs.items()}
    paths = {
        label: trajectories({name: run.draws[name] for name in STATUS}, run.stock.years)
        for label, run in runs.items()
    }
    warnings = [f"{name} gave no fit, and is left out. {why}" for name, why in (failures or {}).items()]
    cautions = {label: run.status.warnings for label, run in runs.items()}
    warnings += shared_cautions(cautions) + [text for _, text in doubts.values()] + last_year_warnings(runs)
    warnings += unstated_differences({label: run.stock for label, run in runs.items()})
    warnings += [] if loo is None else _loo_warnings(runs, loo)
    if shares is not None:
        rows = {
            label: row | {"weight": share} for (label, row), share in zip(rows.items(), shares, strict=True)
        }
        rows[ENSEMBLE], last, paths[ENSEMBLE] = pool(runs, shares)
        pooled = [run for run, share in zip(runs.values(), shares, strict=True) if share > 0]
        tables[ENSEMBLE] = last.assign(published=float("nan"), published_suspect=False)[_ESTIMATE]
        if any(run.status.warnings for run in pooled):
            warnings.append("The ensemble inherits the warnings of the runs in it.")
        stale = any(run.current is False for run in pooled)
        mixed = any(data_differences(run.stock, pooled[0].stock) for run in pooled)
        doubted = any(label in doubts for label, share in zip(runs, shares, strict=True) if share > 0)
        rows[ENSEMBLE]["inputs"] = "earlier inputs" if stale else "other data" if mixed and doubted else ""
        if stale:
            warnings.append("The ensemble pools runs that were fitted to earlier inputs.")
        if len({run.stock.name for run in pooled}) > 1:
            warnings.append(f"The ensemble pools stocks of different names ({rows[ENSEMBLE]['stock']}).")
        elif mixed:
            warnings.append("The ensemble pools runs that were fitted to different data.")
    return Comparison(
        title=", ".join(dict.fromkeys(run.stock.title for run in runs.values())),
        runs=pd.DataFrame.from_dict(rows, orient="index").rename_axis("label"),
        table=pd.concat(tables, names=["label", "quantity"]),
        trajectories=pd.concat(paths, names=["label"]).reset_index("label").reset_index(drop=True),
        loo=loo,
        cautions=cautions,
        failures=dict(failures or {}),
        warnings=warnings,
    )


def compare(
    posteriors: Iterable[Source],
    *,
    weights: Weights | None = None,
    loo: bool = False,
    out: PathLike | None = None,
    name: str = "pooled",
) -> Comparison:
    """Set fits side by side.

    Parameters
    ----------
    posteriors
        Files, or results of :func:`fit`.
    weights
        One for each posterior, or ``"equal"``, to pool them into an ensemble as well.
    loo
        Rank the runs by PSIS-LOO on index points, kin pairs and tagging estimates. They must have the same
        catches, and the same data of those kinds.
    out, name
        With ``weights`` and ``out``, an ensemble is written for :func:`summary`, :func:`report` and advice,
        as ``out/posteriors/<stock>-<name>.ensemble.json``. The posteriors must then be files.

    Examples
    --------
    >>> both = compare(["posteriors/sandbar-base.nc", "posteriors/sandbar-bs3.nc"], weights=[2, 1])
    >>> both.runs.loc["ensemble", "p_overfished"], both.table.loc["ensemble", "ssf_ssf0"]
    """
    if isinstance(posteriors, str | os.PathLike) or hasattr(posteriors, "groups"):
        raise refuse("", "posteriors", "This is one posterior.", "Give a list of them.")
    if not (sources := list(posteriors)):
        raise refuse("", "posteriors", "There is nothing to compare.", "Give files written by `fit`.")
    shares = None if weights is None else shares_of(weights, len(sources))
    file = None if shares is None or out is None else PooledFile(sources, out, name)
    kept = []
    scores = []
    problems: list[Problem] = []
    for source in sources:
        try:
            fit = as_assessment(source)
        except InputError as error:
            problems += error.problems
            continue
        stock_file = stock_file_of(fit, source) if isinstance(source, str | os.PathLike) else None
        kept.append(run_of(fit, is_current(fit.stock, stock_file)))
        if file:
            file.check(fit)
        if loo and not can_be_scored(fit):
            cause = "LOO scores left-out points, and this run has no index, kin pairs or tagging estimates."
            problems.append(Problem(fit.name, "", cause, "Compare the runs without LOO."))
        elif loo:
            scores.append(score_points(fit))
    if problems:
        raise InputError(*problems)
    runs = labelled(kept)
    ranking = loo_table(dict(zip(runs, scores, strict=True))) if loo else None
    result = comparison_of(runs, shares=shares, loo=ranking)
    if file is None or shares is None:
        return result
    path, warnings = file.write({label: run.stock for label, run in runs.items()}, shares)
    return replace(result, ensemble=path, warnings=result.warnings + warnings)
