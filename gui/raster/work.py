"""What the raster dialog asks of a worker: to read the raster, to find its patches, and to make the project."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from skerry.core.arrays import Array
from skerry.core.editing import cost_units
from skerry.core.editing.slots import Slot, written
from skerry.core.errors import InputError, counted
from skerry.core.families import system_of
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.importer import import_project
from skerry.core.io.importing.memory import Memory, remembering
from skerry.core.io.importing.request import Ambiguous, Imported, Question, Request
from skerry.core.io.importing.units import mean_dispersal
from skerry.core.io.rasters.reading import RASTER_FILES, fingerprint
from skerry.core.io.rasters.rebuild import rebuild
from skerry.core.io.rasters.source import raster_of
from skerry.core.project.parts import SQUARE_METRES
from skerry.core.project.project import Project
from skerry.core.project.raster import Between, Box, Habitat, RasterFile
from skerry.core.raster.grid import Raster
from skerry.core.raster.patches import find_patches
from skerry.core.raster.picture import class_colors, picture_of
from skerry.core.tables import shown

FILES = [f"Rasters ({' '.join('*' + suffix for suffix in RASTER_FILES)})", "All files (*)"]
PICTURE = 3000  # pixels along the longer side, at most
NO_REACH = "0.001 cost m"  # a dispersal distance at which every search stops at once


@dataclass(frozen=True)
class Extent:
    """Which cells are read."""

    crop: Box | None = None
    coarsen: int = 1
    answers: dict[str, str] = field(default_factory=dict)
    """To the importer's questions, by the request's field."""


@dataclass(frozen=True)
class Choices:
    habitat: Habitat | None = None
    between: Between = "edges"
    costs: tuple[tuple[float, float | None], ...] = ()
    resistance: Path | None = None
    dispersal: str = ""


@dataclass(frozen=True)
class Reading:
    raster: Raster | None
    """None until the last of the questions is answered."""
    questions: list[Question] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scale: float = 1.0
    """From the file's coordinates to the raster's."""


@dataclass(frozen=True)
class Seen:
    raster: Raster
    picture: Array
    colors: dict[float, str]
    span: tuple[float, float]


class Subject(Protocol):
    """What the dialog is about."""

    name: str
    start: Choices
    extent: Extent
    own_patches: bool
    model: str

    def read(self, extent: Extent) -> Reading: ...

    def build(self, extent: Extent, choices: Choices, model: str) -> Imported: ...


class NewRaster:
    """A file to import. With `into`, it gives only the costs between that project's patches."""

    def __init__(self, path: Path, model: str, into: Project | None = None) -> None:
        self.path, self.name, self.model, self.into, self.memory = path, path.name, model, into, Memory()
        self.own_patches, self.extent = into is not None, Extent()
        self.start = Choices(between="least-cost", dispersal=_dispersal_of(into)) if into else Choices()

    def _request(self, extent: Extent, model: str) -> Request:
        crop = ",".join(map(repr, extent.crop or ()))
        answers: dict[str, Any] = extent.answers
        return replace(Request(model, self.path, crop=crop, coarsen=str(extent.coarsen)), **answers)

    def read(self, extent: Extent) -> Reading:
        findings, questions = ImportFindings(), list[Question]()
        try:
            with remembering(self.memory):
                import_project(self._request(extent, self.model), findings)
        except Ambiguous as error:  # at the latest, it asks what is habitat
            questions = [] if findings.raster else [error.question]
        return Reading(findings.raster, findings.questions + questions, [doubt.text for doubt in findings.doubts])

    def build(self, extent: Extent, choices: Choices, model: str) -> Imported:
        request = replace(
            self._request(extent, model),
            between=choices.between,
            costs=",".join(f"{value!r}={'barrier' if cost is None else repr(cost)}" for value, cost in choices.costs),
            resistance=choices.resistance,
            mean_dispersal=choices.dispersal,
        )
        habitat = choices.habitat
        if habitat is None:
            request = replace(request, patches=None, into=self.into, land_cover=self.path if choices.costs else None)
        else:
            request = replace(
                request,
                habitat=",".join(map(repr, habitat.classes)) or f">={habitat.threshold!r}",
                neighbours=str(habitat.neighbours),
                min_area=f"{habitat.min_area!r}m2" if habitat.min_area else "",
                capacity="quality" if habitat.quality else "area",
            )
        with remembering(self.memory):
            return import_project(request)


