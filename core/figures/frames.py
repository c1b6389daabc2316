"""What the map shows at each position of the time slider: the surveys, and then a forecast or a single path."""

from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.figures.colors import GREY, VIRIDIS
from skerry.core.figures.landscape import PatchValues
from skerry.core.figures.sizes import FEW, sizes_at
from skerry.core.project.surveys import SurveyHistory
from skerry.core.solving.answers import Trajectory
from skerry.core.system.system import System
from skerry.core.tables import shown

SEEN = (("Not visited", GREY), ("Empty", VIRIDIS[0]), ("Occupied", VIRIDIS[-1]))
"""Empty and occupied have the colours of the chances 0 and 1, so that the forecast carries on from them."""


@dataclass(frozen=True, eq=False)
class Frames:
    """With neither surveys nor a future there is one frame, which shows the patches' sizes."""

    system: System
    surveys: SurveyHistory | None = None
    future: Trajectory | None = None
    is_forecast: bool = False
    """Whether the future holds the typical states of many runs."""

    @cached_property
    def past(self) -> int:
        """How many of the frames are surveys."""
        return len(self.surveys.times) if self.surveys else 0

    @cached_property
    def times(self) -> Array:
        """The last survey stands for time 0."""
        parts = [self.surveys.times] if self.surveys else []
        parts += [self.future.times[bool(self.past) :]] if self.future else []
        return np.concatenate(parts) if parts else np.zeros(1)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def year_zero(self) -> float:
        """What is added to a time to give its place on the axis: a calendar year, or 0."""
        return (self.surveys.last_year or 0.0) if self.surveys else 0.0

    def nearest(self, time: float) -> int:
        return int(np.abs(self.times - time).argmin())

    def date(self, frame: int) -> str:
        if self.surveys and frame < self.past and not self.year_zero:
            return self.surveys.names[frame]
        time = float(self.times[frame])
        return shown(self.year_zero + time, 6) if self.year_zero else f"t = {shown(time, 4)}"

    def step(self, frame: int) -> int | None:
        """The frame's place among the future's states; None for a survey."""
        if self.future is None or frame < self.past:
            return None
        return frame - self.past + bool(self.past)

    def state(self, frame: int) -> Array | None:
        step = self.step(frame)
        return None if step is None or self.future is None else self.future.states[step]

    def fullness(self, frame: int) -> Array:
        """Of each patch, from 0 to 1. Without any limit to the room, it is a share of the largest number met."""
        system, state = self.system, self.state(frame)
        if state is None:
            return np.zeros(len(system.project.patches))
        if self._is_bounded:
            return np.clip(system.fullness(state), 0, 1)
        return np.clip(system.layout.per_patch(state) / (self._largest or 1), 0, 1)

    @cached_property
    def _is_bounded(self) -> bool:
        return bool(np.isfinite(self.system.upper).any())

    @cached_property
    def _largest(self) -> float:
        assert self.future
        return float(self.system.layout.per_patch(self.future.states).max(initial=0))

    def prepared(self) -> "Frames":
        """With the slow parts worked out, so that a worker can do them before the window asks."""
        if self.future and (not self._is_bounded or self.is_forecast):
            _ = self._largest
        return self

    @property
    def quantity(self) -> str:
        """What a patch's part of a state is."""
        if not self.is_forecast:
            return self.system.family.quantity
        return "Chance of being occupied" if self.system.family.occupancy else "Median number"

    def shading(self, frame: int) -> PatchValues | None:
        """None where the patches keep their own colours, or show how full they are."""
        system, state = self.system, self.state(frame)
        if self.surveys and frame < self.past:
            return _survey_shading(self.surveys, frame)
        if state is None:
            field = system.values.fields[system.family.size_field]
            return PatchValues(field.caption(system.project), sizes_at(system))
        if not self.is_forecast or (len(system.project.patches) <= FEW and not self.past):
            return None
        top = 1.0 if system.family.occupancy else self._largest
        return PatchValues(f"{self.quantity}, {self.date(frame)}", system.layout.per_patch(state), top)

    def remark(self, frame: int) -> str:
        """What the fill of a patch in its own colour means, where that is not plain."""
        if not self.is_forecast or self.shading(frame):
            return ""
        return f"Fill: {self.quantity.lower()}, {self.date(frame)}."


def _survey_shading(surveys: SurveyHistory, frame: int) -> PatchValues:
    records, label = surveys.records[frame], f"Survey {surveys.names[frame]}"
    if surveys.are_counts and not np.isnan(records).any():
        return PatchValues(label, records, float(np.nanmax(surveys.records)))
    return PatchValues(label, np.nan_to_num(1 + np.sign(records)).astype(int), categories=SEEN)
