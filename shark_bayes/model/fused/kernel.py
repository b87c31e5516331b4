"""One pass forward and one back through the whole model."""

import math
from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, entry, kernel
from shark_bayes.compiled.reference import Box, contents
from shark_bayes.model.fused import effort as efforts
from shark_bayes.model.fused import likelihood
from shark_bayes.model.fused.ar1 import ar1_states, ar1_states_adjoint
from shark_bayes.model.fused.plan import (
    BIOLOGY,
    PRODUCTIVITY,
    R0,
    RECRUITMENT_RHO,
    RECRUITMENT_SD,
    Drift,
    Plan,
    Work,
)
from shark_bayes.model.fused.scalars import alpha_of, constrain, least_productivity, on_log_scale
from shark_bayes.model.fused.spline import follow_ridge, ridge_adjoint
from shark_bayes.population.dynamics import fish, fish_adjoint, grow, grow_adjoint
from shark_bayes.population.schedule import fill
from shark_bayes.population.selectivity import curves_adjoint, fill_curves
from shark_bayes.population.structure import CURVES, F_HIST, M_LEVEL


class Bound(NamedTuple):
    """A plan with scratch space, for one thread's calls of :func:`log_density`."""

    plan: Plan
    work: Work
    bar: Work


@entry
def box(bound: Bound) -> Box:
    """Some ninety arrays behind one pointer: unpacking them from Python would cost more than the model."""
    return Box(bound)


@kernel
def _recruitment(drift: Drift, work: Work, x: Floats) -> float:
    rho, sd, states = (
        work.scalars[RECRUITMENT_RHO],
        work.scalars[RECRUITMENT_SD],
        work.deviations[drift.first :],
    )
    total = ar1_states(x[drift.first :], drift.cells.gap, rho, sd, states)
    for cell in range(drift.cells.year.size):
        work.luck[drift.cells.year[cell]] = math.exp(states[cell] - sd * sd / (1 - rho * rho) / 2)
    return total


@kernel
def _recruitment_adjoint(drift: Drift, work: Work, bar: Work, x: Floats, x_bar: Floats) -> None:
    rho, sd, first = work.scalars[RECRUITMENT_RHO], work.scalars[RECRUITMENT_SD], drift.first
    bias_bar = 0.0
    for cell in range(drift.cells.year.size):
        bar.deviations[first + cell] = bar.luck[drift.cells.year[cell]]
        bias_bar -= bar.deviations[first + cell] / (1 - rho * rho)
    rho_bar, sd_bar = ar1_states_adjoint(
        x[first:], drift.cells.gap, rho, sd, work.deviations[first:], bar.deviations[first:], x_bar[first:]
    )
    bar.scalars[RECRUITMENT_RHO] = rho_bar + bias_bar * sd * sd * rho / (1 - rho * rho)
    bar.scalars[RECRUITMENT_SD] = sd_bar + bias_bar * sd


