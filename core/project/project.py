"""The project: an immutable description of a landscape, a model and its values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from skerry.core.errors import InputError, listed, quoted, suggestion
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import NAME, RESERVED, names_used, parse
from skerry.core.project.candidates import Candidate, renamed_in
from skerry.core.project.columns import Value
from skerry.core.project.costs import LeastCost
from skerry.core.project.landscape import Links, Patches
from skerry.core.project.parts import (
    Action,
    Background,
    Catastrophe,
    Covariance,
    Doubt,
    Environment,
    Event,
    Kernel,
    NamedMatrix,
    Origin,
    Range,
    Shelf,
    Uncertain,
    Units,
)
from skerry.core.project.raster import RasterSource
from skerry.core.project.references import Renaming, Rewrite
from skerry.core.project.stored import StoredResults
from skerry.core.project.workspace import Workspace

SHELVED = "other_models/"
"""Columns of a family not in use have keys such as "other_models/ceiling/growth"."""
SURVEY = "surveys/"
HORIZON = 50.0
MOST_RUNS = 1_000_000


@dataclass(frozen=True, eq=False)
class Project:
    model: str
    title: str = ""
    description: str = ""
    units: Units = field(default_factory=Units)
    parameters: dict[str, Value] = field(default_factory=dict)
    settings: dict[str, Value | bool] = field(default_factory=dict)
    patches: Patches = field(default_factory=Patches)
    links: Links = field(default_factory=Links)
    crs: str = ""
    """The coordinate system of x and y, where they came from a GIS file."""
    kernel: Kernel | None = None
    distances: Links | None = None
    """When set, distances come from this table and not from the coordinates. A missing pair has no link."""
    cost_distances: bool = False
    """Whether `distances` are cost × length, so that a dispersal distance is too."""
    least_cost: LeastCost | None = None
    raster: RasterSource | None = None
    classes: dict[str, dict[str, Value]] = field(default_factory=dict)
    """The species or stages, each with its values for the whole landscape."""
    matrices: tuple[NamedMatrix, ...] = ()
    correlations: Links | None = None
    """Of good and bad years between patches, in place of a function of distance. A missing pair has none."""
    environment: Environment | None = None
    timeline: tuple[Event, ...] = ()
    catastrophes: tuple[Catastrophe, ...] = ()
    sliders: dict[str, Range] = field(default_factory=dict)
    uncertainty: dict[str, Uncertain] = field(default_factory=dict)
    actions: tuple[Action, ...] = ()
    scenarios: dict[str, "Project"] = field(default_factory=dict)
    background: Background | None = None
    other_models: dict[str, Shelf] = field(default_factory=dict)
    horizon: float = HORIZON
    """The span of time over which the answer gives the risk."""
    too_few: float | None = None
    """The quasi-extinction threshold of the answer and the risk study."""
    runs: int | None = None
    """How many random runs the forecast has. None for a number that suits the model."""
    fit_taken_as_exact: bool = False
    """Whether the forecast leaves out the uncertainty of fitted values."""
    stored_results: StoredResults | None = None
    origins: dict[str, Origin] = field(default_factory=dict)
    """Of single values that were not typed, by place; see `origins`. A column holds its own."""
    doubts: tuple[Doubt, ...] = ()
    survey_years: dict[str, float] = field(default_factory=dict)
    """The years that the user gave for surveys."""
    covariance: Covariance | None = None
    candidates: tuple[Candidate, ...] = ()
    workspace: Workspace = field(default_factory=dict)

    @property
    def bare(self) -> "Project":
        """Without its kept work."""
        return replace(self, workspace={}) if self.workspace else self

    @property
    def distance_unit(self) -> str:
        """Of `distances`, and so of a dispersal distance."""
        return f"cost·{self.units.length}" if self.cost_distances else self.units.length

    @property
    def surveys(self) -> list[str]:
        return [key.removeprefix(SURVEY) for key in self.patches.columns if key.startswith(SURVEY)]

    def doubting(self, *doubts: Doubt) -> "Project":
        """A copy with these doubts too. A unit has at most one."""
        units = {doubt.about for doubt in doubts} & {"length-unit", "area-unit"}
        kept = [doubt for doubt in self.doubts if doubt.about not in units]
        return replace(self, doubts=tuple(dict.fromkeys([*kept, *doubts])))

    def without_doubts(self, about: str) -> "Project":
        return replace(self, doubts=tuple(doubt for doubt in self.doubts if doubt.about != about))

    def with_parameters(self, values: Mapping[str, Value]) -> "Project":
        """A copy in which existing parameters have new values."""
        for name in values:
            if name not in self.parameters:
                raise InputError(f"there is no parameter {quoted(name)}{suggestion(name, self.parameters)}")
        return replace(self, parameters={**self.parameters, **values})

    def with_raster_paths(self, change: Callable[[str], str]) -> "Project":
        """A copy that looks for its rasters elsewhere, in its scenarios too."""
        if not any(each.raster for each in (self, *self.scenarios.values())):
            return self
        raster = self.raster and self.raster.with_files(
            lambda file: file.model_copy(update={"path": change(file.path)})
        )
        scenarios = {name: scenario.with_raster_paths(change) for name, scenario in self.scenarios.items()}
        return replace(self, raster=raster, scenarios=scenarios)

    def link_name(self, row: int) -> str:
        ids = self.patches.ids
        return f"{ids[self.links.source[row]]} → {ids[self.links.target[row]]}"

    def keeping(self, rows: Any) -> "Project":
        """A copy with only these patch rows, in this order, with the links among them and what happens to them."""
        rows = np.asarray(rows, int)
        new_row = np.full(len(self.patches), -1)
        new_row[rows] = np.arange(len(rows))
        distances = None if self.distances is None else self.distances.renumbered(new_row)
        kept = replace(self, patches=self.patches.take(rows), links=self.links.renumbered(new_row), distances=distances)
        if self.correlations is not None:
            kept = replace(kept, correlations=self.correlations.renumbered(new_row))
        gone = set(self.patches.ids) - set(kept.patches.ids)
        return kept.with_patch_names(lambda name: None if name in gone else name)

    def with_patch_names(self, renamed: Renaming) -> "Project":
        """A copy in which events, catastrophes and actions call the patches by new names, in shelved models too."""
        rewrite = Rewrite(patch=renamed)
        shelves = {
            model: shelf.model_copy(update=rewrite.parts_of(shelf)) for model, shelf in self.other_models.items()
        }
        least_cost = self.least_cost.renamed(renamed) if self.least_cost else None
        candidates = renamed_in(self.candidates, renamed)
        return replace(
            self, **rewrite.parts_of(self), other_models=shelves, least_cost=least_cost, candidates=candidates
        )


def check_names(text: str, known: Mapping[str, Any], variables: str = "") -> None:
    """Raise unless the formula parses and uses only known parameters and the allowed variables."""
    for name in sorted(names_used(text)):
        if name in RESERVED and name not in variables:
            raise InputError(f"this value cannot depend on {name}")
        if name not in RESERVED and name not in known:
            raise InputError(f"there is no parameter {quoted(name)}{suggestion(name, known)}")


def resolve_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The number that each parameter stands for. One may be a formula in the others."""
    numbers = {name: value for name, value in parameters.items() if not isinstance(value, str)}
    needs = {}
    for name, value in parameters.items():
        try:
            if not NAME.fullmatch(name) or name in RESERVED:
                raise InputError("a name has only letters, digits and _, starts with no digit, and is not n, t or pi")
            if isinstance(value, str):
                check_names(value, parameters)
                needs[name] = names_used(value)
        except InputError as error:
            raise InputError(f"parameter {quoted(name)}: {error}") from None
    try:
        order = [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        raise InputError(f"parameters are defined in a circle: {listed(error.args[1][1:])}") from None
    with np.errstate(all="ignore"):
        for name in order:
            value = function_of(parse(parameters[name]))(numbers)
            numbers[name] = value if np.ndim(value) else float(value)
    for name, value in numbers.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"parameter {quoted(name)}: it is {value}, and must be a finite number")
    return numbers
