"""Figures as images, on a second core where a command asks for one.

Matplotlib holds Python's lock, and forking is unsafe on macOS and absent on Windows. So the second core
is a plain child process, which runs this module: pickled figures go in, and images come out.
"""

import base64
import io
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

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


class _Child:
    """Takes figures from the first on, while this process draws the rest, then takes from the last."""

    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self.courier = ThreadPoolExecutor(1)
        self.ready = self.courier.submit(self._reply)  # so that no figure waits on its imports
        self.waiting: dict[Figure, Future[str]] = {}
        self.images: dict[Figure, str] = {}

    def _reply(self) -> str:
        return pickle.load(self.process.stdout)

    def _exchange(self, figure: "Figure") -> str:
        self.process.stdin.write(pickle.dumps(figure))
        self.process.stdin.flush()
        return self._reply()

    def offer(self, figure: "Figure") -> None:
        if figure not in self.waiting:
            self.waiting[figure] = self.courier.submit(self._exchange, figure)

    def image(self, figure: "Figure") -> str | None:
        """None if it was not offered, or could not be rendered there."""
        while self.waiting:
            last, sent = self.waiting.popitem()
            if sent.cancel():
                self.images[last] = _rendered(last)
            elif sent.exception() is None:
                self.images[last] = sent.result()
        return self.images.pop(figure, None)

    def close(self) -> None:
        self.process.kill()
        self.courier.shutdown(cancel_futures=True)
        with suppress(OSError):
            self.process.communicate()


_CHILD: ContextVar[_Child | None] = ContextVar("child", default=None)


@contextmanager
def second_core() -> Iterator[None]:
    """Enter it early, since the child takes a second to start. Pages are the same with it or without."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        child = _Child() if cores > 1 else None
    except OSError:
        child = None
    token = _CHILD.set(child)
    try:
        yield
    finally:
        _CHILD.reset(token)
        if child:
            child.close()


def render_ahead(figures: Iterable["Figure"]) -> None:
    """Hand finished figures to the second core, if there is one."""
    if child := _CHILD.get():
        for figure in figures:
            child.offer(figure)


def data_uri(figure: "Figure") -> str:
    """A figure as an SVG image source: sharp in print, and an image can run no script."""
    child = _CHILD.get()
    return (child and child.image(figure)) or _rendered(figure)


def _serve() -> None:
    from shark_bayes.reporting.figures.drawing import panels

    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    figure = panels()[0]  # loads the fonts, and says that the child is ready
    while True:  # until the pipe closes
        pickle.dump(_rendered(figure), replies)
        replies.flush()
        figure = pickle.load(sys.stdin.buffer)


if __name__ == "__main__":
    _serve()
