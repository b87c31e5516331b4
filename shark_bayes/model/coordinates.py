"""The coordinate in which R0 is sampled. It changes how fast the posterior is explored, never the posterior.

A depleted stock is what is left after its catches: a small difference of two large numbers. Its abundance
then turns on the last per cent of R0, and the data confine R0 to a thin, curved ridge just above the *minimum
feasible R0*, the smallest that can supply the catches. NUTS diverges on such a ridge. So log R0 is measured
from the log of that minimum, on a scale that is stretched near it.

The minimum lies a fixed distance below the R0 at which the removals leave the same abundance as in a depleted
*reference stock*. That R0 is found together with each year's F by a few steps of Newton's method, starting
from the reference stock and using its Jacobian. Runs with F given are stable, where runs with catches given
are not. Where only productivity is estimated, a cubic in steepness takes the place of those runs.
"""

from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.derived import with_inputs
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import rates_in, run, structure_in, structure_inputs
from shark_bayes.model.lazy import pt
from shark_bayes.model.priors import describe, is_free, parameter, stretched, unconfined
from shark_bayes.model.recruitment import recruitment_multiplier
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import FITTING, History
from shark_bayes.population.life_history import alpha_as
from shark_bayes.population.rates import product, starting_spr
from shark_bayes.population.structure import CATCH, EFFORT
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import unfished_vulnerable, viable_productivity

#: Before there are draws, the reference stock's lowest abundance is this share of its first.
_DEPLETION = 0.1
#: With draws it is their median, within these limits. If no draw is below the upper one, R0 is far from its
#: minimum and is sampled by itself.
_LEAST_DEPLETION = 0.03
_GREATEST_DEPLETION = 0.4
#: The stretching stops at about this depletion, below which the approximation is too rough to help.
_FINEST_DEPLETION = 0.1
#: The lowest abundance is a power mean of this order over the years, so that it has a gradient.
_ORDER = -6.0
_NUDGE = 1e-4
#: Log F stays within this of the reference stock's, so that nothing overflows far from the posterior.
_FARTHEST = 8.0
#: The most steps of Newton's method; and the error, over the width of the ridge, that needs no further one.
_NEWTON_STEPS = 3
_NEWTON_TOLERANCE = 0.25
_SHARP_BEND = 0.05
_PRODUCTIVITY_QUANTILES = floats([0.5, 0.002, 0.05, 0.25, 0.75, 0.95, 0.998])
#: Besides productivity and removals, these move the minimum feasible R0.
_OTHER_PARAMETERS = ("m_level", "recruitment_beta", "selectivity_parameter")


