"""The reference stock from which :mod:`model.r0` approximates the minimum feasible R0."""

import numpy as np
from scipy.special import logsumexp, softmax

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.design import Design
from shark_bayes.model.effort import EffortFromCatches
from shark_bayes.model.inputs import Values, with_standard_dtypes
from shark_bayes.model.observations.equilibrium_catch import EquilibriumCatches
from shark_bayes.model.priors import prior_of, stretched
from shark_bayes.model.r0 import NEWTON_STEPS, R0, Cubic, FromEquilibriumCatches, Newton, ReferenceStock
from shark_bayes.population.dynamics import FITTING, History
from shark_bayes.population.life_history import alpha_as
from shark_bayes.population.structure import CATCH, EFFORT, NOMINAL_CATCH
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
#: The error in a step of Newton's method, over the width of the ridge, that needs no further one.
_NEWTON_TOLERANCE = 0.25
#: Another coordinate is worth using if the ridge is at most this share as wide in it.
_NARROWER = 0.95
_SHARP_BEND = 0.05
#: Equilibrium catches make a ridge if, taken together, their log-scale sd is below this.
_PRECISE = 0.15
_PRODUCTIVITY_QUANTILES = floats([0.5, 0.002, 0.05, 0.25, 0.75, 0.95, 0.998])


class _MedianStock:
    """The stock at the medians of its priors, or of ``draws``, with every known catch taken exactly."""

    def __init__(self, design: Design, draws: Values) -> None:
        stock = design.stock
        effort = design.inputs.effort
        assert isinstance(effort, EffortFromCatches)
        self.design = design
        self.medians = design.prior_medians()
        self.medians[stock.productivity_measure] = floats([viable_productivity(stock).median])
        self.medians["effort_state"] = effort.centre[None]
        self.draws = {name: draws[name] for name in self.medians if name in draws and name != "r0"}
        self.medians |= {name: np.median(each, axis=0, keepdims=True) for name, each in self.draws.items()}
        self.batch = design.batch(self.medians)
        self.structure = design.inputs.fishery.structure
        landed = self.batch.population.gears.landed
        last_gears = landed.reshape(landed.shape[-2:])[self.structure.gear[-1]]
        #: Each age's part in the catches, which is its weight in the stock's abundance.
        self.vulnerability = np.nansum(design.effort.values, axis=1) / unfished_vulnerable(stock) @ last_gears
        self.vulnerability /= self.vulnerability.max()

    def history(self, log_r0: Floats, **changes: Floats) -> History:
        """One run for each ``log_r0``."""
        effort = self.design.effort
        values = self.medians | changes
        population = self.design.batch(values).population if changes else self.batch.population
        removals = np.zeros((log_r0.size, *effort.values.T.shape))
        removals[:, effort.cells.year, effort.cells.series] = np.exp(values["effort_state"])
        on_line = effort.on_line.T & (effort.values.T > 0)
        removals[:, on_line] = effort.values.T[on_line]
        structure = self.structure._replace(driver=np.where(on_line, CATCH, self.structure.driver))
        per_recruit = np.where(effort.effort_only, 1, np.exp(-log_r0)[:, None, None])
        return population.history(structure, removals * per_recruit, FITTING)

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

    def reference_stock(self, log_r0: Floats) -> ReferenceStock:
        past = self.history(log_r0)
        cells = self.design.effort.cells
        f = past.f[0]
        years = len(f)
        solved = ~self.design.effort.effort_only * np.ones_like(f)
        summed = (solved * f).sum(axis=1)
        fished = summed > 0
        abundance = self.abundance(past)[0]
        year_weights = softmax((_ORDER - 1) * np.log(abundance))
        cell = np.zeros(f.shape, np.int64)
        cell[cells.year, cells.series] = np.arange(cells.size)
        has_state = np.zeros(f.shape)
        has_state[cells.year, cells.series] = 1
        by_effort = np.full_like(self.structure.driver, EFFORT)
        reference = ReferenceStock(
            structure=self.structure._replace(driver=by_effort, censuses=ints([[0, False]])),
            f=f,
            catch=past.catch[0],
            solved=solved,
            shares=solved * f / np.where(fished, summed, 1)[:, None],
            abundance_weights=np.outer(year_weights, self.vulnerability) / (abundance @ year_weights),
            cell=cell,
            has_state=has_state,
            state=self.medians["effort_state"][0][cell] * has_state,
            is_nominal=solved * (self.structure.driver == NOMINAL_CATCH),
            inverse_jacobian=None,
            follows_start=floats(0),
            starting_recruits=past.january[0, 0, 0] / self.batch.population.rates.starting.flat[0],
        )
        nudges = _NUDGE * np.eye(years + 1, years)[..., None] * solved
        log_catch, log_abundance = reference.run(self.batch.population, nudges)
        nudged = np.column_stack([(reference.shares * log_catch).sum(axis=-1), log_abundance])
        jacobian = np.column_stack([(nudged[:-1] - nudged[-1]).T / _NUDGE, np.r_[fished, 0]])
        jacobian[np.flatnonzero(~fished), np.flatnonzero(~fished)] = 1
        return reference._replace(inverse_jacobian=np.linalg.pinv(np.nan_to_num(jacobian)))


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


