"""A small map run for many parameter values side by side, in compiled code.

The map becomes a list of instructions, each of which is applied to a block of lanes at once. That
spreads the cost of interpreting it, and lets the processor use its vector units.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np

from skerry.core.arrays import Array
from skerry.core.formula import program
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import Tree, names_in, parse

LANES = 128
COPY, CHECK = -1, -2


class LaneMap:
    def __init__(self, variables: Sequence[str], steps: Mapping[str, str], rules: Sequence[str]) -> None:
        """`steps` are named parts of the rules. One that turns out negative makes its lane nan."""
        self.size, self.constants, self.steps = (
            len(variables),
            dict[int, Tree](),
            {n: parse(f) for n, f in steps.items()},
        )
        self._registers: dict[Tree, int] = {("name", name): index for index, name in enumerate(variables)}
        self._varying, self._code, self.width = set(variables), list[list[int]](), len(variables)
        for name, tree in self.steps.items():
            if not self._varying.isdisjoint(names_in(tree)):
                self._registers["name", name] = self._emit(CHECK, self._register(tree))
                self._varying.add(name)
        results = [self._emit(CHECK, self._register(parse(rule))) for rule in rules]
        self._code += [[COPY, index, result, result, result] for index, result in enumerate(results)]
        self.code = np.array(self._code, np.int64)

    def _emit(self, operation: int, *operands: int) -> int:
        self._code.append([operation, self.width, *(operands * 3)[:3]])
        self.width += 1
        return self.width - 1

    def _register(self, tree: Tree) -> int:
        if tree not in self._registers:
            if self._varying.isdisjoint(names_in(tree)):
                self._registers[tree], self.constants[self.width] = self.width, tree
                self.width += 1
            else:
                self._registers[tree] = self._emit(program.CODES[tree[0]], *map(self._register, tree[1:]))
        return self._registers[tree]

    def registers(self, parameters: Mapping[str, Any], lanes: int) -> Array:
        """[register, lane], with whatever does not depend on the state worked out."""
        scope, table = dict(parameters), np.zeros((self.width, lanes))
        with np.errstate(all="ignore"):
            for name, tree in self.steps.items():
                if name not in self._varying:
                    scope[name] = function_of(tree)(scope)
            for register, tree in self.constants.items():
                table[register] = function_of(tree)(scope)
        return table


@numba.njit(error_model="numpy", forceinline=True)
def run_block(code: Array, r: Array, powers: Array) -> None:
    """One step for the block of registers `r`. `powers` is a spare row."""
    for at in range(len(code)):
        operation, out, a, b = code[at, 0], r[code[at, 1]], r[code[at, 2]], r[code[at, 3]]
        if operation == program.MULTIPLY:
            for lane in range(LANES):
                out[lane] = a[lane] * b[lane]
        elif operation in (program.ADD, program.SUBTRACT):
            sign = 1.0 if operation == program.ADD else -1.0
            for lane in range(LANES):
                out[lane] = a[lane] + sign * b[lane]
        elif operation == program.DIVIDE:
            for lane in range(LANES):
                out[lane] = a[lane] / b[lane]
        elif operation in (COPY, CHECK):
            for lane in range(LANES):
                out[lane] = a[lane] if a[lane] >= -1e-9 else np.nan
        elif operation == program.EXP:
            _exp(a, 1.0, out, powers)
        elif operation == program.EXPIT:
            _exp(a, -1.0, out, powers)
            for lane in range(LANES):
                out[lane] = 1 / (1 + out[lane])
        elif operation == program.IF:
            for lane in range(LANES):
                out[lane] = b[lane] if a[lane] != 0 else r[code[at, 4], lane]
        else:
            for lane in range(LANES):
                out[lane] = (
                    program.unary(operation, a[lane])
                    if operation < program.ADD
                    else program.binary(operation, a[lane], b[lane])
                )


_TAYLOR = tuple(1 / float(np.prod(np.arange(1.0, order + 1))) for order in range(12, -1, -1))


@numba.njit(error_model="numpy", fastmath={"contract"})
def _exp(a: Array, sign: float, out: Array, powers: Array) -> None:
    """exp(x) = 2^k·exp(x − k·ln 2), by a polynomial good to about 1e-15. Unlike the library's, it vectorizes."""
    bits = powers.view(np.int64)
    for lane in range(LANES):
        x = sign * a[lane]
        x = -708.0 if x < -708 else 709.0 if x > 709 else x
        whole = np.floor(x * 1.4426950408889634 + 0.5)
        rest = x - whole * 0.6931471803691238 - whole * 1.9082149292705877e-10  # ln 2 in two parts
        value = 0.0
        for order in range(13):
            value = value * rest + _TAYLOR[order]
        out[lane], powers[lane] = value, whole + (2.0**52 + 1023)  # puts the exponent's bits at the bottom
    for lane in range(LANES):
        bits[lane] <<= 52
    for lane in range(LANES):
        x = sign * a[lane]
        out[lane] = 0.0 if x < -708 else np.inf if x > 709 else out[lane] * powers[lane]
