"""What lasts in a changing model: a periodic orbit, or the late part of a long random history."""

import math
from collections.abc import Callable

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics.kernels import SINGLE_FROM
from skerry.core.numerics.roots import distinct
from skerry.core.solving.answers import Trajectory
from skerry.core.solving.fates import BOUNDLESS
from skerry.core.solving.starts import broad_starts, patchy_starts
from skerry.core.system.system import System
from skerry.core.time.values.cycle import Cycle

NEWTON_LIMIT = 60  # variables up to which the slopes of a whole cycle are computed
GONE = 1e-5  # individuals, or the share of a capacity below 1
NEARLY = 1e-9  # the share of the largest variable from which another is taken to grow without bound too
MOST_STARTS, STARTS_FOR_A_LEVEL = 40, 10  # in a random history; a flow that is sure to last needs fewer
MOST_FLOW_CYCLES = 100  # in one history, if it meets enough changes of regime by then
MOST_STEPS = 20_000  # of a map, in one history


class LongRunSearch:
    """A search among many starts. Its times begin at `cycle.since`; a state of ∞ stands for unbounded growth."""

    def __init__(self, system: System, cycle: Cycle) -> None:
        self.system, self.cycle = system, cycle
        self.floor = GONE * np.minimum(system.extent, 1)
        self.tolerance = SINGLE_FROM if system.accuracy else 1e-8
        """Of the solver. A crowded kernel is several times as quick in single precision."""
        self.can_die = system.rough_threshold.side <= 0 and not system.immigration

    def nobody(self) -> Trajectory:
        return Trajectory(np.array([0.0, 1.0]), np.zeros((2, self.system.size)))

    def _starts(self, top_suffices: bool) -> Array:
        if top_suffices:  # every other orbit stays below this one
            return self.system.upper[None]
        return np.array(distinct(np.vstack([broad_starts(self.system), patchy_starts(self.system)]), 0.05))

    def _gone(self, x: Array) -> Array:
        return np.asarray((x <= self.floor).all(axis=-1) & self.can_die)

    def _times(self, span: float, count: int) -> Array:
        """Times from the beginning of the long run. A map has one for every step."""
        return self.cycle.since + (np.arange(span + 1) if self.system.discrete else np.linspace(0, span, count + 1))

    def _after(self, x: Array, cycles: int) -> Array:
        *_, last = self.system.advance(x, self.cycle.since + np.array([0, cycles * self.cycle.length]), self.tolerance)
        return last

    def _unbounded(self, states: Array) -> Trajectory | None:
        """The orbit that stands for unbounded growth, if any of the states [time, start, variable] shows that."""
        if not (states > BOUNDLESS).any():
            return None
        huge = (states > NEARLY * BOUNDLESS).any(axis=(0, 1))
        return Trajectory(np.array([0.0, 1.0]), np.tile(np.where(huge, np.inf, 0.0), (2, 1)))

    def all_gone(self, starts: Array) -> bool:
        return bool(self._gone(starts).all())

    def in_random_history(
        self, rate: float, own_history: bool, follow: Callable[[Array, Array], Array]
    ) -> Trajectory | None:
        """The best of the starts through one history, that of the project's own trajectory.

        `rate` is how often the regime changes. With `own_history`, each population makes its own.
        `follow` takes the starts to each of the times after the first.
        """
        system, value = self.system, self.system.rough_threshold.value
        growth = value
        if system.discrete:
            growth = math.log(value) if value else -math.inf
        span = self._span_of_history(growth, max(rate, 1e-9))
        most_starts = 4 if own_history else MOST_STARTS if self.can_die or system.discrete else STARTS_FOR_A_LEVEL
        starts = self._starts(system.monotone and not own_history)[:most_starts]
        times = self._times(span, 800)
        if system.discrete:
            stride = math.ceil(min(span, MOST_STEPS) / 800)
            while math.gcd(stride, int(self.cycle.length)) > 1:  # or only some seasons would be seen
                stride += 1
            span = 800 * stride
            times = self._times(span, 800)[::stride]
        states = follow(starts, times)
        boundless, sound = self._unbounded(states), np.isfinite(states).all(axis=(0, 2))
        if boundless or not sound.any():
            return boundless
        if self.can_die:
            # A variable that still falls at a fair part of the rate near zero is on its way there.
            early, late = states[200:400].max(axis=0), states[600:].max(axis=0)
            holding = (late > early * np.exp(growth * span / 8)) & (states[-1] > self.floor)
            sound &= holding.any(axis=1)
        if not sound.any():
            return self.nobody()
        best = np.where(sound, states[200:].sum(axis=(0, 2)), -1).argmax()
        return Trajectory(times[201:], states[200:, best])

    def _span_of_history(self, growth: float, rate: float) -> float:
        """Long enough for the growth to have its effect, and to meet many changes of regime.

        Whether a population lasts takes longer to see than its level does.
        """
        log_change, changes = (40, 200) if self.can_die else (15, 80)
        settling = min(max(self.system.usual_span, log_change / max(abs(growth), 1e-9)), 600 / rate)
        mixing = changes / rate
        if self.cycle.repeats and not self.system.discrete:  # the solver starts anew in each cycle, which is slow
            mixing = min(mixing, max(50 / rate, MOST_FLOW_CYCLES * self.cycle.length))
        return max(settling, min(mixing, 20 * settling))

    def periodic(self, guess: Array | None = None) -> Trajectory | None:
        """One cycle of the largest orbit that lasts; zero if all die, and None if that stays unclear.

        A `guess` of its start is for a concave model, which has no other orbit that a population could end on.
        """
        if guess is not None and (fixed := self._mixed_from(guess, self.system.upper)) is not None:
            return self._one_cycle(fixed)
        starts = self._starts(self.system.monotone)
        if self.system.discrete:
            states = self._first_steps(starts)
            boundless, x = self._unbounded(states), states[-1]
            if boundless:
                return boundless
        else:
            x = self._after(starts, 4 if len(starts) == 1 else 16)
        x = x[np.isfinite(x).all(axis=1)]
        if not len(x):
            return None
        x = x[~self._gone(x)]
        # The project's own start goes first, and then those that do best in a patch of their own or in total.
        totals = x.sum(axis=1)
        order = [0, *np.argsort(-totals)[:2], *x.argmax(axis=0), *np.argsort(-totals)] if len(x) else []
        found, unclear = [], False
        for start in distinct(x[order], 0.1)[:8]:
            orbit = self._orbit_from(start)
            unclear |= orbit is None
            found += [orbit] if orbit is not None and orbit.states.any() else []
            if len(found) == 3:
                break
        if not found:
            return None if unclear else self.nobody()
        return max(found, key=lambda orbit: orbit.states[1:].mean())

    def _first_steps(self, starts: Array) -> Array:
        """A map's states [time, start, variable]. Without a ceiling it goes on while any start's peak doubles."""
        has_ceiling = np.isfinite(self.system.upper).all()
        times = self.cycle.since + self.cycle.rounded_up(4 if has_ceiling else 6.25) * np.arange(17)
        parts = [np.array(list(self.system.advance(starts, times)))]
        for _ in range(0 if has_ceiling else 60):
            parts.append(np.array(list(self.system.advance(parts[-1][-1], times))))
            before, after = (part.sum(axis=2).max(axis=0) for part in parts[-2:])
            if not (after > 2 * before).any() or (parts[-1] > BOUNDLESS).any():
                break
        return np.concatenate(parts)

    def _orbit_from(self, start: Array) -> Trajectory | None:
        system, length = self.system, self.cycle.length
        fixed = None
        if system.size <= NEWTON_LIMIT:
            fixed = self._relaxed(start)
        elif system.monotone:
            fixed = self._mixed()
        if fixed is not None:
            return self._one_cycle(fixed)
        # It may repeat only after several cycles, or never.
        cycles = 96 * (math.ceil(10 / length) if system.discrete else 1)
        for _ in range(4):
            orbit = self._path(self._times(cycles * length, 16 * cycles), start, 1e-6)
            start, half = orbit.states[-1], len(orbit.times) // 2
            if self._gone(start):
                return self.nobody()
            early, late = orbit.states[:half].max(axis=0), orbit.states[half:].max(axis=0)
            if ((np.abs(late - early) <= 0.01 * early) | (late <= self.floor)).all():
                return Trajectory(orbit.times[half:], orbit.states[half:])
        # Chaos never settles its peaks, but it neither rises nor falls from part to part.
        peaks = np.array([part.max() for part in np.array_split(orbit.states[:: 1 if system.discrete else 16], 8)])
        wanders = (np.diff(peaks) > 0).any() and (np.diff(peaks) < 0).any()
        return Trajectory(orbit.times[half:], orbit.states[half:]) if wanders and system.discrete else None

    def _one_cycle(self, start: Array) -> Trajectory:
        tolerance = self.tolerance if self.system.accuracy else 1e-9
        return self._path(self._times(self.cycle.length, 200), start, tolerance) if start.any() else self.nobody()

    def _path(self, times: Array, start: Array, tolerance: float) -> Trajectory:
        orbit = self.system.path(times, start, tolerance=tolerance)
        if orbit.failure:
            raise NumericalError(orbit.failure)
        return orbit

    def _linearized(self, x: Array) -> tuple[Array, Array]:
        """The state a cycle later, and its slopes. One solver takes all the rows, so its errors cancel in them."""
        nudge = -1e-5 * np.maximum(x, self.floor) * np.where(x > self.system.upper / 2, 1, -1)
        ends = self._after(np.vstack([x, x + np.diag(nudge)]), 1)
        return ends[0], (ends[1:] - ends[0]).T / nudge

    def _relaxed(self, x: Array) -> Array | None:
        """The stable state at the start of a cycle that the orbit from `x` ends at, if it ends at one.

        Each round leaps over as many cycles as the linearized rule can be trusted for (pseudo-transient
        continuation). So it follows the orbit past places where it is slow, and becomes Newton's method at the end.
        """
        floor, identity, reach = self.floor, np.eye(self.system.size), 0.25
        after, slopes = self._linearized(x)
        for _ in range(200):
            if not np.isfinite(slopes).all():
                return None
            if self._gone(after):
                return np.zeros(self.system.size)
            values = np.linalg.eigvals(slopes)
            limit = 0.9 if after.max() < 1e3 * floor.min() else reach
            slack = limit * after + 0.1 * floor
            slow = after > 0.5 * x
            # A longer leap would be drawn to an unstable orbit.
            cycles = 0.5 / max(values.real.max() - 1, 1e-9)
            while True:
                leap = slopes @ np.linalg.solve(identity * (1 + 1 / cycles) - slopes, after - x)
                if (np.abs(leap) <= slack)[slow].all():
                    break
                cycles /= 2
            guess = np.clip(after + leap, (1 - limit) * after, np.minimum(after + slack, self.system.upper))
            if (np.abs(guess - x) <= 1e-6 * x + 1e-5 * floor).all():
                return guess if np.abs(values).max() <= 1 + 1e-6 else None
            next_after, next_slopes = self._linearized(guess)
            error = np.abs(next_after - after - slopes @ (guess - x))
            expected = np.abs(after - x) + np.abs(slopes - identity) @ np.abs(guess - x)
            if (error <= 0.5 * expected + 1e-7 * x + floor).all() or reach < 0.01:
                x, after, slopes, reach = guess, next_after, next_slopes, min(2 * reach, 0.5)
            else:
                reach /= 3
        return None

    def _mixed(self) -> Array | None:
        """The state at the start of a cycle that the orbit from full patches ends at; None if it does not settle."""
        x = self.system.upper
        for _ in range(4):
            x = self._after(x[None], 12)[0]
            if (fixed := self._mixed_from(x, x)) is not None:
                return fixed
        return None

    def _mixed_from(self, start: Array, top: Array) -> Array | None:
        """The state below `top` that one cycle leaves as it is, or None.

        Anderson's mixing of the last few cycles finds it in tens of cycles where plain iteration needs thousands.
        """
        scale = self.system.upper
        guess, inputs, outputs = start / scale, list[Array](), list[Array]()
        for _ in range(30):
            after = self._after(guess[None] * scale, 1)[0] / scale
            if after.max() < 1e-8 and self.can_die:
                return np.zeros(self.system.size)
            if np.abs(after - guess).max() <= 10 * self.tolerance * after.max():
                return after * scale
            inputs, outputs = [*inputs[-5:], guess], [*outputs[-5:], after]
            misses = np.array(outputs) - np.array(inputs)
            weights = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=1e-10)[0]
            guess = np.clip(after - weights @ np.diff(outputs, axis=0), 0.3 * after, top / scale)
        return None
