"""Random runs that carry the uncertainty of fitted values."""

import numpy as np

from skerry.core.editing.doubts import source_of
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError
from skerry.core.families import family_named, system_of
from skerry.core.project.project import Project
from skerry.core.system.sampler import Batch, Runs, Sampler
from skerry.core.system.system import System

_CARRIED = "The runs carry the uncertainty of the fitted values, drawn anew every few runs."


def uncertain_slots(project: Project) -> dict[int, Slot]:
    """The values that still stand as they were fitted, by their row in the covariance."""
    slots = {f"settings/{field.name}": Slot("setting", field.name) for field in family_named(project.model).settings}
    if project.kernel:
        slots["kernel/mean_distance"] = Slot("kernel", "mean_distance")
    places = enumerate(project.covariance.places if project.covariance else ())
    return {
        row: slots[place] for row, place in places if place in slots and source_of(project, slots[place]) == "fitted"
    }


class UncertainSampler(Sampler):
    """Each chunk draws the fitted values from the normal approximation to their likelihood."""

    def __init__(self, system: System) -> None:
        project, self.slots = system.project, uncertain_slots(system.project)
        if not self.slots or project.covariance is None:
            raise InputError("no value has a known uncertainty: fit the model to surveys, and apply the fit")
        rows, inner = list(self.slots), system.sampler()
        self.project, self.size, self.inner = project, system.size, inner
        self.logged = np.array(project.covariance.logged)[rows]
        self.covariance = np.array(project.covariance.matrix)[np.ix_(rows, rows)]
        if np.linalg.eigvalsh(self.covariance)[0] < -1e-9 * np.abs(self.covariance).max():
            raise InputError("covariance: it gives some combination of the values a negative variance")
        self.centre = np.array(
            [system.values.number(slot.read(project)[0], slot.field(project), slot.key) for slot in self.slots.values()]
        )
        self.method, self.warnings, self.holds_gil = inner.method, inner.warnings, inner.holds_gil
        self.notes = [*inner.notes, _CARRIED]

    def remarks(self, until: float) -> tuple[list[str], list[str]]:
        notes, warnings = self.inner.remarks(until)
        return [*notes, _CARRIED], warnings

    def chunk_size(self, until: float) -> int:
        return min(self.inner.chunk_size(until), 10) if self.size <= 500 else 40  # a large model is slow to build

    def run(self, batch: Batch) -> Runs:
        generator, project = np.random.default_rng(batch.seed.spawn(1)[0]), self.project
        shift = generator.multivariate_normal(np.zeros(len(self.centre)), self.covariance, check_valid="ignore")
        values = np.where(self.logged, self.centre * np.exp(np.clip(shift, -30, 30)), self.centre + shift)
        for slot, value in zip(self.slots.values(), values.tolist(), strict=True):
            field = slot.field(project)
            project = slot.assign(project, min(max(value, field.low + 1e-300 * field.positive), field.high))
        return system_of(project).sampler().run(batch)
