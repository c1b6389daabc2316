"""What each patch adds to the typical total, from one pass forward through random years and one back.

The pass back is the adjoint method. It finds the slope of the mean log total to whatever each patch sends at each time.
A patch's worth is then that of its residents and its emigrants, and a change to one patch is priced by following that
patch alone. These are estimates: they are linear in the effect on other patches, and they leave out the luck of
individuals.
"""

from dataclasses import replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.survival.histories import (
    Conditions,
    Histories,
    StepOfPatches,
    Stepper,
    changing,
    nudges,
    require_finite,
    step_times,
    without_moves,
)
from skerry.core.analysis.survival.outcomes import HARDLY_ANY
from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.project.project import Project
from skerry.core.system.exchange import Exchanging
from skerry.core.system.layout import Layout
from skerry.core.time.timeline.events import Events

MOST_HISTORIES, USUAL_HISTORIES, FEWEST_HISTORIES = 128, 32, 8
STATES_FOR_MOST, MOST_STATES = 500_000, 8_000_000  # histories × steps × variables
STEEPEST = 10.0
"""The most that the log total may seem to change per relative change in a whole state. Chaos makes slopes explode."""


def has_mean_field(project: Project) -> bool:
    return Exchanging.of(changing(project).base) is not None


def work_of_a_pass(project: Project, until: float, histories: int) -> float:
    """Roughly the microseconds of one pass forward."""
    world = changing(project)
    each_history = world.size * (0.3 if world.family.uses_kernel else 0.1 * world.layout.depth)
    each_history += 0.01 * len(project.links) + 100 * world.random
    return len(step_times(world, until)) * (300 + histories * each_history)


