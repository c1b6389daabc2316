"""The value and the slope of a formula's tree, on numbers or arrays.

Overflow gives inf or nan, as in NumPy. Callers silence its warnings and say where it happened.
"""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from skerry.core.formula.parse import COMPARISONS, Tree

Scope: TypeAlias = Mapping[Any, Any]
"""Values by name, and constants by slot number."""


def _as_number(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    # Adding 0·(a + b) would spoil infinities; this keeps a nan from passing as "false".
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _blend(weight: Any, yes: Any, no: Any) -> Any:
    """An `if` whose test runs from 0 to 1. A branch without weight may be undefined."""
    mixed = np.where(weight <= 0, no, no + weight * (yes - no))
    return np.where(weight >= 1, yes, mixed)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
    "neg": operator.neg,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "if": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
    "ramp": lambda gap, width: np.minimum(np.maximum(gap, 0), width) / width,
    "blend": _blend,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "==": _as_number(np.equal),
    "!=": _as_number(np.not_equal),
}


@lru_cache(maxsize=50_000)
def function_of(tree: Tree) -> Callable[[Scope], Any]:
    """The tree as nested closures, which is several times faster than walking it."""
    if tree[0] == "number":
        number = tree[1]
        return lambda scope: number
    if tree[0] in ("name", "slot"):
        return operator.itemgetter(tree[1])
    operation = OPERATIONS[tree[0]]
    operands = [function_of(operand) for operand in tree[1:]]
    first, last = operands[0], operands[-1]
    if len(operands) == 1:
        return lambda scope: operation(first(scope))
    if len(operands) == 2:
        return lambda scope: operation(first(scope), last(scope))
    return lambda scope: operation(*(operand(scope) for operand in operands))


def times(a: Any, b: Any) -> Any:
    """A product in which zero beats infinity: n·√n has slope 0 at 0."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def with_slope(tree: Tree, scope: Scope) -> tuple[Any, Any]:
    """The value and its derivative in `n`. At a corner, the derivative from the right."""
    kind = tree[0]
    if kind == "number":
        return tree[1], 0.0
    if kind in ("name", "slot"):
        return scope[tree[1]], float(tree[1] == "n")
    values, slopes = zip(*(with_slope(operand, scope) for operand in tree[1:]), strict=True)
    value = OPERATIONS[kind](*values)
    if kind in COMPARISONS:
        return value, 0.0
    if kind == "if":
        return value, np.where(values[0] != 0, slopes[1], slopes[2])
    return value, _SLOPES[kind](value, *values, *slopes)


_SLOPES: dict[str, Callable[..., Any]] = {
    "+": lambda v, a, b, da, db: da + db,
    "-": lambda v, a, b, da, db: da - db,
    "*": lambda v, a, b, da, db: times(da, b) + times(a, db),
    "/": lambda v, a, b, da, db: np.divide(da - times(v, db), b),
    "^": lambda v, a, b, da, db: times(times(b, np.power(a, b - 1)), da) + times(times(v, np.log(a)), db),
    "min": lambda v, a, b, da, db: np.where(a == b, np.minimum(da, db), np.where(a < b, da, db)),
    "max": lambda v, a, b, da, db: np.where(a == b, np.maximum(da, db), np.where(a > b, da, db)),
    "ramp": lambda v, a, b, da, db: np.where((v > 0) & (v < 1), np.divide(da - v * db, b), 0.0),
    "blend": lambda v, w, a, b, dw, da, db: _blend(w, da, db) + times(dw, a - b),
    "neg": lambda v, a, da: -da,
    "exp": lambda v, a, da: times(v, da),
    "log": lambda v, a, da: np.divide(da, a),
    "sqrt": lambda v, a, da: times(np.divide(0.5, v), da),
    "sin": lambda v, a, da: np.cos(a) * da,
    "cos": lambda v, a, da: -np.sin(a) * da,
    "abs": lambda v, a, da: np.where(a == 0, np.abs(da), np.sign(a) * da),
    "expit": lambda v, a, da: times(v * (1 - v), da),
}