class KeptRaster:
    """The raster of an open project."""

    def __init__(self, project: Project) -> None:
        source = project.raster
        assert source is not None
        self.project, self.source, self.name, self.model = project, source, Path(source.file.path).name, project.model
        self.own_patches, self.extent = source.habitat is None, Extent(source.crop, source.coarsen)
        resistance = Path(source.resistance.path) if source.resistance else None
        self.start = Choices(source.habitat, source.between, source.costs, resistance, _dispersal_of(project))

    def read(self, extent: Extent) -> Reading:
        source = self.source.model_copy(update={"crop": extent.crop, "coarsen": extent.coarsen})
        return Reading(raster_of(replace(self.project, raster=source)), scale=source.scale)

    def build(self, extent: Extent, choices: Choices, model: str) -> Imported:
        project, resistance = self.project, self.source.resistance
        if choices.resistance != self.start.resistance:
            path = choices.resistance
            resistance = RasterFile(path=str(path.absolute()), fingerprint=fingerprint(path)) if path else None
        changes: dict[str, object] = {"crop": extent.crop, "coarsen": extent.coarsen, "resistance": resistance}
        changes |= {"habitat": choices.habitat, "between": choices.between, "costs": choices.costs}
        if project.kernel and choices.dispersal and choices.dispersal != self.start.dispersal:
            distance = mean_dispersal(cost_units.without_cost_word(choices.dispersal)[0], project.units.length)
            project = Slot("kernel", "mean_distance").assign(project, float(f"{distance:.9g}"))
            project = replace(project, cost_distances=choices.between == "least-cost")
            changes["reach"] = None
        rebuilt = rebuild(project, self.source.model_copy(update=changes))
        return Imported(system_of(rebuilt.project).project, list(rebuilt.notes))


def _dispersal_of(project: Project) -> str:
    """As it is typed, or nothing while it is a placeholder."""
    decay = cost_units.decay_of(project)
    if decay is None or Slot("kernel", "mean_distance").sources(project) == ["placeholder"]:
        return ""
    return f"{written(float(decay.scale))} {project.distance_unit.replace('·', ' ')}"


def look(subject: Subject, extent: Extent) -> tuple[Reading, Seen | None]:
    reading = subject.read(extent)
    raster = reading.raster
    if raster is None:
        return reading, None
    return reading, Seen(raster, picture_of(raster, PICTURE), class_colors(raster), raster.span)


def outlined(raster: Raster, habitat: Habitat) -> tuple[Array, str]:
    """Each cell's patch, and a sentence on the patches."""
    patches = find_patches(raster, habitat)
    hectares = patches.areas / SQUARE_METRES["ha"]
    unit = "ha × quality" if habitat.quality else "ha"
    text = (
        f"{counted(len(patches), 'patch')}: {shown(hectares.sum(), 6)} {unit}, the largest {shown(hectares.max(), 4)}."
    )
    return patches.labels, text + (f" Too small: {patches.too_small:,}." if patches.too_small else "")


def converted(subject: Subject, extent: Extent, choices: Choices, model: str) -> tuple[str, str]:
    """The dispersal distance on the ground as a cost, and how that came about."""
    text, is_cost = cost_units.without_cost_word(choices.dispersal)
    if is_cost or not text:
        raise InputError("type a dispersal distance on the ground, such as 500 m, and then press Convert")
    mean_dispersal(text, "m")  # a slip should not have to wait for the search
    project = subject.build(extent, replace(choices, dispersal=NO_REACH), model).project
    unit = project.units.length
    cost = f"{cost_units.as_cost(project, mean_dispersal(text, unit)):.10g} cost {unit}"
    return cost, f"{text} on the ground is about {cost}. {cost_units.conversion(project)}"
