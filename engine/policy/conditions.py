"""The δ conditions of a regime: arithmetic and comparisons over d11, d12, d21 and d22."""

import ast
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..channel.delta import LINK_NAMES
from ..files.findings import quoted

_ARITHMETIC: dict[type[ast.AST], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda left, right: left / right if right else math.nan,
}
_COMPARISONS: dict[type[ast.AST], Callable[[float, float], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


def any_holds(conditions: Iterable[str], delta: Sequence[float]) -> bool:
    values = dict(zip(LINK_NAMES, delta, strict=True))
    return any(_truth(ast.parse(text.strip(), mode="eval").body, values) for text in conditions)


def condition_fault(text: str) -> str | None:
    """Why a condition cannot be evaluated, if it cannot."""
    try:
        any_holds([text], (0.0, 0.0, 0.0, 0.0))
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        return "it is not a well-formed expression"
    except ValueError as error:
        return str(error)
    return None


def _truth(node: ast.expr, values: Mapping[str, float]) -> bool:
    match node:
        case ast.BoolOp(op, parts):
            truths = [_truth(part, values) for part in parts]
            return all(truths) if isinstance(op, ast.And) else any(truths)
        case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
            # Rounded, so that a δ on a boundary is not pushed across it by the last binary digit.
            terms = [round(_number(term, values), 12) for term in (left, *rest)]
            return all(_COMPARISONS[type(op)](*terms[at : at + 2]) for at, op in enumerate(ops))
    raise ValueError(f"{quoted(ast.unparse(node))} is not a comparison")


def _number(node: ast.expr, values: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(int(value) | float(value)):
            return float(value)
        case ast.Name(name) if name in values:
            return values[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -_number(operand, values)
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](_number(left, values), _number(right, values))
        case ast.Call(ast.Name("sqrt"), [argument], []):
            square = _number(argument, values)
            return math.sqrt(square) if square >= 0 else math.nan
    raise ValueError(f"{quoted(ast.unparse(node))} is not understood")
