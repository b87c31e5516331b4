"""Eight ages as one value in compiled code: a SIMD register, or a few on narrower processors.

``for ages in blocks(width)`` gives an index that reads and writes eight neighbours on an array's last axis,
much as a slice does in NumPy. They add, subtract, multiply and divide with each other and with numbers.
The compiler cannot do this unaided, since the loops over fleets and months lie inside that over ages.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_jitable,
    register_model,
    type_callable,
)

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    first = builder.insert_element(
        _VECTOR(None), context.cast(builder, value, kind, types.float64), _INDEX(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda left, right: _lanes if _lanes in (left, right) else None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = (_spread(context, builder, *each) for each in zip(arguments, signature.args, strict=True))
        return getattr(builder, instruction)(*pair)

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


class _BlockType(types.Type):
    pass


class _BlocksType(types.SimpleIteratorType):
    pass


_block = _BlockType("Block")
_blocks = _BlocksType("Blocks", _block)
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, cgutils.intp_t))
_MEMBERS = [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
register_model(_BlocksType)(lambda manager, kind: models.StructModel(manager, kind, _MEMBERS))


@intrinsic
def blocks(typing_context: Any, width: Any) -> Any:
    """The blocks of a :func:`padded` axis."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        made = context.make_helper(builder, _blocks)
        made.next = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
        made.stop = arguments[0]
        return made._getvalue()

    return _blocks(types.intp), generate


@intrinsic
def block_from(typing_context: Any, first: Any) -> Any:
    """The eight neighbours that start at any place."""
    return _block(types.intp), lambda context, builder, signature, arguments: arguments[0]


@lower_builtin("iternext", _BlocksType)
@iternext_impl(RefType.UNTRACKED)
def _next_block(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    held = context.make_helper(builder, _blocks, arguments[0])
    start = builder.load(held.next)
    result.set_valid(builder.icmp_signed("<", start, held.stop))
    result.yield_(start)
    builder.store(builder.add(start, start.type(LANES)), held.next)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    index = cgutils.unpack_tuple(builder, arguments[1]) if kind.ndim > 1 else [arguments[1]]
    array = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, array, index), _VECTOR.as_pointer()
    )


@intrinsic
def _load(typing_context: Any, array: Any, index: Any) -> Any:
    return _lanes(array, index), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def _store(typing_context: Any, array: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _spread(context, builder, arguments[2], signature.args[2])
        builder.store(lanes, _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, index, values), generate


def _by_block(array: Any, index: Any) -> bool:
    last = index[-1] if isinstance(index, types.BaseTuple) and len(index) else index
    return last == _block and array.layout == "C" and array.dtype == types.float64


_INLINE = {"forceinline": True, "_nrt": False}


@overload(operator.getitem, jit_options=_INLINE, strict=False)
def _get(array: Any, index: Any) -> Any:
    return (lambda array, index: _load(array, index)) if _by_block(array, index) else None


@overload(operator.setitem, jit_options=_INLINE, strict=False)
def _set(array: Any, index: Any, values: Any) -> Any:
    return (lambda array, index, values: _store(array, index, values)) if _by_block(array, index) else None


@register_jitable
def padded(rows: int, ages: int) -> Any:
    """Zeros in whole blocks, each within one cache line: a load that straddles two costs double."""
    width = (ages + LANES - 1) // LANES * LANES
    room = np.zeros(rows * width + LANES)
    skip = (LANES - np.int64(room.ctypes.data) // 8 % LANES) % LANES
    return room[skip : skip + rows * width].reshape(rows, width)


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    """One number in every lane."""
    return _lanes(types.float64), lambda context, builder, _, given: _spread(
        context, builder, given[0], types.float64
    )


@intrinsic
def total(typing_context: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = arguments[0]
        half = LANES // 2
        while half:
            masks = (ir.VectorType(_INDEX, half)(list(range(first, first + half))) for first in (0, half))
            parts = builder.fadd(*(builder.shuffle_vector(parts, parts, mask) for mask in masks))
            half = half // 2
        return builder.extract_element(parts, _INDEX(0))

    return types.float64(_lanes), generate
