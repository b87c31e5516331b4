"""A batch's fits on Dask distributed. Stocks go out and posteriors come back through its connections."""

import logging
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.version import __version__

log = logging.getLogger(__name__)

CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0


def _on_worker(job: Callable[[int], Assessment], release: str) -> Assessment:
    if release != __version__:
        cause = f"A worker has shark-bayes {__version__}, but the batch was started with {release}."
        raise refuse("", "", cause, "Install the same release everywhere.")
    return job(1)  # a Dask thread stands for one core


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        remedy = 'Install it with: pip install "dask[distributed]"'
        raise refuse("", "scheduler", "A cluster needs Dask, which is not installed.", remedy) from error
    remedy = (
        "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786, or none to fit here."
    )
    if not address.strip():
        raise refuse("", "scheduler", "The address is empty.", remedy)
    log.info("Connecting to %s", address)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise refuse("", "scheduler", f"No Dask scheduler answers at {address} ({error}).", remedy) from error


@contextmanager
def _watching_workers(client: Any) -> Iterator[None]:
    """Say when there is no worker, since Dask then waits in silence."""
    finished = threading.Event()
    working = bool(client.nthreads())
    if not working:
        log.info("The scheduler has no workers yet: waiting for one. Ctrl-C stops.")

    def watch(had: bool) -> None:
        while not finished.wait(_WATCH_SECONDS):
            with suppress(Exception):  # a lost scheduler is reported with each fit
                has = bool(client.nthreads())
                if had and not has:
                    log.warning(
                        "The scheduler has no workers left: waiting for one. Ctrl-C stops, and the same "
                        "command resumes from the fits that are stored."
                    )
                elif has and not had:
                    log.info("A worker has joined.")
                had = has

    threading.Thread(target=watch, args=(working,), daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def run_on_cluster(
    jobs: Mapping[str, Callable[[int], Assessment]], address: str
) -> Generator[tuple[str, Assessment | BaseException], None, None]:
    """Yield each fit, or its error, as it finishes. Dask gives a lost worker's fits to the others."""
    with _connect(address) as client, _watching_workers(client):
        from distributed import as_completed

        names = {client.submit(_on_worker, job, __version__, pure=False): name for name, job in jobs.items()}
        for future in as_completed(names, loop=client.loop):
            name = names.pop(future)
            try:
                result = future.result()
            except Exception as error:
                result = error
            future.release()
            yield name, result
