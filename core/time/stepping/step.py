"""The one definition of a step.

Trajectories, random runs, the growth of a small population and the mean field behind advice all take this step.
They differ in how each part is worked out, and never in the order of the parts.
"""

from abc import ABC, abstractmethod
from typing import final

from skerry.core.arrays import Array
from skerry.core.time.timeline.events import Events, Management
from skerry.core.time.values.model_at_time import ModelAtTime


class Step(ABC):
    """A way of taking states through a step. The states are recorded between two steps."""

    model: ModelAtTime
    events: Events

    @final
    def take(self, x: Array, now: float, end: float) -> Array:
        """The states at `end`. For a map that is `now` + 1."""
        x = self.after_strikes(x, now)
        after = self.after_growth(x, now, self.events.before_dispersal(end))

        present = self.model.present(now)
        if not present.all():  # whoever moves to an absent patch is lost
            after = after * present

        self.change_environment(x, end)
        for date in self.events.dates_between(now, end):
            after = self.after_events(after, date, self.events.after_step(date))
        return after

    def after_strikes(self, x: Array, now: float) -> Array:
        """Catastrophes strike, and their spells begin. A step without chance has none."""
        return x

    @abstractmethod
    def after_growth(self, x: Array, now: float, before_dispersal: Management | None) -> Array:
        """The family's own growth and dispersal with the values of `now`, and any events between the two."""

    def change_environment(self, x: Array, time: float) -> None:  # noqa: B027
        """Spells may end and the environment may switch. `x` is the population that the step began with."""

    @abstractmethod
    def after_events(self, x: Array, date: float, events: Management) -> Array:
        """The events of this date act, with the values of the date and of the new state of the environment."""