@kernel
def forward_and_back(bound: Bound, x: Floats, x_bar: Floats) -> float:
    plan = bound.plan
    structure, scalars, effort, ridge, data = plan.structure, plan.scalars, plan.effort, plan.ridge, plan.data
    recruitment, catchability = plan.recruitment, plan.catchability
    work, bar = bound.work, bound.bar
    values, priors, slot, season = work.scalars, scalars.priors, scalars.slot, structure.calendar.season
    biology, biology_bar = values[BIOLOGY:], bar.scalars[BIOLOGY:]
    forms, axes, selectivity = structure.curve_form, structure.curve_axis, work.state.selectivity
    for adjoints in (x_bar, bar.scalars, bar.deviations, bar.sd):
        fill(adjoints, 0.0)
    fill(bar.f, 0.0)
    fill(bar.state.gauges, 0.0)

    total = 0.0
    for place in scalars.plain:
        values[place], density, _, _ = constrain(priors[place], x[slot[place]], -np.inf, 0.0)
        total += density
    likelihood.error_sds(data, work)
    if structure.curves_vary:
        fill_curves(forms, axes, biology[CURVES:], selectivity)

    # A fixed scalar's slot is -1: its axis of the ridge has one node, so what is read there is unused.
    productivity_slot, m_slot = slot[PRODUCTIVITY], slot[BIOLOGY + M_LEVEL]
    size, fall, mean_step = x[slot[R0]] if ridge.anchored else math.log(values[R0]), 1.0, 0.0
    if effort.catch_free:
        total += efforts.relative_effort(effort, scalars, work, x)
    else:
        fall = follow_ridge(ridge, work, size, x[productivity_slot], x[m_slot])
        density, mean_step = efforts.leave_ridge(effort, work, x)
        total += density + efforts.latent_effort(effort, scalars, work, bar)
    total += _recruitment(recruitment, work, x)

    phi0, phi_hist = fish(structure, work.state, biology, work.f)
    least, least_phi0, least_phi_hist = least_productivity(scalars.measure, phi0, phi_hist)
    if productivity_slot >= 0:
        values[PRODUCTIVITY], density, _, _ = constrain(
            priors[PRODUCTIVITY], x[productivity_slot], least, 0.0
        )
        total += density
    if not values[PRODUCTIVITY] > least:
        return -np.inf
    alpha, alpha_value, alpha_phi0 = alpha_of(scalars.measure, values[PRODUCTIVITY], phi0)
    grow(structure, work.state, alpha, work.luck)

    log_r0, log_r0_bar, best = size, 0.0, likelihood.log_residuals(data, work)
    if ridge.anchored:
        log_r0 = best + mean_step
        values[R0] = math.exp(log_r0)
        density, log_r0_bar = on_log_scale(priors[R0], log_r0)
        total += density + math.log(fall)
    for density, slope in (
        likelihood.catch_likelihood(data, work, bar, log_r0),
        likelihood.index_likelihood(data, scalars, catchability, work, bar, x, log_r0, x_bar),
    ):
        total += density
        log_r0_bar += slope
    if not math.isfinite(total):
        return -np.inf

    best_bar = log_r0_bar if ridge.anchored else 0.0
    likelihood.log_residuals_adjoint(data, work, bar, season, best_bar)
    alpha_bar, phi0_bar, phi_hist_bar = grow_adjoint(
        structure, work.state, bar.state, alpha, work.luck, bar.luck
    )
    least_bar = 0.0
    if productivity_slot >= 0:
        adjoint = constrain(priors[PRODUCTIVITY], x[productivity_slot], least, alpha_bar * alpha_value)
        x_bar[productivity_slot], least_bar = adjoint[2], adjoint[3]
    phi_bar = (
        phi0_bar + alpha_bar * alpha_phi0 + least_bar * least_phi0,
        phi_hist_bar + least_bar * least_phi_hist,
    )
    mortality_varies = m_slot >= 0 or slot[BIOLOGY + F_HIST] >= 0
    fish_adjoint(
        structure, work.state, bar.state, biology, work.f, phi_bar, mortality_varies, biology_bar, bar.f
    )
    if recruitment.cells.year.size:
        _recruitment_adjoint(recruitment, work, bar, x, x_bar)
    if effort.catch_free:
        efforts.relative_effort_adjoint(effort, scalars, work, bar, x, x_bar)
    else:
        efforts.latent_effort_adjoint(effort, scalars, work, bar)
        efforts.leave_ridge_adjoint(effort, work, bar, x, best_bar, x_bar)
        size_bar, productivity_bar, m_bar = ridge_adjoint(
            ridge, work, bar.log_f, 1 / fall if ridge.anchored else 0.0
        )
        x_bar[productivity_slot] += productivity_bar
        x_bar[m_slot] += m_bar
        if ridge.anchored:
            x_bar[slot[R0]] += size_bar
        else:
            bar.scalars[R0] = (size_bar + log_r0_bar) / values[R0]
    if structure.curves_vary:
        curves_adjoint(
            forms, axes, biology[CURVES:], selectivity, bar.state.selectivity, biology_bar[CURVES:]
        )
    likelihood.error_sds_adjoint(data, work, bar)
    for place in scalars.plain:
        x_bar[slot[place]] += constrain(priors[place], x[slot[place]], -np.inf, bar.scalars[place])[2]
    return total


@announced("the model density and its gradient")
def log_density(bound: Box, x: Floats, x_bar: Floats) -> float:
    """The log posterior density at the sampler's coordinates ``x``; fills ``x_bar`` with its gradient."""
    return forward_and_back(contents(bound), x, x_bar)
