"""The ridge on which every catch is met, and the table of it that centres the effort coordinates.

Catches pin f to within their error, but where they pin it depends on R0, productivity and M, and
steeply so near the smallest R0 that can supply them. Measuring log f from this ridge leaves NUTS a
nearly round target. The table changes how fast a posterior is explored, never the posterior.
"""

import numpy as np
from scipy.special import logsumexp, ndtr

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.design import Design
from shark_bayes.model.fused.plan import LEVEL, START_RATIO, Plan, Ridge
from shark_bayes.model.fused.scalars import coordinate_of
from shark_bayes.population.dynamics import history
from shark_bayes.population.life_history import alpha_from
from shark_bayes.population.schedule import EXACT_PULSE
from shark_bayes.population.structure import M_LEVEL
from shark_bayes.stock.arrays import median_biology
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import unfished_and_least, viable_productivity

#: Spacing of the nodes in log abundance.
STEP = 0.3
#: Depletion is a soft minimum over years: a stock that has recovered was nearest collapse earlier.
_SHARPNESS = 6.0
_ROUNDS, _TOLERANCE = 250, 5e-4
#: Data can pull a parameter far into its prior's tail, and past the table's edge the ridge is lost.
_PRIOR_SDS, _LOGIT_REACH = 5.0, 6.0
#: The mean of log f must fall with abundance at least this fast, so that the map stays one to one.
_LEAST_FALL = 0.02
#: Without the anchor the table is read by R0, which stops changing as the stock nears collapse.
_LEAST_R0_GAIN = 0.12


def _axis(parameter: Parameter, nodes: int) -> tuple[Floats, Floats]:
    """Evenly spaced coordinates over most of a prior, and the prior's quantile at each."""
    if not parameter.free:
        return np.zeros(1), np.full(1, 0.5)
    shares = ndtr(np.linspace(-_PRIOR_SDS, _PRIOR_SDS, 200))
    along = coordinate_of(parameter, parameter.quantile(shares))
    order = np.argsort(along)
    # Far out in a logit's tail the value has stopped changing.
    reach = _LOGIT_REACH if parameter.upper is not None and parameter.lower else np.inf
    coordinates = np.linspace(
        max(along.min(), min(along[100], 0) - reach), min(along.max(), max(along[100], 0) + reach), nodes
    )
    return coordinates, np.interp(coordinates, along[order], shares[order])


def _biology_grid(design: Design) -> tuple[Floats, Floats, Floats, Floats]:
    """The axes of productivity and M, and the biology vector and alpha at each pair."""
    stock, usual = design.stock, viable_productivity(design.stock)
    # The table must be accurate to a fraction of a catch's sd.
    productivity_axis, shares = _axis(usual, 25 if design.catch.precision.max() > 0.05**-2 else 13)
    m_axis, m_shares = _axis(stock.biology.m_level, 7)
    biology = np.tile(median_biology(stock), (shares.size, m_axis.size, 1))
    biology[..., M_LEVEL] = stock.biology.m_level.quantile(m_shares)
    phi0, least = unfished_and_least(stock, biology[..., M_LEVEL], np.array(stock.f_hist.median))
    value = np.broadcast_to(usual.quantile(shares)[:, None], least.shape)
    low, high = usual.bounds
    if usual.free and high < np.inf:  # the same coordinate is the same share of the viable range
        scale, undo = (np.log, np.exp) if usual.dist.startswith("log") else (np.asarray, np.asarray)
        share = (scale(value) - scale(low)) / (scale(high) - scale(low))
        value = undo(
            (1 - share) * scale(np.maximum(least, stock.productivity.bounds[0])) + share * scale(high)
        )
    alpha = alpha_from(stock.productivity_measure, np.maximum(value, least * 1.001), phi0)
    return productivity_axis, m_axis, biology.reshape(-1, biology.shape[-1]), alpha.ravel()


