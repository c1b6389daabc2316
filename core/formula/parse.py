"""Turn the text of a formula into a tree of allowed nodes. Nothing is ever passed to `eval`."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from skerry.core.errors import InputError, quoted, suggestion

Tree: TypeAlias = tuple[Any, ...]
"""("number", 1.5), ("name", "b"), ("slot", 0), or an operation followed by its operands."""

VARIABLES = ("n", "t")
RESERVED = (*VARIABLES, "pi")
LEAVES = ("number", "name", "slot")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
MAX_LENGTH, MAX_DEPTH, MAX_NODES = 4000, 100, 2000

FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "abs": 1, "min": 2, "max": 2, "if": 3, "expit": 1}
MAPS = {
    "ricker": ("n a b", "a * n * exp(-b * n)"),
    "hassell": ("n a b c", "a * n / (1 + b * n)^c"),
    "beverton_holt": ("n a b c", "a * n / (1 + (n / b)^c)"),
    "logistic": ("n a b", "max(0, a * n * (1 - n / b))"),
    "allee": ("n r K A", "n * exp(r * (1 - n / K) * (n / A - 1))"),
    "sigmoid": ("n top slope mid", "top * expit(slope * (n - mid))"),
}

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_BINDING = {**dict.fromkeys(COMPARISONS, 1), "+": 2, "-": 2, "*": 3, "/": 3, "^": 5}
_NEGATION = 4


@lru_cache(maxsize=50_000)
def parse(text: str) -> Tree:
    """The tree of a formula, with the named maps written out."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is longer than {MAX_LENGTH} characters")
    parser = _Parser(text)
    tree = parser.expression(0, 0)
    if parser.peek():
        raise parser.error(f"{quoted(parser.peek())} is not expected (is an operator missing?)")
    _check_size(tree)
    return tree


def names_in(tree: Tree) -> frozenset[str]:
    if tree[0] in LEAVES:
        return frozenset([tree[1]] if tree[0] == "name" else [])
    return frozenset().union(*(names_in(operand) for operand in tree[1:]))


def parts_of(tree: Tree) -> Iterator[Tree]:
    """The tree and all its subtrees."""
    yield tree
    if tree[0] not in LEAVES:
        for operand in tree[1:]:
            yield from parts_of(operand)


@lru_cache(maxsize=50_000)
def names_used(text: str) -> frozenset[str]:
    return names_in(parse(text))


def substitute(tree: Tree, replacements: Mapping[str, Tree]) -> Tree:
    if tree[0] in LEAVES:
        return replacements.get(tree[1], tree) if tree[0] == "name" else tree
    return (tree[0], *(substitute(operand, replacements) for operand in tree[1:]))


def rename(text: str, old: str, new: str) -> str:
    """The formula with a parameter renamed, and its spacing kept."""

    def swap(token: re.Match[str]) -> str:
        called = text[token.end() :].lstrip().startswith("(")
        return new if token["name"] == old and not called else token[0]

    return _TOKEN.sub(swap, text)


def _check_size(tree: Tree) -> None:
    """Nested maps share subtrees, so a short text can stand for a huge tree."""
    stack, count = [(tree, 1)], 0
    while stack:
        node, depth = stack.pop()
        count += 1
        if depth > MAX_DEPTH or count > MAX_NODES:
            raise InputError("the formula is too deeply nested or too large: move parts of it into parameters")
        if node[0] not in LEAVES:
            stack.extend((operand, depth + 1) for operand in node[1:])


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_TOKEN.finditer(text))
        self.at = 0

    def peek(self) -> str:
        word = self.tokens[self.at][0] if self.at < len(self.tokens) else ""
        return _SPELLINGS.get(word, word)

    def error(self, cause: str) -> InputError:
        place = f"character {self.tokens[self.at].start() + 1}" if self.peek() else "the end"
        return InputError(f"in the formula {quoted(self.text)}, at {place}: {cause}")

    def accept(self, sign: str) -> bool:
        found = self.peek() == sign
        self.at += found
        return found

    def close(self) -> None:
        if not self.accept(")"):
            raise self.error("a closing bracket is missing")

    def expression(self, floor: int, depth: int) -> Tree:
        if depth > MAX_DEPTH:
            raise self.error("it is too deeply nested")
        tree = self.operand(depth + 1)
        compared = False
        while _BINDING.get(self.peek(), 0) > floor:
            sign = self.peek()
            if compared and sign in COMPARISONS:
                raise self.error("comparisons do not chain: write (a < x) * (x < b)")
            compared = sign in COMPARISONS
            self.at += 1
            tree = (sign, tree, self.expression(_BINDING[sign] - (sign == "^"), depth + 1))
        return tree

    def operand(self, depth: int) -> Tree:
        if self.accept("-"):
            return ("neg", self.expression(_NEGATION, depth))
        if self.accept("+"):
            return self.expression(_NEGATION, depth)
        if self.accept("("):
            tree = self.expression(0, depth)
            self.close()
            return tree
        word = self.peek()
        kind = self.tokens[self.at].lastgroup if word else "sign"
        if kind == "sign":
            raise self.error("a number, a name or an opening bracket is expected")
        if kind == "number" and not math.isfinite(float(word)):
            raise self.error("the number is too large")
        self.at += 1
        if kind == "number":
            return ("number", float(word))
        if self.peek() == "(":
            return self.call(word, depth)
        return ("number", math.pi) if word == "pi" else ("name", word)

    def call(self, name: str, depth: int) -> Tree:
        if name not in FUNCTIONS and name not in MAPS:
            raise self.error(f"there is no function {quoted(name)}{suggestion(name, [*FUNCTIONS, *MAPS])}")
        self.at += 1
        operands = [self.expression(0, depth)]
        while self.accept(","):
            operands.append(self.expression(0, depth))
        self.close()
        while name in ("min", "max") and len(operands) > 2:
            operands[:2] = [(name, *operands[:2])]
        slots = MAPS[name][0].split() if name in MAPS else []
        wanted = len(slots) or FUNCTIONS[name]
        if len(operands) != wanted:
            form = f" ({', '.join(slots)})" if slots else ""
            raise self.error(f"{name} takes {wanted} value{'s' * (wanted > 1)}{form}, not {len(operands)}")
        if slots:
            return substitute(parse(MAPS[name][1]), dict(zip(slots, operands, strict=True)))
        return (name, *operands)
