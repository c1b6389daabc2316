"""Equilibria, their stability and attractors, for families that have no exact answer."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.models.answers import Equilibria, Equilibrium
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import closed_sets, reachable, strong_groups
from skerry.core.numerics.roots import distinct, newton_many, polish, spread_starts

if TYPE_CHECKING:
    from skerry.core.models.system import System

SMALL = 8  # state variables up to which the search tries to find every equilibrium
EIGENVALUE_LIMIT = 300
MOST = 64  # equilibria listed
STABILITY = {1: "unstable", 0: "neutral", -1: "stable"}
EXTREMES = "Partial search: only the smallest and the largest equilibrium were sought, because the system is large."


def find_equilibria(system: "System", top: Array | None = None) -> Equilibria:
    """`top` is the largest equilibrium, if the family has found it already."""
    found = [] if system.immigration else [np.zeros(system.size)]
    if system.threshold.side < 0 and not system.immigration and system.theorem().applies:
        return classified(system, found, "The theorem leaves no equilibrium but zero.")
    top = settle(system, system.extent) if top is None else top
    if system.size > SMALL:
        bottom = settle(system, 1e-6 * system.extent) if system.immigration or system.threshold.side > 0 else None
        return classified(system, found + _positive(system, [bottom, top]), EXTREMES, partial=True)
    # Under a monotone rule nothing lies above the largest equilibrium, which narrows the search.
    box = top if system.monotone and top is not None and _positive(system, [top]) else system.extent
    count = min(240 * system.size, 1200)
    masks = [np.ones(system.size, bool)]
    if not system.immigration:
        connections = system.connections()
        masks = closed_sets(connections, strong_groups(connections), 2**SMALL) or masks
    candidates = [top]
    for mask in masks:
        if (live := mask & (box > 0)).any():
            candidates += _on_face(system, live, box, count if mask.all() else max(90, count // len(masks)))
    method = f"Found by Newton's method from {count} starts or more; a search cannot prove that none was missed."
    return classified(system, found + _positive(system, candidates), method)


def _on_face(system: "System", live: Array, box: Array, count: int) -> list[Array | None]:
    """The equilibria in which only the `live` variables are above zero."""

    def lift(points: Array) -> Array:
        states = np.zeros((len(points), system.size))
        states[:, live] = points * box[live]
        return states

    ends = newton_many(lambda x: system.residual(lift(x))[:, live] / box[live], spread_starts(int(live.sum()), count))
    with np.errstate(all="ignore"):
        speed = np.abs(system.residual(lift(np.full((1, live.sum()), 0.37)))[:, live] / box[live]).max()
        close = np.abs(system.residual(lift(ends))[:, live] / box[live]).max(axis=1) <= 1e-7 * np.fmax(speed, 1)
    ends = ends[close & (ends.max(axis=1) > 1e-10)]
    return [refined(system, state, live) for state in lift(np.reshape(distinct(ends, 1e-4)[:200], (-1, live.sum())))]


def refined(system: "System", state: Array, live: Array) -> Array | None:
    """The equilibrium near a state, with all but the `live` variables held at zero."""
    rows = np.flatnonzero(live)

    def lift(x: Array) -> Array:
        full = np.zeros(system.size)
        full[rows] = x
        return full

    root = polish(
        lambda x: system.residual(lift(x))[rows],
        lambda x: matrices.block(system.residual_jacobian(lift(x)), rows),
        state[rows],
    )
    return None if root is None else lift(root)


def is_positive(system: "System", state: Array) -> bool:
    # At the critical value zero is a double root, which Newton's method only creeps towards.
    floor = (1e-10 if system.threshold.side else 1e-6) * np.minimum(system.extent, np.median(system.extent))
    return bool((state > floor).any() and (state <= system.upper * (1 + 1e-9)).all())


def _positive(system: "System", candidates: Iterable[Array | None]) -> list[Array]:
    return distinct([state for state in candidates if state is not None and is_positive(system, state)])


def settle(system: "System", start: Array) -> Array | None:
    """The equilibrium that the orbit from `start` ends at or circles round; None if none is found."""
    x, previous = start, None
    span = 50.0 if system.discrete else 20 / max(np.abs(system.jacobian(start).diagonal()).mean(), 1e-9)
    for _ in range(4 if system.discrete else 12):
        if (orbit := system.path(np.array([0.0, span]), x)).failure:
            if system.monotone:
                raise NumericalError(orbit.failure)
            return previous  # this start was ours, and a formula need not make sense so far out
        x = orbit.states[-1]
        if not system.immigration and (x <= 1e-11 * system.extent).all() and system.threshold.side <= 0:
            return np.zeros(system.size)
        live = np.ones(system.size, bool) if system.immigration else reachable(system.connections(), x > 0)
        root = refined(system, x, live) if live.any() else x
        if root is not None and np.allclose(root, x, rtol=1e-3, atol=1e-6 * x.max()):
            return root
        previous, span = root if root is not None and root.any() else previous, 3 * span
    if previous is None and system.discrete:  # an unstable point lies near the middle of the orbits round it
        states = system.path(np.arange(65), x).states
        return refined(system, states.mean(axis=0), states.max(axis=0) > 0) if states.any() else x
    return root if system.monotone else previous


def classified(system: "System", states: list[Array], method: str, *, partial: bool = False) -> Equilibria:
    states = sorted(states, key=lambda state: (round(float(system.total(state)), 9), *state[:SMALL]))
    points = [classify(system, state) for state in states[: 4 * MOST]]
    if len(neutral := [point for point in points if point.stability == "neutral"]) > 8:
        points = [point for point in points if point.stability != "neutral"] + [neutral[0], neutral[-1]]
        method, partial = "The neutral equilibria seem to form a continuum; two of them are listed.", True
    return Equilibria(points, method, partial or len(states) > 4 * MOST)


def spectrum(system: "System", state: Array) -> Array:
    """The eigenvalues at a state, leading first; none for a large system."""
    if not 0 < system.size <= EIGENVALUE_LIMIT:
        return np.zeros(0)
    with np.errstate(all="ignore"):
        jacobian = matrices.dense(system.jacobian(state))
    if not np.isfinite(jacobian).all():
        raise NumericalError("the slope of a formula is infinite at an equilibrium, so its stability is unknown")
    values = np.linalg.eigvals(jacobian)
    return values[np.argsort(-(np.abs(values) if system.discrete else values.real), kind="stable")]


def classify(system: "System", state: Array, known: int | None = None) -> Equilibrium:
    """`known` is the stability where theory gives it, as a key of STABILITY."""
    values = spectrum(system, state) if system.autonomous else np.zeros(0)
    if not state.any():
        known = system.threshold.side
    if len(values):
        excess = abs(values[0]) - 1 if system.discrete else values[0].real
        doubt = 1e-9 * (1 if system.discrete else np.abs(values).max())
        if known is None or (system.discrete and excess > 1e-6):  # too long a step overshoots whatever theory says
            known = int(excess > doubt) - int(excess < -doubt)
    return Equilibrium(state, STABILITY[_large_stability(system, state) if known is None else known], values)


def _large_stability(system: "System", state: Array) -> int:
    if system.monotone:
        # With no negative entry off its diagonal, J is stable exactly when −J⁻¹·1 is positive.
        return -1 if (matrices.solve(system.residual_jacobian(state), -np.ones(system.size)) > 0).all() else 1
    from scipy.sparse.linalg import ArpackError, eigs

    start = np.random.default_rng(0).random(system.size)
    which = "LM" if system.discrete else "LR"
    try:
        value = eigs(system.jacobian(state), k=1, which=which, v0=start, tol=1e-5, ncv=60, maxiter=300)[0][0]
    except ArpackError as error:
        raise NumericalError("the eigenvalues of an equilibrium did not converge: its stability is unknown") from error
    return 1 if (abs(value) - 1 if system.discrete else value.real) > 0 else -1


def positive_attractor(system: "System") -> bool:
    positive = [point for point in system.equilibria.points if point.state.any()]
    if any(point.stability != "unstable" for point in positive):
        return True
    if system.monotone:
        return bool(positive)
    starts = spread_starts(system.size, 60 if system.size <= 200 else 6) * system.extent
    starts = np.vstack([starts, system.initial, *(1.01 * point.state for point in positive)])
    if system.discrete:
        return bool(survivors(system.rule, starts, system.threshold.value, float(system.extent.max())).any())
    span = 1e3 / max(abs(np.diagonal(matrices.dense(system.jacobian(system.initial)))).min(), 1e-6)
    ends = (system.end_of(np.minimum(1.01 * point.state, system.upper), span) for point in positive)
    return any((end > 1e-6 * system.extent).any() for end in ends)


def survivors(step: Callable[[Array], Array], starts: Array, growth: float, scale: float) -> Array:
    """Which orbits of a map stay away from zero, though a small population shrinks by the factor `growth`."""
    x, window = starts, 250
    peak = before = np.zeros(len(starts))
    with np.errstate(all="ignore"):
        for _ in range(8):
            jobs.check()
            before, peak = peak, np.zeros(len(starts))
            for _ in range(window):
                x = step(x)
                peak = np.maximum(peak, x.sum(axis=1))
            if not (x.sum(axis=1) > 1e-12 * scale).any():
                return np.zeros(len(starts), bool)
        # An orbit that is still falling at a fair part of the rate near zero is on its way there.
        falling = np.log(peak / before) < 0.1 * window * np.log(growth)
    return (x.sum(axis=1) > 1e-12 * scale) & ~falling
