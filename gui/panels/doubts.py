"""What the answer still needs from the user, each with the control that settles it."""

from functools import partial

from PySide6.QtWidgets import QLayout, QWidget

from skerry.core.editing.dials import placeholder_dial
from skerry.core.editing.doubts import Placeholder, placeholders, standing_doubts
from skerry.core.editing.origins import confirm, replace_placeholder
from skerry.core.editing.slots import Slot, typed_value, written
from skerry.core.project.parts import METRES, SQUARE_METRES, Doubt
from skerry.gui.document import Document
from skerry.gui.editors.entry import Entry
from skerry.gui.widgets import Choice, Problem, Swapper, button, column, label, row


class Doubts(Swapper):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.placeholders: list[Placeholder] = []
        self.doubts: list[Doubt] = []
        self.entries: dict[tuple[str, ...], Entry] = {}
        self._shown: object = None

    @property
    def any(self) -> bool:
        return bool(self.placeholders or self.doubts)

    def refresh(self) -> None:
        project = self.document.project
        self.placeholders, self.doubts = placeholders(project), standing_doubts(project)
        shown = [(each.key, each.label) for each in self.placeholders], self.doubts, project.units
        if shown != self._shown:
            self._shown, self.entries = shown, {}
            self.fill(column(*(part for doubt in self.doubts for part in self._doubt(doubt)), *self._needs()))
            self.setVisible(self.any)
        for each in self.placeholders:
            self.entries[each.key].hold(written(each.value))

    def _needs(self) -> list[QWidget | QLayout]:
        if not self.placeholders:
            return []
        parts: list[QWidget | QLayout] = [
            label("⚠ These are placeholders. Give the species' own values:", wrap=True, bold=True)
        ]
        for each in self.placeholders:
            problem = Problem()
            self.entries[each.key] = entry = Entry(partial(self._set, each.key), problem)
            entry.setFixedWidth(72)
            entry.setPlaceholderText("various")
            entry.setAccessibleName(each.label)
            entry.make_draggable(self.document, partial(placeholder_dial, key=each.key))
            keep = button("Keep", partial(self._set, each.key, ""), "This value is right for the species.")
            keep.setMaximumWidth(56)
            caption = label(each.label, wrap=True, tip=self._help(each))
            parts += [row(caption, entry, keep, grow=caption), problem]
        return parts

    def _help(self, placeholder: Placeholder) -> str:
        project = self.document.project
        tied = [Slot("setting", name) for name, value in project.settings.items() if value == placeholder.parameter]
        slot = placeholder.slot or next(iter(tied), None)
        return slot.field(project).help if slot else ""

    def _set(self, key: tuple[str, ...], text: str) -> None:
        self.document.edit("Replace placeholder", replace_placeholder(self.document.project, key, typed_value(text)))

    def _doubt(self, doubt: Doubt) -> list[QWidget | QLayout]:
        text = label(f"⚠ {doubt.text}", wrap=True)
        if doubt.about in ("fit", "unsupported"):  # the user's word cannot settle these
            return [text]
        if doubt.about == "import":
            return [text, row(button("That is right", partial(self._confirm, doubt, None)), None)]
        is_area, units = doubt.about == "area-unit", self.document.project.units
        choice = Choice({unit: unit.replace("2", "²") for unit in (SQUARE_METRES if is_area else METRES)})
        choice.value = doubt.likely or (units.area if is_area else units.length)
        choice.setAccessibleName("Unit")
        caption = label("Areas are in" if is_area else "Lengths are in")
        return [text, row(caption, choice, button("Confirm", partial(self._confirm, doubt, choice)), None)]

    def _confirm(self, doubt: Doubt, unit: Choice | None) -> None:
        self.document.attempt("Confirm", partial(confirm, doubt=doubt, unit=unit.value if unit else ""))
