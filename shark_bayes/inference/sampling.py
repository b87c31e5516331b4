"""NUTS on a model's density: where chains start, and what follows a run that has not converged."""

import dataclasses

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import InputError, refuse
from shark_bayes.inference.density import Density
from shark_bayes.inference.frames import Frame, climb, frame_at_mode, next_frame
from shark_bayes.inference.nuts import finish_nutpie, start_nutpie
from shark_bayes.inference.settings import FULL_DEPTH, LEAST_DEPTH, SHORT_DEPTH, Settings

#: A run may be followed by this many more, none with over this multiple of the first's draws.
MOST_RETRIES, MOST_GROWTH = 3, 4
#: No run follows one of more leapfrog steps x coordinates, which take minutes: the next could take hours.
MOST_WORK = 1e8
_CAREFUL = 0.95
#: The tuning and draws of each short run that gives the next its frame. Catch-free stocks need them too.
_PILOTS = (40, 40), (30, 100)
_SIMPLE = {"r0", "pup_survival", "alpha", "steepness", "cv", "q", "effort_state"}


def _no_start(density: Density, candidates: Floats) -> InputError:
    stock, place = density.design.stock, f"run '{density.design.stock.run}'"
    own = [kind.name for kind in density.design.kinds]
    for name, terms in density.records(candidates).items():
        kind, ruled_out = name.removeprefix("log_likelihood/"), np.ravel((terms == -np.inf).all(axis=0))
        if kind != name and kind not in own and ruled_out.any():
            cause = f"Point {ruled_out.argmax() + 1} of '{kind}' has no probability at any starting values."
            return refuse(stock.name, place, cause, "Check that its distribution can give that value.")
    if np.isfinite([density(candidate)[0] for candidate in candidates]).any():
        cause = "The model's gradient is not a number at any starting values."
        return refuse(stock.name, place, cause, "Look for a log or a root of 0 in what was added to it.")
    remedy = "Widen the bounds on r0, q and the effort level, or remove those priors to use the defaults."
    return refuse(stock.name, place, "No starting values give these data any probability.", remedy)


def first_frame(density: Density, seed: int = 1, cores: int | None = None) -> tuple[Density, Frame]:
    """Near the mode. Where only R0 and productivity shape the stock, the model's own coordinates serve."""
    candidates, stock = np.tile(density.start, (25, 1)), density.design.stock
    if "r0" in density.places:
        candidates[:, density.places["r0"]] += np.linspace(-3, 9, 25)[:, None]
    heights = np.array(
        [h if np.isfinite([h, *slope]).all() else -np.inf for h, slope in map(density, candidates)]
    )
    if not np.isfinite(heights).any():
        raise _no_start(density, candidates)
    start = climb(density, candidates[heights.argmax()], 1.0, 30)
    if set(density.places) <= _SIMPLE and (stock.catch_free or density.design.effort.known.all()):
        return density, Frame(start)
    frame = frame_at_mode(density, start)
    for tune, draws in _PILOTS:
        pilot = Settings(seed, chains=4, draws=draws, tune=tune, target_accept=0.8)
        points, _ = sample(density, frame, pilot, progress=False, cores=cores, depth=4)
        density, frame = next_frame(density, points)
    return density, frame


def sample(
    density: Density,
    frame: Frame,
    settings: Settings,
    *,
    progress: bool,
    cores: int | None,
    depth: int = FULL_DEPTH,
) -> tuple[Floats, xr.Dataset]:
    """Points (chain x draw, coordinate) and the sampler's statistics. They do not depend on ``cores``."""
    from nutpie.compiled_pyfunc import from_pyfunc

    size = frame.centre.size
    middle = frame.centre if frame.axes is None else np.zeros(size)
    floor = frame.density(density)(middle)[0] - size - 50

    def start(seed: int) -> Floats:
        """Scattered, so that R-hat can see chains that disagree; but never over a cliff."""
        jitter, moved = np.random.default_rng(seed).uniform(-1, 1, size), frame.density(density.evaluator())
        return next((y for k in range(30) if moved(y := middle + jitter * 0.7**k)[0] > floor), middle)

    target = from_pyfunc(
        size,
        lambda: frame.density(density.evaluator()),
        lambda *_: lambda y: {"y": y},
        [np.dtype(float)],
        [(size,)],
        ["y"],
        make_initial_point_fn=start,
    )
    cores = cores if density.taped else 1
    draws, statistics = finish_nutpie(
        start_nutpie(target, settings, progress=progress, cores=cores, depth=depth)
    )
    return frame.points(draws["y"].to_numpy().reshape(-1, size)), statistics


def affordable_depth(settings: Settings, size: int) -> int:
    """Where it is left to us, no run takes over twice ``MOST_WORK``: one that needs more has a poor frame."""
    steps = 2 * MOST_WORK / (settings.chains * (settings.tune + settings.draws) * size)
    return int(np.clip(np.log2(steps), LEAST_DEPTH, FULL_DEPTH)) if settings.retry else FULL_DEPTH


def first_run(frame: Frame, asked: Settings, *, catch_free: bool = False) -> tuple[Settings, int]:
    """Its settings and depth, where those are left to us. A limit on depth leaves the posterior as it is.

    At the usual step, 7 cross a round posterior, and NUTS would take 15 for no more effective draws. Where
    catches may leave a wall in it, 15 smaller steps cost what NUTS would spend, and diverge less.
    """
    if not asked.retry:
        return asked, FULL_DEPTH
    if asked.target_accept <= Settings.target_accept and (frame.axes is None or catch_free):
        return asked, SHORT_DEPTH
    return dataclasses.replace(asked, target_accept=_CAREFUL), SHORT_DEPTH + 1


def next_settings(
    asked: Settings, last: Settings, convergence: xr.Dataset, depth: int = FULL_DEPTH
) -> Settings:
    """Smaller steps after divergences, and otherwise more draws, unless the trajectories were held short."""
    tune = min(2 * last.tune, 2 * asked.tune)
    if int(convergence["divergences"]):
        return dataclasses.replace(last, tune=tune, target_accept=round(1 - (1 - last.target_accept) / 4, 4))
    if depth < LEAST_DEPTH:
        return dataclasses.replace(last, target_accept=max(last.target_accept, _CAREFUL))
    return dataclasses.replace(last, tune=tune, draws=min(2 * last.draws, MOST_GROWTH * asked.draws))