class _ReferenceStock:
    """The stock at the medians of its priors, or of ``draws``, with every known catch taken exactly."""

    def __init__(self, design: Design, draws: Values) -> None:
        stock = design.stock
        priors = design.parameters | {stock.productivity_measure: viable_productivity(stock)}
        self.design = design
        self.medians = {
            name: floats([[p.median for p in given] if isinstance(given, list) else given.median])
            for name, given in priors.items()
        }
        self.medians["recruitment_dev"] = np.zeros((1, stock.years.size))
        self.medians["effort_state"] = design.inputs["effort_centre"][None]
        self.draws = {name: draws[name] for name in self.medians if name in draws and name != "r0"}
        self.medians |= {name: np.median(each, axis=0, keepdims=True) for name, each in self.draws.items()}
        v = with_inputs(design, self.medians)
        self.phi0 = v["phi0"]
        self.starting_spr = starting_spr(v, v["f_hist"])
        landed = rates_in(v).landed
        last_gears = landed.reshape(landed.shape[-2:])[v["fit_gear"][-1]]
        #: Each age's part in the catches, which is its weight in the stock's abundance.
        self.vulnerability = np.nansum(design.effort.values, axis=1) / unfished_vulnerable(stock) @ last_gears
        self.vulnerability /= self.vulnerability.max()

    def history(self, log_r0: Floats, **changes: Floats) -> History:
        """One run for each ``log_r0``."""
        effort = self.design.effort
        values = {name: np.repeat(median, log_r0.size, axis=0) for name, median in self.medians.items()}
        v = with_inputs(self.design, values | changes)
        removals = np.zeros((log_r0.size, *effort.values.T.shape))
        removals[:, v["effort_year"], v["effort_fleet"]] = np.exp(v["effort_state"])
        on_line = effort.on_line.T & (effort.values.T > 0)
        removals[:, on_line] = effort.values.T[on_line]
        structure = structure_in(v, "fit")
        structure = structure._replace(driver=np.where(on_line, CATCH, structure.driver))
        per_recruit = removals * np.exp(-log_r0)[:, None, None]
        return run(structure, rates_in(v), per_recruit, recruitment_multiplier(v), FITTING)

    def abundance(self, past: History) -> Floats:
        """(run, year) per recruit, on 1 January of each fitted year."""
        return past.january[:, :-1] @ self.vulnerability + 1e-300

    def depletion(self, log_r0: Floats, **changes: Floats) -> Floats:
        """The lowest abundance over the first."""
        log = np.log(self.abundance(self.history(log_r0, **changes)))
        return np.exp(logsumexp(_ORDER * (log - log[:, :1]), axis=1, b=1 / log.shape[1]) / _ORDER)

    def log_r0_at(self, depletion: float, count: int = 1, **changes: Floats) -> Floats:
        low = np.full(count, -20.0)
        high = np.full(count, 60.0)
        for _ in range(22):
            middle = (low + high) / 2
            enough = self.depletion(middle, **changes) > depletion
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        return high


def _leaves_r0_open(r0: Parameter) -> bool:
    """A tight prior would be a thin ridge in the stretched coordinate."""
    return bool(np.ptp(np.log(r0.quantile(np.array([0.16, 0.84])))) > 0.4)


def _bend_width(r0: Parameter, log_minimum: float) -> float:
    """Over how many log units R0 bends to meet its bounds.

    A sharp bend leaves the minimum feasible R0 in place, but is hard to sample if draws reach a bound.
    """
    with np.errstate(divide="ignore"):
        lower, upper, top = np.log([*r0.bounds, r0.quantile(np.array(0.99))])
    room = min(abs(log_minimum - lower), upper - log_minimum, upper - lower)
    return float(np.clip(room / 6, _SHARP_BEND, 1)) if upper - top < 1 else _SHARP_BEND


def _run_at(v: Values, log_f: Any, xp: Any = np) -> tuple[Any, Any]:
    """The log catches (year, fleet) and log abundance, over the reference stock's, at that log of its F."""
    f = v["reference_f"] * xp.exp(log_f)
    past = run(structure_in(v, "reference"), rates_in(v, xp), f, recruitment_multiplier(v, xp), FITTING, xp)
    idle = v["reference_f"] <= 0
    catch = (past.catch + idle) / (v["reference_catch"] + idle)
    abundance = (v["reference_abundance"] * past.counted).sum(axis=(-2, -1))
    return xp.log(catch + 1e-30), xp.log(abundance + 1e-30)


def _log_removals(v: Values) -> Any:
    """(year, fleet) over the reference stock's."""
    return v["effort_state"][..., v["reference_cell"]] * v["reference_has_state"] - v["reference_state"]


def _newton_estimates(v: Values, xp: Any = np) -> list[Any]:
    """After each step, the log R0 that leaves the reference stock's abundance, over that stock's own."""
    log_removals = _log_removals(v)
    log_f = 0 * log_removals
    estimates = []
    for _ in range(_NEWTON_STEPS):
        log_catch, log_abundance = _run_at(v, log_f, xp)
        shortfall = log_removals - log_catch
        yearly = (v["reference_shares"] * shortfall).sum(axis=-1)
        misses = xp.concatenate([yearly, -log_abundance[..., None]], axis=-1)
        step = product(misses[..., None, :], v["reference_inverse"].T, xp)[..., 0, :]
        log_f = xp.clip(log_f + shortfall + (step[..., :-1] - yearly)[..., None], -_FARTHEST, _FARTHEST)
        estimates.append(step[..., -1])
    return estimates


