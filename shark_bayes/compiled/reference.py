"""Named tuples passed between compiled functions by reference.

Numba passes a tuple by copying every member: hundreds of words a call for ours, which was a large
share of both run time and compile time. A reference reads like its tuple but is a pointer.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.experimental import structref
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


@structref.register
class _BoxType(types.StructRef):
    pass


class Box(structref.StructRefProxy):
    """Owns one tuple on the heap. Python can hold a box and hand it back at next to no cost."""


structref.define_proxy(Box, _BoxType, ["contents"])


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def member(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _ReferenceModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        # The owner is counted like any array's, so the box outlives every reference into it.
        super().__init__(
            manager, kind, [("owner", types.MemInfoPointer(types.voidptr)), ("address", types.voidptr)]
        )


@infer_getattr
class _Members(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.member(name) if name in kind.target.fields else None


def _reference(context: Any, builder: Any, kind: _Reference, owner: Any, address: Any) -> Any:
    made = cgutils.create_struct_proxy(kind)(context, builder)
    made.owner, made.address = owner, builder.bitcast(address, cgutils.voidptr_t)
    return impl_ret_borrowed(context, builder, kind, made._getvalue())


@lower_getattr_generic(_Reference)
def _read_member(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    held, member = cgutils.create_struct_proxy(kind)(context, builder, value=value), kind.member(name)
    record = builder.bitcast(held.address, context.get_value_type(kind.target).as_pointer())
    address = cgutils.gep_inbounds(builder, record, 0, kind.target.fields.index(name))
    if isinstance(member, _Reference):
        return _reference(context, builder, member, held.owner, address)
    return impl_ret_borrowed(context, builder, member, builder.load(address))


@intrinsic
def contents(typing_context: Any, box: Any) -> Any:
    """In compiled code, a reference to the tuple in a :class:`Box`."""
    kind = _Reference(box.field_dict["contents"])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        owner = cgutils.create_struct_proxy(box)(context, builder, value=arguments[0]).meminfo
        return _reference(context, builder, kind, owner, context.nrt.meminfo_data(builder, owner))

    return kind(box), generate


@intrinsic
def address_of(typing_context: Any, box: Any) -> Any:
    """In compiled code, where a box's tuple is. The address is good for as long as the box is held."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        owner = cgutils.create_struct_proxy(box)(context, builder, value=arguments[0]).meminfo
        return builder.ptrtoint(context.nrt.meminfo_data(builder, owner), cgutils.intp_t)

    return types.intp(box), generate


@intrinsic
def contents_at(typing_context: Any, address: Any, tuple_type: Any) -> Any:
    """The inverse of :func:`address_of`, for a function that is called from outside Python."""
    kind = _Reference(tuple_type.instance_type)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        return _reference(context, builder, kind, cgutils.voidptr_t(None), start)

    return kind(types.intp, tuple_type), generate
