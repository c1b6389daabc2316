"""What a tape's steps and their slopes can be over many boxes at once, and which part of a box can hold a root.

A step's value has the axes [1, box] and its slope [variable, box].
"""

from dataclasses import dataclass

import numpy as np

from skerry.core.analysis.certificate.intervals import ANYTHING, ONE, ZERO, Interval
from skerry.core.analysis.certificate.tape import Op, Operation, Tape
from skerry.core.arrays import Array


@dataclass(frozen=True)
class Boxes:
    low: Array
    high: Array
    """[box, variable]"""
    sides: Array
    """[box, switch]: −1 or 1 if the box stands only for the states on that side of the switch, and otherwise 0."""

    @staticmethod
    def of(tape: Tape, low: Array, high: Array) -> "Boxes":
        low, high = np.atleast_2d(low, high)
        return Boxes(low, high, np.zeros((len(low), len(tape.switches)), np.int8))

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, rows: Array | slice) -> "Boxes":
        return Boxes(self.low[rows], self.high[rows], self.sides[rows])

    def __add__(self, other: "Boxes") -> "Boxes":
        pairs = (self.low, other.low), (self.high, other.high), (self.sides, other.sides)
        return Boxes(*map(np.concatenate, pairs))

    @property
    def middle(self) -> Array:
        return (self.low + self.high) / 2

    def within(self, regions: "Boxes") -> Array:
        """Whether each box lies wholly in one of the regions."""
        inside = (self.low[:, None] >= regions.low) & (self.high[:, None] <= regions.high)
        return np.asarray(np.any(inside.all(axis=2), axis=1))

    def meet(self, regions: "Boxes") -> Array:
        touching = (self.high[:, None] >= regions.low) & (self.low[:, None] <= regions.high)
        return np.asarray(np.any(touching.all(axis=2), axis=1))


def values_over(tape: Tape, boxes: Boxes, known: list[Interval] | None = None) -> list[Interval]:
    """`known` holds bounds found earlier, which are kept where they are tighter."""
    values = [Interval.of(low[None], high[None]) for low, high in zip(boxes.low.T, boxes.high.T, strict=True)]
    sides = dict(zip(tape.switches, boxes.sides.T, strict=True))
    for at, step in enumerate(tape.steps[tape.size :], tape.size):
        operands = [values[operand] for operand in step.operands]
        if at in sides:
            values.append(_switch(step.op, operands[0], sides[at]))
        else:
            value = _value(step, operands)
            values.append(value & known[at] if known else value)
    return values


def _switch(op: Op, gap: Interval, side: Array) -> Interval:
    if op is Op.CORNER:  # the branches agree at the corner, so a box that only touches it needs just one
        surely = gap.high <= 0
        maybe = surely | (gap.low < 0)
    else:
        surely, maybe = gap.high < 0, gap.low <= 0
    return Interval(np.array([-1.0 * np.where(side, side < 0, surely), np.where(side, side < 0, maybe)]))


def chosen(switch: Interval, yes: Interval, no: Interval, either: Interval) -> Interval:
    return yes.where(switch.low == 1, no.where(switch.high == 0, either))


def _value(step: Operation, operands: list[Interval]) -> Interval:
    if step.op is Op.NUMBER:
        return Interval.number(step.number)
    a, b = operands[0], operands[-1]
    match step.op:
        case Op.ADD:
            return a + b
        case Op.SCALE:
            return a.scaled(step.number)
        case Op.MULTIPLY:
            return a * b
        case Op.RECIPROCAL:
            return a.reciprocal()
        case Op.POWER:
            return a.power(step.number)
        case Op.EXP:
            return a.exp()
        case Op.LOG:
            return a.log()
        case Op.SIN:
            return a.sin()
        case Op.COS:
            return a.cos()
        case Op.EXPIT:
            return (ONE + (-a).exp()).reciprocal()
    yes, no = operands[1:]
    if step.op is Op.CHOOSE:
        return chosen(a, yes, no, yes | no)
    return chosen(a, yes, no, Interval(np.array([(yes | no).ends[0], (yes & no).ends[1]])))


def undecided(tape: Tape, values: list[Interval], count: int) -> Array:
    """[box, switch]: whether the box reaches both sides."""
    return np.array([values[at].low[0] < values[at].high[0] for at in tape.switches], bool).reshape(-1, count).T


