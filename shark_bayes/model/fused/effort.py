"""From the sampler's coordinates to f by fleet and year, with the effort process's density.

With catches, a coordinate is the distance of log f from the ridge on which every catch is met, in
units of that catch's sd. Catch-free, it is an innovation of the AR(1) series.
"""

import math

import numpy as np

from shark_bayes.compiled.elementary import dot, take_exponentials
from shark_bayes.compiled.jit import Floats, kernel
from shark_bayes.model.fused.ar1 import ar1_density, ar1_states, ar1_states_adjoint
from shark_bayes.model.fused.plan import EFFORT_RHO, EFFORT_SD, LEVEL, START_RATIO, Effort, Scalars, Work
from shark_bayes.model.fused.scalars import on_log_scale


@kernel
def _exponentiate(logs: Floats, out: Floats) -> None:
    for at in range(out.size):
        out[at] = logs[at]
    take_exponentials(out)


@kernel
def relative_effort(effort: Effort, scalars: Scalars, work: Work, x: Floats) -> float:
    cells, total = effort.cells, 0.0
    for fleet in range(scalars.fleet.size):
        own, low, high = work.scalars[scalars.fleet[fleet] :], cells.start[fleet], cells.start[fleet + 1]
        total += ar1_states(
            x[low:], cells.gap[low:high], own[EFFORT_RHO], own[EFFORT_SD], work.deviations[low:]
        )
        for year in range(work.f.shape[1]):
            work.f[fleet, year] = own[LEVEL] * effort.relative[fleet, year]
    _exponentiate(work.deviations, work.cell_f)
    f, series, years, multiples = work.f, cells.series, cells.year, work.cell_f
    for cell in range(years.size):
        f[np.uint64(series[cell]), np.uint64(years[cell])] *= multiples[cell]
    return total


@kernel
def relative_effort_adjoint(
    effort: Effort, scalars: Scalars, work: Work, bar: Work, x: Floats, x_bar: Floats
) -> None:
    cells = effort.cells
    for fleet in range(scalars.fleet.size):
        own, own_bar = work.scalars[scalars.fleet[fleet] :], bar.scalars[scalars.fleet[fleet] :]
        low, high = cells.start[fleet], cells.start[fleet + 1]
        own_bar[LEVEL] += dot(bar.f[fleet], work.f[fleet]) / own[LEVEL]
        for cell in range(low, high):
            bar.deviations[cell] = bar.f[fleet, cells.year[cell]] * work.f[fleet, cells.year[cell]]
        own_bar[EFFORT_RHO], own_bar[EFFORT_SD] = ar1_states_adjoint(
            x[low:],
            cells.gap[low:high],
            own[EFFORT_RHO],
            own[EFFORT_SD],
            work.deviations[low:],
            bar.deviations[low:],
            x_bar[low:],
        )


@kernel
def leave_ridge(effort: Effort, work: Work, x: Floats) -> tuple[float, float]:
    """Add the coordinates to ``work.log_f``; return the log Jacobian and the anchor's mean of the steps."""
    errors, anchor, log_f, sd, log_sd = effort.error_class, effort.anchor, work.log_f, work.sd, work.log_sd
    jacobian, mean_step = 0.0, 0.0
    for cell in range(errors.size):
        error, step = errors[cell], x[cell]
        if error >= 0:
            step *= sd[error]
            jacobian += log_sd[error]
            mean_step += anchor[cell] * step
        log_f[cell] += step
    for at in range(effort.error_class.size, work.log_f.size):
        work.log_f[at] += x[at]
    return jacobian, mean_step


@kernel
def leave_ridge_adjoint(
    effort: Effort, work: Work, bar: Work, x: Floats, mean_step_bar: float, x_bar: Floats
) -> None:
    errors, anchor, log_f_bar, sd, sd_bar = effort.error_class, effort.anchor, bar.log_f, work.sd, bar.sd
    cell = 0
    while cell < errors.size:  # a run of one class at a time, so that its sum stays in a register
        error, first, spread_bar = errors[cell], cell, 0.0
        scale, weight = (sd[error], mean_step_bar) if error >= 0 else (1.0, 0.0)
        while cell < errors.size and errors[cell] == error:
            step_bar = log_f_bar[cell] + weight * anchor[cell]
            x_bar[cell], spread_bar = step_bar * scale, spread_bar + step_bar * x[cell]
            cell += 1
        if error >= 0:
            sd_bar[error] += spread_bar + (cell - first) / scale
    for at in range(effort.error_class.size, work.log_f.size):
        x_bar[at] = bar.log_f[at]


