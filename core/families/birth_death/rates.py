"""The rates of the birth-death chain in one state of the environment, and their mean field."""

import math

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.families.birth_death.checks import RATE_FIELDS, check
from skerry.core.formula import claims
from skerry.core.formula.profile import Profile
from skerry.core.formula.switches import softened, switch_levels
from skerry.core.numerics import matrices
from skerry.core.solving.timing import schedule_of
from skerry.core.system.values import Values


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
        self.schedule = schedule_of(self.profiles, self.period, self.capacity)
        self.year = (0.0, math.nextafter(self.period, 0) if self.period else math.inf)
        """The values of `t` that formulas can see."""
        self._emigration, self._crowding = softened(self.emigration), softened(self.crowding)
        self.switched = self._emigration is not self.emigration or self._crowding is not self.crowding
        with np.errstate(all="ignore"):
            self.unsettled = check(self)
        self.no_immigration = claims.within(self.immigration, -math.inf, 0.0, t=self.year)

    def phase(self, t: float | Array) -> float | Array:
        """Formulas see the time since the period began."""
        return t % self.period if self.period else t

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Times that resolve every season, and their weights in a mean over the period."""
        return self.schedule.quadrature() if self.schedule and self.period else (np.zeros(1), np.ones(1))

    @cached_property
    def keeps_order(self) -> bool:
        """If emigration per head never falls with density, a fuller patch never sends fewer to another."""
        return bool(claims.never_falls(self.emigration, (0.0, self.capacity), self.year).holds.all())

    @cached_property
    def switch_levels(self) -> Array:
        return switch_levels((self.emigration, self.crowding), self.capacity)

    def room(self, x: Array, t: float | Array) -> tuple[Array, Array]:
        """The vacant share of each patch, and the factor by which crowding lowers births."""
        vacant = 1 - x / self.capacity
        return vacant, np.where(self.plain_crowding, vacant, self._crowding(x, t)) if self.own_crowding else vacant

    def flows(self, x: Array, t: float | Array = 0.0) -> tuple[Array, Array, Array]:
        """The rates of gain and of loss on each patch, and of moves along each link."""
        t = self.phase(t)
        gain, deaths, emigrants = self.within_patches(x, t)
        heading = emigrants[..., self.source] * self.share(0.0, t)
        moves = heading * (1 - x / self.capacity)[..., self.target]
        return gain, deaths + emigrants - self.leaving(moves if self.blocked_die else heading), moves

    def within_patches(self, x: Array, phase: float | Array) -> tuple[Array, Array, Array]:
        """The rates of births with immigration from outside, of deaths, and of departures."""
        crowding = self.room(x, phase)[1]
        gain = self.birth(0.0, phase) * x * crowding + self.immigration(0.0, phase) * (self.capacity - x)
        return gain, self.death(0.0, phase) * x, self._emigration(x, phase) * x

    def __call__(self, x: Array, t: float | Array = 0.0) -> Array:
        gain, loss, moves = self.flows(x, t)
        return gain - loss + self.arriving(moves) - self.leaving(moves)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        phase, source, target = self.phase(t), self.source, self.target
        vacant, crowding = self.room(x, phase)
        with np.errstate(all="ignore"):
            crowding_slope = np.where(self.plain_crowding, -1 / self.capacity, self._crowding.slope(x, phase))
            emigration, share = self._emigration(x, phase), self.share(0.0, phase)
            leaving_slope = emigration + np.where(x > 0, x * self._emigration.slope(x, phase), 0.0)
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
    def mean_moved(self) -> Array:
        """Each link's entry in the growth matrix of a rare population, on average over the period."""
        (times, weights), mean = self.quadrature, np.zeros(len(self.source))
        batch = max(1, 10**6 // max(self.size + len(self.source), 1))
        for first in range(0, len(times), batch):
            some = weights[first : first + batch]
            mean += some @ np.broadcast_to(self.rare(times[first : first + batch, None])[1], (len(some), len(mean)))
        return mean
