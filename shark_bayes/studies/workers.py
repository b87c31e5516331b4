"""A batch's fits on this machine, in a process for each core."""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, TypeVar

Result = TypeVar("Result")
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def end_with_parent(lifeline: Any) -> None:
    """Runs in each worker. The system closes the pipe's other end however the parent dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which stops the workers
    threading.Thread(target=watch, daemon=True).start()


def run_in_processes(
    jobs: Mapping[str, Callable[[int | None], Result]], workers: int
) -> Generator[tuple[str, Result | BaseException], None, None]:
    """Yield each job's result, or its error, as it finishes. No worker outlives the generator.

    A job is told how many cores it may use: one, or any number (None) once some workers will stay idle.
    """
    import loky

    warnings.filterwarnings("ignore", "A worker was restarted")  # after a large fit, which does no harm
    queue = list(jobs)[::-1]
    running: dict[Future[Result], str] = {}
    lifeline, held_open = Pipe(duplex=False)

    def pool() -> Any:
        """The same pool each time, unless a worker was killed, as for want of memory."""
        return loky.get_reusable_executor(
            workers, env=_ONE_THREAD, initializer=end_with_parent, initargs=(lifeline,)
        )

    def submit() -> None:
        while queue and len(running) < workers:
            name = queue.pop()
            cores = 1 if len(queue) >= workers - 1 else None
            running[pool().submit(jobs[name], cores)] = name

    with lifeline, held_open:
        try:
            submit()
            while running:
                done = wait(running, return_when=FIRST_COMPLETED).done
                finished = [(running.pop(future), future.exception() or future.result()) for future in done]
                submit()
                yield from finished
        finally:
            pool().shutdown(kill_workers=True)
