"""The likelihood of catches and indices.

Each function here is the last step of the forward pass for its data, so it starts the reverse pass too.
"""

import math

import numpy as np

from shark_bayes.compiled.elementary import dot, take_logs
from shark_bayes.compiled.jit import Floats, inlined, kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, spread, store
from shark_bayes.compiled.lanes import total as lanes_total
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
        work.sd[error], work.log_sd[error] = math.sqrt(variance), math.log(variance) / 2


@kernel
def error_sds_adjoint(data: Data, work: Work, bar: Work) -> None:
    for error in range(work.sd.size):
        scaled_bar, omega, extra = bar.sd[error] / work.sd[error], data.omega[error], data.extra_sd[error]
        bar.scalars[CV] += scaled_bar * omega**2 * work.scalars[CV] / (1 + (omega * work.scalars[CV]) ** 2)
        if extra >= 0:
            bar.scalars[extra] += scaled_bar * work.scalars[extra]


@inlined
def _normal_run(
    residuals: Floats, shift: float, inverse: float, residuals_bar: Floats
) -> tuple[float, float]:
    """The sums of the squared and the plain standardised residuals."""
    whole, wide_squares, wide_sum = residuals.size - residuals.size % LANES, spread(0.0), spread(0.0)
    for at in range(0, whole, LANES):
        wide = (load(residuals, at) - shift) * inverse
        store(residuals_bar, at, wide * -inverse)
        wide_squares, wide_sum = wide_squares + wide * wide, wide_sum + wide
    squares, summed = lanes_total(wide_squares), lanes_total(wide_sum)
    for at in range(max(whole, 0), residuals.size):
        z = (residuals[at] - shift) * inverse
        residuals_bar[at], squares, summed = -z * inverse, squares + z * z, summed + z
    return squares, summed


@kernel
def _series(
    data: Data, work: Work, bar: Work, series: int, shift: float, rho: float, df: float, independent: bool
) -> tuple[float, float, float]:
    """The density of one series' residuals less ``shift``, and the adjoints of the shift and rho."""
    keep_loops_rolled()
    low, high = data.cells.start[series], data.cells.start[series + 1]
    errors, residuals, residuals_bar = data.error_class[low:high], work.residuals[low:], bar.residuals[low:]
    standard, standard_bar, sd, sd_bar, log_sd = work.standard, bar.standard, work.sd, bar.sd, work.log_sd
    total, rho_bar, shift_bar = 0.0, 0.0, 0.0
    if independent and df == 0:  # the usual case: each run of one class is a loop that vectorises
        stop = 0
        while stop < errors.size:
            start, stop = stop, data.run_end[low + stop] - low
            error, run, run_bar = errors[start], residuals[start:stop], residuals_bar[start:stop]
            inverse = 1 / sd[error]
            squares, summed = _normal_run(run, shift, inverse, run_bar)
            shift_bar += summed * inverse
            sd_bar[error] += (squares - run.size) * inverse
            total -= squares / 2 + run.size * (log_sd[error] + math.log(2 * math.pi) / 2)
        return total, shift_bar, 0.0
    for at in range(errors.size):
        standard[at] = (residuals[at] - shift) / sd[errors[at]]
    total, rho_bar = ar1_density(standard, data.cells.gap[low:high], rho, df, standard_bar)
    for at in range(errors.size):
        inverse = 1 / sd[errors[at]]
        residuals_bar[at] = standard_bar[at] * inverse
        shift_bar -= residuals_bar[at]
        sd_bar[errors[at]] -= (standard_bar[at] * standard[at] + 1) * inverse
        total -= log_sd[errors[at]]
    return total, shift_bar, rho_bar


@kernel
def log_residuals(data: Data, work: Work) -> float:
    """Fill every residual as if R0 and q were 1; return the log R0 that fits the catches best."""
    pulse, gauges, reading = work.state.pulse.flat, work.state.gauges.flat, data.reading
    fitted, residuals, log_value = work.fitted, work.residuals, data.log_value
    catches = data.cells.start[work.f.shape[0]]
    for at in range(reading.size):
        place = np.uint64(reading[at])
        fitted[at] = residuals[at] = gauges[place] * pulse[place] if at < catches else gauges[place]
    take_logs(residuals)
    for at in range(residuals.size):
        residuals[at] = log_value[at] - residuals[at]
    return dot(residuals[:catches], data.share)


