"""The search for equilibria and for ways to last, in families that have no exact answer."""

from collections.abc import Iterable, Iterator

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics.graphs import closed_sets, strong_groups
from skerry.core.numerics.roots import distinct, newton_many, spread_starts
from skerry.core.solving.answers import Equilibria, Fate
from skerry.core.solving.dynamics import Dynamics
from skerry.core.solving.fates import follow
from skerry.core.solving.starts import HIGHEST, broad_starts, patchy_starts
from skerry.core.solving.steady import classify, is_equilibrium, is_positive, refined

SMALL = 8  # state variables up to which the search tries to find every equilibrium
FEW_FACES = 8
REFILL_LIMIT = 100  # state variables up to which empty patches are refilled one by one
MOST = 64  # equilibria listed
EXTREMES = "Partial search: only the smallest and the largest equilibrium were sought, because the system is large."


def surely_dies(system: Dynamics) -> bool:
    return system.rough_threshold.side < 0 and not system.immigration and system.theorem().applies


def fates(system: Dynamics) -> Iterator[Fate]:
    """The ways to last that a search finds, the likeliest first."""
    if system.monotone:  # every other orbit stays below this one
        yield from follow(system, system.upper[None])
        return
    found = False
    for fate in follow(system, broad_starts(system)):
        found = True
        yield fate
    if system.discrete or not found:  # a flow costs too much to follow for what is seldom a larger population
        yield from follow(system, patchy_starts(system), sure=found)


def settle(system: Dynamics, start: Array) -> Array | None:
    """The verified equilibrium above zero that the orbit from `start` ends at, if it ends at one."""
    return next((fate.level for fate in follow(system, start[None]) if fate.kind == "equilibrium"), None)


