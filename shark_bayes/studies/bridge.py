"""A bridge from the last assessment to the new one: how far each change moves the status."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.diagnostics.cautions import shared_cautions
from shark_bayes.diagnostics.differences import definition_warnings
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import is_ensemble
from shark_bayes.inference.fitting import check_size
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import Source, as_assessment, posterior_path
from shark_bayes.inference.warm_start import WarmStart
from shark_bayes.quantities import listing, plain_rows
from shark_bayes.readers.load import load_stock
from shark_bayes.readers.toml_file import BASE_RUN
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.batch import Job, Outcome, run_batch, side_job
from shark_bayes.studies.bridge_moves import moves_of, sentence_of, status_rows
from shark_bayes.studies.bridge_steps import Step, bridge_steps
from shark_bayes.studies.comparison import Comparison, comparison_of
from shark_bayes.studies.comparison_runs import Run, run_of
from shark_bayes.version import __version__

OLD = "Old assessment"


@dataclass(frozen=True)
class Bridge:
    """The result of :func:`bridge`. Intervals are 90%.

    Attributes
    ----------
    steps
        By step, the old assessment first and the new one last: ``description``, and for the step's own last
        ``year``, ``p_overfished``, ``p_overfishing`` and the ``status`` in words; and ``converged``.
    table
        By step and quantity (``ssf_ssfmsy``, ``f_fmsy`` and ``ssf_ssf0``): ``median``, ``lower`` and
        ``upper`` in ``year``, which is the old assessment's last. ``move`` is the change in that median since
        the step before, ``move_error`` its Monte Carlo standard error, and ``clear`` whether the move is over
        twice that. ``last_median``, ``last_lower`` and ``last_upper`` are for the step's own ``last_year``.
        If the new assessment has more years, the step "Added years" is its own move from ``year`` on, so the
        moves sum to the whole change.
    comparison
        The steps as :func:`compare` gives them, with their trajectories.
    failures
        Why any step gave no fit. Its change then counts in the next step's move.
    """

    stock: str
    run: str
    title: str
    sentence: str
    steps: pd.DataFrame = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    comparison: Comparison = field(repr=False)
    failures: dict[str, str]
    warnings: list[str]

    def to_frame(self) -> pd.DataFrame:
        """``table`` with each row's step beside it, as one flat table."""
        return self.table.reset_index().join(self.steps.drop(columns="year"), on="step")

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        own = plain_rows(self.steps)
        steps = {
            step: own.get(step, {}) | {"quantities": plain_rows(self.table.loc[step])}
            for step in self.table.index.unique("step")
        }
        names = ("stock", "run", "title", "sentence", "failures", "warnings")
        return {name: getattr(self, name) for name in names} | {"steps": steps}


def _given(source: Stock | Source, run: str, option: str) -> tuple[Stock, Assessment | None]:
    """An end of the bridge, with its fit if it was given as a posterior."""
    if is_ensemble(source):
        cause = "A bridge joins two single runs, and this is an ensemble."
        raise refuse(source, "", cause, "Give the stock file, or the posterior of its base run.")
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() != ".nc":
        return load_stock(source, run), None
    if isinstance(source, Stock):
        fit = None
        stock = source
    else:
        fit = as_assessment(source)
        stock = fit.stock
    if run not in (BASE_RUN, stock.run):
        cause = f"This is the run '{stock.run}', and holds no other."
        raise refuse(
            fit.name if fit else stock.name, option, cause, "Leave this out, or give the stock file."
        )
    if fit and fit.added:
        cause = f"Its model has additions ({listing(fit.added)}), which the steps could not be fitted with."
        raise refuse(fit.name, "", cause, "Give its stock file, or use `shark-bayes compare`.")
    return stock, fit


def _other_release(fit: Assessment | None) -> str | None:
    return fit.versions["shark-bayes"] if fit and fit.versions["shark-bayes"] != __version__ else None


def _steps(old: Stock, new: Stock, old_fit: Assessment | None, new_fit: Assessment | None) -> dict[str, Step]:
    changes = bridge_steps(old, new)
    # A change in the software must not be taken for the effect of a change in the inputs.
    if release := _other_release(old_fit):
        description = f"The same inputs, fitted with shark-bayes {__version__} instead of {release}."
        changes.insert(0, Step("This release", description, old if changes else new))
    if release := _other_release(new_fit):
        changes.append(Step("As stored", f"The same inputs, as shark-bayes {release} fitted them.", new))
    if not changes:
        cause = "The two assessments have the same data and settings, so there is nothing to bridge."
        raise refuse("", "", cause, "Give the old stock file with its own tables, or its stored posterior.")
    numbered = {f"{number}. {step.name}": step for number, step in enumerate(changes, 1)}
    return {OLD: Step(OLD, old.description, old)} | numbered


