"""A system's residual as a list of simple steps, each shared by all the formulas that need it."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from skerry.core.errors import InputError, quoted
from skerry.core.formula.evaluate import OPERATIONS
from skerry.core.formula.parse import Tree, parse
from skerry.core.system.capabilities import Spelled
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System


class Op(Enum):
    VARIABLE = auto()
    NUMBER = auto()
    ADD = auto()
    SCALE = auto()
    MULTIPLY = auto()
    RECIPROCAL = auto()
    POWER = auto()
    EXP = auto()
    LOG = auto()
    SIN = auto()
    COS = auto()
    EXPIT = auto()
    JUMP = auto()
    """A switch: 1 where its operand is negative, 0 where it is positive, and either at zero."""
    CORNER = auto()
    """The same, between two branches that meet."""
    CHOOSE = auto()
    """Of a switch, the value where it is 1, and the value where it is 0."""
    MIN = auto()
    """Like CHOOSE, at a corner."""


class Operation(NamedTuple):
    op: Op
    operands: tuple[int, ...] = ()
    number: float = 0.0


_FUNCTIONS = {"exp": Op.EXP, "log": Op.LOG, "sin": Op.SIN, "cos": Op.COS, "expit": Op.EXPIT}


class Tape:
    """The first steps are the state variables. Parts without a variable are computed once, in floating point."""

    def __init__(self, system: System) -> None:
        out = Speller(system.values, system.size)
        rules = Spelled.required(system).spell(out)
        self.size, self.discrete = system.size, system.discrete
        self.steps: list[Operation] = []
        self._places: dict[Operation, int] = {}
        self._parameters = system.values.parameters
        self._named = {name: self._step(Op.VARIABLE, number=row) for row, name in enumerate(out.x)}
        with np.errstate(all="ignore"):
            for name, formula in out.steps.items():
                self._named[name] = self._read(parse(formula))
            self.outputs = [self._read(parse(rule)) for rule in rules]
        if system.discrete:
            self.outputs = [self._subtract(output, row) for row, output in enumerate(self.outputs)]
        self._drop_unused()
        self.switches = [at for at, step in enumerate(self.steps) if step.op in (Op.JUMP, Op.CORNER)]
        self.jumps = np.array([self.steps[at].op is Op.JUMP for at in self.switches], bool)

    def _drop_unused(self) -> None:
        used = {*range(self.size), *self.outputs}
        for at in reversed(range(len(self.steps))):
            if at in used:
                used.update(self.steps[at].operands)
        moved = {old: new for new, old in enumerate(sorted(used))}
        kept = [self.steps[old] for old in moved]
        self.steps = [step._replace(operands=tuple(moved[at] for at in step.operands)) for step in kept]
        self.outputs = [moved[at] for at in self.outputs]

    def _step(self, op: Op, *operands: int, number: float = 0.0) -> int:
        step = Operation(op, operands, float(number))
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return self._places[step]

    def _number(self, value: float) -> int:
        if not np.isfinite(value):
            raise InputError("a part of a formula is infinite or undefined")
        return self._step(Op.NUMBER, number=value)

    def _constant(self, at: int) -> float | None:
        return self.steps[at].number if self.steps[at].op is Op.NUMBER else None

    def _read(self, tree: Tree) -> int:
        kind = tree[0]
        if kind == "number":
            return self._number(tree[1])
        if kind == "name":
            if tree[1] in self._named:
                return self._named[tree[1]]
            if tree[1] not in self._parameters:
                raise InputError(f"a formula depends on {quoted(tree[1])}")
            return self._number(self._parameters[tree[1]])
        operands = [self._read(operand) for operand in tree[1:]]
        constants = [self._constant(at) for at in operands]
        if None not in constants:
            return self._number(OPERATIONS[kind](*np.array(constants)))
        if kind in _FUNCTIONS:
            return self._step(_FUNCTIONS[kind], *operands)
        return self._if(*operands) if kind == "if" else self._operation(kind, operands[0], operands[-1])

    def _operation(self, kind: str, a: int, b: int) -> int:
        match kind:
            case "+":
                return self._add(a, b)
            case "-":
                return self._subtract(a, b)
            case "neg":
                return self._scale(a, -1)
            case "*":
                return self._multiply(a, b)
            case "/":
                divisor = self._constant(b)
                return self._scale(a, 1 / divisor) if divisor else self._multiply(a, self._step(Op.RECIPROCAL, b))
            case "^":
                return self._power(a, b)
            case "sqrt":
                return self._power(a, self._number(0.5))
            case "min":
                return self._min(a, b)
            case "max":
                return self._scale(self._min(self._scale(a, -1), self._scale(b, -1)), -1)
            case "abs":
                return self._scale(self._min(a, self._scale(a, -1)), -1)
            case "<" | "<=":
                return self._step(Op.JUMP, self._subtract(a, b))
            case ">" | ">=":
                return self._step(Op.JUMP, self._subtract(b, a))
            case "==" | "!=":
                return self._if(self._subtract(a, b), self._number(kind == "!="), self._number(kind == "=="))
        raise InputError(f"there are no bounds for {quoted(kind)}")

    def _add(self, a: int, b: int) -> int:
        if self._constant(a) == 0:
            return b
        return a if self._constant(b) == 0 else self._step(Op.ADD, *sorted((a, b)))

    def _subtract(self, a: int, b: int) -> int:
        return self._add(a, self._scale(b, -1))

    def _scale(self, a: int, factor: float) -> int:
        constant = self._constant(a)
        if constant is not None or factor == 0:
            return self._number(factor * (constant or 0))
        return a if factor == 1 else self._step(Op.SCALE, a, number=factor)

    def _multiply(self, a: int, b: int) -> int:
        for one, other in ((a, b), (b, a)):
            factor = self._constant(one)
            if factor is not None:
                return self._scale(other, factor)
        return self._step(Op.POWER, a, number=2) if a == b else self._step(Op.MULTIPLY, *sorted((a, b)))

    def _power(self, base: int, exponent: int) -> int:
        number = self._constant(exponent)
        if number is None:
            return self._step(Op.EXP, self._multiply(exponent, self._step(Op.LOG, base)))
        if number == 0:
            return self._number(1)
        raised = base if abs(number) == 1 else self._step(Op.POWER, base, number=abs(number))
        return raised if number > 0 else self._step(Op.RECIPROCAL, raised)

    def _min(self, a: int, b: int) -> int:
        return self._step(Op.MIN, self._step(Op.CORNER, self._subtract(a, b)), a, b)

    def _if(self, test: int, yes: int, no: int) -> int:
        constant = self._constant(test)
        if constant is not None:
            return yes if constant else no
        op, parts, _ = self.steps[test]
        if op is Op.JUMP:
            return self._step(Op.CHOOSE, test, yes, no)
        if op is Op.MULTIPLY:  # and
            return self._if(parts[0], self._if(parts[1], yes, no), no)
        if op is Op.ADD and all(self.steps[part].op is Op.JUMP for part in parts):  # or
            return self._if(parts[0], yes, self._if(parts[1], yes, no))
        # Only at zero can the test count as both negative and positive.
        unless_negative = self._step(Op.CHOOSE, self._step(Op.JUMP, self._scale(test, -1)), no, yes)
        return self._step(Op.CHOOSE, self._step(Op.JUMP, test), unless_negative, yes)
