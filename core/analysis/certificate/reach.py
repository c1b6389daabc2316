"""A finite box that holds every equilibrium, for systems whose variables have no ceiling."""

from fractions import Fraction

import numpy as np

from skerry.core.analysis.certificate.intervals import ONE, ZERO, Interval
from skerry.core.analysis.certificate.ranges import Boxes, chosen, narrowed, residual_over, values_over
from skerry.core.analysis.certificate.tape import Op, Operation, Tape
from skerry.core.arrays import Array

_EDGES = np.concatenate([[0], np.geomspace(1e-9, 1e18, 1000), [np.inf]])


def reach(tape: Tape, upper: Array) -> Array:
    """What each variable cannot exceed at an equilibrium. Infinite where no bound is found."""
    if np.isfinite(upper).all():
        return upper
    if _separable(tape):
        upper = np.minimum(upper, _by_balance(tape))
    box = narrowed(tape, Boxes.of(tape, np.zeros(tape.size), upper), passes=3)
    return box.high[0] if len(box) else upper


def _separable(tape: Tape) -> bool:
    """Whether each residual is a sum of terms in one variable each, and zero in an empty landscape."""
    uses = [{row} for row in range(tape.size)]
    for step in tape.steps[tape.size :]:
        uses.append({row for at in step.operands for row in uses[at]})
    sums_only = all(len(rows) < 2 or step.op in (Op.ADD, Op.SCALE) for step, rows in zip(tape.steps, uses, strict=True))
    empty = Boxes.of(tape, np.zeros(tape.size), np.zeros(tape.size))
    return sums_only and not residual_over(tape, values_over(tape, empty), 1).ends.any()


def _by_balance(tape: Tape) -> Array:
    """At an equilibrium the patches' net gains sum to zero, so none can lose more than all the others can gain."""
    own = np.repeat(np.eye(tape.size, dtype=bool), len(_EDGES) - 1, axis=0)
    low, high = np.tile(_EDGES[:-1], tape.size), np.tile(_EDGES[1:], tape.size)
    values = values_over(tape, Boxes.of(tape, np.where(own, low[:, None], 0), np.where(own, high[:, None], 0)))
    count = Interval.of(low[None], high[None])
    per_head = _per_head(tape, values, own, count)
    gain = sum((values[at] for at in tape.outputs), ZERO) & count * sum((per_head[at] for at in tape.outputs), ZERO)
    gains = gain.high.reshape(tape.size, -1)
    best = np.maximum(gains.max(axis=1), 0)
    others = np.array([np.delete(best, row).sum() for row in range(tape.size)])
    return np.where(gains >= -1.001 * others[:, None], _EDGES[1:], _EDGES[1]).max(axis=1)


def _per_head(tape: Tape, values: list[Interval], own: Array, count: Interval) -> list[Interval]:
    """Each step divided by the one variable that is not zero. Unlike n·exp(−n), that has bounds out to infinity."""
    ratios = [ONE.where(mask[None], ZERO) for mask in own.T]
    inverse, leading = count.reciprocal(), [(Fraction(1), ratio) for ratio in ratios]
    for step, value in zip(tape.steps[tape.size :], values[tape.size :], strict=True):
        degree, factor = _leading(step, value, [leading[at] for at in step.operands], count)
        leading.append((degree, factor))
        ratio, parts = value * inverse & factor * _raised(count, degree - 1), [ratios[at] for at in step.operands]
        match step.op:
            case Op.ADD:
                ratio &= parts[0] + parts[1]
            case Op.SCALE:
                ratio &= parts[0].scaled(step.number)
            case Op.MULTIPLY:
                ratio &= parts[0] * values[step.operands[1]] & parts[1] * values[step.operands[0]]
            case Op.CHOOSE | Op.MIN:
                ratio &= chosen(values[step.operands[0]], parts[1], parts[2], parts[1] | parts[2])
        ratios.append(ratio)
    return ratios


def _leading(
    step: Operation, value: Interval, operands: list[tuple[Fraction, Interval]], count: Interval
) -> tuple[Fraction, Interval]:
    """A step as a power of the variable times a factor, so that the powers in n² / (1 + n²) cancel."""
    degrees, factors = [degree for degree, _ in operands], [factor for _, factor in operands]
    match step.op:
        case Op.ADD:
            terms = [factor * _raised(count, degree - max(degrees)) for degree, factor in operands]
            return max(degrees), terms[0] + terms[1]
        case Op.SCALE:
            return degrees[0], factors[0].scaled(step.number)
        case Op.MULTIPLY:
            return degrees[0] + degrees[1], factors[0] * factors[1]
        case Op.RECIPROCAL:
            return -degrees[0], factors[0].reciprocal()
        case Op.POWER:
            return degrees[0] * Fraction(step.number), factors[0].power(step.number)
    return Fraction(0), value


def _raised(count: Interval, exponent: Fraction) -> Interval:
    if not exponent:
        return ONE
    base, size = count if exponent > 0 else count.reciprocal(), float(abs(exponent))
    if size == abs(exponent):
        return base.power(size)
    return base.power(np.nextafter(size, 0)) | base.power(np.nextafter(size, np.inf))
