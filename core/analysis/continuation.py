"""Follow equilibria as a parameter changes, through folds, by pseudo-arclength continuation (Keller)."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Span
from skerry.core.arrays import Array
from skerry.core.errors import InputError, NumericalError
from skerry.core.numerics import matrices
from skerry.core.project.project import Project
from skerry.core.solving.steady import spectrum

LONGEST_STEP, SHORTEST_STEP, MOST_STEPS = 0.015, 1e-8, 3000


SpecialKind: TypeAlias = Literal[
    "fold", "transcritical", "period doubling", "Hopf", "Neimark-Sacker", "full", "no longer full"
]


@dataclass(frozen=True)
class Special:
    kind: SpecialKind
    value: float
    state: Array
    patches: str = ""
    """Those that are full, or no longer."""

    @property
    def name(self) -> str:
        return f"{self.patches} {self.kind}" if self.patches else self.kind


@dataclass(frozen=True)
class LooseEnd:
    """Where a branch could not be followed further."""

    reason: str
    value: float
    state: Array


@dataclass
class Branch:
    values: list[float] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)
    stable: list[bool] = field(default_factory=list)
    """Whether the piece that ends at each point is stable."""
    cut_short: list[LooseEnd] = field(default_factory=list)

    def add(self, value: float, state: Array, stable: bool) -> None:
        self.values.append(value)
        self.states.append(state)
        self.stable.append(stable)


class Follower:
    """Follows the equilibria in which just the `live` variables are above zero.

    A point is those variables over their scale, then the parameter as a share of its range. Leaving out the
    absent variables keeps the equations regular where another branch crosses.
    """

    def __init__(self, project: Project, span: Span, live: Array, scale: Array) -> None:
        self.span, self.rows, self.scale, self.size = span, np.flatnonzero(live), scale[live], len(live)
        self.system = lru_cache(8)(lambda share: span.system(project, self.value(share)))
        self.project = project
        self.specials: list[Special] = []

    def value(self, share: float) -> float:
        return float(self.span.low + share * (self.span.high - self.span.low))

    def state(self, point: Array) -> Array:
        state = np.zeros(self.size)
        state[self.rows] = point[:-1] * self.scale
        return state

    def point(self, value: float, state: Array) -> Array:
        return np.append(state[self.rows] / self.scale, (value - self.span.low) / (self.span.high - self.span.low))

    def _residual(self, point: Array, shift: float = 0.0) -> Array:
        return self.system(point[-1] + shift).residual(self.state(point))[self.rows] / self.scale

    def _slopes(self, point: Array) -> Array:
        jacobian = matrices.dense(self.system(point[-1]).residual_jacobian(self.state(point)))
        shift = 1e-7 if point[-1] < 0.5 else -1e-7
        by_parameter = (self._residual(point, shift) - self._residual(point)) / shift
        return np.column_stack(
            [jacobian[np.ix_(self.rows, self.rows)] * self.scale / self.scale[:, None], by_parameter]
        )

    def tangent(self, point: Array, like: Array) -> Array:
        if not len(self.rows):
            return np.sign(like[-1:])
        direction = np.linalg.svd(self._slopes(point))[2][-1]
        return direction if direction @ like >= 0 else -direction

    def correct(self, guess: Array, normal: Array) -> Array | None:
        """The point of the branch in the plane through `guess` with this normal."""
        point, slopes = guess, None
        with np.errstate(all="ignore"):
            for count in range(12):
                if not -1e-12 <= point[-1] <= 1 + 1e-12:
                    return None
                point = np.append(point[:-1], np.clip(point[-1], 0, 1))
                if not len(self.rows):
                    return point
                slopes = np.vstack([self._slopes(point), normal]) if slopes is None or count % 3 == 0 else slopes
                try:
                    step = np.linalg.solve(slopes, -np.append(self._residual(point), normal @ (point - guess)))
                except np.linalg.LinAlgError:
                    return None
                if np.abs(step).max() < 1e-10:
                    return point if (point[:-1] >= 0).all() else None
                point = point + step
        return None

    def _excess(self, point: Array) -> tuple[Array, Array]:
        """The eigenvalues, and how far each is on the unstable side."""
        system = self.system(point[-1])
        values = spectrum(system, self.state(point))
        return values, np.abs(values) - 1 if system.discrete else values.real

    def unstable(self, point: Array) -> int:
        return int((self._excess(point)[1] > 1e-12).sum())

    def follow(self, start: Array, direction: Array) -> Branch:
        branch, point, count = Branch(), start, self.unstable(start)
        branch.add(self.value(start[-1]), self.state(start), not count)
        tangent, length, reason = direction, LONGEST_STEP / 4, f"more than {MOST_STEPS} steps"
        try:
            for steps in range(MOST_STEPS):
                jobs.check()
                with np.errstate(all="ignore"):
                    to_zero = np.where(tangent[:-1] < -1e-9, -point[:-1] / tangent[:-1], np.inf).min(initial=np.inf)
                    to_end = ((tangent[-1] > 0) - point[-1]) / tangent[-1] if tangent[-1] else np.inf
                if to_end < 1e-9:
                    return branch
                if to_zero < 1e-5:  # it meets a branch with fewer populations, and would go on below zero
                    end = point + to_zero * tangent
                    branch.add(self.value(end[-1]), self.state(np.maximum(end, 0)), not count)
                    return branch
                step = min(length, 0.7 * to_zero, to_end)
                # Far from a fold the parameter can be held, which spares building the model in each round of Newton's.
                held = step == to_end or abs(tangent[-1]) > 0.5
                after = self.correct(point + step * tangent, np.eye(len(point))[-1] if held else tangent)
                onward = None if after is None else self.tangent(after, tangent)
                if after is None or onward is None or onward @ tangent < 0.98 or np.abs(after - point).max() > 2 * step:
                    length = step / 2
                    if length < SHORTEST_STEP:
                        reason = "the corrector did not converge"
                        break
                    continue
                new_count = self.unstable(after)
                if new_count != count:
                    special = self._locate(point, after, count, folds=onward[-1] * tangent[-1] < 0)
                    branch.add(special.value, special.state, not count)
                    if special.kind != "transcritical" or self._meets_a_possible_branch(special):
                        self.specials.append(special)
                branch.add(self.value(after[-1]), self.state(after), not new_count)
                if steps > 10 and np.linalg.norm(after - start) < step and onward @ direction > 0.9:
                    branch.add(branch.values[0], branch.states[0], not new_count)  # a closed loop
                    return branch
                # The limit is on each coordinate, or else many patches would need many more steps.
                length = min(1.5 * length, LONGEST_STEP / np.abs(onward).max())
                point, tangent, count = after, onward, new_count
        except (InputError, NumericalError) as error:
            reason = str(error)
        branch.cut_short.append(LooseEnd(reason, branch.values[-1], branch.states[-1]))
        return branch

    def _locate(self, before: Array, after: Array, count: int, *, folds: bool) -> Special:
        """Bisect to where an eigenvalue crosses, and name the bifurcation by how it crosses."""
        normal = (after - before) / np.linalg.norm(after - before)
        for _ in range(34):
            middle = self.correct((before + after) / 2, normal)
            if middle is None:
                break
            before, after = (middle, after) if self.unstable(middle) == count else (before, middle)
        values, excess = self._excess(before)
        crossing, discrete = values[np.abs(excess).argmin()], self.system(before[-1]).discrete
        kind: SpecialKind
        if abs(crossing.imag) > 1e-6 * np.abs(values).max():
            kind = "Neimark-Sacker" if discrete else "Hopf"
        elif discrete and crossing.real < 0:
            kind = "period doubling"
        else:
            kind = "fold" if folds else "transcritical"
        return Special(kind, self.value((before[-1] + after[-1]) / 2), self.state((before + after) / 2))

    def _meets_a_possible_branch(self, special: Special) -> bool:
        """False if the other branch would need some negative population on both sides of the crossing."""
        system = self.span.system(self.project, special.value)
        values, vectors = np.linalg.eig(matrices.dense(system.residual_jacobian(special.state)))
        newcomers = np.delete(vectors[:, np.abs(values).argmin()].real, self.rows)
        return bool((newcomers > -1e-6).all() or (newcomers < 1e-6).all())

    def passes(self, branch: Branch, point: Array) -> bool:
        """Whether a point lies on a branch that has been followed already."""
        path = np.array([self.point(value, state) for value, state in zip(branch.values, branch.states, strict=True)])
        start, along = path[:-1], np.diff(path, axis=0)
        share = np.clip(((point - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300), 0, 1)
        # A step may turn by 0.2 radians, so the branch strays from its chord by up to a fortieth of the length.
        slack = np.maximum(1e-3, np.linalg.norm(along, axis=1) / 40)
        return bool((np.linalg.norm(start + share[:, None] * along - point, axis=1) < slack).any())
