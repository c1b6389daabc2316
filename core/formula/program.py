"""Formulas as instructions for a small stack machine that compiled kernels can run.

The instructions are data, so editing a formula or a number never compiles anything.
"""

import math

import numba
import numpy as np

from skerry.core.arrays import Array
from skerry.core.formula.parse import MAX_DEPTH, Tree
from skerry.core.formula.profile import Profile

_NAMES = (
    *("end", "slot", "n", "t", "if"),
    *("neg", "exp", "log", "sqrt", "sin", "cos", "abs", "expit"),
    *("+", "-", "*", "/", "^", "min", "max", "<", "<=", ">", ">=", "==", "!="),
)
END, CONSTANT, N, T, IF, NEG, EXP, LOG, SQRT, SIN, COS, ABS, EXPIT = range(13)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, LESS, AT_MOST, MORE, AT_LEAST, EQUAL, UNEQUAL = range(13, 26)
CODES = {name: code for code, name in enumerate(_NAMES)}
STACK_SIZE = 2 * MAX_DEPTH + 2


class Assembler:
    def __init__(self) -> None:
        self.parts = [np.zeros((1, 2))]
        self.length = 1

    def add(self, profile: Profile) -> Array:
        """Append the profile's formulas. Gives each row's entry point, or -1 for a row that is a plain number."""
        entry = np.full(len(profile.fixed), -1, np.int64)
        for group in profile.groups:
            steps = [*_postfix(group.template), ("end", None)]
            part = np.zeros((len(group.rows), len(steps), 2))
            for at, (name, slot) in enumerate(steps):
                part[:, at, 0] = CODES[name]
                part[:, at, 1] = 0.0 if slot is None else group.slots[slot]
            entry[group.rows] = self.length + len(steps) * np.arange(len(group.rows))
            self.parts.append(part.reshape(-1, 2))
            self.length += len(self.parts[-1])
        return entry

    def program(self) -> Array:
        """One row for each instruction: its code and its constant."""
        return np.concatenate(self.parts)


def _postfix(tree: Tree) -> list[tuple[str, int | None]]:
    if tree[0] in ("slot", "name"):
        return [("slot", tree[1]) if tree[0] == "slot" else (tree[1], None)]
    return [*(step for operand in tree[1:] for step in _postfix(operand)), (tree[0], None)]


@numba.njit(error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def execute(program: Array, at: int, stack: Array, n: float, t: float) -> float:
    top = -1
    while program[at, 0] != END:
        code = int(program[at, 0])
        if code <= T:
            top += 1
            stack[top] = program[at, 1] if code == CONSTANT else n if code == N else t
        elif code == IF:
            top -= 2
            stack[top] = stack[top + 1] if stack[top] != 0 else stack[top + 2]
        elif code < ADD:
            stack[top] = unary(code, stack[top])
        else:
            top -= 1
            stack[top] = binary(code, stack[top], stack[top + 1])
        at += 1
    return stack[0]


@numba.njit(error_model="numpy")
def unary(code: int, a: float) -> float:
    if code == NEG:
        return -a
    if code == EXP:
        return math.exp(a)
    if code == LOG:
        return math.log(a)
    if code == SQRT:
        return math.sqrt(a)
    if code == SIN:
        return math.sin(a)
    if code == COS:
        return math.cos(a)
    return abs(a) if code == ABS else 1 / (1 + math.exp(-a))


@numba.njit(error_model="numpy")
def binary(code: int, a: float, b: float) -> float:
    if code <= SUBTRACT:
        return a + b if code == ADD else a - b
    if code <= DIVIDE:
        return a * b if code == MULTIPLY else a / b
    if code == POWER:
        return a**b
    if code <= MAX:
        return min(a, b) if code == MIN else max(a, b)
    if code <= AT_MOST:
        return 1.0 * (a < b if code == LESS else a <= b)
    if code <= AT_LEAST:
        return 1.0 * (a > b if code == MORE else a >= b)
    return 1.0 * ((a == b) == (code == EQUAL))