def _newton(design: Design, reference: ReferenceStock, draws: Values) -> Newton:
    """With as many steps as the draws need, and the measure of abundance that they follow more closely.

    An unproductive stock that starts fished can be any multiple of its starting size when unfished, so
    its catches limit that starting size rather than R0.
    """
    if not draws:
        return Newton(reference, np.eye(NEWTON_STEPS)[0])
    population = design.batch(draws).population

    def ridge_width(each: ReferenceStock) -> float:
        return np.std(np.log(draws["r0"]) - each.newton_estimates(population, draws["effort_state"])[-1])

    following = reference._replace(follows_start=floats(1))
    if ridge_width(following) < _NARROWER * ridge_width(reference):
        reference = following
    *earlier, last = reference.newton_estimates(population, draws["effort_state"])
    tolerance = _NEWTON_TOLERANCE * ridge_width(reference)
    extra_steps = sum(not np.std(each - last) < tolerance for each in earlier)
    return Newton(reference, np.eye(NEWTON_STEPS)[extra_steps])


def _only_productivity_varies(design: Design) -> bool:
    stock = design.stock
    inputs = design.inputs
    fished_start = stock.start_depletion or stock.initial_fishing or stock.f_hist.free or stock.f_hist.mu > 0
    others = (
        inputs.biology.m_level,
        inputs.recruitment.beta,
        inputs.recruitment.regime,
        inputs.selectivity.terms,
    )
    states = design.recruitment.size or design.effort.effort_only.any()
    return not (fished_start or states or any(each.is_estimated for each in others))


def _cubic(median: _MedianStock, reference: ReferenceStock, draws: Values, depletion: float) -> Cubic:
    """The log R0 that gives that depletion, as a cubic in steepness about the reference stock's."""
    design = median.design
    measure = design.stock.productivity_measure
    unfished = median.batch.unfished
    varied = viable_productivity(design.stock).quantile(_PRODUCTIVITY_QUANTILES)
    if draws:
        alpha = np.quantile(design.batch(draws).productivity.alpha, _PRODUCTIVITY_QUANTILES)
        varied = alpha_as(measure, alpha, unfished.phi0)
    varied = np.maximum(varied, alpha_as(measure, 1.002, unfished.phi0))
    steepness = design.batch(median.medians | {measure: varied}).productivity.steepness
    coefficients = np.zeros(3)
    if design.stock.productivity.free:
        log_r0 = median.log_r0_at(depletion, varied.size, **{measure: varied})
        coefficients = np.polyfit(steepness - steepness[0], log_r0, 3)[:3]
    weights = np.maximum(reference.inverse_jacobian[-1, :-1, None] * reference.shares, 1e-30)
    return Cubic(reference, weights / weights.sum(), steepness[0], coefficients)


