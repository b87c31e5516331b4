"""What comes before the chains: finding the posterior, and fitting the sampler's coordinates to it."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import InputError, refuse
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.inference.nuts import Chains
from shark_bayes.inference.preconditioner import Preconditioner, at_mode, climb, from_draws, identity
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


def _no_start(density: Density, candidates: Floats) -> InputError:
    stock = density.design.stock
    place = f"run '{stock.run}'"
    own = [kind.name for kind in density.design.kinds]
    for name, terms in density.records(candidates).items():
        kind = name.removeprefix("log_likelihood/")
        ruled_out = np.ravel((terms == -np.inf).all(axis=0))
        if kind != name and kind not in own and ruled_out.any():
            cause = f"Point {ruled_out.argmax() + 1} of '{kind}' has no probability at any starting values."
            return refuse(stock.name, place, cause, "Check that its distribution can give that value.")
    if np.isfinite([density(candidate)[0] for candidate in candidates]).any():
        cause = "The model's gradient is not a number at any starting values."
        return refuse(stock.name, place, cause, "Look for a log or a root of 0 in what was added to it.")
    remedy = "Widen the bounds on r0, q and the effort level, or remove those priors to use the defaults."
    return refuse(stock.name, place, "No starting values give these data any probability.", remedy)


def _near_mode(density: Density) -> Floats:
    candidates = np.tile(density.start, (25, 1))
    if "r0" in density.places:
        candidates[:, density.places["r0"]] += np.linspace(-3, 9, 25)[:, None]
    heights = np.array(
        [h if np.isfinite([h, *slope]).all() else -np.inf for h, slope in map(density, candidates)]
    )
    if not np.isfinite(heights).any():
        raise _no_start(density, candidates)
    return climb(density, candidates[heights.argmax()], 30)


def _draw_at(density: Density, point: Floats) -> Batch:
    return density.design.batch(completed(density.design, density.records(point[None])))


def _from_mode(density: Density) -> Start:
    """With feedback on the recruitment deviations, if the stock at the mode is unstable without it."""
    design = density.design
    preconditioner = at_mode(density, _near_mode(density))
    if density.is_extended or design.stock.catch_free or not design.recruitment.size:
        return Start(density, preconditioner)
    with np.errstate(all="ignore"):
        feedback = feedback_if_it_helps(_draw_at(density, preconditioner.centre), design.stock)
    if feedback is None:
        return Start(density, preconditioner)
    inputs = density.inputs._replace(r0=r0_inputs(design, by_itself=True), feedback=feedback)
    density = Density(design, inputs=inputs)
    return Start(density, at_mode(density, _near_mode(density)))


def _with_r0_refitted(density: Density, points: Floats, r0: Floats | None = None) -> tuple[Density, Floats]:
    """With R0 measured from its feasible minimum near these points; and the points in that coordinate."""
    if "r0" not in density.places or density.inputs.feedback:
        return density, points
    design = density.design
    records = density.records(points) | ({} if r0 is None else {"r0": r0})
    values = completed(design, records) | {"effort_state": records["effort_state"]}
    every = -(-len(points) // _MOST_REFERENCE_DRAWS)
    with np.errstate(all="ignore"):
        inputs = r0_inputs(design, {name: draws[::every] for name, draws in values.items()})
        moved = points.copy()
        batch = design.batch(values)
        moved[:, density.places["r0"].start] = inputs.coordinate(
            values["r0"], batch.population, batch.productivity.steepness, values["effort_state"]
        )
    if not np.isfinite(moved).all():
        return density, points
    return density.with_r0(inputs), moved


def start_from(density: Density, points: Floats) -> Start:
    """From draws (draw, coordinate) of the posterior."""
    density, points = _with_r0_refitted(density, points[:: -(-len(points) // _MOST_POINTS)])
    return Start(density, from_draws(density, points))


def _warm(density: Density, start: WarmStart, seed: int) -> Start | None:
    """From another stock's draws; None if they are too far from this one's posterior to be of use."""
    points = start.points_for(density, np.random.default_rng(seed))
    density, points = _with_r0_refitted(density, points, start.r0)
    if "r0" in density.places:
        # Other catches or biology may need a larger or a smaller stock.
        along = np.eye(1, density.start.size, density.places["r0"].start)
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
        return Start(density, identity(_near_mode(density)))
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
