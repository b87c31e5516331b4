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
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_jitable,
    register_model,
)


@structref.register
class _BoxType(types.StructRef):
    pass


class Box(structref.StructRefProxy):
    """Owns one tuple on the heap."""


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
    made.owner = owner
    made.address = builder.bitcast(address, cgutils.voidptr_t)
    return impl_ret_borrowed(context, builder, kind, made._getvalue())


@lower_getattr_generic(_Reference)
def _read_member(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    held = cgutils.create_struct_proxy(kind)(context, builder, value=value)
    member = kind.member(name)
    record = builder.bitcast(held.address, context.get_value_type(kind.target).as_pointer())
    address = cgutils.gep_inbounds(builder, record, 0, kind.target.fields.index(name))
    if isinstance(member, _Reference):
        return _reference(context, builder, member, held.owner, address)
    return impl_ret_borrowed(context, builder, member, builder.load(address))


@intrinsic
def _contents(typing_context: Any, box: Any) -> Any:
    """In compiled code, a reference to the tuple in a :class:`Box`."""
    kind = _Reference(box.field_dict["contents"])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        owner = cgutils.create_struct_proxy(box)(context, builder, value=arguments[0]).meminfo
        return _reference(context, builder, kind, owner, context.nrt.meminfo_data(builder, owner))

    return kind(box), generate


@register_jitable
def by_reference(record: Any) -> Any:
    """In compiled code, a named tuple as the kernels take it."""
    return _contents(Box(record))


@intrinsic
def borrowed(typing_context: Any, array: Any) -> Any:
    """An array that its caller keeps alive, so that views of it need not count references."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        return view._getvalue()

    return array(array), generate
