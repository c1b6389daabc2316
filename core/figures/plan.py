"""Actions on the map, and what each budget buys."""

from collections.abc import Sequence

import numpy as np

from skerry.core.editing.action_words import action_title
from skerry.core.figures.colors import BLUE, GREEN, GREY, ORANGE
from skerry.core.figures.figure import Figure, Layer, Line, Points
from skerry.core.figures.landscape import Note, PatchValues
from skerry.core.project.geometry import to_map
from skerry.core.project.parts import Action
from skerry.core.project.project import Project
from skerry.core.tables import Table

MOST_NOTES = 15  # beyond this, changed patches show by their colour alone


def patches_of(action: Action, project: Project) -> tuple[str, ...]:
    """The present patches that an action touches."""
    names = [action.patch, action.to]
    for event in action.events:
        names += [*event.patches, event.to]
    return tuple(name for name in dict.fromkeys(names) if name in project.patches.index)


def _point(name: str, project: Project) -> tuple[float, float] | None:
    """Where a patch is, or would be."""
    places = [(each.x, each.y) for each in project.actions if each.kind == "add-patch" and each.patch == name]
    if name in project.patches.index:
        row = project.patches.row(name)
        places = [(project.patches.x[row], project.patches.y[row])]
    if not places:
        return None
    x, y = to_map(project, *np.array(places[:1]).T)[0].tolist()
    return x, y


def _notes(action: Action, project: Project, text: str, color: str) -> list[Note]:
    names = patches_of(action, project)[:1] if action.events else (action.patch,)
    start = _point(action.to, project) if action.to else None
    points = [_point(name, project) for name in names]
    return [Note(point, text, color, start) for point in points if point]


def offers_on_map(project: Project) -> tuple[Note, ...]:
    """The new patches and corridors on offer, which nothing else on the map would show."""
    notes = []
    for action in project.actions:
        if action.kind == "corridor":
            notes += _notes(action, project, "Corridor?", GREY)
        elif action.kind == "add-patch" and action.patch not in project.patches.index:
            notes += _notes(action, project, f"{action.patch}?", GREY)
    return tuple(notes)


def plan_on_map(project: Project, chosen: Sequence[Action]) -> PatchValues:
    touched, notes = np.zeros(len(project.patches), int), []
    for action in chosen:
        touched[[project.patches.row(name) for name in patches_of(action, project)]] = 1
        if any(not event.patches and event.kind != "trend" for event in action.events):
            touched[:] = 1
        if len(chosen) <= MOST_NOTES or action.kind in ("corridor", "add-patch"):
            notes += _notes(action, project, action_title(action, project), ORANGE)
    categories = (("Not in the plan", GREY), ("In the plan", ORANGE))
    return PatchValues("Best plan", touched, categories=categories, notes=tuple(notes))


def budget_figure(steps: Table, label: str, budget: float, reach: float, chosen: tuple[float, float]) -> Figure:
    """A staircase, since money between two plans buys nothing. `steps` has the costs, and the values under `label`."""
    costs, values = np.array(steps.columns["Cost"], float), np.array(steps.columns[label], float)
    within = int((costs <= budget * (1 + 1e-12)).sum())

    def stairs(first: int, last: int, start: float, end: float) -> tuple[list[float], list[float]]:
        edges = [start, *costs[first + 1 : last], end]
        return np.repeat(edges, 2)[1:-1].tolist(), np.repeat(values[first:last], 2).tolist()

    layers: list[Layer] = []
    if within:
        layers.append(Line(*stairs(0, within, costs[0], min(budget, reach)), "Best found", BLUE, 2))
    if within and reach > budget:
        layers.append(Line(*stairs(within - 1, len(costs), budget, reach), "With more money", BLUE, 1.6, "dashed"))
    layers.append(Points([chosen[0]], [chosen[1]], "This plan", GREEN, "d", 13))
    width = reach or 1
    return Figure("Benefit against budget", "Budget", label, layers, (-0.03 * width, 1.03 * width), numbers=steps)
