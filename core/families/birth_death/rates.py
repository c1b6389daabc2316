"""The rates of the birth-death chain in one state of the environment, and their mean field."""

import math

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, quoted
from skerry.core.formula.profile import Profile
from skerry.core.models.values import Values, check_shares
from skerry.core.numerics import matrices

RATE_FIELDS = ("birth", "death", "emigration", "immigration", "crowding")


class Rates:
    def __init__(self, values: Values) -> None:
        self.values, project = values, values.project
        self.capacity, self.period = values.patch("capacity"), values.setting("period")
        self.blocked_die = values.setting("blocked_migrants") == "die"
        self.birth, self.death, self.emigration, self.immigration, crowding = map(values.patch_profile, RATE_FIELDS)
        self.crowding = Profile(np.nan_to_num(crowding.fixed), crowding.groups)
        self.plain_crowding = project.patches.column("crowding").unset
        self.own_crowding = not self.plain_crowding.all()
        self.share = values.link_profile()
        self.size, self.source, self.target = len(self.capacity), project.links.source, project.links.target
        self.leaving, self.arriving = matrices.Tally(self.source, self.size), matrices.Tally(self.target, self.size)
        self.profiles = (self.birth, self.death, self.emigration, self.immigration, self.crowding, self.share)
        self.seasonal = any("t" in profile.variables for profile in self.profiles)
        with np.errstate(all="ignore"):
            self._check()

    def phase(self, t: float | Array) -> float | Array:
        """Formulas see the time since the period began."""
        return t % self.period if self.period else t

    @cached_property
    def sample_times(self) -> Array:
        """A column of times across the period, at which assumptions are checked."""
        if not (self.seasonal and self.period):
            return np.zeros((1, 1))
        count = 257 if self.size + len(self.source) < 2000 else 13
        return np.linspace(0, self.period, count, endpoint=False)[:, None]

    def sample_counts(self, count: int = 33) -> Array:
        return np.linspace(0, 1, count)[:, None] * self.capacity

    def _check(self) -> None:
        """Sample the formulas across their range. Simulation checks each value again as it uses it."""
        times, values = self.sample_times, self.values
        for name, profile in zip((*RATE_FIELDS, "rate"), self.profiles, strict=True):
            if not profile.groups:
                continue
            n = self.sample_counts()[:, None, :] if "n" in profile.variables else np.zeros((1, 1, len(profile.fixed)))
            sampled = profile(n, times if "t" in profile.variables else times[:1])
            if len(bad := np.argwhere(~((sampled >= -1e-12) & np.isfinite(sampled)))):
                *at, row = bad[0]
                at = [0, 0, *at][-2:]
                where = {"n": n[at[0], 0, row], "t": times[at[1], 0]}
                place = values.link_place(row) if name == "rate" else values.patch_place(name)(row)
                raise InputError(
                    f"{place}: it is {sampled[tuple(bad[0])]:.4g} at "
                    f"{', '.join(f'{key} = {where[key]:.4g}' for key in sorted(profile.variables))}, "
                    "and must be 0 or more"
                )
        sums = np.atleast_2d(self.leaving(self.share(0.0, times)))
        check_shares(
            values.project, sums, lambda sample: f" at t = {times[sample, 0]:.4g}" if self.share.groups else ""
        )
        if self.own_crowding and len(over := np.argwhere(self(np.tile(self.capacity, (len(times), 1)), times) > 1e-9)):
            raise InputError(
                f"patch {quoted(values.project.patches.ids[over[0][1]])}, crowding: "
                "births outrun losses when the patch "
                "is full, so it would overflow: raise the capacity or let crowding fall to 0"
            )

    def room(self, x: Array, t: float | Array) -> tuple[Array, Array]:
        """The vacant share of each patch, and the factor by which crowding lowers births."""
        vacant = 1 - x / self.capacity
        return vacant, np.where(self.plain_crowding, vacant, self.crowding(x, t)) if self.own_crowding else vacant

    def events(self, x: Array, t: float | Array = 0.0) -> tuple[Array, Array, Array]:
        """The rates of gain and of loss on each patch, and of moves along each link."""
        t = self.phase(t)
        vacant, crowding = self.room(x, t)
        emigrants = self.emigration(x, t) * x
        heading = emigrants[..., self.source] * self.share(0.0, t)
        moves = heading * vacant[..., self.target]
        gain = self.birth(0.0, t) * x * crowding + self.immigration(0.0, t) * (self.capacity - x)
        return gain, self.death(0.0, t) * x + emigrants - self.leaving(moves if self.blocked_die else heading), moves

    def __call__(self, x: Array, t: float | Array = 0.0) -> Array:
        gain, loss, moves = self.events(x, t)
        return gain - loss + self.arriving(moves) - self.leaving(moves)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        phase, source, target = self.phase(t), self.source, self.target
        vacant, crowding = self.room(x, phase)
        with np.errstate(all="ignore"):
            crowding_slope = np.where(self.plain_crowding, -1 / self.capacity, self.crowding.slope(x, phase))
            emigration, share = self.emigration(x, phase), self.share(0.0, phase)
            leaving_slope = emigration + np.where(x > 0, x * self.emigration.slope(x, phase), 0.0)
            births = self.birth(0.0, phase) * (crowding + np.where(x > 0, x * crowding_slope, 0.0))
        blocking = (emigration * x)[source] * share / self.capacity[target]
        diagonal = (
            births - self.immigration(0.0, phase) - self.death(0.0, phase) - leaving_slope - self.arriving(blocking)
        )
        rows, columns, values = target, source, leaving_slope[source] * share * vacant[target]
        if not self.blocked_die:  # those who meet a full patch stay home
            diagonal = diagonal + leaving_slope * self.leaving(share * (1 - vacant[target]))
            rows, columns = np.concatenate([target, source]), np.concatenate([source, target])
            values = np.concatenate([values, blocking])
        return matrices.assemble(self.size, rows, columns, values, diagonal)

    def rare(self, t: float | Array = 0.0) -> tuple[Array, Array]:
        """The diagonal and the link entries of the growth matrix of a rare population, without immigration."""
        t, zero = self.phase(t), np.zeros(self.size)
        emigration = self.emigration(zero, t)
        own = self.birth(0.0, t) * self.room(zero, t)[1] - self.death(0.0, t) - emigration
        return own, emigration[..., self.source] * self.share(0.0, t)

    def rare_matrix(self, t: float = 0.0) -> Matrix:
        own, moved = self.rare(t)
        return matrices.assemble(self.size, self.target, self.source, moved, own)

    @cached_property
    def speed(self) -> float:
        """About the fastest rate in the growth matrix."""
        own, moved = self.rare(self.sample_times)
        return float((np.abs(own) + self.leaving(moved)).max(initial=0))

    @cached_property
    def max_step(self) -> float:
        """A step short enough that a solver cannot jump over a short season."""
        if not self.seasonal:
            return math.inf
        span = self.period or 100.0
        edges = np.linspace(0, span, 4097 if self.size < 200 else 257)[:, None]
        shortest = len(edges) / 8
        with np.errstate(all="ignore"):
            for profile in self.profiles:
                if "t" in profile.variables:
                    half = self.capacity / 2 if "n" in profile.variables else 0.0
                    low, high = profile.bounds((half, half), (edges[:-1], edges[1:]))
                    sudden = ((high - low) > 0.05 * (high.max(axis=0) - low.min(axis=0))).any(axis=1)
                    if len(jumps := np.flatnonzero(sudden)):
                        gaps = np.diff(jumps, append=jumps[0] + len(sudden))
                        alone = (high.max(axis=0) > np.maximum(low.max(axis=0), 0) * 1.5 + 1e-12).any()
                        shortest = min(shortest, 0.25 if alone else gaps[gaps > 1].min(initial=shortest) / 2)
        return float(span * shortest / len(edges))
