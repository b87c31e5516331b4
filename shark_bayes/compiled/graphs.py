"""A PyTensor graph as plain data, which a later process writes to a tape without importing PyTensor."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np


class UnsupportedError(Exception):
    """The graph has an operation that a tape cannot hold."""


class Node(NamedTuple):
    """Its results are numbered on from those of the nodes before it."""

    op: str
    inputs: list[int]
    option: Any
    dtype: str | None


_BY_BASE = {
    "CheckParameterValue": "Checked",
    "CheckAndRaise": "Same",
    "ViewOp": "Same",
    "SpecifyShape": "Same",
    "ScalarFromTensor": "Same",
    "TensorFromScalar": "Same",
    "Shape_i": "ShapeOf",
}
_OPTIONS = ("new_order", "axis", "i", "mode")


def _index(node: Any, number: Callable[[Any], int], skip: int) -> list[Any]:
    """Each entry as a variable's number, or as a list of a slice's three."""
    from pytensor.tensor.subtensor import indices_from_subtensor

    def entry(item: Any) -> Any:
        if isinstance(item, slice):
            return [entry(part) for part in (item.start, item.stop, item.step)]
        return None if item is None else number(item)

    given = node.inputs[skip:]
    layout = getattr(node.op, "idx_list", None)
    return [entry(item) for item in (given if layout is None else indices_from_subtensor(given, layout))]


def described(inputs: Mapping[Any, str], outputs: Sequence[Any]) -> tuple[list[Node], list[int]]:
    """A graph's nodes, from its named inputs on, and the numbers of its outputs."""
    from pytensor.graph import Constant, FunctionGraph

    nodes = [Node("Input", [], name, variable.dtype) for variable, name in inputs.items()]
    numbers = {variable: at for at, variable in enumerate(inputs)}

    def number(variable: Any) -> int:
        if variable not in numbers:
            if not isinstance(variable, Constant):
                raise UnsupportedError(str(variable))
            data = variable.data
            dtype = getattr(variable, "dtype", None)
            if isinstance(data, slice):
                data = [None if part is None else int(part) for part in (data.start, data.stop, data.step)]
            value = data if dtype is None else [np.ravel(data).tolist(), np.shape(data)]
            nodes.append(Node("Constant", [], value, dtype))
            numbers[variable] = len(numbers)
        return numbers[variable]

    ordered: list[Any] = FunctionGraph(outputs=outputs, clone=False).toposort()
    for node in ordered:
        given = [number(variable) for variable in node.inputs]
        op = getattr(node.op, "core_op", node.op)
        bases = [base.__name__ for base in type(op).__mro__]
        name = next((_BY_BASE[base] for base in bases if base in _BY_BASE), bases[0])
        option = next((getattr(op, key) for key in _OPTIONS if hasattr(op, key)), None)
        if "Elemwise" in bases or "ScalarOp" in bases:
            name = "Each"
            option = type(getattr(op, "scalar_op", op)).__name__
            if option == "Cast" and "float" in node.inputs[0].dtype and "float" not in node.outputs[0].dtype:
                option = "Truncate"
        elif "Subtensor" in name:
            name = ("Set" if op.set_instead_of_inc else "Increase") if "Inc" in name else "Index"
            given = given[: (skip := 1 + (name != "Index"))]
            option = _index(node, number, skip)
        elif name in ("Join", "Split") and option is None:  # PyTensor 2 takes the axis as an input
            if not isinstance(axis := node.inputs[name == "Split"], Constant):
                raise UnsupportedError(f"{name} along an axis that is computed")
            option = int(axis.data)
            del given[name == "Split"]
        elif name == "CumOp" and op.mode != "add":
            name = "CumulativeProduct"
        if op is not node.op and name != "Dot":
            raise UnsupportedError(str(node.op))
        nodes.append(Node(name, given, option, getattr(node.outputs[0], "dtype", None)))
        numbers |= {variable: len(numbers) + at for at, variable in enumerate(node.outputs)}
    return nodes, [number(output) for output in outputs]
