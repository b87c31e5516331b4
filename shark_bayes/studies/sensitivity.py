"""Fitting every run of a stock, to compare them."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from shark_bayes.errors import InputError, refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import posterior_path
from shark_bayes.readers.load import load_stock, locate
from shark_bayes.readers.toml_file import BASE_RUN, read_document, run_names
from shark_bayes.studies.batch import Job, run_batch
from shark_bayes.studies.comparison import Comparison, comparison_of
from shark_bayes.studies.comparison_runs import labelled, run_of
from shark_bayes.studies.provenance import stock_file_mark


def sensitivity(
    stock: PathLike,
    *,
    runs: Sequence[str] | None = None,
    out: PathLike = Path(),
    scheduler: str | None = None,
    **sampling: Any,
) -> Comparison:
    """Fit the runs of a stock and compare them. A run that fails is reported and the others go on.

    Parameters
    ----------
    stock
        A bundled name, or the path of a TOML file.
    runs
        By default, all of them.
    out
        Fits are stored as ``out/posteriors/<stock>-<run>.nc``. One already there with the same inputs,
        settings and release is not repeated.
    scheduler
        The address of a Dask scheduler; by default the fits run here.
    **sampling
        ``seed``, ``chains``, ``draws``, ``tune`` and ``target_accept``, as for :func:`fit`.

    Examples
    --------
    >>> sensitivity("sandbar", runs=["base", "bs3"]).table.xs("ssf_ssf0", level="quantity")
    """
    if not isinstance(stock, str | os.PathLike):
        raise refuse("", "stock", "A loaded stock is only one run.", "Give its bundled name or TOML file.")
    settings = Settings.asked(**sampling)
    path = locate(stock)
    known = run_names(read_document(path))
    wanted = list(dict.fromkeys([runs] if isinstance(runs, str) else runs or known))
    if unknown := [name for name in wanted if name not in known]:
        raise refuse(path, "", f"There is no run '{unknown[0]}'.", suggest(unknown[0], known))
    jobs = {}
    errors = {}
    for name in wanted:
        try:
            loaded = load_stock(path, name)
            target = posterior_path(out, loaded.file_stem)
            jobs[name] = Job(loaded, settings, target, stock_file=stock_file_mark(stock, target))
        except InputError as error:
            errors[name] = error
    for note in dict.fromkeys(note for job in jobs.values() for note in job.stock.notes):
        logging.getLogger(__name__).info("Note: %s", note)
    if not jobs:
        raise InputError(*dict.fromkeys(problem for error in errors.values() for problem in error.problems))
    failures = {name: str(error) for name, error in errors.items()}
    fitted = {}
    base = BASE_RUN if BASE_RUN in jobs else next(iter(jobs))
    for name, outcome in run_batch(jobs, scheduler, base=base):
        if isinstance(outcome, str):
            failures[name] = outcome
        else:
            fitted[name] = run_of(outcome, current=True)
    if not fitted:
        raise refuse(path, "", "No run could be fitted.", " ".join(dict.fromkeys(failures.values())))
    failures = {name: failures[name] for name in wanted if name in failures}
    return comparison_of(labelled([fitted[name] for name in wanted if name in fitted]), failures=failures)
