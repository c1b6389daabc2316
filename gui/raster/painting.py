"""What if: a road, a clearing or a restored area. The form that loads the brush, and the edit that a stroke makes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtWidgets import QWidget

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import typed_number, written
from skerry.core.errors import InputError, SkerryError
from skerry.core.families import system_of
from skerry.core.io.rasters.rebuild import paint
from skerry.core.io.rasters.source import metres_of, raster_of, resistance_of, source_of
from skerry.core.project.project import Project
from skerry.core.project.raster import Painted, RasterSource
from skerry.core.raster.picture import class_colors
from skerry.core.system.system import System
from skerry.core.tables import shown
from skerry.gui.dialogs.asking import Dialog, ask
from skerry.gui.raster.classes import BARRIER, swatch, typed_cost
from skerry.gui.widgets import Choice

_KEEP = {"edit": "An edit, which Undo takes back", "scenario": "A scenario, to compare with the project"}


@dataclass(frozen=True)
class Paint:
    name: str
    is_line: bool
    is_habitat: bool


ROAD = Paint("Road", is_line=True, is_habitat=False)
CLEARING = Paint("Clearing", is_line=False, is_habitat=False)
RESTORED = Paint("Restored area", is_line=False, is_habitat=True)


@dataclass(frozen=True)
class Palette:
    colors: dict[float, str]
    """Of the classes, the commonest first. Empty for a raster of suitability or resistance."""
    span: tuple[float, float]


def palette_of(project: Project) -> Palette:
    raster, source = raster_of(project), source_of(project)
    resistance_of(project, source)  # if it has moved, that is better known before the stroke
    colors, counts = class_colors(raster), raster.classes
    has_classes = source.costs or (source.habitat and source.habitat.threshold is None)
    order = sorted(counts, key=lambda value: -counts[value]) if has_classes else []
    return Palette({value: colors[value] for value in order}, raster.span)


def _is_habitat(source: RasterSource, value: float) -> bool:
    habitat = source.habitat
    if habitat is None:
        return False
    return value in habitat.classes if habitat.threshold is None else value >= habitat.threshold


def _classes(source: RasterSource, palette: Palette, kind: Paint) -> dict[str, str]:
    costs, options = dict(source.costs), {BARRIER: "A barrier that nothing crosses"} if kind.is_line else {}
    for value in palette.colors:
        if source.habitat is None or _is_habitat(source, value) == kind.is_habitat:
            cost = f", cost {written(costs[value]) or BARRIER}" if value in costs else ""
            options[written(value)] = f"Class {written(value)}{cost}"
    if source.between != "least-cost" and kind.is_line:
        options[BARRIER] = "No habitat"
    return options or {BARRIER: "A barrier that nothing crosses"}


def _hint(source: RasterSource, kind: Paint) -> str:
    hint = "Then drag along the road on the map." if kind.is_line else "Then drag round the area on the map."
    if source.between != "least-cost":
        return f"{hint} Distances here are straight, so only a change of habitat counts: nothing blocks dispersal."
    if source.habitat is None:
        return f"{hint} The patches are your own, so only the costs change."
    return f"{hint} Paths can go round a road's ends." if kind.is_line else hint


def ask_for_paint(
    parent: QWidget, project: Project, palette: Palette, kind: Paint, chosen: Callable[[Painted, bool], object]
) -> Dialog:
    """`chosen` gets the change, with a stand-in for its points, and whether it is to be a scenario."""
    source, metres = source_of(project), metres_of(project)
    becomes, cost, width, keep = "The cells become", "Cost (empty: unchanged)", "Width (m)", "Keep it as"
    questions: dict[str, object] = {"Name": fresh_name(kind.name, project.scenarios)}
    if palette.colors:
        questions[becomes] = _classes(source, palette, kind)
    else:
        becomes = f"Value ({palette.span[0]:.3g} to {palette.span[1]:.3g}), or {BARRIER}"
        questions[becomes] = BARRIER if kind.is_line else ""
    if source.between == "least-cost":
        cost = "Cost (empty: the class's own)" if source.costs else cost
        questions[cost] = ""
    if kind.is_line:
        questions[width] = "30"
    questions[keep] = _KEEP

    def answered(*texts: str) -> None:
        given = {caption: text.strip() for caption, text in zip(questions, texts, strict=True)}
        across = typed_number(given.get(width, "0"))
        if not given["Name"]:
            raise InputError("it needs a name")
        if not 0 <= across < 1e6:
            raise InputError("the width must be 0 or more, and below 1,000 km")
        value = None if given[becomes].lower() == BARRIER else typed_number(given[becomes])
        if value is not None and source.habitat and _is_habitat(source, value) != kind.is_habitat:
            raise InputError(f"a value of {value:g} is {'not ' if kind.is_habitat else ''}habitat")
        own_cost = typed_cost(given[cost], "cost") if given.get(cost) else None
        if given.get(cost) and (value is None or own_cost is None):
            raise InputError("a barrier has no cost: choose what the cells become, or leave the cost empty")
        change = Painted(
            shape="line" if kind.is_line else "area",
            points=((0.0, 0.0),),
            width=across / metres,
            value=value,
            cost=own_cost,
            name=given["Name"],
        )
        chosen(change, given[keep] == "scenario")

    dialog = ask(parent, f"Paint a {kind.name.lower()}", questions, answered, _hint(source, kind))
    classes = next(iter(dialog.findChildren(Choice)))
    for value, color in palette.colors.items():
        if classes.findData(written(value)) >= 0:
            classes.setItemIcon(classes.findData(written(value)), swatch(color))
    return dialog


def painted(system: System, change: Painted, *, as_scenario: bool) -> tuple[Project, str]:
    """The project after a stroke, and a sentence on what that did."""
    before = system.project
    after = system_of(paint(before, change).project)
    effects = [f"patches {len(before.patches):,} → {len(after.project.patches):,}"]
    areas = [shown(float(np.nansum(each.patches.column("area").numbers)), 5) for each in (before, after.project)]
    if areas[0] != areas[1]:
        effects.append(f"area {areas[0]} → {areas[1]} {before.units.area}")
    with suppress(SkerryError):  # the answer panel reports a threshold that cannot be found
        old, new = system.threshold, after.threshold
        if not new.sampled:
            effects.append(f"{new.label[:1].lower()}{new.label[1:]} {shown(old.value, 4)} → {shown(new.value, 4)}")
    if not as_scenario:
        return after.project, f"{change.name}: {'; '.join(effects)}."
    name = fresh_name(change.name, before.scenarios)
    scenarios = {**before.scenarios, name: replace(after.project, scenarios={})}
    return replace(before, scenarios=scenarios), f"Scenario “{name}”: {'; '.join(effects)}."
