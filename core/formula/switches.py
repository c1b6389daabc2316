"""Switches in `n`, made fit for differential equations.

Where the flow points at a switch from both sides, the population slides along it, and a solver would cross back
and forth for ever. So each switch becomes a very narrow ramp, on which the two sides mix in whatever proportion
holds the population there. The formula keeps its value at the level itself, and everywhere off the ramp.
"""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.formula.algebra import ONE, ZERO, N, derivative
from skerry.core.formula.bounds import bounds, is_undecided
from skerry.core.formula.parse import COMPARISONS, Tree, names_in, parts_of
from skerry.core.formula.profile import Group, Profile

RAMP = 1e-6  # the width, as a share of n
ORDERINGS = ("<", "<=", ">", ">=")


def softened(profile: Profile) -> Profile:
    """The same object if it has no switch in `n`. The result has values and slopes, but no bounds."""
    groups = tuple(replace(group, template=_soft(group.template)) for group in profile.groups)
    same = all(new.template == old.template for new, old in zip(groups, profile.groups, strict=True))
    return profile if same else Profile(profile.fixed, groups)


def _soft(tree: Tree) -> Tree:
    kind = tree[0]
    if kind == "name" or "n" not in names_in(tree):
        return tree
    if kind in ORDERINGS:
        larger, smaller = (tree[1], tree[2]) if kind in (">", "<=") else (tree[2], tree[1])
        strictly = _ramp(("-", larger, smaller))
        return strictly if kind in ("<", ">") else ("-", ONE, strictly)
    if kind == "if" and "n" in names_in(tree[1]):
        test = tree[1]
        logical = any(part[0] in COMPARISONS for part in parts_of(test))
        weight = _soft(test) if logical else _ramp(("abs", test))
        if test[0] not in COMPARISONS:
            weight = ("min", ("abs", weight), ONE)
        return ("blend", weight, _soft(tree[2]), _soft(tree[3]))
    return (kind, *map(_soft, tree[1:]))


def _ramp(gap: Tree) -> Tree:
    """0 while the gap is at most 0, and 1 once `n` has moved on by the width of a ramp."""
    width = ("*", ("number", RAMP), ("abs", ("*", N, derivative(gap, "n", False))))
    return ("ramp", _soft(gap), ("if", (">", N, ZERO), ("+", width, ("number", 1e-300)), ("number", 1e-300)))


def switch_levels(profiles: tuple[Profile, ...], top: Array) -> Array:
    """[level, row]: the middle of each ramp below `top` at time 0, padded with nan."""
    found: list[set[float]] = [set() for _ in top]
    for group in (group for profile in profiles for group in profile.groups):
        for test in {part for part in parts_of(group.template) if part[0] in ORDERINGS and "n" in names_in(part)}:
            with np.errstate(all="ignore"):
                members, levels = _flips(group, test, top[group.rows])
            for row, level in zip(group.rows[members], levels, strict=True):
                found[row].add(float(level))
    table = np.full((max(map(len, found), default=0), len(top)), np.nan)
    for row, each in enumerate(found):
        table[: len(each), row] = sorted(each)
    return table


def _flips(group: Group, test: Tree, top: Array) -> tuple[Array, Array]:
    members, low, high = np.arange(len(top)), 1e-12 * top, top
    for _ in range(42):
        going = is_undecided(bounds(test, {**group.slots_of(members), "n": (low, high), "t": (0.0, 0.0)}))
        members, low, high = members[going], low[going], high[going]
        if len(members) > 100 * len(top):
            break
        middle = np.sqrt(low * high)
        members, low, high = np.tile(members, 2), np.append(low, middle), np.append(middle, high)
    scope = {**group.slots_of(members), "t": (0.0, 0.0)}
    before, after = (bounds(test, {**scope, "n": (end, end)})[0] for end in (low, high))
    ramp_lies_above = after == (test[0] in ("<", ">"))
    return members[before != after], (low * (1 + np.where(ramp_lies_above, RAMP, -RAMP) / 2))[before != after]
