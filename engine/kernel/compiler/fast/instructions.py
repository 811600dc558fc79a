"""Single machine instructions, which numba would not make of the same thing in Python."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def _trailing_zeros(_context: Any, _mask: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


lowest_bit: Callable[[int], int] = intrinsic(_trailing_zeros)


def _only_if(_context: Any, _condition: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        condition, value = arguments
        chosen = builder.select(condition, value, value.type(0))
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64), generate


only_if: Callable[[int, int], int] = intrinsic(_only_if)