def _log_minimum_r0(v: Values, xp: Any = np) -> Any:
    if "minimum_r0_cubic" in v:
        apart = v["steepness"] - v["minimum_r0_steepness"]
        cubic = v["minimum_r0_cubic"]
        removals = (v["minimum_r0_weights"] * xp.exp(_log_removals(v))).sum(axis=(-2, -1))
        log_r0 = xp.log(removals) + apart * (cubic[2] + apart * (cubic[1] + apart * cubic[0]))
    else:
        # One weight is 1, and the tape leaves out the steps that follow it.
        log_r0 = sum(v["minimum_r0_step"][k] * each for k, each in enumerate(_newton_estimates(v, xp)))
    return v["r0_prior_centre"] + v["minimum_r0_used"] * log_r0


def _steps_needed(design: Design, draws: Values, inputs: Values) -> int:
    if not draws:
        return 1
    *earlier, last = _newton_estimates(with_inputs(design, draws) | inputs)
    width = np.std(np.log(draws["r0"]) - last)
    return 1 + sum(not np.std(each - last) < _NEWTON_TOLERANCE * width for each in earlier)


def _newton_inputs(reference: _ReferenceStock, past: History) -> Values:
    """The reference stock, with the inverse Jacobian of its catches and abundance in log F and log R0."""
    design = reference.design
    cells = design.effort.cells
    years = design.stock.years.size
    abundance = reference.abundance(past)[0]
    year_weights = softmax((_ORDER - 1) * np.log(abundance))
    fitted = structure_in(design.inputs, "fit")
    by_effort = fitted._replace(driver=np.full_like(fitted.driver, EFFORT), censuses=ints([[0, False]]))
    f = past.f[0]
    fished = f.sum(axis=1) > 0
    cell = np.zeros(f.shape, np.int64)
    cell[cells.year, cells.series] = np.arange(cells.size)
    has_state = np.zeros(f.shape)
    has_state[cells.year, cells.series] = 1
    inputs = structure_inputs("reference", by_effort) | {
        "reference_f": f,
        "reference_catch": past.catch[0],
        "reference_shares": f / np.where(fished, f.sum(axis=1), 1)[:, None],
        "reference_abundance": np.outer(year_weights, reference.vulnerability) / (abundance @ year_weights),
        "reference_cell": cell,
        "reference_has_state": has_state,
        "reference_state": reference.medians["effort_state"][0][cell] * has_state,
    }
    v = with_inputs(design, reference.medians) | inputs
    log_catch, log_abundance = _run_at(v, _NUDGE * np.eye(years + 1, years)[..., None] + 0 * f)
    nudged = np.column_stack([(inputs["reference_shares"] * log_catch).sum(axis=-1), log_abundance])
    jacobian = np.column_stack([(nudged[:-1] - nudged[-1]).T / _NUDGE, np.r_[fished, 0]])
    jacobian[np.flatnonzero(~fished), np.flatnonzero(~fished)] = 1
    return inputs | {"reference_inverse": np.linalg.pinv(np.nan_to_num(jacobian))}


def _only_productivity_varies(design: Design) -> bool:
    stock = design.stock
    fished_start = stock.start_depletion or stock.f_hist.free or stock.f_hist.mu > 0
    others = any(is_free(design.inputs, name) for name in _OTHER_PARAMETERS)
    return not (fished_start or others or design.recruitment.size)


