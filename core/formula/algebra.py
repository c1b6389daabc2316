"""Rewriting formulas: their derivatives, and forms in which like terms cancel.

Bounds treat each use of a variable as independent, so they can never show that x − x is 0. Algebra can.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import TypeAlias

import numpy as np

from skerry.core.arrays import Array
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import COMPARISONS, Tree, names_in

ZERO: Tree = ("number", 0.0)
ONE: Tree = ("number", 1.0)
N: Tree = ("name", "n")
MOST_TERMS = 64  # of a product that is multiplied out
Terms: TypeAlias = dict[tuple[Tree, ...], float]
"""A sum of products: the coefficient of each tuple of factors."""


def _plus(a: Tree, b: Tree) -> Tree:
    if a == ZERO:
        return b
    return a if b == ZERO else ("+", a, b)


def _minus(a: Tree, b: Tree) -> Tree:
    return a if b == ZERO else ("-", a, b)


def _times(a: Tree, b: Tree) -> Tree:
    if ZERO in (a, b):
        return ZERO
    if a == ONE:
        return b
    return a if b == ONE else ("*", a, b)


@lru_cache(maxsize=5000)
def derivative(tree: Tree, variable: str, jumps: bool = True) -> Tree:
    """With `jumps`, a tree for `bounds` only: the slope is infinite, with the right sign, where a test may flip."""
    if variable not in names_in(tree):
        return ZERO
    kind, a, b = tree[0], tree[1], tree[-1]
    if kind == "name":
        return ONE
    slopes = [derivative(operand, variable, jumps) for operand in tree[1:]]
    da, db = slopes[0], slopes[-1]
    if kind in COMPARISONS:
        opening = _minus(db, da) if kind in ("<", "<=") else _minus(da, db)
        if kind in ("==", "!="):
            opening = _times(_sign(("-", b, a)), opening)
        return _times(("jump", tree), opening) if jumps else ZERO
    match kind:
        case "if":
            flip = _times(_times(("jump", a), _sign(a)), da) if jumps else ZERO
            return _plus(("if", a, slopes[1], db), _times(flip, ("-", tree[2], b)))
        case "+":
            return _plus(da, db)
        case "-":
            return _minus(da, db)
        case "*":
            return _plus(_times(da, b), _times(a, db))
        case "/":
            return (
                ("/", da, b) if db == ZERO else ("/", _minus(_times(da, b), _times(a, db)), ("^", b, ("number", 2.0)))
            )
        case "^":
            return _plus(_times(("*", b, ("^", a, ("-", b, ONE))), da), _times(("*", tree, ("log", a)), db))
        case "min" | "max":
            return ("if", ("<" if kind == "min" else ">", a, b), da, db)
    outer = {
        "neg": ("number", -1.0),
        "exp": tree,
        "log": ("/", ONE, a),
        "sqrt": ("/", ("number", 0.5), tree),
        "sin": ("cos", a),
        "cos": ("neg", ("sin", a)),
        "abs": _sign(a),
        "expit": ("*", tree, ("expit", ("neg", a))),
    }
    return _times(outer[kind], da)


def _sign(tree: Tree) -> Tree:
    """Taken as 1 at 0."""
    return ("if", (">=", tree, ZERO), ONE, ("number", -1.0))


def per_head(tree: Tree, slots: Mapping[int, Array]) -> Tree | None:
    """The formula divided by `n`, if that can be done without leaving 0/0 at n = 0."""
    kind = tree[0]
    if tree == N:
        return ONE
    if kind == "slot":
        return None if slots[tree[1]].any() else ZERO
    if kind == "^" and tree[1] == N:
        return ("^", N, ("-", tree[2], ONE))
    if kind not in ("*", "/", "+", "-", "neg", "min", "max", "if"):
        return None
    parts = [per_head(operand, slots) for operand in tree[1:]]
    if kind in ("*", "/"):
        if parts[0]:
            return (kind, parts[0], tree[2])
        return (kind, tree[1], parts[1]) if kind == "*" and parts[1] else None
    if kind == "if":
        parts[0] = tree[1]
    return (kind, *parts) if all(parts) else None


def total(trees: Iterable[Tree], tolerance: float = 1e-14) -> Tree:
    """The sum, with like terms gathered. Those that cancel to within the relative `tolerance` are dropped."""
    return _written(_sum(map(_terms, trees), tolerance))


def _sum(parts: Iterable[Terms], tolerance: float = 1e-14) -> Terms:
    gathered: dict[tuple[Tree, ...], list[float]] = {}
    for part in parts:
        for factors, coefficient in part.items():
            gathered.setdefault(factors, []).append(coefficient)
    return {key: sum(each) for key, each in gathered.items() if not abs(sum(each)) < tolerance * max(map(abs, each))}


def _product(a: Terms, b: Terms) -> Terms:
    if len(a) * len(b) > MOST_TERMS and min(len(a), len(b)) > 1:
        a, b = {(_written(a),): 1.0}, {(_written(b),): 1.0}
    return _sum({tuple(sorted(x + y, key=repr)): a[x] * b[y]} for x in a for y in b)


def _one_minus(factor: Tree) -> Terms:
    return {(): 1.0, (factor,): -1.0}


@lru_cache(maxsize=20_000)
def _terms(tree: Tree) -> Terms:
    kind = tree[0]
    if not names_in(tree):
        with np.errstate(all="ignore"):
            value = float(function_of(tree)({}))
        return {(): value} if value else {}
    if kind == "name":
        return {(tree,): 1.0}
    parts = [_terms(operand) for operand in tree[1:]]
    first, last = parts[0], parts[-1]
    if kind == "+":
        return _sum(parts)
    if kind in ("-", "neg"):
        return _sum([*parts[:-1], _product(last, {(): -1.0})])
    if kind == "*":
        return _product(first, last)
    if kind == "/":
        return _product(first, {(): 1 / last[()]} if list(last) == [()] else {(("/", ONE, _written(last)),): 1.0})
    if kind == "if":  # test·yes + (1 − test)·no would spread an undefined branch, so only numbers come out
        if all(set(branch) <= {()} for branch in parts[1:]):
            yes, no = (branch.get((), 0.0) for branch in parts[1:])
            return _sum([{(): no, (("if", _written(first), ONE, ZERO),): yes - no}])
    elif kind == "expit" and first and first[max(first, key=repr)] < 0:
        return _one_minus(("expit", _written(_product(first, {(): -1.0}))))
    elif kind == "^" and tree[1][0] == "cos" and last == {(): 2.0}:
        return _one_minus(("^", ("sin", total([tree[1][1]])), _written(last)))
    return {((kind, *map(_written, parts)),): 1.0}


def _written(terms: Terms) -> Tree:
    trees = [reduce(_times, factors, ("number", terms[factors])) for factors in sorted(terms, key=repr)]
    while len(trees) > 1:  # in pairs, so that a long sum is not a deep tree
        trees = [reduce(_plus, trees[at : at + 2]) for at in range(0, len(trees), 2)]
    return trees[0] if trees else ZERO
