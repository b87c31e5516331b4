"""What comes before the chains: finding the posterior, and fitting the sampler's coordinates to it."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.inference.mode import along_r0, at_best_mode, near_mode, values_of, with_r0_in
from shark_bayes.inference.nuts import Chains
from shark_bayes.inference.preconditioner import Preconditioner, from_draws, identity
from shark_bayes.inference.progress import Stage
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.warm_start import WarmStart
from shark_bayes.model.batches import Batch
from shark_bayes.model.feedback import feedback_if_it_helps
from shark_bayes.model.r0_inputs import r0_inputs

#: The chains, tuning and draws of the pilot runs; each gives the next run its preconditioner.
_PILOTS = (4, 30, 30), (4, 25, 90)
_PILOT_AFTER_WARM_START = ((2, 30, 100),)
_PILOT_DEPTH = 4
_MOST_POINTS = 1000
_MOST_REFERENCE_DRAWS = 200
#: With only these to estimate, and every catch known, the model's own coordinates need no preconditioner.
_SIMPLE = {"r0", "pup_survival", "alpha", "steepness", "cv", "q", "effort_state"}


class Start(NamedTuple):
    density: Density
    preconditioner: Preconditioner
    #: The last pilot run's step size, and the share of its draws that diverged; None without a pilot run.
    step_size: float | None = None
    diverged: float = 0.0


def _draw_at(density: Density, point: Floats) -> Batch:
    return density.design.batch(completed(density.design, density.records(point[None])))


def _from_mode(density: Density) -> Start:
    """With feedback on the recruitment deviations, if the stock at the mode is unstable without it."""
    design = density.design
    preconditioner = at_best_mode(density)
    if density.is_extended or design.stock.catch_free or not design.recruitment.size:
        return Start(density, preconditioner)
    with np.errstate(all="ignore"):
        feedback = feedback_if_it_helps(_draw_at(density, preconditioner.centre), design.stock)
    if feedback is None:
        return Start(density, preconditioner)
    inputs = density.inputs._replace(r0=r0_inputs(design, by_itself=True), feedback=feedback)
    density = Density(design, inputs=inputs)
    return Start(density, at_best_mode(density))


def _with_r0_refitted(density: Density, points: Floats, r0: Floats | None = None) -> tuple[Density, Floats]:
    """With R0 measured from its feasible minimum near these points; and the points in that coordinate."""
    if "r0" not in density.places or density.inputs.feedback:
        return density, points
    values = values_of(density, density.records(points) | ({} if r0 is None else {"r0": r0}))
    every = -(-len(points) // _MOST_REFERENCE_DRAWS)
    with np.errstate(all="ignore"):
        inputs = r0_inputs(density.design, {name: draws[::every] for name, draws in values.items()})
        moved = with_r0_in(points, values, density, inputs)
    if not np.isfinite(moved).all():
        return density, points
    return density.with_r0(inputs), moved


def _thinned(points: Floats) -> Floats:
    return points[:: -(-len(points) // _MOST_POINTS)]


def start_from(density: Density, points: Floats) -> Start:
    """From draws (draw, coordinate) of the posterior."""
    density, points = _with_r0_refitted(density, _thinned(points))
    return Start(density, from_draws(density, points))


def restart_from(density: Density, points: Floats) -> Start:
    """From a run that failed. If it measured R0 from its minimum, so does the next.

    A run that diverged near that minimum has few draws there, and they would suggest that it is far away.
    """
    points = _thinned(points)
    refitted, moved = _with_r0_refitted(density, points)
    if density.inputs.r0.uses_minimum and not refitted.inputs.r0.uses_minimum:
        return Start(density, from_draws(density, points))
    return Start(refitted, from_draws(refitted, moved))


def _warm(density: Density, start: WarmStart, seed: int) -> Start | None:
    """From another stock's draws; None if they are too far from this one's posterior to be of use."""
    points = start.points_for(density, np.random.default_rng(seed))
    density, points = _with_r0_refitted(density, points, start.r0)
    if "r0" in density.places:
        # Other catches or biology may need a larger or a smaller stock.
        along = along_r0(density)
        shifts = points[:, density.places["r0"]].std() * np.sinh(np.linspace(-4, 4, 17))
        medians = [np.median([density(x)[0] for x in points[::40] + shift * along]) for shift in shifts]
        points = points + shifts[np.nan_to_num(medians, nan=-np.inf).argmax()] * along
    heights = np.array([density(x)[0] for x in points])
    # Over a normal posterior, the log density has a variance of half the number of coordinates.
    if not np.isfinite(heights).all() or heights.var() > 10 * density.start.size:
        return None
    return Start(density, from_draws(density, points))


def warm_up(density: Density, seed: int, cores: int | None, warm: WarmStart | None, progress: bool) -> Start:
    design = density.design
    if set(density.places) <= _SIMPLE and (design.stock.catch_free or design.effort.known.all()):
        return Start(density, identity(near_mode(density)))
    start = warm and _warm(density, warm, seed)
    pilots = _PILOT_AFTER_WARM_START if start else _PILOTS
    start = start or _from_mode(density)
    for number, (chains, tune, draws) in enumerate(pilots, 1):
        settings = Settings(seed, chains=chains, draws=draws, tune=tune, target_accept=0.8)
        with (
            Stage(f"Pilot run {number} of {len(pilots)}", progress) as stage,
            Chains(start.density, start.preconditioner, settings, _PILOT_DEPTH, cores) as pilot,
        ):
            points, statistics = pilot.run_to(draws, stage)
        start = start_from(start.density, np.concatenate(points))._replace(
            step_size=float(statistics["step_size"].median()), diverged=float(statistics["diverging"].mean())
        )
    return start
