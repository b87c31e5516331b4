"""The likelihood of catches and indices.

Each function here is the last step of the forward pass for its data, so it starts the reverse pass too.
"""

import math

from shark_bayes.jit import Floats, kernel
from shark_bayes.model.fused.ar1 import ar1_density, ar1_states, ar1_states_adjoint
from shark_bayes.model.fused.plan import (
    CATCHABILITY_RHO,
    CATCHABILITY_SD,
    CV,
    RESIDUAL_RHO,
    Data,
    Drift,
    Q,
    Scalars,
    Work,
)
from shark_bayes.model.fused.scalars import on_log_scale


@kernel
def error_sds(data: Data, work: Work) -> None:
    for error in range(work.sd.size):
        variance = math.log1p((data.omega[error] * work.scalars[CV]) ** 2) + data.known_variance[error]
        if data.extra_sd[error] >= 0:
            variance += work.scalars[data.extra_sd[error]] ** 2
        work.sd[error] = math.sqrt(variance)


@kernel
def error_sds_adjoint(data: Data, work: Work, bar: Work) -> None:
    for error in range(work.sd.size):
        scaled_bar, omega, extra = bar.sd[error] / work.sd[error], data.omega[error], data.extra_sd[error]
        bar.scalars[CV] += scaled_bar * omega**2 * work.scalars[CV] / (1 + (omega * work.scalars[CV]) ** 2)
        if extra >= 0:
            bar.scalars[extra] += scaled_bar * work.scalars[extra]


@kernel
def _series(
    data: Data, work: Work, bar: Work, series: int, shift: float, rho: float, df: float
) -> tuple[float, float, float]:
    """The density of one series' residuals less ``shift``, and the adjoints of the shift and rho."""
    low, high = data.cells.start[series], data.cells.start[series + 1]
    errors, residuals, residuals_bar = data.error_class[low:high], work.residuals[low:], bar.residuals[low:]
    for at in range(errors.size):
        work.standard[at] = (residuals[at] - shift) / work.sd[errors[at]]
    total, rho_bar = ar1_density(work.standard, data.cells.gap[low:high], rho, df, bar.standard)
    shift_bar, at = 0.0, 0
    while at < errors.size:  # a run of points in one class costs one logarithm
        error, first, scale_bar = errors[at], at, 0.0
        inverse = 1 / work.sd[error]
        while at < errors.size and errors[at] == error:
            residuals_bar[at] = bar.standard[at] * inverse
            shift_bar -= residuals_bar[at]
            scale_bar -= bar.standard[at] * work.standard[at]
            at += 1
        total += (at - first) * math.log(inverse)
        bar.sd[error] += (scale_bar - (at - first)) * inverse
    return total, shift_bar, rho_bar


@kernel
def catch_residuals(data: Data, work: Work, season: Floats) -> float:
    """Fill the catches' residuals as if R0 were 1; return the log R0 that fits them best."""
    cells, state, best = data.cells, work.state, 0.0
    for at in range(cells.start[season.size]):
        fleet, year = cells.series[at], cells.year[at]
        caught = season[fleet] * state.pulse[fleet, year] * state.gauges[fleet, year]
        work.residuals[at] = data.log_value[at] - math.log(caught)
        best += data.share[at] * work.residuals[at]
    return best


@kernel
def catch_likelihood(data: Data, work: Work, bar: Work, log_r0: float) -> tuple[float, float]:
    """The density, and the adjoint of log R0."""
    total, log_r0_bar = 0.0, 0.0
    for fleet in range(work.f.shape[0]):
        density, shift_bar, _ = _series(data, work, bar, fleet, log_r0, 0.0, data.catch_df)
        total += density
        log_r0_bar += shift_bar
    return total, log_r0_bar


@kernel
def catch_residuals_adjoint(data: Data, work: Work, bar: Work, season: Floats, best_bar: float) -> None:
    cells, state = data.cells, work.state
    for at in range(cells.start[season.size]):
        fleet, year = cells.series[at], cells.year[at]
        rate, vulnerable = season[fleet] * state.pulse[fleet, year], state.gauges[fleet, year]
        caught_bar = -(bar.residuals[at] + best_bar * data.share[at]) / (rate * vulnerable)
        bar.state.gauges[fleet, year] += caught_bar * rate
        bar.f[fleet, year] = caught_bar * vulnerable


@kernel
def index_likelihood(
    data: Data, scalars: Scalars, drift: Drift, work: Work, bar: Work, x: Floats, log_r0: float, x_bar: Floats
) -> tuple[float, float]:
    """The density of the indices, their q and its deviations; and the adjoint of log R0.

    The coordinate of q is the distance of log q from its best value, in units of the index's sd.
    """
    cells, (fleets, years) = data.cells, work.f.shape
    total, log_r0_bar = 0.0, 0.0
    for index in range(scalars.index.size):
        series, first = fleets + index, scalars.index[index]
        own, own_bar, slot = work.scalars[first:], bar.scalars[first:], scalars.slot[first + Q]
        low, high, error = cells.start[series], cells.start[series + 1], data.error_class[cells.start[series]]
        gauge, gauge_bar = work.state.gauges[data.gauge[series]], bar.state.gauges[data.gauge[series]]
        log_scale = -math.log(gauge[years]) if data.relative[series] else log_r0
        for at in range(low, high):
            work.residuals[at] = data.log_value[at] - math.log(gauge[cells.year[at]]) - log_scale

        gaps = drift.cells.gap[drift.cells.start[index] : drift.cells.start[index + 1]]
        begin = drift.first + drift.cells.start[index]
        to_state = begin - cells.year[low]
        if gaps.size:
            total += ar1_states(
                x[begin:], gaps, own[CATCHABILITY_RHO], own[CATCHABILITY_SD], work.deviations[begin:]
            )
            for at in range(low, high):
                work.residuals[at] -= work.deviations[to_state + cells.year[at]]

        log_q, log_q_bar = math.log(own[Q]) if slot < 0 else work.sd[error] * x[slot], 0.0
        if slot >= 0:
            for at in range(low, high):
                log_q += data.share[at] * work.residuals[at]
            own[Q] = math.exp(log_q)
            density, log_q_bar = on_log_scale(scalars.priors[first + Q], log_q)
            total += density + math.log(work.sd[error])
        density, shift_bar, own_bar[RESIDUAL_RHO] = _series(
            data, work, bar, series, log_q, own[RESIDUAL_RHO], data.index_df
        )
        total += density

        log_q_bar, log_scale_bar = log_q_bar + shift_bar if slot >= 0 else 0.0, 0.0
        if slot >= 0:
            x_bar[slot] = log_q_bar * work.sd[error]
            bar.sd[error] += log_q_bar * x[slot] + 1 / work.sd[error]
        for at in range(low, high):
            fitted_bar = -(bar.residuals[at] + log_q_bar * data.share[at])
            gauge_bar[cells.year[at]] += fitted_bar / gauge[cells.year[at]]
            log_scale_bar += fitted_bar
            if gaps.size:
                bar.deviations[to_state + cells.year[at]] = fitted_bar
        if data.relative[series]:
            gauge_bar[years] -= log_scale_bar / gauge[years]
        else:
            log_r0_bar += log_scale_bar
        if gaps.size:
            own_bar[CATCHABILITY_RHO], own_bar[CATCHABILITY_SD] = ar1_states_adjoint(
                x[begin:],
                gaps,
                own[CATCHABILITY_RHO],
                own[CATCHABILITY_SD],
                work.deviations[begin:],
                bar.deviations[begin:],
                x_bar[begin:],
            )
    return total, log_r0_bar
