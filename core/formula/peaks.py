"""The largest value of a formula over all `n` from 0 to infinity."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from skerry.core.arrays import Array
from skerry.core.formula.bounds import Interval, apply, bounds
from skerry.core.formula.claims import middle_of
from skerry.core.formula.evaluate import Scope, function_of
from skerry.core.formula.parse import Tree, names_in
from skerry.core.formula.profile import Group, Profile

FAR = 1e12  # beyond this, a formula is bounded by a power of n
SLACK = 1.1  # how far a bound may lie above the largest value that was seen
MOST_CELLS, CELLS_PER_ROW = 100_000, 150
STEEP = 12.0  # the power of n that stands in for an exponential
Tail: TypeAlias = tuple[Any, Interval]
"""A power p and an interval: from FAR on, the formula is (n/FAR)^p times something in that interval."""


@dataclass(frozen=True)
class Peaks:
    ceiling: Array
    """A true bound, with some room above the largest value. Infinite if none was found."""
    unbounded: Array
    """Which rows are proved to have no bound."""


def peaks_of(profile: Profile) -> Peaks:
    ceiling, unbounded = np.maximum(profile.fixed, 0), np.zeros(len(profile.fixed), bool)
    for group in profile.groups:
        members, like = group.distinct(group.template)
        with np.errstate(all="ignore"):
            power, (low, _) = tail = _tail(group.template, group.slots_of(members))
            far = np.broadcast_to(_plain(tail)[1], len(members))
            ceiling[group.rows] = _ceiling(group, members, far)[like]
        unbounded[group.rows] = np.broadcast_to((power > 0) & (low > 0), len(members))[like]
    return Peaks(ceiling, unbounded)


def _ceiling(group: Group, members: Array, far: Array) -> Array:
    edges, rows = np.append(0, np.geomspace(1e-6, FAR, 19)), np.flatnonzero(np.isfinite(far))
    owner, low, high = np.repeat(rows, len(edges) - 1), np.tile(edges[:-1], len(rows)), np.tile(edges[1:], len(rows))
    seen, budget = np.zeros(len(members)), MOST_CELLS + CELLS_PER_ROW * len(members)
    ceiling = np.maximum(far, 0)
    for _ in range(60):
        slots, middle = group.slots_of(members[owner]), middle_of(low, high)
        np.fmax.at(seen, owner, function_of(group.template)({**slots, "n": middle}))
        top = bounds(group.template, {**slots, "n": (low, high)})[1]
        going = top > np.maximum(SLACK * seen, ceiling)[owner]
        left, budget = (owner[going], top[going]), budget - len(owner)
        if not going.any() or 2 * going.sum() > budget:
            break
        owner = np.tile(owner[going], 2)
        low, high = np.append(low[going], middle[going]), np.append(middle[going], high[going])
    np.maximum.at(ceiling, *left)
    return np.maximum(ceiling, SLACK * seen)


def _rescaled(tail: Tail, power: Any) -> Interval:
    """The interval that goes with another power."""
    excess = tail[0] - power
    return apply("*", tail[1], (np.where(excess < 0, 0.0, 1.0), np.where(excess > 0, np.inf, 1.0)))


def _plain(tail: Tail) -> Interval:
    return _rescaled(tail, 0.0)


def _tail(tree: Tree, slots: Scope) -> Tail:
    kind = tree[0]
    if not names_in(tree):
        return 0.0, bounds(tree, slots)
    if kind == "name":
        return 1.0, (FAR, FAR)
    parts = [_tail(operand, slots) for operand in tree[1:]]
    (p, a), (q, b) = parts[0], parts[-1]
    if kind in ("*", "/"):
        return (p + q if kind == "*" else p - q), apply(kind, a, b)
    if kind in ("neg", "abs", "sqrt"):
        return (p / 2 if kind == "sqrt" else p), apply(kind, a)
    if kind == "^" and not names_in(tree[2]):
        return p * b[0], apply(kind, a, b)
    if kind in ("+", "-"):
        power = np.maximum(p, q)
        return power, apply(kind, *(_rescaled(part, power) for part in parts))
    low, high = apply(kind, *map(_plain, parts))
    if kind in ("exp", "expit"):
        # With u = n/FAR ≥ 1, exp(c·u^p) ≤ exp(c)·u^(c·p) for c < 0, and the reverse for c > 0.
        falls, climbs = (p > 0) & (a[1] * p <= -STEEP), (p > 0) & (a[0] * p >= STEEP) & (kind == "exp")
        power = np.select([falls, climbs], [-STEEP, STEEP], 0.0)
        return power, (np.where(falls, 0.0, low), np.where(falls, np.exp(a[1]), high))
    return 0.0, (low, high)
