"""Claims about formulas over whole ranges of `n` and `t`, settled by bounds on ever smaller cells.

Only bounds can prove a claim. A value at a point can only refute it, and is then kept as the witness.
What neither does within the budget stays unknown.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.formula.algebra import derivative
from skerry.core.formula.bounds import Interval, apply, bounds
from skerry.core.formula.evaluate import Scope, function_of, times
from skerry.core.formula.parse import VARIABLES, Tree, names_in
from skerry.core.formula.profile import Group, Profile

ROUNDING = 1e-12
MOST_CELLS, CELLS_PER_ROW, MOST_ROUNDS = 30_000, 50, 120
NOWHERE = (0.0, 0.0)
Judge: TypeAlias = Callable[[Tree, Scope], tuple[Any, Any, Scope]]
"""For cells: where bounds prove the claim, where a point refutes it, and those points."""


@dataclass(frozen=True)
class Settled:
    """What became of a claim in each row."""

    fails: Array
    unknown: Array
    n: Array
    """With `t`, the witness of a row that fails."""
    t: Array

    @property
    def holds(self) -> Array:
        return ~(self.fails | self.unknown)

    def witness(self, row: int) -> str:
        """Such as " at n = 12", or nothing if the row is a plain number."""
        pairs = zip(VARIABLES, (self.n[row], self.t[row]), strict=True)
        place = ", ".join(f"{name} = {value:.6g}" for name, value in pairs if not np.isnan(value))
        return f" at {place}" if place else ""

    def point(self, row: int) -> dict[str, float]:
        return {"n": np.nan_to_num(self.n[row]), "t": np.nan_to_num(self.t[row])}

    def named(self, name: Callable[[int], str]) -> tuple[list[str], list[str]]:
        """The rows that fail, with their witnesses, and the rows that are unknown."""
        return [name(row) + self.witness(row) for row in rows_where(self.fails)], [*map(name, rows_where(self.unknown))]

    def excusing(self, rows: Array) -> "Settled":
        return replace(self, fails=self.fails & ~rows, unknown=self.unknown & ~rows)


def within(profile: Profile, low: float, high: float, n: Interval = NOWHERE, t: Interval = NOWHERE) -> Settled:
    """The claim that each row is defined and stays from `low` to `high`."""
    outside = ~((profile.fixed >= low) & (profile.fixed <= high))
    return _settle(profile, partial(_judge_range, low, high), outside, n, t)


def positive(profile: Profile, n: Interval = NOWHERE, t: Interval = NOWHERE) -> Settled:
    """The claim that each row stays above 0, even where it rounds to 0."""
    return _settle(profile, _judge_sign, ~(profile.fixed > 0), n, t)


def never_rises(profile: Profile, n: Interval, t: Interval = NOWHERE) -> Settled:
    """The claim that no row rises with `n`, by a slope or by a jump."""
    groups = tuple(group for group in profile.groups if "n" in names_in(group.template))
    return _settle(Profile(profile.fixed, groups), _judge_slope, np.zeros(len(profile.fixed), bool), n, t)


def never_falls(profile: Profile, n: Interval, t: Interval = NOWHERE) -> Settled:
    mirrored = tuple(replace(group, template=("neg", group.template)) for group in profile.groups)
    return never_rises(Profile(-profile.fixed, mirrored), n, t)


def enclose(tree: Tree, cells: Scope) -> Interval:
    """Bounds, tightened by the mean value theorem."""
    low, high = bounds(tree, cells, strict=True)
    middle, reach = _points(cells, middle_of), 0.0
    for name in names_in(tree):
        least, most = bounds(derivative(tree, name), cells)
        radius = np.maximum(cells[name][1] - middle[name], middle[name] - cells[name][0])
        reach = reach + times(np.maximum(-least, most), radius)
    value = np.where(np.isfinite(low), function_of(tree)(middle), np.nan)
    return np.fmax(low, value - reach), np.fmin(high, value + reach)


def middle_of(low: Array, high: Array) -> Array:
    """Where to cut a range: on a logarithmic scale if it is wide."""
    middle = np.where((low > 0) & (high > 16 * low), np.sqrt(low) * np.sqrt(high), low + (high - low) / 2)
    return np.where(np.isinf(high), np.maximum(16 * low, 1), middle)


def _start_of(low: Array, high: Array) -> Array:
    return low


def _end_of(low: Array, high: Array) -> Array:
    return np.where(np.isinf(high), middle_of(low, high), high)


def _points(cells: Scope, pick: Callable[[Array, Array], Array]) -> dict[Any, Any]:
    return {**cells, **{name: pick(*cells[name]) for name in VARIABLES}}


def _probes(cells: Scope) -> dict[Any, Any]:
    """The start, the middle and the end of each cell, along a new first axis."""
    return _points(cells, lambda low, high: np.array([pick(low, high) for pick in (_start_of, middle_of, _end_of)]))


def _judge_range(floor: float, ceiling: float, tree: Tree, cells: Scope) -> tuple[Any, Any, Scope]:
    low, high = bounds(tree, cells, strict=True)
    if not np.all((low >= floor) & (high <= ceiling)):
        low, high = enclose(tree, cells)
    points = _probes(cells)
    value = function_of(tree)(points)
    return (low >= floor) & (high <= ceiling), np.logical_not((value >= floor) & (value <= ceiling)), points


def _judge_sign(tree: Tree, cells: Scope) -> tuple[Any, Any, Scope]:
    points = _probes(cells)
    as_cells = {**points, **{name: (points[name], points[name]) for name in VARIABLES}}
    return _is_positive(tree, cells) | (enclose(tree, cells)[0] > 0), ~_is_positive(tree, as_cells), points


def _is_positive(tree: Tree, cells: Scope) -> Any:
    """By bounds, or by its form: exp(−n) is positive though it underflows."""
    kind, known = tree[0], np.greater(bounds(tree, cells, strict=True)[0], 0)
    if kind in ("exp", "expit"):
        return np.ones_like(known)
    if known.all() or kind not in ("^", "sqrt", "*", "/", "min", "max", "+", "if"):
        return known
    signs = [_is_positive(operand, cells) for operand in tree[1:]]
    if kind in ("^", "sqrt"):
        return known | signs[0]
    if kind == "max":
        return known | signs[0] | signs[1]
    if kind == "+":
        first, second = (np.greater_equal(bounds(operand, cells)[0], 0) for operand in tree[1:])
        return known | (signs[0] & second) | (signs[1] & first)
    if kind == "if":
        return known | (apply("if", bounds(tree[1], cells), *((1.0 * sign, 1.0 * sign) for sign in signs[1:]))[0] > 0)
    return known | (signs[0] & signs[1])


def _judge_slope(tree: Tree, cells: Scope) -> tuple[Any, Any, Scope]:
    low, high = bounds(tree, cells)
    flat = np.isfinite(high - low) & (high - low <= ROUNDING * np.abs(high))  # as where two branches meet
    points = {**_probes(cells), "t": middle_of(*cells["t"])}
    value = np.broadcast_to(function_of(tree)(points), points["n"].shape)
    rises = np.diff(value, axis=0) > ROUNDING * np.abs(value[:-1]) + 1e-15
    places = _steepest(tree, points) if rises.any() else points["n"][1:]
    return flat | (bounds(derivative(tree, "n"), cells)[1] <= 0), rises, {**points, "n": places}


def _steepest(tree: Tree, points: Scope) -> Array:
    """Between each two neighbouring points, a place where the formula rises if it ends higher than it starts."""
    low, high = points["n"][:-1], points["n"][1:]
    for _ in range(26):
        middle = (low + high) / 2
        first, between, last = function_of(tree)({**points, "n": np.array([low, middle, high])})
        earlier = between - first >= last - between
        low, high = np.where(earlier, low, middle), np.where(earlier, middle, high)
    return low


def _settle(profile: Profile, judge: Judge, numbers_fail: Array, n: Interval, t: Interval) -> Settled:
    size = len(profile.fixed)
    result = Settled(numbers_fail, np.zeros(size, bool), np.full(size, np.nan), np.full(size, np.nan))
    for group in profile.groups:
        ends = np.array([np.broadcast_to(end, size)[group.rows] for end in (*n, *t)], float)
        members, like = group.distinct(group.template, *ends)
        with np.errstate(all="ignore"):
            fails, unknown, witness = _subdivide(group, members, ends[:, members].reshape(2, 2, -1), judge)
        result.fails[group.rows], result.unknown[group.rows] = fails[like], unknown[like]
        for name, column, found in zip(VARIABLES, (result.n, result.t), witness, strict=True):
            if name in names_in(group.template):
                column[group.rows] = found[like]
    return result


def _subdivide(group: Group, members: Array, box: Array, judge: Judge) -> tuple[Array, Array, Array]:
    """`box` is [variable, end, cell], and starts with one cell for each member."""
    count, tree = len(members), group.template
    owner, budget = np.arange(count), MOST_CELLS + CELLS_PER_ROW * count
    fails, witness = np.zeros(count, bool), np.full((2, count), np.nan)
    for turn in range(MOST_ROUNDS):
        cells = {**group.slots_of(members[owner]), "n": tuple(box[0]), "t": tuple(box[1])}
        proved, refuted, points = judge(tree, cells)
        refuted, *places = np.broadcast_arrays(refuted, points["n"], points["t"])
        fails[owner[refuted.any(axis=0)]] = True
        for axis, place in enumerate(places):
            witness[axis, owner[refuted.nonzero()[1]]] = place[refuted]
        going = np.logical_not(proved) & ~fails[owner]
        budget -= len(owner)
        if not going.any() or 2 * going.sum() > budget:
            owner = owner[going]
            break
        box, owner = _halves(box[..., going], _axis_to_cut(tree, cells, turn)[going]), np.tile(owner[going], 2)
        if len(owner) <= 64:  # a round costs the same for a few more cells, and saves later rounds
            for _ in range(3 * (len(names_in(tree)) == 1)):
                box, owner = _halves(box, np.full(len(owner), int("t" in names_in(tree)))), np.tile(owner, 2)
    return fails, np.isin(np.arange(count), owner), witness


def _axis_to_cut(tree: Tree, cells: Scope, turn: int) -> Array:
    """The variable that makes the bounds wider; each in turn if they tie."""
    names, count = names_in(tree), len(cells["n"][0])
    if len(names) < 2:
        return np.full(count, int("t" in names))
    held = (bounds(tree, {**cells, name: (middle_of(*cells[name]),) * 2}) for name in VARIABLES)
    from_t, from_n = (high - low for low, high in held)
    return np.select([from_t > 4 * from_n, from_n > 4 * from_t], [1, 0], turn % 2)


def _halves(box: Array, axis: Array) -> Array:
    every = np.arange(box.shape[-1])
    lower, upper = box.copy(), box.copy()
    lower[axis, 1, every] = upper[axis, 0, every] = middle_of(box[axis, 0, every], box[axis, 1, every])
    return np.concatenate([lower, upper], axis=-1)