def _jobs(steps: dict[str, Step], settings: Settings, folder: Path) -> dict[str, Job]:
    """The two ends are whole fits, so that they get every warning; the steps between are shorter."""
    jobs = {}
    for number, (label, step) in enumerate(steps.items()):
        check_size(step.stock, settings)
        if number in (0, len(steps) - 1):
            jobs[label] = Job(step.stock, settings, folder / ("new.nc" if number else "old.nc"))
        else:
            jobs[label] = side_job(step.stock, settings, folder / f"step-{number}.nc")
    return jobs


def _warnings(runs: dict[str, Run], failures: dict[str, str]) -> list[str]:
    first, *between, last = runs
    ends = {OLD: runs[first], "New assessment": runs[last]}
    texts = [
        f"{label} gave no fit, so its change counts in the next step. {why}"
        for label, why in failures.items()
    ]
    if unconverged := [label for label in between if not runs[label].status.converged]:
        texts.append(
            f"These steps have not converged, so the moves to and from them are unreliable: "
            f"{listing(unconverged)}. Run the bridge again with more --draws, or with no sampling option."
        )
    if lacking := [label for label in between if pd.isna(runs[label].status.p_overfished)]:
        texts.append(
            f"These steps have no MSY reference points, so their changes count in the next step that has "
            f"them, except for SSF/SSF0: {listing(lacking)}."
        )
    texts += shared_cautions({label: run.status.warnings for label, run in ends.items()}, "Both assessments")
    if not set.intersection(*({each.name for each in run.stock.series} for run in ends.values())):
        texts.append("The assessments have no fleet or index in common. Check that they are of one stock.")
    return texts + definition_warnings({label: run.stock for label, run in ends.items()})


def bridge(
    old: Stock | Source,
    new: Stock | Source,
    *,
    old_run: str = BASE_RUN,
    run: str = BASE_RUN,
    out: PathLike = Path(),
    scheduler: str | None = None,
    **sampling: Any,
) -> Bridge:
    """Fit the steps from the last assessment to the new one, and find how far each moves the status.

    The steps are revised catches, more years of catch, each index, compositions, other data, biology,
    selectivity, the starting stock, the prior for R0, and the other settings.
    One that changes nothing is skipped.

    Parameters
    ----------
    old, new
        Each a bundled name, a TOML file, a loaded stock, or a posterior, which is not fitted again.
    old_run, run
        The runs of the old and the new stock file.
    out
        Fits are stored under ``out/posteriors/<stock>-<run>.bridge``, and those there are not repeated.
    scheduler
        The address of a Dask scheduler; by default the fits run here.
    **sampling
        ``seed``, ``chains``, ``draws``, ``tune`` and ``target_accept``, as for :func:`fit`.

    Examples
    --------
    >>> result = bridge("2018/stock.toml", "2023/stock.toml")
    >>> result.sentence, result.table.xs("ssf_ssfmsy", level="quantity")["move"]
    """
    settings = Settings.asked(**sampling)
    old_stock, old_fit = _given(old, old_run, "old_run")
    new_stock, new_fit = _given(new, run, "run")
    steps = _steps(old_stock, new_stock, old_fit, new_fit)
    last = list(steps)[-1]

    rows: dict[str, pd.DataFrame] = {}
    runs: dict[str, Run] = {}
    failures: dict[str, str] = {}

    def keep(label: str, fit: Outcome) -> None:
        if isinstance(fit, str):
            failures[label] = fit
        else:
            rows[label] = status_rows(fit, old_stock)
            runs[label] = run_of(fit, current=True)

    jobs = _jobs(steps, settings, posterior_path(out, new_stock.file_stem).with_suffix(".bridge"))
    for label, given in {OLD: old_fit, last: new_fit}.items():
        if given:
            keep(label, given)
            del jobs[label]
    if old_fit:
        jobs = {label: replace(job, start=WarmStart.of(old_fit)) for label, job in jobs.items()}
    for label, fit in run_batch(jobs, scheduler, base=None if old_fit else OLD):
        keep(label, fit)
    for label, end in {OLD: "old", last: "new"}.items():
        if label in failures:
            cause = f"The {end} assessment could not be fitted. {failures[label]}"
            raise refuse(steps[label].stock.name, "", cause, "The other fits are stored for the next try.")

    runs = {label: runs[label] for label in steps if label in runs}
    failures = {label: failures[label] for label in steps if label in failures}
    comparison = comparison_of(runs)
    table = moves_of({label: rows[label] for label in runs})
    by_step = comparison.runs[["year", "p_overfished", "p_overfishing", "converged"]].rename_axis("step")
    by_step.insert(0, "description", [steps[label].description for label in runs])
    by_step["status"] = [each.status.sentence for each in runs.values()]
    return Bridge(
        stock=new_stock.name,
        run=new_stock.run,
        title=new_stock.title,
        sentence=sentence_of(table, converged=by_step["converged"].all()),
        steps=by_step,
        table=table,
        comparison=comparison,
        failures=failures,
        warnings=_warnings(runs, failures),
    )
