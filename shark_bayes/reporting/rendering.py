"""Figures as images, on a second core where a command asks for one.

Matplotlib holds Python's lock, so the second core is a worker process.
"""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import Pipe
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shark_bayes.studies.workers import end_with_parent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_figure(figure: "Figure", target: Path | io.BytesIO, form: str, **options: Any) -> None:
    import matplotlib as mpl

    from shark_bayes.reporting.figures.style import RC

    with mpl.rc_context(RC), warnings.catch_warnings():
        if form == "svg":
            # Text stays text in an SVG, so the reader's own fonts supply any letter that ours lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(target, format=form, **options)


def _rendered(figure: "Figure") -> str:
    buffer = io.BytesIO()
    save_figure(figure, buffer, "svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _load_fonts() -> None:
    from shark_bayes.reporting.figures.drawing import panels

    _rendered(panels()[0])


_Images = dict["Figure", Future[str] | str]
#: The function that hands a job to the worker, and the images that were asked of it.
_WORKER: ContextVar[tuple[Callable[..., Future[str]], _Images]] = ContextVar("worker")


@contextmanager
def second_core() -> Iterator[None]:
    """Enter it early, since the worker takes a second to start. Pages are the same with it or without."""
    import loky

    if loky.cpu_count() == 1:
        yield
        return
    lifeline, held_open = Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(
        1, initializer=end_with_parent, initargs=(lifeline,), env={"PYTHONSAFEPATH": "1"}
    )
    # One job at a time, since those that loky has queued cannot be taken back.
    queue = ThreadPoolExecutor(1)

    def submit(*job: Any) -> Future[str]:
        return queue.submit(lambda: pool.submit(*job).result())

    token = _WORKER.set((submit, {}))
    with lifeline, held_open:
        try:
            submit(_load_fonts)
            yield
        finally:
            _WORKER.reset(token)
            queue.shutdown(wait=False, cancel_futures=True)
            pool.shutdown(kill_workers=True)


def render_ahead(figures: Iterable["Figure"]) -> None:
    """Hand finished figures to the second core, if there is one."""
    if worker := _WORKER.get(None):
        submit, images = worker
        images |= {figure: submit(_rendered, figure) for figure in figures if figure not in images}


def data_uri(figure: "Figure") -> str:
    """A figure as an SVG image source: sharp in print, and an image can run no script."""
    _, images = _WORKER.get((None, {}))
    # The worker takes figures from the first on, and this process takes them from the last.
    for waiting, job in reversed(list(images.items())):
        if isinstance(job, Future):
            images[waiting] = _rendered(waiting) if job.cancel() or job.exception() else job.result()
    return str(images.pop(figure, "")) or _rendered(figure)