@kernel
def latent_effort(effort: Effort, scalars: Scalars, work: Work, bar: Work) -> float:
    """Fill ``work.f`` from ``work.log_f``; return the density of the effort process.

    That density's own adjoints go straight into ``bar``, since nothing later changes them.
    """
    cells, line, total = effort.cells, effort.line, 0.0
    _exponentiate(work.log_f, work.cell_f)
    for fleet in range(scalars.fleet.size):
        first, low, high = scalars.fleet[fleet], cells.start[fleet], cells.start[fleet + 1]
        own, own_bar = work.scalars[first:], bar.scalars[first:]
        level_slot, start_slot = scalars.slot[first + LEVEL], scalars.slot[first + START_RATIO]
        log_level, log_level_bar = work.log_f[level_slot] if level_slot >= 0 else math.log(own[LEVEL]), 0.0
        if level_slot >= 0:
            own[LEVEL] = math.exp(log_level)
            density, log_level_bar = on_log_scale(scalars.priors[first + LEVEL], log_level)
            total += density
        if start_slot >= 0:
            log_ratio = work.log_f[start_slot] - log_level
            own[START_RATIO] = math.exp(log_ratio)
            density, bar.log_f[start_slot] = on_log_scale(scalars.priors[first + START_RATIO], log_ratio)
            total += density
            log_level_bar -= bar.log_f[start_slot]

        rho = own[EFFORT_RHO]
        inverse = math.sqrt(1 - rho * rho) / own[EFFORT_SD]
        years, f, log_f, log_f_bar = cells.year[low:high], work.f[fleet], work.log_f[low:], bar.log_f[low:]
        deviations, standard, standard_bar = work.deviations[low:], work.standard, bar.standard
        cell_f = work.cell_f[low:]
        for cell in range(years.size):
            f[np.uint64(years[cell])] = cell_f[cell]
            deviations[cell] = log_f[cell] - log_level
            standard[cell] = deviations[cell] * inverse
        density, rho_bar = ar1_density(standard, cells.gap[low:high], rho, 0.0, standard_bar)
        total += density + years.size * math.log(inverse)
        log_inverse_bar = float(years.size)
        for cell in range(years.size):
            log_f_bar[cell] = standard_bar[cell] * inverse
            log_level_bar -= log_f_bar[cell]
            log_inverse_bar += log_f_bar[cell] * deviations[cell]
        own_bar[EFFORT_RHO] = rho_bar - log_inverse_bar * rho / (1 - rho * rho)
        own_bar[EFFORT_SD] = -log_inverse_bar / own[EFFORT_SD]
        if level_slot >= 0:
            bar.log_f[level_slot] = log_level_bar

        level, ratio, along, on_line = own[LEVEL], own[START_RATIO], effort.along, line.year
        for cell in range(max(line.start[fleet], 0), line.start[fleet + 1]):
            f[np.uint64(on_line[cell])] = level * (ratio * (1 - along[cell]) + along[cell])
    return total


@kernel
def latent_effort_adjoint(effort: Effort, scalars: Scalars, work: Work, bar: Work) -> None:
    """Add ``bar.f`` into ``bar.log_f``."""
    cells, line = effort.cells, effort.line
    f_bar, log_f_bar, cell_f, series, years = bar.f, bar.log_f, work.cell_f, cells.series, cells.year
    for cell in range(years.size):
        log_f_bar[cell] += f_bar[np.uint64(series[cell]), np.uint64(years[cell])] * cell_f[cell]
    along, on_line = effort.along, line.year
    for fleet in range(scalars.fleet.size):
        first = scalars.fleet[fleet]
        level, ratio = work.scalars[first + LEVEL], work.scalars[first + START_RATIO]
        log_start_bar, log_level_bar = 0.0, 0.0
        for cell in range(max(line.start[fleet], 0), line.start[fleet + 1]):
            scaled_bar = f_bar[fleet, np.uint64(on_line[cell])] * level
            log_start_bar += scaled_bar * ratio * (1 - along[cell])
            log_level_bar += scaled_bar * along[cell]
        if scalars.slot[first + START_RATIO] >= 0:
            bar.log_f[scalars.slot[first + START_RATIO]] += log_start_bar
        else:
            log_level_bar += log_start_bar
        if scalars.slot[first + LEVEL] >= 0:
            bar.log_f[scalars.slot[first + LEVEL]] += log_level_bar
