"""The search for the posterior mode, from which the chains start."""

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import InputError, refuse
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.inference.preconditioner import Preconditioner, at_mode, climb
from shark_bayes.model.inputs import Values
from shark_bayes.model.r0 import R0, Newton
from shark_bayes.model.r0_inputs import r0_inputs

#: Of L-BFGS, before the curvature is first measured.
_FIRST_STEPS = 30
#: A selectivity term has strayed if its coordinate, in which its prior has an sd of about 1, is beyond this.
_STRAY = 2.0
_MOST_FRESH_STARTS = 3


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


def along_r0(density: Density) -> Floats:
    """A step of 1 in the coordinate of R0; none if R0 is fixed."""
    step = np.zeros(density.start.size)
    step[density.places.get("r0", slice(0))] = 1
    return step


def _best_start(density: Density) -> Floats:
    """The priors' medians, at the R0 that suits them best."""
    candidates = density.start + np.outer(np.linspace(-3, 9, 25), along_r0(density))
    heights = np.array(
        [h if np.isfinite([h, *slope]).all() else -np.inf for h, slope in map(density, candidates)]
    )
    if not np.isfinite(heights).any():
        raise _no_start(density, candidates)
    return candidates[heights.argmax()]


def near_mode(density: Density) -> Floats:
    return climb(density, _best_start(density), _FIRST_STEPS)


def with_r0_in(points: Floats, values: Values, density: Density, r0: R0) -> Floats:
    """The points, whose parameters have these values, with R0 in another coordinate."""
    batch = density.design.batch(values)
    moved = points.copy()
    moved[:, density.places["r0"].start] = r0.coordinate(
        values["r0"], batch.population, batch.productivity.steepness, values["effort_state"]
    )
    return moved


def values_of(density: Density, records: Values) -> Values:
    return completed(density.design, records) | {"effort_state": records["effort_state"]}


def _mode_from_above(density: Density) -> Floats:
    """Searched for from a larger stock, with R0 by itself; in the coordinates of ``density``."""
    plain = density.with_r0(r0_inputs(density.design, by_itself=True))
    start = climb(plain, _best_start(plain) + 2 * along_r0(plain), _FIRST_STEPS)
    if not np.isfinite(plain(start)[0]):
        return start
    mode = at_mode(plain, start).centre[None]
    with np.errstate(all="ignore"):
        return with_r0_in(mode, values_of(plain, plain.records(mode)), density, density.inputs.r0)[0]


def _without_strays(density: Density, mode: Preconditioner) -> Preconditioner:
    """A better mode, if starting the outlying selectivity terms afresh leads to one.

    An early step of a search can throw a curve beyond the data, where it has no gradient to bring it back.
    """
    is_selectivity = np.zeros(density.start.size, bool)
    for name, place in density.places.items():
        is_selectivity[place] = name.startswith("selectivity_parameter")
    for _ in range(_MOST_FRESH_STARTS):
        strays = is_selectivity & (np.abs(mode.centre) > _STRAY)
        start = np.where(strays, density.start, mode.centre)
        if not (strays.any() and np.isfinite(density(start)[0])):
            break
        other = at_mode(density, climb(density, start, _FIRST_STEPS))
        if not density(other.centre)[0] > density(mode.centre)[0] + 1:
            break
        mode = other
    return mode


def at_best_mode(density: Density) -> Preconditioner:
    """The better of two searches, since every chain starts here and R-hat cannot show a missed mode.

    One search can end where a selectivity curve has shrunk to a spike, or on the wrong side of a poor
    estimate of the minimum feasible R0.
    """
    starts = [near_mode(density)]
    if isinstance(density.inputs.r0.minimum, Newton):
        starts.append(_mode_from_above(density))
    modes = [at_mode(density, start) for start in starts if np.isfinite(density(start)[0])]
    return _without_strays(density, max(modes, key=lambda mode: density(mode.centre)[0]))
