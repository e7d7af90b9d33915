"""Passing a named tuple by reference in compiled code.

Numba passes a tuple field by field, and a `World` is over a hundred words: copying it for each call would cost
more than the step that the call computes.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model, type_callable

Fields = TypeVar("Fields")


def by_reference(fields: Fields) -> Fields:
    """Return a read-only view of a named tuple, valid until the calling kernel returns."""
    return fields


class ReferenceType(types.Type):
    """Numba's type for such a view."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Reference", (self.target,)

    def field_type(self, name: str) -> Any:
        """Return the type of a field as read through the view: named tuples within are views too."""
        kind = self.target[self.target.fields.index(name)]
        return ReferenceType(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: ReferenceType) -> None:
        super().__init__(manager, numba_type, manager.lookup(numba_type.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, reference: ReferenceType, name: str) -> Any:
        return reference.field_type(name) if name in reference.target.fields else None


@type_callable(by_reference)
def _type_by_reference(context: Any) -> Any:
    return lambda fields: ReferenceType(fields)


@lower_builtin(by_reference, types.BaseNamedTuple)
def _lower_by_reference(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


@lower_getattr_generic(ReferenceType)
def _lower_field(context: Any, builder: Any, reference: ReferenceType, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    return address if isinstance(reference.field_type(name), ReferenceType) else builder.load(address)
