"""Deterministic trajectories, single random runs, and the spread around the mean field."""

import math
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError, TooLargeError
from skerry.core.numerics import matrices
from skerry.core.numerics.integrate import PRECISE, SKETCH, integrate
from skerry.core.solving.answers import Trajectory
from skerry.core.system.capabilities import Chained
from skerry.core.system.sampler import Batch
from skerry.core.system.system import System

SPREAD_LIMIT = 150  # state variables


def output_times(system: System, until: float, points: int = 401) -> Array:
    """Evenly spaced times from 0; whole steps for a map."""
    if not 0 <= until < math.inf:
        raise InputError(f"the time to run until is {until:g}, and must be 0 or more")
    if system.discrete and until != int(until):
        raise InputError(f"this model moves in whole steps, so it cannot run until {until:g}")
    if system.discrete and until > 1e8:
        raise TooLargeError(f"{until:g} steps are too many: the limit is 100,000,000")
    points = max(11, min(points, 5_000_000 // max(system.size, 1)))
    times = np.linspace(0, until, points)
    return np.unique(np.round(times) if system.discrete else times)


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError("a seed cannot be negative")


def trajectory(
    system: System, until: float, start: Array | None = None, seed: int = 0, tolerance: float = PRECISE
) -> Trajectory:
    check_seed(seed)
    points = 401 if system.autonomous else 801
    if system.discrete:
        points = 2001
    elif tolerance >= SKETCH:
        points = 81
    return system.path(output_times(system, until, points), system.initial if start is None else start, seed, tolerance)


def random_runs(system: System, until: float, count: int, seed: int) -> tuple[list[Trajectory], list[str]]:
    """Whole paths of the random model, and notes on what was rounded."""
    check_seed(seed)
    times, sampler = output_times(system, until), system.sampler()
    runs = sampler.run(Batch(np.random.SeedSequence(seed), count, times, keep=count))
    first = [Trajectory(times, path, spells=runs.spells, strikes=runs.strikes) for path in runs.paths[:1]]
    return [*first, *(Trajectory(times, path) for path in runs.paths[1:])], sampler.remarks(until)[0]


@dataclass(frozen=True)
class Spread:
    """The diffusion approximation: a normal distribution around the mean field."""

    times: Array
    mean: Array
    covariance: Array
    """[time, variable, variable]"""

    @property
    def deviation(self) -> Array:
        return np.sqrt(np.maximum(np.diagonal(self.covariance, axis1=1, axis2=2), 0))

    @property
    def warning(self) -> str:
        near = (self.mean < 2 * self.deviation).any()
        return "The bands reach zero, where the diffusion approximation fails: use random runs there." if near else ""


class _Diffusion:
    def __init__(self, system: System) -> None:
        self.system, self.events = system, Chained.required(system).event_chain()
        if self.events.switch_rates:
            raise InputError("spread is not defined in a random environment: use random runs")
        if system.size > SPREAD_LIMIT:
            raise TooLargeError(f"spread takes up to {SPREAD_LIMIT} variables, not {system.size:,}: use random runs")
        self.jumps = self.events.jumps()

    def noise(self, x: Array, t: float) -> Array:
        """G = Σ jump·jumpᵀ × rate."""
        return (self.jumps.T * self.events.rates(x, t, 0)) @ self.jumps


def spread(system: System, until: float) -> Spread:
    """Integrate dΣ/dt = HΣ + ΣHᵀ + G along the mean, from a start that is known exactly."""
    diffusion, size = _Diffusion(system), system.size
    times = output_times(system, until, min(201, 4_000_000 // max(size, 1) ** 2))

    def rate(flat: Array, t: float) -> Array:
        x, covariance = flat[:size], flat[size:].reshape(size, size)
        drift = matrices.dense(system.jacobian(x, t)) @ covariance
        return np.concatenate([system.rule(x, t), (drift + drift.T + diffusion.noise(x, t)).ravel()])

    # A patch that starts occupied by chance, and not for certain, has a variance from the outset.
    chance = diffusion.events.start % 1
    start = np.concatenate([system.initial, np.diag(chance * (1 - chance)).ravel()])
    flat = integrate(rate, start, times, schedule=diffusion.events.schedule, tolerance=1e-8, switched=system.switched)
    jobs.check()
    return Spread(times, flat[:, :size], flat[:, size:].reshape(len(times), size, size))


def stationary_covariance(system: System, state: Array) -> Array:
    """Solve HΣ + ΣHᵀ + G = 0 at a stable equilibrium."""
    from scipy.linalg import solve_continuous_lyapunov

    return solve_continuous_lyapunov(matrices.dense(system.jacobian(state)), -_Diffusion(system).noise(state, 0.0))
