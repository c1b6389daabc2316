"""What becomes of many starts, followed together as one stack: which of them last, and how."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import reachable
from skerry.core.solving import steady
from skerry.core.solving.answers import Fate
from skerry.core.solving.dynamics import Dynamics
from skerry.core.solving.starts import rows_affordable

PARTS = 6  # of a window of time, each with its own highs and lows
MAP_WINDOWS = (24, 48, 96, 192, 384, 768, 1536)  # steps
FLOW_WINDOWS, FLOW_SAMPLES = 18, 96
NEWTON_TRIES = 4  # in one window
MOST_TURNING = 3  # oscillations out of step make the solver take the short steps of each
BOUNDLESS = 1e30


@dataclass(frozen=True)
class Observation:
    """A stack of orbits over one span of time. `low` and `high` are [part, row, variable]."""

    first: Array
    last: Array
    mean: Array
    low: Array
    high: Array
    travel: Array
    """The whole way up and down; for flows only."""

    @staticmethod
    def of(system: Dynamics, x: Array, span: float) -> "Observation":
        count = int(span) if system.discrete else FLOW_SAMPLES
        low, high = np.full((PARTS, *x.shape), np.inf), np.zeros((PARTS, *x.shape))
        last, total, travel = x, np.zeros(x.shape), np.zeros(x.shape)
        with np.errstate(all="ignore"):
            for index, state in enumerate(system.advance(x, np.linspace(0, span, count + 1))):
                if index and not system.discrete:
                    travel += np.abs(state - last)
                part, last = index * PARTS // count, state
                np.fmin(low[part], last, out=low[part])
                np.fmax(high[part], last, out=high[part])
                total += last
        return Observation(x, last, total / count, low, high, travel)

    def boundless(self) -> Array:
        """Which variables overflow, or are huge and still rising."""
        rising = (self.low[1:] > self.low[:-1]).all(axis=0) & (self.low[-1] > BOUNDLESS)
        return rising | (~np.isfinite(self.last) & (self.high.max(axis=0) > BOUNDLESS))

    def fading(self, by: float = 0.0) -> Array:
        return np.asarray((self.high[1:] < self.high[:-1] * (1 - by)).all(axis=0))

    def recurring(self) -> Array:
        """Which variables pass through one level in every part."""
        return self.low.max(axis=0) < self.high.min(axis=0) * (1 - 1e-4)

    def swinging(self) -> Array:
        return self.recurring() & ~self.fading(1e-4)

    def turning(self) -> Array:
        """Which variables go up and down more than once."""
        top, bottom = self.high.max(axis=0), self.low.min(axis=0)
        return (self.travel > 2.5 * (top - bottom)) & (top - bottom > 1e-3 * top)

    def returned(self, tolerance: float) -> Array:
        return np.abs(self.last - self.first) <= tolerance * np.minimum(self.last, 1e9)


def noise_floor(system: Dynamics) -> Array:
    """Below this a variable counts as gone. A map is exact, and may recover from any level if it grows when rare."""
    if system.immigration or (system.discrete and system.threshold.side > 0):
        return np.full(system.size, 1e-300)
    return 1e-8 * np.minimum(system.extent, 1)


def _doomed_below(system: Dynamics) -> Array:
    """A box so near zero that the linear rule holds in it, and takes everything to zero. It saves the long way down."""
    floor = noise_floor(system)
    if system.immigration or system.threshold.side >= 0:
        return floor
    try:
        shape = matrices.solve(system.residual_jacobian(np.zeros(system.size)), -np.ones(system.size))
    except NumericalError:
        return floor
    if not (shape > 0).all():
        return floor
    # Along `shape` the linear residual is −1 in every variable, for each unit of size.
    sizes = np.geomspace(1e-7, 1e-1, 7)[:, None] * (np.minimum(system.extent, 1) / shape).min()
    with np.errstate(all="ignore"):
        linear = (np.abs(system.residual(sizes * shape) / sizes + 1) < 0.3).all(axis=1)
    count = int(np.cumprod(linear).sum())
    return np.maximum(floor, 0.1 * sizes[count - 1] * shape) if count else floor


def _spans(system: Dynamics, starts: Array) -> list[float]:
    if system.discrete:
        return list(MAP_WINDOWS)
    with np.errstate(all="ignore"):
        speeds = [np.abs(system.jacobian(x).diagonal()).mean() for x in (starts[0], np.zeros(system.size))]
    first = 20 / max(np.nan_to_num(speeds, posinf=0).max(), 1e-9)
    return [first * 3**window for window in range(FLOW_WINDOWS)]


def _near(states: Array, target: Array, tolerance: float, floor: Array) -> Array:
    slack = tolerance * (target + 1e-3 * np.minimum(target.max(axis=-1, keepdims=True), 1)) + floor
    return np.asarray((np.abs(states - target) <= slack).all(axis=-1))


def _holds(system: Dynamics, root: Array) -> bool:
    """Whether an equilibrium attracts the starts round it that are in the same patches."""
    if system.size > steady.EIGENVALUE_LIMIT:
        return steady.classify(system, root).stability != "unstable"
    rows = np.flatnonzero(root > 0)
    with np.errstate(all="ignore"):
        slopes = matrices.dense(system.jacobian(root))[np.ix_(rows, rows)]
    if not np.isfinite(slopes).all():
        return False
    values = np.linalg.eigvals(slopes)
    return bool(np.abs(values).max() <= 1 + 1e-9 if system.discrete else values.real.max() <= 0)


def _without_twins(x: Array, going: Array, floor: Array) -> Array:
    """The mask without the rows that have joined an earlier one."""
    rows = np.flatnonzero(going)
    keys = np.round(1e3 * np.log(np.maximum(x[rows], floor))).astype(np.int64)
    kept = np.zeros(len(x), bool)
    kept[list({key.tobytes(): row for key, row in zip(keys[::-1], rows[::-1], strict=True)}.values())] = True
    return kept


def _feeds_itself(system: Dynamics, alive: Array, fading: Array) -> bool:
    """Whether something lives that does not owe it to a population on its way down."""
    return bool((alive & ~reachable(system.connections(), alive & fading)).any())


def follow(system: Dynamics, starts: Array, *, sure: bool = False) -> Iterator[Fate]:
    """The fates of the starts that last, as they become clear. A start on which a formula fails has none.

    Each variable is judged by itself, so that a large population that falls cannot hide a small one that stays.
    `sure` says that something is known to last, so that an irregular orbit need not be watched long for a crash.
    """
    x, floor, doomed = starts, noise_floor(system), _doomed_below(system)
    spans, sure = _spans(system, starts), sure or system.immigration or system.threshold.side > 0
    for number, span in enumerate(spans):
        jobs.check()
        seen, final = Observation.of(system, x, span), number == len(spans) - 1
        x, boundless = seen.last, seen.boundless()
        for row in np.flatnonzero(boundless.any(axis=1))[:1]:
            sure = True
            yield Fate("unbounded", np.where(boundless[row] | ~np.isfinite(seen.mean[row]), np.inf, seen.mean[row]))
        with np.errstate(invalid="ignore"):
            going = ((x >= -1e-12) & (x <= system.upper * (1 + 1e-7)) & np.isfinite(x)).all(axis=1)
            going &= ~boundless.any(axis=1) & ((x > doomed).any(axis=1) | system.immigration)
            alive = seen.high[-1] > floor
            fading, swinging = seen.fading(), (seen.swinging() & alive).any(axis=1)
            turning = (seen.turning() & alive).any(axis=1)
            calm = _near(seen.low[-1], seen.high[-1], 0.02, floor)
            repeats = (seen.returned(1e-12) | ~alive).all(axis=1)
            # The peaks also fall on the way in to a cycle.
            spent = ((fading & ~seen.recurring()) | ~alive).all(axis=1) & (system.discrete and number >= 4)
        going = _without_twins(x, np.asarray(going), floor)
        hopeful = np.flatnonzero(going & (calm | spent | final))
        tries = NEWTON_TRIES if sure else 4 * NEWTON_TRIES
        for row in sorted(hopeful, key=lambda row: (row > 0, -x[row].sum()))[:tries]:
            root = steady.refined(system, x[row]) if going[row] else None
            if root is None or not steady.is_positive(system, root):
                continue
            arrived = _near(x, root, 1e-3, floor)
            if system.monotone and not (arrived[row] or final):
                continue  # the orbit from the top is to find the largest, not any
            if (system.monotone and arrived[row]) or _holds(system, root):
                sure, going = True, going & ~arrived
                going[row] &= not final
                yield Fate("equilibrium", root)
        watched = final or (sure and number >= 2) or (not system.discrete and number >= 4)
        lasting = going & ((swinging & watched) | (turning & sure) | (repeats & system.discrete))
        for row in np.flatnonzero(lasting):
            sure = True
            yield Fate("orbit", seen.mean[row] * alive[row])
        going &= ~lasting & ~spent
        going &= ~turning | (np.cumsum(going & turning) <= MOST_TURNING)
        if final:
            yield from _undecided(system, seen, going, alive)
        if number >= 2:
            going &= np.cumsum(going) <= max(12, rows_affordable(system, 1000 if sure else 8000))
        x = x[going]
        if not len(x):
            return


def _undecided(system: Dynamics, seen: Observation, going: Array, alive: Array) -> Iterator[Fate]:
    """The orbits that time has not settled: those that still rise last, as do those at rest on a switch."""
    fading = seen.fading(0.0 if system.discrete else 1e-6)
    rising = (seen.low[1:] > seen.low[:-1]).all(axis=0) & (seen.last > system.extent)
    for row in np.flatnonzero(going):
        if _feeds_itself(system, alive[row], fading[row]):
            level = np.where(rising[row], np.inf, seen.mean[row] * alive[row])
            yield Fate("unbounded" if rising[row].any() else "orbit", level)