def residual_over(tape: Tape, values: list[Interval], count: int) -> Interval:
    """[box, equation]"""
    return Interval(np.stack([np.broadcast_to(values[at].ends[:, 0], (2, count)) for at in tape.outputs], axis=2))


def jacobian_over(tape: Tape, values: list[Interval], count: int) -> Interval:
    """[box, equation, variable]. At a corner it holds both slopes; across a jump, a pole or a gap it is unbounded."""
    slopes = [Interval.of(unit[:, None], unit[:, None]) for unit in np.eye(tape.size)]
    for step, value in zip(tape.steps[tape.size :], values[tape.size :], strict=True):
        slopes.append(_slope(step, value, [values[at] for at in step.operands], [slopes[at] for at in step.operands]))
    rows = [np.broadcast_to(slopes[at].ends, (2, tape.size, count)) for at in tape.outputs]
    return Interval(np.stack(rows).transpose(1, 3, 0, 2))


def _slope(step: Operation, value: Interval, operands: list[Interval], slopes: list[Interval]) -> Interval:
    match step.op:
        case Op.NUMBER | Op.CORNER:
            return ZERO
        case Op.ADD:
            return slopes[0] + slopes[1]
        case Op.SCALE:
            return slopes[0].scaled(step.number)
        case Op.MULTIPLY:
            return slopes[0] * operands[1] + slopes[1] * operands[0]
        case Op.CHOOSE | Op.MIN:
            return chosen(operands[0], slopes[1], slopes[2], (slopes[1] | slopes[2]) + slopes[0])
    return _derivative(step, value, operands[0]) * slopes[0]


def _derivative(step: Operation, value: Interval, a: Interval) -> Interval:
    match step.op:
        case Op.RECIPROCAL:
            return ANYTHING.where(a.holds_zero, -value.power(2))
        case Op.POWER:
            lowered = a.power(step.number - 1) if step.number > 1 else value * a.reciprocal()
            return ANYTHING.where((a.low < 0) & bool(step.number % 1), lowered.scaled(step.number))
        case Op.EXP:
            return value
        case Op.LOG:
            return a.reciprocal().where(a.low > 0, ANYTHING)
        case Op.SIN:
            return a.cos()
        case Op.COS:
            return -a.sin()
        case Op.EXPIT:
            return value * (ONE - value)
    return ANYTHING.where(value.low < value.high, ZERO)  # a jump


def narrowed(tape: Tape, boxes: Boxes, passes: int = 2) -> Boxes:
    """The parts of the boxes that can hold a root, by working back from "every residual is zero" to the variables."""
    values = None
    possible = np.ones(len(boxes), bool)
    for _ in range(passes):
        values = values_over(tape, boxes, values)
        for at in tape.outputs:
            values[at] &= ZERO
        for at, side in zip(tape.switches, boxes.sides.T, strict=True):
            values[tape.steps[at].operands[0]] &= Interval(np.where([[side > 0], [side < 0]], 0.0, np.inf))
        for at in reversed(range(len(tape.steps))):
            possible &= ~values[at].empty[0]
            for operand, bound in _implied(tape.steps[at], values[at], values):
                values[operand] &= bound
        ends = np.concatenate([value.ends for value in values[: tape.size]], axis=1)
        boxes = Boxes(np.fmax(-ends[0].T, boxes.low), np.fmin(ends[1].T, boxes.high), boxes.sides)
    return boxes[possible & (boxes.low <= boxes.high).all(axis=1)]


def _implied(step: Operation, value: Interval, values: list[Interval]) -> list[tuple[int, Interval]]:
    """Bounds on a step's operands. None assumes that the step is defined: it may lie in a branch not taken."""
    if not step.operands:
        return []
    a, b = step.operands[0], step.operands[-1]
    match step.op:
        case Op.ADD:
            return [(a, value - values[b]), (b, value - values[a])]
        case Op.SCALE:
            return [(a, value.scaled(1 / step.number))]
        case Op.MULTIPLY:
            return [
                (one, ANYTHING.where(value.holds_zero & values[other].holds_zero, value * values[other].reciprocal()))
                for one, other in ((a, b), (b, a))
            ]
        case Op.RECIPROCAL:
            return [(a, ANYTHING.where(values[a].holds_zero, value.reciprocal()))]
        case Op.CHOOSE | Op.MIN:
            taken = values[a].low == 1, values[a].high == 0
            return [(at, value.where(mask, ANYTHING)) for at, mask in zip(step.operands[1:], taken, strict=True)]
    return []
