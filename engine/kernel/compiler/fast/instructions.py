"""A single machine instruction, which numba would not make of the same thing in Python."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def _trailing_zeros(_context: Any, _mask: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


lowest_bit: Callable[[int], int] = intrinsic(_trailing_zeros)