def _productivity_cubic(reference: _ReferenceStock, draws: Values, depletion: float) -> Values:
    """The log R0 that gives that depletion, as a cubic in steepness about the reference stock's."""
    design = reference.design
    measure = design.stock.productivity_measure
    varied = viable_productivity(design.stock).quantile(_PRODUCTIVITY_QUANTILES)
    if draws:
        alpha = np.quantile(with_inputs(design, draws)["alpha"], _PRODUCTIVITY_QUANTILES)
        varied = alpha_as(measure, alpha, reference.phi0)
    varied = np.maximum(varied, alpha_as(measure, 1.002 / reference.starting_spr, reference.phi0))
    steepness = with_inputs(design, reference.medians | {measure: varied})["steepness"]
    cubic = np.zeros(3)
    if design.stock.productivity.free:
        log_r0 = reference.log_r0_at(depletion, varied.size, **{measure: varied})
        cubic = np.polyfit(steepness - steepness[0], log_r0, 3)[:3]
    return {"minimum_r0_steepness": floats(steepness[0]), "minimum_r0_cubic": cubic}


def r0_inputs(design: Design, draws: Values | None = None) -> Values:
    """What :func:`r0_variable` reads. ``draws`` that are near the posterior give a better approximation."""
    stock = design.stock
    if not stock.r0.free:
        return {}
    reference = _ReferenceStock(design, draws or {})
    depletion = _DEPLETION
    used = _leaves_r0_open(stock.r0) and design.effort.known.any()
    if draws:
        depletions = reference.depletion(np.log(draws["r0"]), **reference.draws)
        depletion = np.clip(np.median(depletions), _LEAST_DEPLETION, _GREATEST_DEPLETION)
        used = used and depletions.min() < _GREATEST_DEPLETION

    log_r0 = reference.log_r0_at(depletion)
    inputs = _newton_inputs(reference, reference.history(log_r0))
    margin = np.log1p(abs(inputs["reference_inverse"][-1, -1]))  # about log R0 over its minimum
    log_minimum = log_r0[0] - margin
    used = used and 0.01 < margin / depletion < 20
    inputs["minimum_r0_used"] = floats(used)
    if _only_productivity_varies(design):
        weights = np.maximum(inputs["reference_inverse"][-1, :-1, None] * inputs["reference_shares"], 1e-30)
        inputs["minimum_r0_weights"] = weights / weights.sum()
        inputs |= _productivity_cubic(reference, draws or {}, depletion)
    else:
        inputs["minimum_r0_step"] = np.eye(_NEWTON_STEPS)[_steps_needed(design, draws or {}, inputs) - 1]

    prior = describe(stock.r0, _bend_width(stock.r0, log_r0[0]))
    prior["squeeze"] = min(np.ptp(np.log(stock.r0.quantile(floats([0.16, 0.84])))), 1)
    prior["offset"] = 0.0
    if used:
        prior["squeeze"] = min(_FINEST_DEPLETION * margin / depletion, 1)
        start = max(min(prior["centre"] - log_minimum, 3), margin * (1 + 0.3 / depletion))
        prior["offset"] = stretched(start, prior["squeeze"])
        prior["centre"] = log_minimum
    return inputs | {f"r0_prior_{key}": floats(value) for key, value in prior.items()}


def r0_variable(v: Values) -> Any:
    return parameter(v, "r0", centre=_log_minimum_r0(v, pt) if is_free(v, "r0") else None)


def r0_coordinate(v: Values) -> Floats:
    """Of draws, under the inputs that come with them."""
    log_r0 = unconfined(np.log(v["r0"]), v["r0_prior_lower"], v["r0_prior_upper"], v["r0_prior_width"])
    return stretched(log_r0 - _log_minimum_r0(v), v["r0_prior_squeeze"]) - v["r0_prior_offset"]


def with_r0_as_coordinate(inputs: Values) -> Values:
    """The inputs with a free R0 rid of its prior, and with its log as its coordinate."""
    held = describe(Parameter(dist="loguniform", lower=1e-100, upper=1e100), 1.0)
    held |= {"a": 1, "b": 1, "centre": 0, "squeeze": 1, "offset": 0}
    prior = {f"r0_prior_{key}": floats(value) for key, value in held.items()}
    return inputs | prior | {"minimum_r0_used": floats(0)}
