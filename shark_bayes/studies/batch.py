"""Many fits, here or on a cluster. Each is stored as it finishes, and a stored one is not repeated."""

import logging
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from shark_bayes.errors import InputError
from shark_bayes.files import ensure_folder
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.density import Density
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import FORMAT_VERSION, read_assessment, save_posterior
from shark_bayes.inference.warm_start import WarmStart
from shark_bayes.model.design import Design
from shark_bayes.quantities import listing
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.cluster import run_on_cluster
from shark_bayes.studies.workers import run_in_processes
from shark_bayes.version import __version__

log = logging.getLogger(__name__)

#: A fit, or why there is none.
Outcome: TypeAlias = Assessment | str
#: Peels and stress runs start with fewer draws than the base run, and are extended until they converge.
_BRIEF: dict[str, Any] = {"chains": 2, "draws": 500, "tune": 100}
#: Such a fit is stored thinned to about this many draws.
_KEPT_DRAWS = 1000


@dataclass(frozen=True)
class Job:
    """One fit. Without a ``path`` it is not stored."""

    stock: Stock
    settings: Settings
    path: Path | None = None
    profile: bool = True
    thin: int = 1
    #: Recorded in the stored fit: see `provenance.stock_file_mark`.
    stock_file: str = ""
    #: Whether any converged fit of the stock with as many draws will do, whatever its other settings.
    accepts_longer: bool = False
    start: WarmStart | None = None
    #: Whether to keep the replicates, likelihoods and prior draws that a checklist reads.
    checks: bool = True

    def __call__(self, cores: int | None = None) -> Assessment:
        return assess(
            self.stock, self.settings, cores=cores, profile=self.profile, start=self.start, checks=self.checks
        )


def side_job(stock: Stock, asked: Settings, path: Path) -> Job:
    """A peel, hindcast or stress run. There are dozens, and only their quantiles are read."""
    settings = replace(asked, **_BRIEF) if asked.retry else asked
    thin = max(settings.chains * settings.draws // _KEPT_DRAWS, 1)
    return Job(stock, settings, path, profile=False, thin=thin, checks=False)


def stored_fit(path: Path | None, stock: Stock) -> Assessment | None:
    """The posterior at ``path``, if it is whole and this release fitted it to exactly this stock."""
    if path is None or not path.is_file():
        return None
    try:
        stored = read_assessment(path)
    except InputError:
        return None
    made_by = stored.versions["shark-bayes"], stored.attrs["format_version"], stored.attrs.get("extended", 0)
    return stored if made_by == (__version__, FORMAT_VERSION, 0) and stored.stock == stock else None


def _answers(stored: Assessment, job: Job) -> bool:
    asked = job.settings
    used = stored.settings
    if job.accepts_longer and stored.converged and stored.last("r0").size >= asked.chains * asked.draws:
        return True
    # With no sampling option, the length of the run was the sampler's own choice.
    same_settings = (used.retry and used.seed == asked.seed) if asked.retry else used == asked
    draws = min(asked.draws, used.draws)
    return (
        same_settings
        and stored.posterior.sizes["draw"] >= len(range(0, draws, job.thin))
        and ("log_likelihood" in stored.groups or not job.checks)
        and ("r0_profile" in stored.groups or job.stock.catch_free or not job.profile)
    )


def _run_here(jobs: Mapping[str, Job]) -> Generator[tuple[str, Assessment | BaseException], None, None]:
    """In a process for each core, since a fit's chains keep the cores busy for only part of its time."""
    import loky

    workers = min(loky.cpu_count(), len(jobs))
    if workers == 1:
        for name, job in jobs.items():
            try:
                yield name, job()
            except Exception as error:
                yield name, error
        return
    with suppress(InputError):  # compile once, in the process that can tell the user
        density = Density(Design(next(iter(jobs.values())).stock))
        density(density.start)
    yield from run_in_processes(jobs, workers)


def _reason(error: BaseException) -> str:
    if isinstance(error, BrokenExecutor):
        return (
            "A worker process was killed, which usually means that memory ran out. Run the same command "
            "again, with LOKY_MAX_CPU_COUNT=1 to make one fit at a time."
        )
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _keep(job: Job, result: Assessment | BaseException) -> Outcome:
    if isinstance(result, BaseException):
        return _reason(result)
    if job.path is None:
        return result
    if job.stock_file:
        result.attrs["stock_file"] = job.stock_file
    try:
        save_posterior(result, job.path, thin=job.thin)
        # A resumed batch has only the stored draws, and must give the same answer.
        return read_assessment(job.path)
    except InputError as error:
        return _reason(error)


@dataclass
class _Count:
    total: int
    done: int = 0

    def tell(self, name: str, state: str) -> None:
        self.done += 1
        log.info("[%d/%d] %s: %s", self.done, self.total, name, state)


def _stored_answer(job: Job) -> Assessment | None:
    stored = stored_fit(job.path, job.stock)
    return stored if stored is not None and _answers(stored, job) else None


def _fit_and_keep(
    jobs: Mapping[str, Job], scheduler: str | None, count: _Count
) -> Iterator[tuple[str, Outcome]]:
    waiting: dict[str, Job] = {}
    for name, job in jobs.items():
        if (stored := _stored_answer(job)) is None:
            waiting[name] = job
        else:
            count.tell(name, "already stored")
            yield name, stored
    if not waiting:
        return
    log.info("Fitting %s", listing(waiting, 3))
    # Only this process stores fits, and a Linux worker could not even unpickle a Windows path.
    sent = {name: replace(job, path=None) for name, job in waiting.items()}
    results = _run_here(sent) if scheduler is None else run_on_cluster(sent, scheduler)
    with closing(results):  # Ctrl-C while a fit is being stored must stop the workers too
        for name, result in results:
            outcome = _keep(waiting[name], result)
            if isinstance(outcome, str):
                count.tell(name, f"FAILED. {outcome}")
            else:
                count.tell(name, "done" if outcome.converged else "done, but not converged")
            yield name, outcome


def run_batch(
    jobs: Mapping[str, Job], scheduler: str | None = None, *, base: str | None = None
) -> Iterator[tuple[str, Outcome]]:
    """Yield each job's name and outcome as it becomes ready, so that one posterior is in memory at a time.

    The job named ``base`` comes first, and the others start from its draws and preconditioner. They never
    start from one another, so the order in which they finish cannot change a result.
    """
    for folder in {job.path.parent for job in jobs.values() if job.path}:
        ensure_folder(folder)
    count = _Count(len(jobs))
    if base is not None:
        ((_, outcome),) = _fit_and_keep({base: jobs[base]}, scheduler, count)
        start = None if isinstance(outcome, str) else WarmStart.of(outcome)
        jobs = {name: replace(job, start=start) for name, job in jobs.items() if name != base}
        yield base, outcome
        del outcome
    yield from _fit_and_keep(jobs, scheduler, count)