@kernel
def catch_likelihood(data: Data, work: Work, bar: Work, log_r0: float) -> tuple[float, float]:
    """The density, and the adjoint of log R0."""
    total, log_r0_bar = 0.0, 0.0
    for fleet in range(work.f.shape[0]):
        density, shift_bar, _ = _series(data, work, bar, fleet, log_r0, 0.0, data.catch_df, np.bool_(True))
        total += density
        log_r0_bar += shift_bar
    return total, log_r0_bar


@kernel
def log_residuals_adjoint(data: Data, work: Work, bar: Work, season: Floats, best_bar: float) -> None:
    """Add to the gauges' adjoints, and set ``bar.f`` to that of season x pulse."""
    pulse, gauges, gauges_bar = work.state.pulse.flat, work.state.gauges.flat, bar.state.gauges.flat
    fitted, fitted_bar, residuals_bar, share = work.fitted, bar.fitted, bar.residuals, data.share
    start, years, reading = data.cells.start, data.cells.year, data.reading
    catches = max(start[season.size], 0)
    for at in range(catches):
        residuals_bar[at] += best_bar * share[at]
    for at in range(fitted.size):
        fitted_bar[at] = -residuals_bar[at] / fitted[at]
    for fleet in range(season.size):
        per_month, f_bar = 1 / season[fleet], bar.f[fleet]
        for at in range(max(start[fleet], 0), start[fleet + 1]):
            place = np.uint64(reading[at])
            gauges_bar[place] += fitted_bar[at] * pulse[place]
            f_bar[np.uint64(years[at])] = fitted_bar[at] * gauges[place] * per_month
    for at in range(catches, reading.size):
        gauges_bar[np.uint64(reading[at])] += fitted_bar[at]


@kernel
def index_likelihood(
    data: Data, scalars: Scalars, drift: Drift, work: Work, bar: Work, x: Floats, log_r0: float, x_bar: Floats
) -> tuple[float, float]:
    """The density of the indices, their q and its deviations; and the adjoint of log R0.

    The coordinate of q is the distance of log q from its best value, in units of the index's sd.
    """
    keep_loops_rolled()
    cells, (fleets, years) = data.cells, work.f.shape
    total, log_r0_bar = 0.0, 0.0
    for index in range(scalars.survey.size):
        series, first = fleets + index, scalars.survey[index]
        own, own_bar, slot = work.scalars[first:], bar.scalars[first:], scalars.slot[first + Q]
        low, high, error = cells.start[series], cells.start[series + 1], data.error_class[cells.start[series]]
        gauge, gauge_bar = work.state.gauges[data.gauge[series]], bar.state.gauges[data.gauge[series]]
        seen, share = cells.year[low:high], data.share[low:]
        residuals, residuals_bar = work.residuals[low:], bar.residuals[low:]
        log_scale = -math.log(gauge[years]) if data.relative[series] else log_r0

        gaps = drift.cells.gap[drift.cells.start[index] : drift.cells.start[index + 1]]
        begin = drift.first + drift.cells.start[index]
        to_state = begin - seen[0]
        if gaps.size:
            total += ar1_states(
                x[begin:], gaps, own[CATCHABILITY_RHO], own[CATCHABILITY_SD], work.deviations[begin:]
            )
            for at in range(seen.size):
                residuals[at] -= work.deviations[to_state + seen[at]]

        log_q, log_q_bar = math.log(own[Q]) if slot < 0 else work.sd[error] * x[slot], 0.0
        if slot >= 0:
            for at in range(seen.size):
                log_q += share[at] * (residuals[at] - log_scale)
            own[Q] = math.exp(log_q)
            density, log_q_bar = on_log_scale(scalars.priors[first + Q], log_q)
            total += density + work.log_sd[error]
        independent = scalars.slot[first + RESIDUAL_RHO] < 0 and own[RESIDUAL_RHO] == 0
        density, shift_bar, own_bar[RESIDUAL_RHO] = _series(
            data, work, bar, series, log_q + log_scale, own[RESIDUAL_RHO], data.index_df, independent
        )
        total += density

        log_q_bar, log_scale_bar = log_q_bar + shift_bar if slot >= 0 else 0.0, 0.0
        if slot >= 0:
            x_bar[slot] = log_q_bar * work.sd[error]
            bar.sd[error] += log_q_bar * x[slot] + 1 / work.sd[error]
        for at in range(seen.size):
            residuals_bar[at] += log_q_bar * share[at]
            log_scale_bar -= residuals_bar[at]
            if gaps.size:
                bar.deviations[to_state + seen[at]] = -residuals_bar[at]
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
