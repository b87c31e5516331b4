"""The population's kernels as PyTensor Ops. Everything about a stock reaches them as an input."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify

from shark_bayes.compat import differentiable_op
from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.population.adjoint import ADJOINTS, AMOUNT, RUN, STRUCTURE, history_adjoint
from shark_bayes.population.dynamics import History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.structure import Rates, Structure, layout

Op: Any = differentiable_op()
_RESULT_AXES = [len(axes) - 1 for _, axes in layout(History).values()]


def _one_draw(arrays: Sequence[Any]) -> list[Floats]:
    return [floats(each)[None] for each in arrays]


def _arguments(inputs: Sequence[Any]) -> tuple[Any, ...]:
    fixed = zip(layout(Structure).values(), inputs[STRUCTURE:RUN], strict=True)
    structure = Structure._make((floats if kind == Floats else ints)(array) for (kind, _), array in fixed)
    return structure, Rates(*_one_draw(inputs[:AMOUNT])), *_one_draw(inputs[AMOUNT:STRUCTURE])


class Given(Op):
    """A named input that is not ``pm.Data``: nutpie takes minutes to compile a model with a hundred of those.

    It is a constant to PyMC's samplers. ``fit`` puts an input in its place, whose shape is left open.
    """

    __props__ = ()

    def make_node(self, value: Any) -> Apply:
        return Apply(
            self,
            [pt.constant(value, dtype=value.dtype)],
            [pt.tensor(dtype=value.dtype, shape=(None,) * value.ndim)],
        )

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        storage[0][0] = np.array(inputs[0])

    def reverse(self, inputs: list[Any], outputs: list[Any], adjoints: list[Any]) -> list[Any]:
        return adjoints


class _Kernel(Op):
    __props__: tuple[str, ...] = ("mode",)

    def __init__(self, mode: int = 0) -> None:
        self.mode = mode

    def __str__(self) -> str:
        return type(self).__name__

    def make_node(self, *inputs: Any) -> Apply:
        given = [pt.as_tensor_variable(each) for each in inputs]
        return Apply(
            self, given, [pt.tensor(dtype="float64", shape=(None,) * axes) for axes in self.axes(given)]
        )

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        for cell, draws in zip(storage, self.results(inputs), strict=True):
            cell[0] = draws[0, ...]


class Dynamics(_Kernel):
    def axes(self, inputs: list[Any]) -> Sequence[Any]:
        return _RESULT_AXES

    def results(self, inputs: Sequence[Any]) -> Sequence[Floats]:
        return history(*_arguments(inputs), self.mode)

    def reverse(self, inputs: list[Any], outputs: list[Any], adjoints: list[Any]) -> list[Any]:
        known = [
            np.zeros((0,) * axes) if isinstance(adjoint.type, DisconnectedType) else adjoint
            for adjoint, axes in zip(adjoints, _RESULT_AXES, strict=True)
        ]
        gradients = _Adjoint(self.mode)(*inputs, *outputs, *known)
        shaped = [given.type.filter_variable(found) for given, found in zip(inputs, gradients, strict=False)]
        return shaped + [DisconnectedType()() for _ in inputs[STRUCTURE:]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        # January's numbers are kept for the adjoint; a census gives them with a gradient.
        connected = [name not in ("january", "plus_age") for name in History._fields]
        return [[at < STRUCTURE and each for each in connected] for at in range(len(node.inputs))]


class _Adjoint(_Kernel):
    def axes(self, inputs: list[Any]) -> Sequence[Any]:
        return [each.ndim for each in inputs[:STRUCTURE]]

    def results(self, inputs: Sequence[Any]) -> Sequence[Floats]:
        run = History(*_one_draw(inputs[RUN:ADJOINTS]))
        adjoints = History(*_one_draw(inputs[ADJOINTS:]))
        rates, amount, multiplier = history_adjoint(*_arguments(inputs), self.mode, run, adjoints)
        return *rates, amount, multiplier


class Search(_Kernel):
    def axes(self, inputs: list[Any]) -> Sequence[Any]:
        return [0]

    def results(self, inputs: Sequence[Any]) -> Sequence[Floats]:
        return [reference_effort(*_arguments(inputs))]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] for _ in node.inputs]

    def reverse(self, inputs: list[Any], outputs: list[Any], adjoints: list[Any]) -> list[Any]:
        return [DisconnectedType()() for _ in inputs]


@numba_funcify.register(_Kernel)
def _through_python(op: _Kernel, node: Apply, **_: Any) -> Any:
    """Numba would optimise a kernel again inside each graph that held it, which takes many minutes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return generate_fallback_impl(op, node)
