"""A column of values with the parameters filled in: what is left depends only on `n` and `t`.

Formulas of one shape, such as `ricker(n, 2, 0.1)` and `ricker(n, a, 0.3)`, share a template and
are evaluated together, so ten thousand patches cost about as many NumPy calls as one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.caching import cached_property
from skerry.core.formula.bounds import bounds
from skerry.core.formula.evaluate import function_of, with_slope
from skerry.core.formula.parse import LEAVES, VARIABLES, Tree, names_in, parse, parts_of, substitute


@lru_cache(maxsize=50_000)
def split(text: str) -> tuple[Tree, tuple[Tree, ...]]:
    """A template in `n`, `t` and numbered slots, and the constant part that fills each slot."""
    constants: list[Tree] = []

    def visit(tree: Tree) -> Tree:
        if names_in(tree).isdisjoint(VARIABLES):
            constants.append(tree)
            return ("slot", len(constants) - 1)
        return tree if tree[0] == "name" else (tree[0], *map(visit, tree[1:]))

    template = visit(parse(text))
    return template, tuple(constants)


@dataclass(frozen=True)
class Group:
    """The rows that share a template."""

    template: Tree
    rows: Array
    slots: dict[int, Array]

    def distinct(self, part: Tree, *columns: Array) -> tuple[Array, Array]:
        """One member for each different filling of the slots in `part` and of `columns`, and which each is like."""
        used = [self.slots[leaf[1]] for leaf in parts_of(part) if leaf[0] == "slot"]
        differing = [column for column in (*used, *columns) if (column != column[0]).any()]
        if not differing:
            return np.zeros(1, int), np.zeros(len(self.rows), int)
        _, members, like = np.unique(np.column_stack(differing), axis=0, return_index=True, return_inverse=True)
        return members, like.ravel()

    def slots_of(self, members: Array) -> dict[Any, Any]:
        return {slot: column[members] for slot, column in self.slots.items()}


@dataclass(frozen=True)
class Profile:
    """Rows lie on the last axis. Parameters given as arrays add a leading axis, one entry per variant.

    Variants are adjacent in memory (Fortran order): NumPy is slow on a short last axis otherwise.
    """

    fixed: Array
    """The rows that depend on neither `n` nor `t`; zero elsewhere."""
    groups: tuple[Group, ...] = ()

    @staticmethod
    def bind(numbers: Array, codes: Array, formulas: Sequence[str], parameters: Mapping[str, Any]) -> "Profile":
        """Row i holds `formulas[codes[i]]`, or `numbers[i]` where the code is negative."""
        variants = np.broadcast_shapes(*(np.shape(value) for value in parameters.values()))
        fixed = np.broadcast_to(np.where(codes < 0, numbers, 0.0), (*variants, len(codes))).copy("F")
        shapes: dict[Tree, list[int]] = {}
        for code in rows_where(np.bincount(codes[codes >= 0])):
            shapes.setdefault(split(formulas[code])[0], []).append(code)
        groups = []
        for template, members in shapes.items():
            position = np.full(len(formulas) + 1, -1)
            position[members] = range(len(members))
            rows = np.flatnonzero(position[codes] >= 0)
            table = np.empty((len(split(formulas[members[0]])[1]), *variants, len(members)))
            with np.errstate(all="ignore"):
                for column, code in enumerate(members):
                    for slot, constant in enumerate(split(formulas[code])[1]):
                        table[slot, ..., column] = function_of(constant)(parameters)
            table = table[..., position[codes[rows]]]
            if template[0] == "slot":
                fixed[..., rows] = table[0]
            else:
                groups.append(Group(template, rows, dict(enumerate(map(np.asfortranarray, table)))))
        return Profile(fixed, tuple(groups))

    @staticmethod
    def of(trees: Sequence[Tree]) -> "Profile":
        """One row for each tree of numbers, `n` and `t`."""
        fixed, shapes = np.zeros(len(trees)), dict[Tree, dict[int, list[float]]]()
        for row, tree in enumerate(trees):
            if tree[0] == "number":
                fixed[row] = tree[1]
            else:
                numbers: list[float] = []
                shapes.setdefault(_emptied(tree, numbers), {})[row] = numbers
        groups = (
            Group(template, np.array(list(rows)), dict(enumerate(np.array(list(rows.values())).T)))
            for template, rows in shapes.items()
        )
        return Profile(fixed, tuple(groups))

    def tree(self, row: int) -> Tree:
        """One row's formula, with its numbers written in."""
        for group in self.groups:
            member = int(group.rows.searchsorted(row))
            if member < len(group.rows) and group.rows[member] == row:
                return _filled(group.template, group.slots_of(np.asarray(member)))
        return ("number", float(self.fixed[row]))

    def frozen(self, t: float) -> "Profile":
        """With this time written in, so that only `n` is left."""
        fixed, groups = self.fixed.copy("F"), []
        for group in self.groups:
            if "n" in names_in(group.template):
                slot = len(group.slots)
                slots = {**group.slots, slot: np.full(len(group.rows), t)}
                groups.append(Group(substitute(group.template, {"t": ("slot", slot)}), group.rows, slots))
            else:
                with np.errstate(all="ignore"):
                    fixed[..., group.rows] = function_of(group.template)({**group.slots, "t": np.float64(t)})
        return Profile(fixed, tuple(groups))

    def uses(self, variable: str) -> Array:
        """Which rows are formulas in this variable."""
        mask = np.zeros(self.fixed.shape[-1], bool)
        for group in self.groups:
            mask[group.rows] = variable in names_in(group.template)
        return mask

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(names_in(group.template) for group in self.groups))

    def __call__(self, n: Any = 0.0, t: Any = 0.0) -> Array:
        """The values, where `n` has one entry per row and `t` is a number or ends in an axis of length 1."""
        if not self.groups:
            return self.fixed
        if len(self.groups) == 1 and len((only := self.groups[0]).rows) == self.fixed.shape[-1] and only.slots:
            return function_of(only.template)({**only.slots, "n": n, "t": t})
        values = self._blank(n, t) + self.fixed
        for group in self.groups:
            values[..., group.rows] = function_of(group.template)({**group.slots, "n": _of(n, group), "t": t})
        return values

    def slope(self, n: Any, t: Any = 0.0) -> Array:
        """The derivative in `n`."""
        slopes = self._blank(n, t)
        for group in self.groups:
            slopes[..., group.rows] = with_slope(group.template, {**group.slots, "n": _of(n, group), "t": t})[1]
        return slopes

    def bounds(self, n: tuple[Any, Any], t: tuple[Any, Any]) -> tuple[Array, Array]:
        """True bounds while `n` and `t` stay within (low, high)."""
        low = self._blank(n[1], t[1]) + self.fixed
        high = low.copy()
        for group in self.groups:
            scope: dict[Any, Any] = {**group.slots, "n": (_of(n[0], group), _of(n[1], group)), "t": t}
            low[..., group.rows], high[..., group.rows] = bounds(group.template, scope)
        return low, high

    def _blank(self, n: Any, t: Any) -> Array:
        return np.zeros(np.broadcast_shapes(self.fixed.shape, np.shape(n), np.shape(t)), order="F")


def _of(n: Any, group: Group) -> Any:
    return n[..., group.rows] if np.ndim(n) else n


def _filled(template: Tree, slots: Mapping[int, Any]) -> Tree:
    if template[0] in LEAVES:
        return ("number", float(slots[template[1]])) if template[0] == "slot" else template
    return (template[0], *(_filled(operand, slots) for operand in template[1:]))


def _emptied(tree: Tree, numbers: list[float]) -> Tree:
    """The tree with a slot for each number, which is appended to `numbers`."""
    if tree[0] == "number":
        numbers.append(tree[1])
        return ("slot", len(numbers) - 1)
    return tree if tree[0] == "name" else (tree[0], *(_emptied(operand, numbers) for operand in tree[1:]))
