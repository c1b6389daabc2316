"""Interval arithmetic: bounds that a formula cannot leave while its variables stay in given ranges.

Exact simulation thins against these, so they must be true bounds. Sampling could miss a short peak.
"""

from typing import Any, TypeAlias

import numpy as np

from skerry.core.formula.evaluate import OPERATIONS, Scope, times
from skerry.core.formula.parse import Tree

Interval: TypeAlias = tuple[Any, Any]
_RISING = ("exp", "expit", "min", "max", "+")


def bounds(tree: Tree, scope: Scope) -> Interval:
    """The least and greatest value. In `scope`, a variable is a (low, high) pair and a slot is a value."""
    kind = tree[0]
    if kind == "number":
        return tree[1], tree[1]
    if kind == "slot":
        return scope[tree[1]], scope[tree[1]]
    if kind == "name":
        return scope[tree[1]]
    low, high = _apply(kind, *(bounds(operand, scope) for operand in tree[1:]))
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _apply(kind: str, *operands: Interval) -> Interval:
    a, b = operands[0], operands[-1]
    if kind in _RISING:
        lows, highs = zip(*operands, strict=True)
        return OPERATIONS[kind](*lows), OPERATIONS[kind](*highs)
    match kind:
        case "log" | "sqrt":
            return OPERATIONS[kind](np.maximum(a[0], 0)), OPERATIONS[kind](a[1])
        case "neg":
            return -a[1], -a[0]
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "*":
            return _hull([times(x, y) for x in a for y in b])
        case "/":
            return _unless(_holds_zero(b), _hull([np.divide(x, y) for x in a for y in b]))
        case "^":
            return _power(a, b)
        case "abs":
            low, high = _hull([np.abs(x) for x in a])
            return np.where(_holds_zero(a), 0.0, low), high
        case "sin":
            return _cosine(a[0] - np.pi / 2, a[1] - np.pi / 2)
        case "cos":
            return _cosine(*a)
        case "if":
            yes, no = operands[1:]
            always, never = ~_holds_zero(a), np.equal(a[0], 0) & np.equal(a[1], 0)
            either = np.minimum(yes[0], no[0]), np.maximum(yes[1], no[1])
            low, high = (np.where(always, yes[end], np.where(never, no[end], either[end])) for end in (0, 1))
            return low, high
        case "<" | "<=":
            return OPERATIONS[kind](a[1], b[0]), OPERATIONS[kind](a[0], b[1])
        case ">" | ">=":
            return OPERATIONS[kind](a[0], b[1]), OPERATIONS[kind](a[1], b[0])
    return 0.0, 1.0  # == and !=


def _holds_zero(a: Interval) -> Any:
    return np.less_equal(a[0], 0) & np.greater_equal(a[1], 0)


def _hull(corners: list[Any]) -> Interval:
    stacked = np.stack(np.broadcast_arrays(*corners))
    return stacked.min(axis=0), stacked.max(axis=0)


def _unless(unbounded: Any, a: Interval) -> Interval:
    return np.where(unbounded, -np.inf, a[0]), np.where(unbounded, np.inf, a[1])


def _power(base: Interval, exponent: Interval) -> Interval:
    whole = np.equal(exponent[0], exponent[1]) & np.equal(np.round(exponent[0]), exponent[0])
    # Any other power of a negative number is undefined, so only the rest of the base counts.
    start = np.where(whole, base[0], np.maximum(base[0], 0))
    nearest_zero = np.clip(0.0, start, base[1])
    corners = [np.power(x, y) for x in (start, nearest_zero, base[1]) for y in exponent]
    return _unless(_holds_zero(base) & np.less(exponent[0], 0), _hull(corners))


def _cosine(start: Any, end: Any) -> Interval:
    low, high = _hull([np.cos(start), np.cos(end)])
    first, last = np.divide(start, 2 * np.pi), np.divide(end, 2 * np.pi)
    crest, trough = np.floor(last) >= first, np.floor(last - 0.5) >= first - 0.5
    return np.where(trough, -1.0, low), np.where(crest, 1.0, high)