def usual_histories(project: Project, until: float) -> int:
    """One if all years are alike, and otherwise as many as are quick."""
    world = changing(project)
    if not (world.random or world.discrete):
        return 1
    if not world.random and not world.base.sampler().random_years:
        return 1
    each = len(step_times(world, until)) * world.size
    if any(catastrophe.reach == "local" for catastrophe in project.catastrophes):  # their strikes are slow to draw
        return FEWEST_HISTORIES
    count = max(min(STATES_FOR_MOST // each, MOST_HISTORIES), min(MOST_STATES // each, USUAL_HISTORIES))
    return max(count, FEWEST_HISTORIES)


class MeanField:
    """The project's mean field through `count` random histories. Arrays of states are [time, history, variable]."""

    def __init__(
        self, project: Project, until: float, count: int, seed: int | None, *, silent: Array | None = None
    ) -> None:
        """Without a seed the years are average. The `silent` patches receive but neither send nor count."""
        world = changing(project)
        self.project, self.layout, self.count, self.seed = project, world.layout, count, seed
        self.times = step_times(world, until)
        self._stepper = Stepper(world, self.times, count, seed)
        self.counted = world.base.counted
        self._heard = 1.0 if silent is None else self.layout.spread(~silent, pools=True)
        shape = (len(self.times), count, world.size)
        jobs.require_memory(32.0 * np.prod(shape), "following the mean of the runs", "shorten the horizon")
        self.states, self.arrivals, self.sent = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self.conditions: list[list[Conditions]] = []
        with np.errstate(all="ignore"):
            self._follow(Histories(world, self.times, count, seed or 0))
        require_finite(self.states)
        self.totals = (self.states * self._heard) @ self.counted
        """[time, history]"""

    def _follow(self, histories: Histories) -> None:
        self.states[0] = self._stepper.start()
        for index in range(len(self.times) - 1):
            self.conditions.append(histories.conditions(index, self.states[index]))
            for conditions in self.conditions[-1]:
                rows = conditions.rows
                x = self.states[index, rows]
                step = self._stepper.step(conditions, x)
                self.sent[index, rows] = sent = step.sent(x)
                self.arrivals[index, rows] = arrivals = step.exchange.routes.arrivals(sent * self._heard)
                after = step.after(x, arrivals, step.damping(x, arrivals))
                self.states[index + 1, rows] = step.confined(after)

    def of(self, variant: Project) -> "MeanField":
        """That of another project, through the same histories."""
        return MeanField(variant, float(self.times[-1]), self.count, self.seed)

    @cached_property
    def since(self) -> float:
        """When the typical total starts to count: half way, or at once if hardly anybody is left by then."""
        half = float(self.times[-1]) / 2
        return half if self.mean_log_total(half) >= np.log1p(HARDLY_ANY) else 0.0

    def mean_log_total(self, since: float) -> float:
        """The mean of log(1 + total), over the histories and the times from `since` on."""
        return float(np.log1p(self.totals[self.times >= since]).mean())

    def prices(self, since: float) -> "Prices":
        return Prices(self, since)

    def worth_of_sending(self, of_total: Array) -> Array:
        """The pass back. `of_total` is the slope of the mean log total to the total at each time in each history."""
        events, sending = Events(without_moves(self.project), float(self.times[-1])), np.zeros(self.states.shape)
        counted = self.counted * self._heard
        worth = of_total[-1, :, None] * counted
        for index in reversed(range(len(self.times) - 1)):
            for conditions in self.conditions[index]:
                rows = conditions.rows
                x, arrivals = self.states[index, rows], self.arrivals[index, rows]
                step = replace(self._stepper.step(conditions, x), events=events)
                sending[index, rows], worth[rows] = self._step_back(step, x, arrivals, worth[rows])
            worth = worth + of_total[index, :, None] * counted
            steepness = self.count * np.abs(worth * self.states[index]).sum(axis=1, keepdims=True)
            worth = np.nan_to_num(worth / np.maximum(steepness / STEEPEST, 1), posinf=0, neginf=0)
        return sending

    def _step_back(self, step: StepOfPatches, x: Array, arrivals: Array, worth: Array) -> tuple[Array, Array]:
        """From the worth of the states after a step: that of what is sent in it, and that of the states before it."""
        damping = step.damping(x, arrivals)
        after, sent = step.after(x, arrivals, damping), step.sent(x)
        of_arrivals, of_states = np.zeros(x.shape), np.zeros(x.shape)
        for nudge in nudges(step.plain, arrivals):
            gain = worth * (step.after(x, arrivals + nudge, damping) - after)
            np.divide(_within_patch(self.layout, gain), nudge, out=of_arrivals, where=nudge > 0)
        of_sending = step.exchange.routes.worth_of_sending(of_arrivals)
        for nudge in nudges(step.plain, x):
            gain = worth * (step.after(x + nudge, arrivals, damping) - after)
            gain += of_sending * self._heard * (step.sent(x + nudge) - sent)
            np.divide(_within_patch(self.layout, gain), nudge, out=of_states, where=nudge > 0)
        return of_sending, of_states

    def followed_alone(self, variant: Project) -> tuple[Array, Array]:
        """The states and what is sent, if each patch had the variant's values and the arrivals that it has now."""
        stepper = Stepper(changing(without_moves(variant)), self.times, self.count, self.seed)
        states, sent = np.zeros(self.states.shape), np.zeros(self.states.shape)
        states[0] = stepper.start()
        with np.errstate(all="ignore"):
            for index, groups in enumerate(self.conditions):
                for conditions in groups:
                    rows = conditions.rows
                    x, arrivals = states[index, rows], self.arrivals[index, rows]
                    step = stepper.step(conditions, self.states[index, rows])
                    sent[index, rows] = step.sent(x)
                    after = step.after(x, arrivals, step.damping(x, arrivals))
                    states[index + 1, rows] = step.confined(after)
        require_finite(states)
        return states, sent


class Prices:
    """What one more resident, and one more emigrant, of each patch at each time adds to the mean log total."""

    def __init__(self, field: MeanField, since: float) -> None:
        counts = (field.times >= since)[:, None]
        self.field, self._of_total = field, counts / (counts.sum() * field.count * (1 + field.totals))

    @cached_property
    def _of_sending(self) -> Array:
        with np.errstate(all="ignore"):
            return self.field.worth_of_sending(self._of_total)

    def _worth(self, states: Array, sent: Array) -> Array:
        residents = np.einsum("th,thv->v", self._of_total, states) * self.field.counted
        emigrants = np.einsum("thv,thv->v", self._of_sending, sent)
        return self.field.layout.per_patch(residents + emigrants)

    def worth_of_patches(self) -> Array:
        """The fall in the mean log total if each patch were lost; for a silent one, the rise if it were there."""
        return self._worth(self.field.states, self.field.sent)

    @cached_property
    def _worth_without_moves(self) -> Array:
        project = self.field.project
        if without_moves(project).timeline == project.timeline:
            return self.worth_of_patches()
        return self._worth(*self.field.followed_alone(project))

    def gains_by_patch(self, variant: Project) -> Array:
        """For each patch, the rise in the mean log total if it alone were as in the variant."""
        return self._worth(*self.field.followed_alone(variant)) - self._worth_without_moves


def _within_patch(layout: Layout, values: Array) -> Array:
    """For each variable, the sum over its own patch. A variable in a pool stands alone."""
    if layout.one_per_patch:
        return values
    return np.where(layout.patch_of < 0, values, layout.spread(layout.per_patch(values)))
