"""What can be done to the timeline, from the strip, the menus and the inspector alike."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from skerry.core.editing.slots import typed_number
from skerry.core.editing.timeline import as_action, put_catastrophe, put_event, remove_catastrophe, remove_event
from skerry.core.errors import InputError
from skerry.core.project.dates import first_date, tidy
from skerry.core.project.parts import Catastrophe, Event, EventKind
from skerry.core.project.project import Project
from skerry.gui.dialogs.asking import ask
from skerry.gui.dialogs.environment import edit_environment, edit_years
from skerry.gui.dialogs.seasons import SeasonsForm
from skerry.gui.document import Document
from skerry.gui.timeline.catastrophe_form import CatastropheForm, new_catastrophe
from skerry.gui.timeline.event_forms import KINDS, event_form, new_event

Part = Event | Catastrophe


def additions(parent: QWidget, document: Document, at: Callable[[], float]) -> dict[str, Callable[[], object]]:
    """Whatever can be added, by its text in a menu. An event's form starts at the time that `at` gives."""

    def add_event(kind: EventKind) -> None:
        edit(parent, document, new_event(document, kind, at()))

    return {
        **{f"{text}…": partial(add_event, kind) for kind, text in KINDS.items()},
        "Catastrophe…": lambda: edit(parent, document, new_catastrophe(document)),
        "Good and bad years…": partial(edit_years, parent, document),
        "States of the environment…": partial(edit_environment, parent, document),
        "Seasons…": partial(SeasonsForm, parent, document),
    }


def edit(parent: QWidget, document: Document, part: Part) -> None:
    """Open the form of a part, which is added if the project does not have it."""
    project = document.project

    def keep(changed: Part) -> None:
        if changed != part or _index(project, part) is None:
            verb = "Add" if _index(project, part) is None else "Edit"
            document.edit(f"{verb} {changed.name}", _with(document.project, part, changed))

    if isinstance(part, Event):
        event_form(parent, document, part, keep)
    else:
        CatastropheForm(parent, document, part, keep)


def delete(document: Document, part: Part) -> None:
    index, remove = _index(document.project, part), remove_event if isinstance(part, Event) else remove_catastrophe
    if index is not None:
        document.attempt(f"Delete {part.name}", lambda project: remove(project, index))


def shifted(event: Event, time: float) -> Event:
    """The same event beginning at another time. Its repeats and its end move with it."""
    shift = time - first_date(event)
    if event.points:
        return event.model_copy(update={"points": tuple((_moved(at, shift), value) for at, value in event.points)})
    return event.model_copy(update={"at": time, "until": None if event.until is None else _moved(event.until, shift)})


def move(document: Document, event: Event, time: float, gesture: object = None) -> None:
    if time != first_date(event):
        document.attempt(f"Move {event.name}", partial(_with, old=event, new=shifted(event, time)), gesture=gesture)


def reorder(document: Document, event: Event, places: int) -> None:
    """Events of one date act in the listed order."""
    events = list(document.project.timeline)
    index = events.index(event)
    if 0 <= index + places < len(events):
        events.insert(index + places, events.pop(index))
        document.attempt(f"Reorder {event.name}", lambda project: replace(project, timeline=tuple(events)))


def offer_as_action(parent: QWidget, document: Document, event: Event) -> None:
    def offer(text: str) -> None:
        cost, project = typed_number(text), document.project
        if cost < 0:
            raise InputError("a cost cannot be negative")
        document.edit(f"Offer {event.name} as an action", as_action(project, project.timeline.index(event), cost))

    hint = "The event leaves the timeline and joins the candidate actions, where a plan weighs it against the others."
    ask(parent, "Offer as a candidate action", {"Cost": "1"}, offer, hint)


def limited_events(project: Project) -> list[Event]:
    """Those of which one may ask for the largest or the smallest amount under a risk."""
    return [event for event in project.timeline if event.kind in ("harvest", "release")]


def _moved(time: float, shift: float) -> float:
    return tidy(round(time + shift, 12))


def _index(project: Project, part: Part) -> int | None:
    parts: tuple[Part, ...] = project.timeline if isinstance(part, Event) else project.catastrophes
    return parts.index(part) if part in parts else None


def _with(project: Project, old: Part, new: Part) -> Project:
    if isinstance(new, Event):
        return put_event(project, new, _index(project, old))
    return put_catastrophe(project, new, _index(project, old))
