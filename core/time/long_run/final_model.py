"""The constant model that is left when a timeline is over, with its answers put back among all the patches."""

from copy import copy
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.dates import present
from skerry.core.solving.answers import Equilibria, Findings
from skerry.core.system.removal import keeping_only
from skerry.core.time.values.model_at_time import ModelAtTime


class FinalModel:
    """The plain system at time `since`, without the patches that are absent then."""

    def __init__(self, model: ModelAtTime, since: float) -> None:
        self._rows, self._layout = np.flatnonzero(present(model.project, since)), model.base.layout
        self._variables = model.present(since)
        whole = model.at(since)
        lost = not self._variables.all()
        self.system = whole.family.build(keeping_only(whole.project, whole.family, self._rows)) if lost else whole

    def placed(self, state: Array) -> Array:
        whole = np.zeros(self._layout.size)
        whole[self._variables] = state
        return whole

    def equilibria(self) -> Equilibria:
        found = self.system.equilibria
        return replace(found, points=[replace(point, state=self.placed(point.state)) for point in found.points])

    def findings(self, start: Array) -> Findings:
        """The family's findings, given the state that the timeline leaves."""
        started = copy(self.system)
        started.initial = start[self._variables]
        found = started.findings()
        if len(found.labels) != self.system.size:
            return found
        labels = np.full(self._layout.size, "absent", object)
        labels[self._variables] = found.labels
        return replace(found, labels=labels.tolist())
