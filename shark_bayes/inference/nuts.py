"""NUTS, by nutpie."""

import os
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compat import groups_of
from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.density import Density
from shark_bayes.inference.preconditioner import Preconditioner
from shark_bayes.inference.progress import shows_progress
from shark_bayes.inference.settings import FULL_DEPTH, Settings
from shark_bayes.inference.skews import Evaluator

#: nutpie's names for the statistics that we keep, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def start_nutpie(
    compiled: Any,
    settings: Settings,
    *,
    progress: bool,
    cores: int | None,
    depth: int = FULL_DEPTH,
    spare: int = 0,
) -> Any:
    import nutpie

    # Left to block, nutpie would swallow Ctrl-C and hand back part of a run as if it were whole.
    return nutpie.sample(
        compiled,
        draws=settings.draws + spare,
        tune=settings.tune,
        chains=settings.chains,
        seed=settings.seed,
        target_accept=settings.target_accept,
        cores=cores,
        maxdepth=depth,
        progress_bar=progress and shows_progress(),
        save_warmup=False,
        blocking=False,
    )


def _draws_and_statistics(trace: Any) -> tuple[xr.Dataset, xr.Dataset]:
    groups = groups_of(trace)
    return groups["posterior"], groups["sample_stats"][list(STATISTICS)].rename(STATISTICS).drop_attrs()


def finish_nutpie(run: Any, timeout: float | None = None) -> tuple[xr.Dataset, xr.Dataset]:
    """Wait for the draws and the sampler's statistics. After a TimeoutError the run goes on."""
    try:
        return _draws_and_statistics(run.wait(timeout=timeout))
    except TimeoutError:
        raise
    except BaseException:
        run.cancel()
        raise


class Chains:
    """Chains that run to a given number of draws, and can then go on from there, up to ``settings.draws``.

    nutpie cannot resume a finished run. So each chain has a thread, which waits after any draw beyond those
    asked for, and while ``cores`` others are running. The draws depend on neither wait.
    """

    def __init__(
        self,
        density: Density,
        preconditioner: Preconditioner,
        settings: Settings,
        depth: int,
        cores: int | None,
    ) -> None:
        from nutpie.compiled_pyfunc import from_pyfunc

        self._preconditioner = preconditioner
        self._tune = settings.tune
        self._cores = cores or os.cpu_count() or 1
        self._chains = settings.chains
        self._made: Counter[int] = Counter()  # draws, by thread
        self._allowed = settings.tune
        self._running: set[int] = set()
        self._stopped = False
        self._error: Exception | None = None
        self._changed = threading.Condition()
        size = preconditioner.centre.size
        origin = np.zeros(size)
        floor = preconditioner.density(density)(origin)[0] - size - 50

        def start(seed: int) -> Floats:
            """Scattered, so that R-hat can see chains that disagree; but never where the stock collapses."""
            jitter = np.random.default_rng(seed).uniform(-1, 1, size)
            evaluate = preconditioner.density(density.evaluator())
            return next((y for k in range(30) if evaluate(y := jitter * 0.7**k)[0] > floor), origin)

        target = from_pyfunc(
            size,
            lambda: partial(self._evaluate, preconditioner.density(density.evaluator())),
            lambda *_: self._after_draw,
            [np.dtype(float)],
            [(size,)],
            ["y"],
            make_initial_point_fn=start,
        )
        # The one draw more is never kept: a chain waits before nutpie stores it.
        self._run = start_nutpie(
            target, settings, progress=False, cores=settings.chains, depth=depth, spare=1
        )

    def _evaluate(self, evaluate: Evaluator, y: Floats) -> tuple[float, Floats]:
        try:
            return evaluate(y)
        except Exception as error:  # nutpie would end this chain in silence, and the others would wait for it
            self._error = error
            return -np.inf, y

    def _after_draw(self, y: Floats) -> dict[str, Floats]:
        chain = threading.get_ident()

        def may_go_on() -> bool:
            has_core = chain in self._running or len(self._running) < self._cores
            return self._stopped or (has_core and self._made[chain] <= self._allowed)

        with self._changed:
            self._made[chain] += 1
            if self._made[chain] > self._allowed:
                self._running.discard(chain)
                self._changed.notify_all()
            self._changed.wait_for(may_go_on)
            self._running.add(chain)
        return {"y": y}

    def run_to(self, draws: int, progress: Callable[[float], None]) -> tuple[Floats, xr.Dataset]:
        """All the points so far (chain, draw, coordinate), and the sampler's statistics."""
        with self._changed:
            before = self._made.total()
            self._allowed = self._tune + draws
            self._changed.notify_all()
        after = self._chains * (self._allowed + 1)
        while (made := self._made.total()) < after and not self._error:
            progress((made - before) / (after - before))
            with suppress(TimeoutError):
                self._run.wait(timeout=0.02)  # it raises if a chain could not start
        if self._error:
            raise self._error
        found, statistics = _draws_and_statistics(self._run.inspect())
        return self._preconditioner.points(found["y"].to_numpy()), statistics

    def __enter__(self) -> "Chains":
        return self

    def __exit__(self, *_: Any) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()
        self._run.cancel()
