"""Writing a described graph to a tape: each of PyTensor's operations in a tracer's."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from shark_bayes.compiled.graphs import Node, UnsupportedError
from shark_bayes.compiled.tape import Step
from shark_bayes.compiled.tracing import Tracer, Unknown


def _known(value: Any) -> Any:
    if isinstance(value, Unknown):
        raise UnsupportedError("an index, a shape or a whole number that depends on a parameter")
    return value[()] if isinstance(value, np.ndarray) else value


def _elementwise(t: Tracer) -> dict[str, Callable[..., Any]]:
    """PyTensor's scalar operations, in a tape's."""
    s = SimpleNamespace(**{step.name.lower(): functools.partial(t.each, step) for step in Step})

    def folded(step: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *operands: functools.reduce(step, operands)

    def known_only(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *operands: function(*map(_known, operands))

    def power(a: Any, b: Any) -> Any:
        return s.multiply(a, a) if isinstance(b, np.ndarray) and b.size == 1 and b == 2 else s.power(a, b)

    same = {"TrueDiv": "divide", "Sub": "subtract", "Sigmoid": "expit", "GammaLn": "gammaln"}
    same |= {"EQ": "equal", "LT": "less", "LE": "less_equal", "ArcSinh": "arcsinh"}
    same |= {"ScalarMaximum": "maximum", "ScalarMinimum": "minimum"}
    named = "Maximum Minimum Sqrt Exp Expm1 Log Log1p Softplus Sinh Cosh Erfc Psi"
    return {
        name: getattr(s, step) for name, step in (same | {n: n.lower() for n in named.split()}).items()
    } | {
        "Pow": power,
        "Add": folded(s.add),
        "Mul": folded(s.multiply),
        "AND": folded(s.minimum),
        "OR": folded(s.maximum),
        "GT": lambda a, b: s.less(b, a),
        "GE": lambda a, b: s.less_equal(b, a),
        "NEQ": lambda a, b: s.equal(s.equal(a, b), 0),
        "Invert": lambda a: s.equal(a, 0),
        "IsNan": lambda a: s.equal(s.equal(a, a), 0),
        "IsInf": lambda a: s.add(s.equal(a, math.inf), s.equal(a, -math.inf)),
        "Neg": lambda a: s.multiply(a, -1),
        "Sqr": lambda a: s.multiply(a, a),
        "Abs": lambda a: s.maximum(a, s.multiply(a, -1)),
        "Sign": lambda a: s.subtract(s.multiply(s.less(0, a), 1), s.less(a, 0)),
        "Reciprocal": lambda a: s.divide(1, a),
        "Log1mexp": lambda a: s.log(s.multiply(s.expm1(a), -1)),
        "Tanh": lambda a: s.subtract(s.multiply(2, s.expit(s.multiply(2, a))), 1),
        "Erf": lambda a: s.subtract(1, s.erfc(a)),
        "Clip": lambda a, low, high: s.minimum(s.maximum(a, low), high),
        "Switch": lambda condition, a, b: s.add(s.keep(condition, a), s.drop(condition, b)),
        "Second": lambda a, b: t.rearranged(
            lambda x: np.broadcast_to(x, np.broadcast_shapes(a.shape, x.shape)), b
        ),
        "Cast": lambda a: a,
        "Identity": lambda a: a,
        "Truncate": known_only(np.trunc),
        "IntDiv": known_only(np.floor_divide),
        "Mod": known_only(np.mod),
        "Floor": known_only(np.floor),
        "Ceil": known_only(np.ceil),
    }


def _operations(t: Tracer, values: list[Any]) -> dict[str, Callable[..., Any]]:
    """Each takes its node's option, and then its inputs."""
    scalar = _elementwise(t)
    moved = t.rearranged

    def key(option: list[Any]) -> tuple[Any, ...]:
        def entry(item: Any) -> Any:
            return (
                slice(*map(entry, item))
                if isinstance(item, list)
                else None
                if item is None
                else _known(values[item])
            )

        return tuple(map(entry, option))

    def each(name: str, *operands: Any) -> Any:
        if name not in scalar:
            raise UnsupportedError(name)
        return scalar[name](*(x * 1 if getattr(x, "dtype", None) == np.bool_ else x for x in operands))

    def reduced(step: Any, axes: Any, x: Any) -> Any:
        axes = range(len(x.shape)) if axes is None else np.ravel(axes)
        kept = [1 if axis in axes else size for axis, size in enumerate(x.shape)]
        groups = np.broadcast_to(np.arange(math.prod(kept)).reshape(kept), x.shape)
        shape = [size for axis, size in enumerate(x.shape) if axis not in axes]
        return moved(lambda a: a.reshape(shape), t.grouped(step, x, groups, math.prod(kept)))

    def shuffled(order: list[Any], x: Any) -> Any:
        axes = [a for a in order if a != "x"]
        shape = [1 if a == "x" else x.shape[a] for a in order]
        return moved(
            lambda a: a.transpose(axes + [k for k in range(a.ndim) if k not in axes]).reshape(shape), x
        )

    def assigned(option: list[Any], x: Any, y: Any) -> Any:
        def assign(old: Any, new: Any) -> Any:
            (made := np.array(old))[key(option)] = new
            return made

        return moved(assign, x, y)

    def increased(option: list[Any], x: Any, y: Any) -> Any:
        every = np.arange(math.prod(x.shape))
        chosen = every.reshape(x.shape)[key(option)]
        terms = moved(lambda a, b: np.r_[a.ravel(), np.broadcast_to(b, chosen.shape).ravel()], x, y)
        return moved(
            lambda a: a.reshape(x.shape), t.grouped(Step.SUM, terms, np.r_[every, chosen.ravel()], every.size)
        )

    def cumulated(axis: int | None, x: Any) -> Any:
        rows = moved(np.ravel if axis is None else lambda a: np.moveaxis(a, axis, 0), x)
        sums = [moved(lambda a, k=k: a[k], rows) for k in range(rows.shape[0])]
        for k in range(1, len(sums)):
            sums[k] = each("Add", sums[k - 1], sums[k])
        return moved(lambda *a: np.stack(a, axis or 0), *sums)

    def dot(_: None, a: Any, b: Any) -> Any:
        if not len(a.shape) == len(b.shape) == 2:
            raise UnsupportedError("a stack of matrix products")
        return t.dot(a, b)

    def split(axis: int, x: Any, sizes: Any) -> list[Any]:
        stops = np.cumsum(_known(sizes))
        return [moved(lambda a, k=k: np.split(a, stops, axis)[k], x) for k in range(len(stops))]

    def constant(value: Any) -> Any:
        return None if value is None else slice(*value) if len(value) == 3 else np.reshape(*value)

    return {
        "Constant": constant,
        "Each": each,
        "Same": lambda _, x, *__: x,
        "Checked": lambda _, x, *conditions: each("Switch", each("AND", *conditions), x, -math.inf),
        "Sum": functools.partial(reduced, Step.SUM),
        "Max": functools.partial(reduced, Step.LARGEST),
        "Min": lambda axes, x: each("Neg", reduced(Step.LARGEST, axes, each("Neg", x))),
        "Any": lambda axes, x: each("GT", reduced(Step.SUM, axes, x), 0),
        "All": lambda axes, x: each("EQ", reduced(Step.SUM, axes, each("Invert", x)), 0),
        "CumOp": cumulated,
        "Dot": dot,
        "DimShuffle": shuffled,
        "Reshape": lambda _, x, shape: moved(lambda a: a.reshape(_known(shape)), x),
        "Alloc": lambda _, x, *shape: moved(lambda a: np.broadcast_to(a, list(map(_known, shape))), x),
        "MakeVector": lambda _, *xs: moved(lambda *a: np.array(a), *xs),
        "Join": lambda axis, *xs: moved(lambda *a: np.concatenate(a, axis), *xs),
        "Split": split,
        "Index": lambda option, x: moved(lambda a: a[key(option)], x),
        "Set": assigned,
        "Increase": increased,
        "Shape": lambda _, x: np.array(x.shape),
        "ShapeOf": lambda axis, x: np.array(x.shape[axis]),
        "MakeSlice": lambda _, *parts: slice(*map(_known, parts)),
        "ARange": lambda _, *parts: np.arange(*map(_known, parts)),
    }


def replay(
    nodes: Sequence[Node],
    inputs: Mapping[str, Any],
    tracer: Tracer,
    kernels: Mapping[str, Callable[..., Any]],
) -> list[Any]:
    """Every value of the graph, known or not. ``kernels`` are further operations."""
    values: list[Any] = []
    operations = {"Input": inputs.__getitem__, **_operations(tracer, values), **kernels}
    for op, given, option, dtype in nodes:
        if op not in operations:
            raise UnsupportedError(op)
        with np.errstate(all="ignore"):
            results = operations[op](option, *(values[number] for number in given))
        wide = {"f": np.float64, "b": np.bool_}.get((dtype or " ")[0], np.int64)
        for result in results if isinstance(results, list) else [results]:
            values.append(
                result if dtype is None or isinstance(result, Unknown) else np.asarray(result, wide)
            )
    return values
