"""The population's kernels as PyTensor Ops. Everything about a stock reaches them as an input."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import register_jitable
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from shark_bayes.compat import differentiable_op
from shark_bayes.compiled.cache import source_digest
from shark_bayes.population.adjoint import history_adjoint
from shark_bayes.population.dynamics import History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.structure import Rates, Structure

Op: Any = differentiable_op()
#: The rates, and then the amounts and multipliers, come first among the inputs.
_VARYING, _RESULT_AXES = len(Rates._fields) + 2, (2, 2, 2, 1, 1, 1, 2, 1)


@register_jitable
def _draw(values: Any) -> Any:
    # A copy is writable and contiguous, which is what the kernels were compiled for.
    return values.copy().reshape((1, *values.shape))


@register_jitable
def _rates(p: Any) -> Rates:
    return Rates(_draw(p[0]), _draw(p[1]), _draw(p[2]), _draw(p[3]), _draw(p[4]), _draw(p[5]), _draw(p[6]))


@register_jitable
def _whole(values: Any) -> Any:
    return values.copy().astype(np.int64)


@register_jitable
def _structure(p: Any) -> Structure:
    return Structure(
        _whole(p[0]), p[1].copy(), p[2].copy(), p[3].copy(), _whole(p[4]), p[5].copy(),
        _whole(p[6]), _whole(p[7]), _whole(p[8]), _whole(p[9]),
    )  # fmt: skip


@register_jitable
def _results(p: Any) -> History:
    return History(
        *(_draw(p[0]), _draw(p[1]), _draw(p[2]), _draw(p[3])),
        _draw(p[4]),
        _draw(p[5]),
        _draw(p[6]),
        _draw(p[7]),
    )


class _Kernel(Op):
    __props__: tuple[str, ...] = ("mode", "source")

    def __init__(self, mode: int = 0) -> None:
        self.mode = mode
        self.source = source_digest(
            "compiled", "population", "model/ops.py"
        )  # so that PyTensor drops older code

    def __str__(self) -> str:
        return type(self).__name__

    def make_node(self, *inputs: Any) -> Apply:
        given = [pt.as_tensor_variable(each) for each in inputs]
        return Apply(
            self, given, [pt.tensor(dtype="float64", shape=(None,) * axes) for axes in self.axes(given)]
        )

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        results = self.function()(*map(np.asarray, inputs))
        for cell, value in zip(storage, results if len(storage) > 1 else [results], strict=True):
            cell[0] = value


class Dynamics(_Kernel):
    def axes(self, inputs: list[Any]) -> Sequence[Any]:
        return _RESULT_AXES

    def function(self) -> Callable[..., Any]:
        mode = self.mode

        def dynamics(*p: Any) -> Any:
            r = history(_structure(p[9:]), _rates(p), _draw(p[7]), _draw(p[8]), np.int64(mode))
            return r[0][0], r[1][0], r[2][0], r[3][0], r[4][0], r[5][0], r[6][0], r[7][0]

        return dynamics

    def reverse(self, inputs: list[Any], outputs: list[Any], bars: list[Any]) -> list[Any]:
        known = [
            np.zeros((0,) * axes) if isinstance(bar.type, DisconnectedType) else bar
            for bar, axes in zip(bars, _RESULT_AXES, strict=True)
        ]
        gradients = _Adjoint(self.mode)(*inputs, *outputs, *known)
        shaped = [given.type.filter_variable(found) for given, found in zip(inputs, gradients, strict=False)]
        return shaped + [DisconnectedType()() for _ in inputs[_VARYING:]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        # January's numbers are kept for the adjoint; a census gives them with a gradient.
        return [[at < _VARYING] * 6 + [False] * 2 for at in range(len(node.inputs))]


class _Adjoint(_Kernel):
    def axes(self, inputs: list[Any]) -> Sequence[Any]:
        return [each.ndim for each in inputs[:_VARYING]]

    def function(self) -> Callable[..., Any]:
        mode = self.mode

        def adjoint(*p: Any) -> Any:
            given: Any = _structure(p[9:19]), _rates(p), _draw(p[7]), _draw(p[8]), np.int64(mode)
            r, amount, multiplier = history_adjoint(*given, _results(p[19:27]), _results(p[27:]))
            return (
                r[0][0],
                r[1][0],
                r[2][0],
                r[3][0],
                r[4][0],
                np.array(r[5][0]),
                np.array(r[6][0]),
                amount[0],
                multiplier[0],
            )

        return adjoint


class Search(_Kernel):
    def axes(self, inputs: list[Any]) -> Sequence[Any]:
        return [0]

    def function(self) -> Callable[..., Any]:
        def search(*p: Any) -> Any:
            return np.array(reference_effort(_structure(p[9:]), _rates(p), _draw(p[7]), _draw(p[8]))[0])

        return search

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] for _ in node.inputs]

    def reverse(self, inputs: list[Any], outputs: list[Any], bars: list[Any]) -> list[Any]:
        return [DisconnectedType()() for _ in inputs]


@register_funcify_default_op_cache_key(_Kernel)
def _compile(op: _Kernel, **_: Any) -> Any:
    return numba_njit(op.function())