def find_equilibria(system: Dynamics, top: Array | None = None) -> Equilibria:
    """`top` is the largest equilibrium, if the family has found it already."""
    found = [] if system.immigration else [np.zeros(system.size)]
    if surely_dies(system):
        return classified(system, found, "The theorem leaves no equilibrium but zero.")
    reached = _positive(system, _reached(system) if top is None else [top])
    top = max(reached, key=system.total, default=None)
    if system.size > SMALL:
        if top is not None and not system.monotone and system.size <= REFILL_LIMIT:
            top = _refilled(system, reached)
        if not system.monotone and system.size <= REFILL_LIMIT:
            top = _raised(system, top)
        ends = [settle(system, system.initial)] if top is not None else []
        if system.immigration or system.threshold.side > 0:
            ends.append(settle(system, 1e-6 * system.extent))
        return classified(system, found + _positive(system, [top, *ends]), EXTREMES, partial=True)
    count = min(240 * system.size, 1200)
    masks, candidates, crowded = _faces(system), list[Array | None](reached), False
    most = max(4, 400 // len(masks))
    for box in _boxes(system, top):
        for mask in masks:
            live = mask & (box > 0)
            if live.any():
                roots = _on_face(system, live, box, count if mask.all() else max(90, count // len(masks)))
                candidates += [refined(system, state, live) for state in roots[:most]]
                crowded |= len(roots) > most
    candidates += _on_switches(system, [np.zeros(system.size), *_positive(system, candidates)[:MOST]])
    method = f"Found by Newton's method from {count} starts or more; a search cannot prove that none was missed."
    return classified(system, found + _positive(system, candidates), method, partial=crowded)


def _refilled(system: Dynamics, known: list[Array]) -> Array:
    """The largest equilibrium after refilling its empty patches, and joining it with the others, while that helps.

    With an Allee effect each patch can be empty or full, and no start need have hit on the best combination.
    """
    top, levels = max(known, key=system.total), system.levels
    for _ in range(6):
        empty = np.flatnonzero((top < 0.5 * levels.best) & (levels.best < HIGHEST / 10))
        refills = np.eye(system.size)[empty] * np.maximum(levels.best, levels.turning)
        others = [state for state in known if (state > 2 * top + 1e-3 * top.max()).any()]
        starts = np.maximum(top, np.vstack([refills, *others[:MOST]]))
        ends = follow(system, system.possible(starts), sure=True) if len(starts) else ()
        known = _positive(system, [fate.level for fate in ends if fate.kind == "equilibrium"])
        best = max(known, key=system.total, default=top)
        if system.total(best) <= system.total(top) * (1 + 1e-6):
            break
        top = best
    return top


def _raised(system: Dynamics, top: Array | None) -> Array | None:
    """The same by Newton's method, which also reaches equilibria that no orbit does.

    Each patch that lies low is moved to the highest level at which it would just hold its own.
    """
    turning = system.levels.turning
    real = turning < HIGHEST / 10
    seeds = [system.initial, turning * real, *([] if top is None else [np.maximum(top, turning * real)])]
    top = max(_positive(system, [top, *(refined(system, seed) for seed in seeds)]), key=system.total, default=None)
    if top is None:
        return None
    for row in np.argsort(top - turning):
        if real[row] and top[row] < 0.7 * turning[row]:
            jobs.check()
            seed = np.where(np.arange(system.size) == row, turning, top)
            top = max(_positive(system, [top, refined(system, seed)]), key=system.total)
    return top


def has_stable_equilibrium(system: Dynamics) -> bool:
    """Whether Newton's method finds one above zero, as it may where the basin is too small for any start.

    The full list takes seconds when many groups can each be present or absent, and a verdict cannot wait for that.
    """
    if system.size <= SMALL and len(_faces(system)) > FEW_FACES:
        points = [classify(system, state) for state in _positive(system, _reached(system))]
    else:
        points = system.equilibria.points
    return any(point.lasts for point in points)


def _faces(system: Dynamics) -> list[Array]:
    """The sets of variables that can be above zero while the others stay at zero."""
    everything = [np.ones(system.size, bool)]
    if system.immigration:
        return everything
    connections = system.connections()
    return closed_sets(connections, strong_groups(connections), 2**SMALL) or everything


def _boxes(system: Dynamics, top: Array | None) -> list[Array]:
    """Where Newton's method starts."""
    if system.monotone and top is not None:  # nothing lies above the largest equilibrium
        return [top]
    turning = system.levels.turning
    own = np.minimum(2 * np.maximum(turning, 0.01 * turning.max()), system.upper)
    misfit = (own > 2 * system.extent).any() or (1e-3 < own.max() < 0.05 * system.extent.max())
    return [system.extent, own] if misfit else [system.extent]


def _on_switches(system: Dynamics, known: list[Array]) -> list[Array | None]:
    """The equilibria that differ from a known one in that a variable is held where a formula jumps."""
    levels, every = system.switch_levels(), np.arange(system.size)
    return [
        refined(system, np.where(every == row, levels[k, row], state))
        for k, row in np.argwhere(np.isfinite(levels))
        for state in known
    ]


def _reached(system: Dynamics) -> list[Array | None]:
    """The equilibria that orbits end at, and the unstable ones that they circle round or overshoot."""
    ends: list[Array | None] = [fate.level for fate in system.fates if fate.kind == "equilibrium"]
    means = sorted((fate.level for fate in system.fates if fate.kind == "orbit"), key=np.sum, reverse=True)[:3]
    seeds = means
    if system.discrete and not system.monotone:
        calmed = _calmed(system, np.vstack([broad_starts(system), *means]))
        seeds = [*means, *distinct(calmed[np.argsort(-calmed.sum(axis=1))], 0.02)[: 12 if system.size <= 200 else 3]]
    return ends + [refined(system, seed) for seed in seeds]


def _calmed(system: Dynamics, x: Array) -> Array:
    """Orbits of a map that take only a part of each step, which makes stable the equilibria that it overshoots."""
    part, before = np.full(x.shape, 0.2), np.zeros(x.shape)
    with np.errstate(all="ignore"):
        for _ in range(100):
            jobs.check()
            change = np.nan_to_num(system.residual(x), nan=-np.inf)
            part, before = np.where(change * before < 0, part / 2, np.minimum(1.15 * part, 1)), np.sign(change)
            x = np.clip(x + part * change, 0.85 * x, np.minimum(1.3 * x + 1e-3 * x.max(axis=1)[:, None], system.upper))
        near = (np.abs(system.residual(x)).sum(axis=1) < 0.05 * x.sum(axis=1)) & (x.max(axis=1) < 1e11)
    return x[near]


def _on_face(system: Dynamics, live: Array, box: Array, count: int) -> Array:
    """Rough equilibria in which only the `live` variables are above zero, the largest first."""

    def lift(points: Array) -> Array:
        states = np.zeros((len(points), system.size))
        states[:, live] = points * box[live]
        return states

    ends = newton_many(lambda x: system.residual(lift(x))[:, live] / box[live], spread_starts(int(live.sum()), count))
    with np.errstate(all="ignore"):
        speed = np.abs(system.residual(lift(np.full((1, live.sum()), 0.37)))[:, live] / box[live]).max()
        close = np.abs(system.residual(lift(ends))[:, live] / box[live]).max(axis=1) <= 1e-7 * np.fmax(speed, 1)
    ends = ends[close & (ends.max(axis=1) > 1e-10)]
    states = lift(np.reshape(distinct(ends, 1e-4), (-1, live.sum())))
    return states[np.argsort(-states.sum(axis=1), kind="stable")]


def _positive(system: Dynamics, candidates: Iterable[Array | None]) -> list[Array]:
    return distinct([state for state in candidates if state is not None and is_positive(system, state)])


def classified(system: Dynamics, states: list[Array], method: str, *, partial: bool = False) -> Equilibria:
    states = [state for state in states if not state.any() or is_equilibrium(system, state)]
    states = sorted(states, key=lambda state: (round(float(system.total(state)), 9), *state[:SMALL]))
    shown = states if len(states) <= 4 * MOST else [*states[: 2 * MOST], *states[-2 * MOST :]]
    points = [classify(system, state) for state in shown]
    neutral = [point for point in points if point.stability == "neutral"]
    if len(neutral) > 8:
        points = [point for point in points if point.stability != "neutral"] + [neutral[0], neutral[-1]]
        method, partial = "The neutral equilibria seem to form a continuum; two of them are listed.", True
    return Equilibria(points, method, partial or len(states) > 4 * MOST)