def _over_minimum(design: Design, minimum: Cubic | Newton, draws: Values) -> Floats:
    """Each draw's log R0, less the log of its minimum over the reference stock's."""
    batch = design.batch(draws)
    log_ratio = minimum.log_ratio(batch.population, batch.productivity.steepness, draws["effort_state"])
    return np.log(draws["r0"]) - log_ratio


def _narrows(design: Design, minimum: Cubic | Newton, draws: Values) -> bool:
    """Whether R0 varies less about its minimum than by itself.

    It may not if a fleet with no recorded catch does the depleting, since that does not depend on R0.
    """
    return bool(draws) and _over_minimum(design, minimum, draws).std() < np.log(draws["r0"]).std() / 2


def _from_equilibrium_catches(design: Design, *, used: bool) -> FromEquilibriumCatches | None:
    """None unless they are precise."""
    kind = next((kind for kind in design.kinds if isinstance(kind, EquilibriumCatches)), None)
    if kind is None or (precision := kind.errors().sd ** -2).sum() < _PRECISE**-2:
        return None
    return FromEquilibriumCatches(kind.prediction(), kind.observed, used * precision / precision.sum())


def r0_inputs(design: Design, draws: Values | None = None, *, by_itself: bool = False) -> R0:
    """``draws`` that are near the posterior give a better approximation; ``by_itself`` does without it."""
    stock = design.stock
    plain = design.inputs.r0
    if not stock.r0.free:
        return plain
    draws = draws or {}
    median = _MedianStock(design, draws)
    depletion = _DEPLETION
    used = not by_itself and _leaves_r0_open(stock.r0) and bool(design.effort.known.any())
    if draws:
        depletions = median.depletion(np.log(draws["r0"]), **median.draws)
        depletion = np.clip(np.median(depletions), _LEAST_DEPLETION, _GREATEST_DEPLETION)
        used = used and depletions.min() < _GREATEST_DEPLETION

    log_r0 = median.log_r0_at(depletion)
    reference = median.reference_stock(log_r0)
    margin = np.log1p(abs(reference.inverse_jacobian[-1, -1]))  # about log R0 over its minimum
    log_minimum = log_r0[0] - margin
    used = used and 0.01 < margin / depletion < 20
    minimum: Cubic | Newton
    if _only_productivity_varies(design):
        minimum = _cubic(median, reference, draws, depletion)
    else:
        minimum = _newton(design, reference, draws)
    if design.effort.effort_only.any():
        used = used and _narrows(design, minimum, draws)

    prior = prior_of(stock.r0, _bend_width(stock.r0, log_r0[0]))
    # Without draws, the initial F may be so far out that the R0 which it gives could not supply the catches.
    equilibrium = _from_equilibrium_catches(design, used=bool(draws) and not used)
    if used:
        squeeze = min(_FINEST_DEPLETION * margin / depletion, 1.0)
        if draws and _over_minimum(design, minimum, draws).min() < log_minimum:
            squeeze = 1.0  # the minimum is misplaced, and stretching about it would make a funnel
        start = max(min(prior.centre - log_minimum, 3), margin * (1 + 0.3 / depletion))
        prior = prior._replace(centre=log_minimum, squeeze=squeeze, offset=stretched(start, squeeze))
    elif equilibrium and equilibrium.weights.any():
        prior = prior._replace(centre=0.0, squeeze=_PRECISE, offset=0.0)
    else:
        squeeze = min(np.ptp(np.log(stock.r0.quantile(floats([0.16, 0.84])))), 1.0)
        prior = prior._replace(squeeze=squeeze, offset=0.0)
    return with_standard_dtypes(R0(plain.parameter, minimum, floats(used), equilibrium).with_prior(prior))