def _meet_catches(
    design: Design, plan: Plan, biology: Floats, alpha: Floats
) -> tuple[Floats, Floats, Floats]:
    """Sizes (log R0 x deepest depletion), and at each the log f (size, pair, fleet, year) and log R0."""
    catch = floats([fleet.values for fleet in design.stock.fleets]) * design.unit_size[:, None]
    fishing, known = catch != 0, catch > 0
    log_catch, (fleets, years) = np.log(np.where(known, catch, 1)), catch.shape
    last = np.flatnonzero(known.any(axis=0))[-1]

    def vulnerable(biology: Floats, alpha: Floats, f: Floats) -> Floats:
        gauges = history(plan.structure, biology, alpha, f, np.ones((alpha.size, years)), -1).gauges
        return np.log(np.maximum(gauges[:, :fleets], 1e-200))

    unfished = vulnerable(biology, alpha, np.zeros((alpha.size, fleets, years)))[..., -1:]
    rate = np.log((np.exp(log_catch - np.median(unfished, axis=0)) * known).sum(axis=0) + 1e-300)
    sizes = np.arange(max(rate[rate.argmax() : last + 1].min() - 1, rate.max() - 7), rate.max() + 6, STEP)
    size = np.repeat(sizes, alpha.size)[:, None, None]
    biology, alpha, unfished = (
        np.tile(biology, (sizes.size, 1)),
        np.tile(alpha, sizes.size),
        np.tile(unfished, (sizes.size, 1, 1)),
    )
    most, weights = (
        np.log(EXACT_PULSE * plan.structure.calendar.season)[:, None],
        known / known.sum(axis=1, keepdims=True),
    )

    def filled(log_f: Floats) -> Floats:
        log_f = np.minimum(log_f, most)
        return np.where(known, log_f, (log_f * weights).sum(axis=2, keepdims=True))

    log_f = filled(log_catch - np.maximum(size, rate.max() + 1) - unfished)
    log_r0, rows, pace, before = size.copy(), np.arange(alpha.size), np.ones_like(size), np.zeros_like(log_f)
    for _ in range(_ROUNDS):
        reached = vulnerable(biology[rows], alpha[rows], np.exp(log_f[rows]) * fishing)
        by_year = (reached[..., : last + 1] - unfished[rows]).mean(axis=1, keepdims=True)
        depletion = -logsumexp(-_SHARPNESS * by_year, axis=2, b=1 / (last + 1), keepdims=True) / _SHARPNESS
        log_r0[rows] = size[rows] - depletion
        change = np.clip(filled(log_catch - log_r0[rows] - reached[..., :-1]) - log_f[rows], -2, 2)
        # The deeper the decline, the harder it answers a change in f; an overshoot shortens the step.
        turned = (change * before[rows]).sum(axis=(1, 2), keepdims=True) < 0
        pace[rows], before[rows] = np.where(turned, pace[rows] / 2, np.minimum(pace[rows] * 1.25, 1)), change
        log_f[rows] += pace[rows] * change / (1 + np.abs(np.maximum(depletion, -6)) / 2)
        if not (rows := rows[np.abs(change).max(axis=(1, 2)) > _TOLERANCE]).size:
            break
    return sizes, log_f.reshape(sizes.size, -1, fleets, years), log_r0.reshape(sizes.size, -1)


def _coordinates(design: Design, plan: Plan, log_f: Floats) -> Floats:
    """The effort coordinates that go with log f by fleet and year."""
    cells, line, slot = design.effort, design.line, plan.scalars.slot
    out = np.zeros((*log_f.shape[:-2], plan.ridge.offsets.shape[-1] - 1))
    out[..., : cells.size] = log_f[..., cells.series, cells.year]
    for fleet, first in enumerate(plan.scalars.fleet):
        modern, historic = cells.year[cells.series == fleet], line.year[line.series == fleet]
        for scalar, years in ((LEVEL, modern if modern.size else historic), (START_RATIO, historic)):
            if slot[first + scalar] >= 0:
                out[..., slot[first + scalar]] = log_f[..., fleet, years].mean(axis=-1)
    return out


def _by_r0(offsets: Floats, sizes: Floats, log_r0: Floats) -> tuple[Floats, Floats]:
    """The table read by log R0, for when that is fixed or tightly bounded."""
    gains = np.diff(log_r0, axis=0) > _LEAST_R0_GAIN * STEP
    firsts = [np.flatnonzero(~np.r_[False, column[:-1], True])[-1] for column in gains.T]
    lowest = min(log_r0[first, pair] for pair, first in enumerate(firsts))
    grid = np.arange(lowest, max(sizes[-1], lowest + 1), STEP / 2)
    out = np.empty((grid.size, *offsets.shape[1:]))
    for pair, first in enumerate(firsts):
        position = np.interp(grid, log_r0[first:, pair], np.arange(first, sizes.size))
        below = np.minimum(position.astype(int), sizes.size - 2)
        table, share = offsets[:, pair] + (log_r0[:, pair] - sizes)[:, None], (position - below)[:, None]
        out[:, pair] = (1 - share) * table[below] + share * table[below + 1]
    return grid, out


def _sharpened(table: Floats) -> Floats:
    """A B-spline smooths its coefficients; these make it pass nearly through the tabulated values."""
    for axis in range(3):
        along = np.moveaxis(table, axis, 0)
        if len(along) > 2:
            along[1:-1] -= np.diff(along, 2, axis=0) / 6
    return table


def tabulate_ridges(design: Design, plan: Plan) -> dict[bool, Ridge]:
    """The ridge for the anchored coordinates (True) and for those that keep R0 (False)."""
    productivity_axis, m_axis, biology, alpha = _biology_grid(design)
    sizes, log_f, log_r0 = _meet_catches(design, plan, biology, alpha)
    offsets = _coordinates(design, plan, log_f) + sizes[:, None, None]

    def ridge(anchored: bool, grid: Floats, offsets: Floats) -> Ridge:
        axes = (grid, productivity_axis, m_axis)
        offsets = _sharpened(floats(offsets.reshape(*(axis.size for axis in axes), -1)))
        mean = (offsets[..., : design.effort.size] * plan.effort.anchor).sum(axis=-1)
        if anchored:
            rises = np.minimum(np.diff(mean, axis=0), STEP * (1 - _LEAST_FALL))
            safe = mean[-1] - np.cumsum(np.vstack([rises, 0 * rises[:1]])[::-1], axis=0)[::-1]
            offsets, mean = offsets + (safe - mean)[..., None], safe
        table = np.concatenate([offsets, mean[..., None]], axis=-1)
        steps = [axis[1] - axis[0] if axis.size > 1 else 1 for axis in axes]
        return Ridge(anchored, floats([axis[0] for axis in axes]), floats(steps), floats(table))

    return {True: ridge(True, sizes, offsets), False: ridge(False, *_by_r0(offsets, sizes, log_r0))}
