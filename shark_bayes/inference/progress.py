"""Telling the user which stage a fit is in, and how long it has left."""

import logging
import sys
import time
from typing import Any

log = logging.getLogger(__name__)

#: Seconds before a stage is worth a progress line, and between such lines in a log.
_QUIET = 5.0
_BETWEEN_LINES = 30.0


def shows_progress() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def _duration(seconds: float) -> str:
    return f"{max(5 * round(seconds / 5), 5)} s" if seconds < 90 else f"{seconds / 60:.0f} minutes"


class Stage:
    """One stage of a fit. Call it with the share that is done; a short stage says nothing."""

    def __init__(self, name: str, shown: bool) -> None:
        self.name = name
        self.shown = shown
        self._started = time.monotonic()
        self._due = _QUIET
        self._width = 0

    def __enter__(self) -> "Stage":
        return self

    def __call__(self, share: float) -> None:
        elapsed = time.monotonic() - self._started
        if not (self.shown and share > 0 and elapsed >= self._due):
            return
        line = f"{self.name}: {share:.0%} done, about {_duration(elapsed * (1 - share) / share)} left"
        if shows_progress():
            self._width = max(self._width, len(line))
            print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
            self._due = elapsed + 1
        else:
            log.info("%s", line)
            self._due = elapsed + _BETWEEN_LINES

    def __exit__(self, *_: Any) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)
