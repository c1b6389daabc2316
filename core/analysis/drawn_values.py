"""Drawing fitted values from their uncertainty, and random runs that carry it."""

from collections.abc import Container

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.doubts import parameters_in_use, source_of
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError
from skerry.core.families import family_named, system_of
from skerry.core.project.project import Project
from skerry.core.system.sampler import Batch, Runs, Sampler, Shifts
from skerry.core.system.system import System

_CARRIED = "The runs carry the uncertainty of the fitted values."
SLOW_TO_BUILD = 500  # patches above which a draw costs more than ten runs do
RUNS_PER_DRAW, MOST_RUNS_PER_DRAW, MOST_RUNS_PER_DISTANCE = 10, 25, 50
BUILDING_WORK = 250  # for each patch of a large landscape, in the microseconds of `Sampler.work`


def uncertain_slots(project: Project) -> dict[int, Slot]:
    """The values that still stand as they were fitted, by their row in the covariance."""
    slots = {f"settings/{field.name}": Slot("setting", field.name) for field in family_named(project.model).settings}
    if project.kernel:
        slots["kernel/mean_distance"] = Slot("kernel", "mean_distance")
    places = enumerate(project.covariance.places if project.covariance else ())
    return {
        row: slots[place] for row, place in places if place in slots and source_of(project, slots[place]) == "fitted"
    }


class FittedValues:
    """The normal approximation to the likelihood of a project's fitted values."""

    def __init__(self, system: System) -> None:
        project = self.project = system.project
        self.slots = uncertain_slots(project)
        if not self.slots or project.covariance is None:
            raise InputError("no value has a known uncertainty: fit the model to surveys, and apply the fit")
        rows = list(self.slots)
        self.logged = np.array(project.covariance.logged)[rows]
        self.centre = np.array(
            [system.values.number(slot.read(project)[0], slot.field(project), slot.key) for slot in self.slots.values()]
        )
        covariance = np.array(project.covariance.matrix)[np.ix_(rows, rows)]
        variances, directions = np.linalg.eigh(covariance)
        if variances[0] < -1e-9 * np.abs(covariance).max():
            raise InputError("covariance: it gives some combination of the values a negative variance")
        # The symmetric root does not depend on the signs of the eigenvectors, which differ between computers.
        self.root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T

    def values_at(self, normals: Array) -> Array:
        """[draw, value] from as many standard normal numbers, each value within its field's range."""
        shift = normals @ self.root.T
        values = np.where(self.logged, self.centre * np.exp(np.clip(shift, -30, 30)), self.centre + shift)
        fields = [slot.field(self.project) for slot in self.slots.values()]
        return np.clip(values, [each.low + 1e-300 * each.positive for each in fields], [each.high for each in fields])

    def project_with(self, values: Array, kinds: Container[str] = ("setting", "kernel")) -> Project:
        project = self.project
        for slot, value in zip(self.slots.values(), values.tolist(), strict=True):
            project = slot.assign(project, value) if slot.kind in kinds else project
        return project

    def drawn(self, generator: np.random.Generator) -> Project:
        """The project with one draw of the values."""
        return self.project_with(self.values_at(generator.standard_normal(len(self.centre))))

    def drawn_for_runs(self, generator: np.random.Generator, count: int, distance: float) -> tuple[Project, Shifts]:
        """The project with one dispersal distance, and for each run a draw of the settings given that.

        `distance` says how many standard errors it lies from its estimate.
        """
        normals = generator.standard_normal((count, len(self.centre)))
        for row, slot in zip(self.root, self.slots.values(), strict=True):
            if slot.kind == "kernel" and row.any():
                direction = row / np.linalg.norm(row)
                normals += np.outer(distance - normals @ direction, direction)
        values, factors, offsets = self.values_at(normals), {}, {}
        for column, slot in enumerate(self.slots.values()):
            drawn, centre = values[:, column, None], self.centre[column]
            if slot.kind == "setting" and self.logged[column] and centre:
                factors[slot.key] = drawn / centre
            elif slot.kind == "setting":
                offsets[slot.key] = drawn - centre
        return self.project_with(values[0], kinds=("kernel",)), Shifts(factors, offsets)

    @property
    def has_distance(self) -> bool:
        return any(slot.kind == "kernel" for slot in self.slots.values())

    def vary_run_by_run(self, sampler: Sampler) -> bool:
        """Whether `drawn_for_runs` can stand in for whole draws, with this sampler."""
        settings = {slot.key for slot in self.slots.values() if slot.kind == "setting"}
        return settings <= sampler.varies and self._settings_stand_alone()

    def _settings_stand_alone(self) -> bool:
        """Whether no other formula uses a parameter that holds a fitted setting."""
        untied, tied = self.project, set()
        for slot, value in zip(self.slots.values(), self.centre.tolist(), strict=True):
            if slot.kind == "setting":
                tied.add(slot.read(self.project)[0])
                untied = slot.write(untied, value)
        return not tied & set(parameters_in_use(untied))


class UncertainSampler(Sampler):
    """Each run has its own draw of the fitted settings, if the model's sampler can vary them.

    The runs of a chunk share one draw of whatever needs a model of its own, as the dispersal distance always does.
    """

    random_years = True

    def __init__(self, system: System) -> None:
        self.values, self.size = FittedValues(system), system.size
        self.inner = inner = system.sampler()
        self.method, self.warnings, self.holds_gil = inner.method, inner.warnings, inner.holds_gil
        self.notes = [*inner.notes, _CARRIED]
        self.run_by_run = self.values.vary_run_by_run(inner)
        self.chunks_share_a_draw = self.values.has_distance or not self.run_by_run

    def remarks(self, until: float, refills_until: float = np.inf) -> tuple[list[str], list[str]]:
        notes, warnings = self.inner.remarks(until, refills_until)
        return [*notes, _CARRIED], warnings

    def chunk_size(self, until: float) -> int:
        if not self.chunks_share_a_draw:
            return self.inner.chunk_size(until)
        fewest = 2 * RUNS_PER_DRAW if self.run_by_run else RUNS_PER_DRAW
        if self.size <= SLOW_TO_BUILD:
            return fewest
        # As many runs as take as long as building their model.
        runs = BUILDING_WORK * self.size / max(self.inner.work(until), 1)
        return int(np.clip(runs, RUNS_PER_DRAW, MOST_RUNS_PER_DISTANCE if self.run_by_run else MOST_RUNS_PER_DRAW))

    def work(self, until: float) -> float:
        """Building the model for each draw is left out, so that the uncertainty changes no number of runs."""
        return self.inner.work(until)

    def run(self, batch: Batch) -> Runs:
        generator = np.random.default_rng(batch.seed.spawn(1)[0])
        if not self.run_by_run:
            return system_of(self.values.drawn(generator)).sampler().run(batch)
        project, shifts = self.values.drawn_for_runs(generator, batch.count, generator.standard_normal())
        sampler = system_of(project).sampler() if self.chunks_share_a_draw else self.inner
        return sampler.shifted(shifts).run(batch)
