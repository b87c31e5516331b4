"""Reading the ridge table: a cubic B-spline on each of its three axes, level beyond their ends."""

import math

from shark_bayes.compiled.elementary import dot
from shark_bayes.compiled.jit import Floats, kernel
from shark_bayes.model.fused.plan import Ridge, Work
from shark_bayes.population.schedule import fill


@kernel
def _locate(ridge: Ridge, work: Work, axis: int, at: float) -> None:
    """The four nodes around a point, with their weights and the weights' two derivatives."""
    count, step, basis = ridge.offsets.shape[axis], ridge.step[axis], work.spline[axis]
    if count == 1:
        basis[0, 0] = 1.0
        return
    position = (at - ridge.origin[axis]) / step
    position = min(position, count + 1.0) if position > -2 else -2.0
    below = math.floor(position)
    t = position - below
    for node, part, sign in ((0, 1 - t, -1.0), (3, t, 1.0)):
        basis[0, node], basis[1, node], basis[2, node] = (
            part**3 / 6,
            sign * part**2 / 2 / step,
            part / step**2,
        )
    for node, part, sign in ((1, t, 1.0), (2, 1 - t, -1.0)):
        basis[0, node] = 2 / 3 - part**2 + part**3 / 2
        basis[1, node], basis[2, node] = sign * (1.5 * part - 2) * part / step, (3 * part - 2) / step**2
    for node in range(4):
        work.nodes[axis, node] = min(max(below - 1 + node, 0), count - 1)


@kernel
def _reach(nodes: int) -> int:
    return 1 if nodes == 1 else 4


@kernel
def follow_ridge(ridge: Ridge, work: Work, size: float, productivity: float, m: float) -> float:
    """Fill ``work.log_f`` with the ridge's point; return how fast its mean falls as ``size`` grows."""
    for axis, at in enumerate((size, productivity, m)):
        _locate(ridge, work, axis, at)
    table, basis, nodes, out, fall = ridge.offsets, work.spline, work.nodes, work.log_f, 1.0
    fill(out, -size)
    for i in range(_reach(table.shape[0])):
        for j in range(_reach(table.shape[1])):
            for k in range(_reach(table.shape[2])):
                offsets = table[nodes[0, i], nodes[1, j], nodes[2, k]]
                across = basis[1, 0, j] * basis[2, 0, k]
                weight = basis[0, 0, i] * across
                for at in range(out.size):
                    out[at] += weight * offsets[at]
                fall -= basis[0, 1, i] * across * offsets[out.size]
    return fall


@kernel
def ridge_adjoint(ridge: Ridge, work: Work, log_f_bar: Floats, fall_bar: float) -> tuple[float, float, float]:
    table, basis, nodes = ridge.offsets, work.spline, work.nodes
    size_bar, productivity_bar, m_bar = 0.0, 0.0, 0.0
    for at in range(log_f_bar.size):
        size_bar -= log_f_bar[at]
    for i in range(_reach(table.shape[0])):
        for j in range(_reach(table.shape[1])):
            for k in range(_reach(table.shape[2])):
                offsets = table[nodes[0, i], nodes[1, j], nodes[2, k]]
                weight_bar = dot(log_f_bar, offsets)
                slope_bar = -fall_bar * offsets[log_f_bar.size]
                across_bar = weight_bar * basis[0, 0, i] + slope_bar * basis[0, 1, i]
                across = basis[1, 0, j] * basis[2, 0, k]
                size_bar += (weight_bar * basis[0, 1, i] + slope_bar * basis[0, 2, i]) * across
                productivity_bar += across_bar * basis[1, 1, j] * basis[2, 0, k]
                m_bar += across_bar * basis[1, 0, j] * basis[2, 1, k]
    return size_bar, productivity_bar, m_bar
