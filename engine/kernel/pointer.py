"""Handing the machine from step to step as one pointer.

numba would pass its arrays as a hundred separate arguments, and spend much of a compilation on
packing them. Once the steps are inlined the pointer is gone, so the loop is the same.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from .machine import Machine


class _Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Pointer({target})")


@register_model(_Pointer)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: _Pointer) -> None:
        super().__init__(manager, pointer, manager[pointer.target].get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:
        return pointer.target[pointer.target.fields.index(name)]


@lower_getattr_generic(_Pointer)  # type: ignore[untyped-decorator]
def _field(_context: Any, builder: Any, pointer: _Pointer, address: Any, name: str) -> Any:
    position = pointer.target.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, address, 0, position))


def _point_to(_context: Any, machine: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Pointer(machine)(machine), generate


# The result has the machine's fields, and is valid until the function that made it returns.
by_pointer: Callable[[Machine], Machine] = intrinsic(_point_to)
