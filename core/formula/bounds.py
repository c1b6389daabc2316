"""Interval arithmetic: bounds that a formula cannot leave while its variables stay in given ranges.

Proofs and exact simulation rest on these, so they must be true bounds, up to rounding. Sampling could miss a
short peak. The end of a range may be infinite.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from skerry.core.formula.evaluate import OPERATIONS, Scope, times
from skerry.core.formula.parse import Tree

Interval: TypeAlias = tuple[Any, Any]
_RISING = ("exp", "expit", "min", "max", "+")
_LARGEST = np.finfo(float).max


def bounds(tree: Tree, scope: Scope, *, strict: bool = False) -> Interval:
    """The least and greatest value. In `scope`, a variable is a (low, high) pair and a slot is a value.

    Points at which the formula is undefined are left out, or with `strict` make it unbounded.
    """
    kind = tree[0]
    if kind == "number":
        return tree[1], tree[1]
    if kind == "slot":
        return scope[tree[1]], scope[tree[1]]
    if kind == "name":
        return scope[tree[1]]
    operands = [bounds(operand, scope, strict=strict) for operand in tree[1:]]
    result = apply(kind, *operands)
    if strict and kind in ("log", "sqrt", "^"):
        allowed = kind == "^" and _is_whole(operands[1])
        return _unless(np.less(operands[0][0], -1e-12) & np.logical_not(allowed), result)
    return result


def apply(kind: str, *operands: Interval) -> Interval:
    """One operation on intervals. What overflows is only known to be huge, and nan says nothing."""
    low, high = _apply(kind, *operands)
    return np.minimum(np.fmax(low, -np.inf), _LARGEST), np.maximum(np.fmin(high, np.inf), -_LARGEST)


def is_undecided(test: Interval) -> Any:
    """Whether a test may be both true and false."""
    return _holds_zero(test) & np.less(test[0], test[1])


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
            return _quotient(a, b)
        case "^":
            return _power(a, b)
        case "abs":
            low, high = _hull([np.abs(x) for x in a])
            return np.where(_holds_zero(a), 0.0, low), high
        case "sin":
            return _wave(np.sin, np.pi / 2, a)
        case "cos":
            return _wave(np.cos, 0.0, a)
        case "jump":  # the slope of a test, but for its sign
            return 0.0, np.where(is_undecided(a), np.inf, 0.0)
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
    surely = 1.0 * (np.equal(a[0], b[1]) & np.equal(a[1], b[0]))
    maybe = 1.0 * (np.less_equal(a[0], b[1]) & np.greater_equal(a[1], b[0]))
    return (surely, maybe) if kind == "==" else (1 - maybe, 1 - surely)


def _holds_zero(a: Interval) -> Any:
    return np.less_equal(a[0], 0) & np.greater_equal(a[1], 0)


def _hull(corners: list[Any]) -> Interval:
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _unless(unbounded: Any, a: Interval) -> Interval:
    return np.where(unbounded, -np.inf, a[0]), np.where(unbounded, np.inf, a[1])


def _quotient(a: Interval, b: Interval) -> Interval:
    # Adding 0 turns −0 into 0. At a corner of 0/0 or ∞/∞ the other corners hold the extremes.
    corners = [np.divide(x, y + 0.0) for x in a for y in b]
    hull = _hull([np.where(np.isnan(corner), 0.0, corner) for corner in corners])
    return _unless(_holds_zero(b) & (np.less(b[0], 0) | np.equal(b[1], 0)), hull)


def _is_whole(a: Interval) -> Any:
    return np.equal(a[0], a[1]) & np.equal(np.round(a[0]), a[0])


def _power(base: Interval, exponent: Interval) -> Interval:
    # Any other power of a negative number is undefined, so only the rest of the base counts.
    start = np.add(np.where(_is_whole(exponent), base[0], np.maximum(base[0], 0)), 0.0)
    nearest_zero = np.clip(0.0, start, base[1])
    corners = [np.power(x, y) for x in (start, nearest_zero, base[1]) for y in exponent]
    low, high = _unless(_holds_zero(base) & np.less(start, 0) & np.less(exponent[0], 0), _hull(corners))
    # But an exponent that varies may pass through whole numbers, at which a negative base counts too.
    wholes = np.ceil(exponent[0]), np.floor(exponent[1])
    passes = np.less(base[0], start) & np.less_equal(*wholes)
    if not np.any(passes):
        return low, high
    sizes = np.abs(base[0]), np.abs(np.minimum(base[1], 0))
    largest = _hull([np.power(size, whole) for size in sizes for whole in wholes])[1]
    return np.where(passes, np.minimum(low, -largest), low), np.where(passes, np.maximum(high, largest), high)


def _wave(function: Callable[[Any], Any], crest_at: float, a: Interval) -> Interval:
    low, high = _hull([function(end) for end in a])
    first, last = (np.divide(end - crest_at, 2 * np.pi) for end in a)
    crest, trough = np.floor(last) >= first, np.floor(last - 0.5) >= first - 0.5
    return np.where(trough, -1.0, low), np.where(crest, 1.0, high)
