"""The compiled dynamics as PyTensor Ops.

The population's structure travels as ordinary inputs, so each Op is compiled once for all stocks.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import register_jitable
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from shark_bayes.compat import differentiable_op
from shark_bayes.compiled.jit import cache_folder
from shark_bayes.population.dynamics import history, history_adjoint
from shark_bayes.population.equilibrium import Equilibrium, equilibria
from shark_bayes.population.structure import Calendar, Structure

Op: Any = differentiable_op()


def _parts(structure: Structure) -> list[Any]:
    return [pt.constant(np.asarray(part)) for part in (*structure.calendar, *structure[1:])]


@register_jitable
def _structure(p: Any) -> Structure:
    # Copies are writable and contiguous, which is what the cached kernels were compiled for.
    calendar = Calendar(p[0].copy(), p[1].copy(), p[2].copy(), p[3].copy())
    return Structure(
        calendar, p[4].copy(), p[5].copy(), p[6].copy(), p[7].copy(), int(p[8].item()), p[9].copy(),
        p[10].copy(), p[11].copy(), p[12].copy(), p[13].copy(), p[14].copy(), p[15].copy(), p[16].item(),
        p[17].item(), int(p[18].item()),
    )  # fmt: skip


@register_jitable
def _one_draw(values: Any) -> Any:
    return np.expand_dims(values.copy(), 0)


def _history(biology: Any, alpha: Any, f: Any, luck: Any, january: Any, *parts: Any) -> Any:
    batch = _one_draw(biology), np.full(1, alpha.item()), _one_draw(f), _one_draw(luck)
    run = history(_structure(parts), *batch, np.int64(january.item()))
    return run.gauges[0], run.catch[0], run.f[0]


def _adjoint(
    biology: Any, alpha: Any, f: Any, luck: Any, gauges_bar: Any, catch_bar: Any, *parts: Any
) -> Any:
    inputs = biology.copy(), alpha.item(), f.copy(), luck.copy(), gauges_bar.copy(), catch_bar.copy()
    biology_bar, alpha_bar, f_bar, luck_bar = history_adjoint(_structure(parts), *inputs)
    return biology_bar, np.array(alpha_bar), f_bar, luck_bar


def _at_msy(biology: Any, alpha: Any, mix: Any, first_gauge: Any, *parts: Any) -> Any:
    batch = _one_draw(biology), np.full(1, alpha.item()), _one_draw(mix)
    at = equilibria(_structure(parts), *batch, np.int64(first_gauge.item()), np.ones(1))
    return np.array([at.multiple[0, 0], at.f[0, 0], at.spr[0, 0], at.yields[0, 0]]), at.gauges[0, 0]


_KERNELS: dict[str, Callable[..., Any]] = {"history": _history, "adjoint": _adjoint, "at_msy": _at_msy}
#: How many of each kernel's first inputs depend on parameters.
_VARYING = {"history": 4, "adjoint": 6, "at_msy": 3}


class Dynamics(Op):
    """One of the kernels above, with outputs of known shapes."""

    __props__ = ("kernel", "shapes", "source")

    def __init__(self, kernel: str, *shapes: tuple[int, ...]) -> None:
        self.kernel, self.shapes = kernel, shapes
        self.source = cache_folder("model").name  # so that PyTensor's cache drops code from an older kernel

    def __str__(self) -> str:
        return f"Dynamics{{{self.kernel}}}"

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in self.shapes]
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        for cell, value in zip(storage, _KERNELS[self.kernel](*map(np.asarray, inputs)), strict=True):
            cell[0] = value

    def reverse(self, inputs: list[Any], outputs: list[Any], bars: list[Any]) -> list[Any]:
        idle = [isinstance(bar.type, DisconnectedType) for bar in bars]
        varying = _VARYING[self.kernel]
        constant = [DisconnectedType()() for _ in inputs[varying:]]
        if self.kernel != "history" or not idle[2]:
            why = "F and the MSY reference points have no gradient; ssf, n_total, ssf_ssf0 and b_b0 do."
            return [
                grad_not_implemented(self, at, each, why) for at, each in enumerate(inputs[:varying])
            ] + constant
        known = [pt.zeros(self.shapes[at]) if idle[at] else bars[at] for at in range(2)]
        shapes = inputs[0].type.shape, (), self.shapes[1], self.shapes[2]
        gradients = Dynamics("adjoint", *shapes)(*inputs[:4], *known, *inputs[5:])
        return gradients + constant

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[at < _VARYING[self.kernel]] * len(node.outputs) for at in range(len(node.inputs))]


@register_funcify_default_op_cache_key(Dynamics)
def _compile(op: Dynamics, **_: Any) -> Any:
    return numba_njit(_KERNELS[op.kernel])


def run_history(
    structure: Structure, biology: Any, alpha: Any, f: Any, luck: Any, *, years: int, with_f: bool
) -> Any:
    """Gauges, catch and apical F per recruit, as in :func:`population.dynamics.history`."""
    op = Dynamics(
        "history", (structure.gauge_row.size, years + 1), (structure.fleet_curve.size, years), (years,)
    )
    return op(biology, alpha, f, luck, np.int64(0 if with_f else -1), *_parts(structure))


def solve_msy(structure: Structure, biology: Any, alpha: Any, mix: Any, first_gauge: int) -> Equilibrium:
    op = Dynamics("at_msy", (4,), (structure.gauge_row.size,))
    scalars, gauges = op(biology, alpha, mix, np.int64(first_gauge), *_parts(structure))
    return Equilibrium(scalars[0], scalars[1], scalars[2], scalars[3], gauges)
