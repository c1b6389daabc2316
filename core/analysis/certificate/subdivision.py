"""Prove that a list of equilibria is complete, by dividing the states into boxes until each is accounted for."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.certificate import krawczyk
from skerry.core.analysis.certificate.krawczyk import RootBox
from skerry.core.analysis.certificate.ranges import Boxes, jacobian_over, narrowed, undecided, values_over
from skerry.core.analysis.certificate.reach import reach
from skerry.core.analysis.certificate.tape import Tape
from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.numerics import matrices
from skerry.core.system.capabilities import Spelled
from skerry.core.system.system import System

MOST_VARIABLES = 6
WORK = 2e6  # boxes times steps of the tape: a limit that gives the same result on every run
FARTHEST = 1e12  # the range of a variable for which no bound can be proved
BATCH, FEW = 2048, 192  # boxes in a round: at most, and the number that costs about as much as NumPy's overhead
FINEST = 1e-12  # relative width at which a box is given up


@dataclass(frozen=True)
class Certificate:
    roots: tuple[RootBox, ...] = ()
    """Distinct equilibria, each proved to exist even if the list is not complete."""
    obstacle: str = ""
    """Why the list is not proved complete; empty if it is."""
    limit: float = math.inf
    """If finite, nothing is claimed about states in which a variable exceeds this."""
    continuous: bool = False
    """Whether the rule is free of jumps."""
    boxes: int = 0

    @property
    def complete(self) -> bool:
        """Whether there is no other equilibrium, up to `limit`."""
        return not self.obstacle

    @property
    def everywhere(self) -> bool:
        """Whether there is no other equilibrium at all."""
        return self.complete and self.limit == math.inf


def out_of_scope(system: System) -> str:
    """Why no proof is tried; empty if one is."""
    if not system.autonomous:
        return "the rates change with time"
    if not Spelled.of(system):
        return "the model is not written out as formulas"
    if not 0 < system.size <= MOST_VARIABLES:
        return f"the proof takes 1 to {MOST_VARIABLES} variables"
    if system.threshold.side == 0 and not system.immigration:
        return "at the critical value, zero cannot be told apart from an equilibrium next to it"
    return ""


def certify(
    system: System, seconds: float = math.inf, *, work: float = WORK, guesses: Iterable[Array] = ()
) -> Certificate:
    """Stops after `seconds` or `work`, whichever ends first. Guesses at equilibria only save time."""
    deadline = time.monotonic() + seconds
    if obstacle := out_of_scope(system):
        return Certificate(obstacle=obstacle)
    try:
        tape = Tape(system)
    except InputError as error:
        return Certificate(obstacle=str(error))
    with np.errstate(all="ignore"):
        proof = _Proof(system, tape, deadline, work)
        obstacle = proof.run([np.zeros(system.size), *guesses])
    roots = sorted(proof.roots, key=lambda root: float(system.total(root.state)))
    return Certificate(tuple(roots), obstacle, proof.limit, not tape.jumps.any(), proof.examined)


class _Proof:
    def __init__(self, system: System, tape: Tape, deadline: float, work: float) -> None:
        self.system, self.tape, self.deadline, self.work = system, tape, deadline, work
        top = reach(tape, system.upper)
        self.limit = math.inf if np.isfinite(top).all() else FARTHEST
        self.top = np.where(np.isfinite(top), top, FARTHEST)
        self.scale = np.maximum(np.minimum(self.top, system.extent), 1e-30)
        self.waiting = Boxes.of(tape, np.zeros(tape.size), self.top)
        self.roots: list[RootBox] = []
        self.enclosures = self.territories = self.given_up = self.waiting[:0]
        self.examined = self.effort = 0

    def _limit_reached(self) -> str:
        jobs.check()
        if time.monotonic() > self.deadline:
            return "the proof ran out of time"
        return "the proof reached its limit on work" if self.effort * len(self.tape.steps) > self.work else ""

    def run(self, guesses: list[Array]) -> str:
        """What stood in the way, if anything."""
        for guess in guesses:
            if not self._limit_reached():
                self._try_root(guess)
        while len(self.waiting) and not len(self.given_up):
            if obstacle := self._limit_reached():
                return obstacle
            boxes, self.waiting = self.waiting[:BATCH], self.waiting[BATCH:]
            self.examined += len(boxes)
            self.effort += len(boxes) + FEW
            self._examine(boxes)
        if not len(self.given_up):
            return ""
        place = self.given_up[:1]
        at_jump = (undecided(self.tape, values_over(self.tape, place), 1) & self.tape.jumps).any()
        cause = "a formula jumps" if at_jump else "equilibria merge, or a slope is infinite,"
        return f"{cause} near a total of {float(self.system.total(place.middle[0])):.4g}"

    def _examine(self, boxes: Boxes) -> None:
        tape, boxes = self.tape, narrowed(self.tape, boxes)
        boxes = boxes[~boxes.within(self.territories)]
        if not len(boxes):
            return
        values = values_over(tape, boxes)
        jacobian = jacobian_over(tape, values, len(boxes))
        low, high = krawczyk.image(tape, boxes, jacobian)
        left = Boxes(np.maximum(low, boxes.low), np.minimum(high, boxes.high), boxes.sides)
        possible = (left.low <= left.high).all(axis=1)
        promising = ((low > boxes.low) & (high < boxes.high)).all(axis=1) | (self._widths(left).max(axis=1) < 1e-5)
        self._look_in(left[possible & promising])
        possible &= ~left.within(self.territories)
        # A flow can come to rest on a jump, where neither side has a root; so there the sides are not taken apart.
        to_settle = undecided(tape, values, len(boxes)) & (tape.discrete | ~tape.jumps)
        at_switch = to_settle.any(axis=1)
        spent = (self._widths(boxes).max(axis=1) < FINEST) & ~at_switch
        self.given_up += left[possible & spent]
        if (possible & at_switch).any():
            self.waiting += _both_sides(left[possible & at_switch], to_settle[possible & at_switch])
        to_cut = possible & ~at_switch & ~spent
        self.waiting += self._cut(left[to_cut], jacobian.magnitude[to_cut])

    def _look_in(self, boxes: Boxes) -> None:
        """Enclose the new equilibria in these boxes, until two tries have failed."""
        failures = 0
        while failures < 2 and not self._limit_reached():
            boxes = boxes[~boxes.meet(self.enclosures) & ~boxes.within(self.territories)]
            if not len(boxes):
                return
            count = len(self.roots)
            self._try_root(boxes.middle[0])
            boxes, failures = boxes[1:], failures + (len(self.roots) == count)

    def _widths(self, boxes: Boxes) -> Array:
        return (boxes.high - boxes.low) / np.maximum(boxes.high, 1e-6 * self.scale)

    def _cut(self, boxes: Boxes, slopes: Array) -> Boxes:
        """Halve each box where that changes the residual most; several times if there are few boxes."""
        while len(boxes):
            widths, rows = boxes.high - boxes.low, np.arange(len(boxes))
            change = slopes * widths[:, None, :]
            effect = (change / (change.sum(axis=2, keepdims=True) + krawczyk.UNDERFLOW)).sum(axis=1)
            plain = widths / np.maximum(boxes.high, self.scale)
            effect = np.where(np.isfinite(effect).all(axis=1, keepdims=True), effect, 0)
            effect += plain / (plain.max(axis=1, keepdims=True) + krawczyk.UNDERFLOW)
            across = np.where(self._widths(boxes) < FINEST, 0, effect).argmax(axis=1)
            low, high = boxes.low[rows, across], boxes.high[rows, across]
            near = np.maximum(low, self.scale[across])
            lower_high, upper_low = boxes.high.copy(), boxes.low.copy()
            cut = np.where(high > 8 * near, np.sqrt(near * high), (low + high) / 2)
            lower_high[rows, across] = upper_low[rows, across] = cut
            boxes = Boxes(boxes.low, lower_high, boxes.sides) + Boxes(upper_low, boxes.high, boxes.sides)
            slopes = np.concatenate([slopes, slopes])
            if len(boxes) + len(self.waiting) > FEW / 2:
                break
        return boxes

    def _try_root(self, guess: Array) -> None:
        """Add the equilibrium near a guess, if there provably is one and it is new."""
        # A level that is nearly zero may stand for an absent species, or for a rare one.
        for start in np.unique([np.where(guess > floor * self.scale, guess, 0) for floor in (1e-7, 1e-13, 0)], axis=0):
            state = _newton(self.system, start)
            if state is None or Boxes.of(self.tape, state, state).meet(self.enclosures)[0]:
                continue
            self.effort += 2 * FEW
            root = krawczyk.enclose(self.tape, state)
            if root is None or (root.low > self.top).any():
                continue
            box = Boxes.of(self.tape, root.low, root.high)
            if not box.meet(self.enclosures)[0]:
                self.roots.append(root)
                self.enclosures += box
                self.territories += krawczyk.territory(self.tape, root, self.top)


def _both_sides(boxes: Boxes, to_settle: Array) -> Boxes:
    """Each box twice: once for either side of its first undecided switch."""
    first = np.eye(to_settle.shape[1], dtype=np.int8)[to_settle.argmax(axis=1)]
    return Boxes(boxes.low, boxes.high, boxes.sides - first) + Boxes(boxes.low, boxes.high, boxes.sides + first)


def _newton(system: System, guess: Array) -> Array | None:
    """Only a better guess, with the same variables at zero. It uses the model's own rule and not the tape."""
    state, live = guess.copy(), guess > 0
    for _ in range(12 if live.any() else 0):
        jacobian = matrices.dense(system.residual_jacobian(state))[np.ix_(live, live)]
        try:
            step = np.linalg.solve(jacobian, system.residual(state)[live])
        except np.linalg.LinAlgError:
            return None
        state[live] -= step
        if not (np.isfinite(state).all() and (state[live] > 0).all()):
            return None
        if (np.abs(step) <= 1e-13 * state[live]).all():
            break
    return state
