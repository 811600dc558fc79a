"""The inner product of the max-weight scheduler, in vector instructions.

Left to itself, the compiler vectorises 32 rows at a time and takes the rest one by one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .machine import BLOCK, Array

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, BLOCK)


def _add_products(_context: Any, totals: Any, starts: Any, blocks: Any, factors: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        totals, starts, blocks, factors = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )

        def vector(array: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [index])

        repeated = [_repeated(builder, factors, at) for at in range(BLOCK)]
        with cgutils.for_range(builder, builder.extract_value(blocks.shape, 0)) as loop:
            total = builder.load(vector(starts, loop.index), align=8)
            block = vector(blocks, builder.mul(loop.index, loop.index.type(BLOCK)))
            for at, factor in enumerate(repeated):
                column = builder.load(builder.gep(block, [_INDEX(at)]), align=8)
                product = builder.fmul(factor, column, flags=["fast"])
                total = builder.fadd(total, product, flags=["fast"])
            builder.store(total, vector(totals, loop.index), align=8)
        return context.get_dummy_value()

    return types.none(totals, starts, blocks, factors), generate


def _repeated(builder: Any, factors: Any, at: int) -> Any:
    value = builder.sitofp(builder.load(builder.gep(factors.data, [_INDEX(at)])), _DOUBLE)
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, BLOCK)(None))


# totals = starts + (factors[:BLOCK] @ blocks).ravel(), for contiguous arrays; factors are integers.
add_products: Callable[[Array, Array, Array, Array], None] = intrinsic(_add_products)
