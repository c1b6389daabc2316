"""The inspector: the fields of whatever is selected, and then those of the model. All come from the family."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QFormLayout, QLayout, QWidget

from skerry.core.editing.cost_units import on_the_ground
from skerry.core.editing.models import add_class, rename_class
from skerry.core.editing.patches import rename_patches
from skerry.core.editing.slots import Slot
from skerry.core.errors import counted
from skerry.core.project.parts import Kernel
from skerry.gui.dialogs.environment import edit_years
from skerry.gui.dialogs.landscape import ask_for_dispersal
from skerry.gui.document import Document
from skerry.gui.editors.entry import Entry
from skerry.gui.editors.fields import SlotEditor
from skerry.gui.editors.folded import Folded
from skerry.gui.timeline.catastrophe_form import new_catastrophe
from skerry.gui.timeline.commands import edit
from skerry.gui.widgets import Choice, Problem, Scroller, Swapper, button, column, form, label, row

KERNELS = {
    "": "None: drawn links only",
    "exponential": "Exponential",
    "gaussian": "Gaussian",
    "fat-tailed": "Fat-tailed",
    "range": "Hard range",
}


class Inspector(Scroller):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self._layout_of = document, tuple[object, ...]()
        self.editors: dict[Slot, SlotEditor] = {}
        self._updates: list[Callable[[], object]] = []
        self._opened, self._stage = set[str](), ""
        document.changed.connect(self.refresh)
        document.selected.connect(self.refresh)

    @property
    def help_page(self) -> str:
        return f"model-{self.document.project.model}.md"

    def refresh(self) -> None:
        project = self.document.project
        layout = (
            project.model,
            self.document.selection,
            tuple(project.classes),
            project.kernel and project.kernel.shape,
            project.units,
            project.cost_distances,
        )
        if layout != self._layout_of:
            self._layout_of, self.editors, self._updates = layout, {}, []
            self.fill(column(*self._selection(), *self._model(), None, margin=6))
        for update in [*self._updates, *(editor.refresh for editor in self.editors.values())]:
            update()

    def _add(self, rows: QFormLayout, slot: Slot) -> None:
        self.editors[slot] = editor = SlotEditor(self.document, slot)
        caption = label(editor.field.caption(self.document.project), wrap=True, tip=editor.field.help)
        caption.setFixedWidth(118)
        rows.addRow(caption, editor)

    def _add_late(self, slots: list[Slot], rows: QFormLayout) -> None:
        for slot in slots:
            self._add(rows, slot)
            self.editors[slot].refresh()

    def _add_or_fold(self, rows: QFormLayout, slots: list[Slot]) -> None:
        """A field says if it is seldom used. With stages, so is each one's value in a patch."""
        folds: dict[str, list[Slot]] = {}
        for slot in slots:
            is_of_stage = self.document.system.family.has_life_cycle and "/" in slot.key
            title = "By stage" if is_of_stage else slot.field(self.document.project).fold
            if title:
                folds.setdefault(title, []).append(slot)
            else:
                self._add(rows, slot)
        for title, folded in folds.items():
            self._fold(rows, title, folded, partial(self._add_late, folded))

    def _fold(self, rows: QFormLayout, title: str, slots: list[Slot], fill: Callable[[QFormLayout], object]) -> None:
        def is_set(slot: Slot, default: object) -> bool:
            return any(value != default for value in slot.read(self.document.project))

        fold = Folded(title, fill, f"{slots[0].kind}/{title}", self._opened)
        defaults = [slot.field(self.document.project).default for slot in slots]
        self._updates.append(lambda: fold.count(sum(map(is_set, slots, defaults))))
        rows.addRow(fold)

    def _fold_stages(self, rows: QFormLayout) -> None:
        """One stage at a time. Its rates and its name belong to the Life cycle view."""
        classes, names = self.document.system.family.classes, tuple(self.document.project.classes)
        assert classes
        slots = [Slot("class", field.name, (), name) for name in names for field in classes.fields]

        def fill(outer: QFormLayout) -> None:
            def show() -> None:
                self._stage, inner = choice.value, form()
                self.editors = {slot: each for slot, each in self.editors.items() if slot.kind != "class"}
                self._add_late([slot for slot in slots if slot.class_name == self._stage], inner)
                fields.fill(inner)
                before: QWidget = choice
                for editor in (each for slot, each in self.editors.items() if slot.kind == "class"):
                    self.setTabOrder(before, editor.input)
                    before = editor.input

            choice, fields = Choice(names, show), Swapper()
            choice.value = self._stage
            outer.addRow("Stage", choice)
            outer.addRow(fields)
            show()

        self._fold(rows, "Each stage", slots, fill)

    def _entry(self, rows: QFormLayout, caption: str, read: Callable[[], str], commit: Callable[[str], object]) -> None:
        entry = Entry(commit, problem := Problem())
        rows.addRow(caption, column(entry, problem))
        self._updates.append(lambda: entry.hold(read()))

    def _selection(self) -> list[QWidget | QLayout]:
        document, selection, parts = self.document, self.document.selection, list[QWidget | QLayout]()
        if patches := selection.patches:
            parts += [
                label("Patch" if len(patches) == 1 else counted(len(patches), "patch"), bold=True),
                rows := form(),
            ]
            if len(patches) == 1:
                self._entry(
                    rows, "Name", lambda: document.project.patches.ids[patches[0]],
                    lambda name: document.edit("Rename patch", rename_patches(document.project, {patches[0]: name})),
                )  # fmt: skip
            self._add_or_fold(rows, [Slot("patch", key, patches) for key in document.system.values.fields])
        if (links := selection.links) and document.system.family.link_field:
            parts += [title := label(bold=True, wrap=True), rows := form()]
            self._updates.append(
                lambda: title.setText(
                    f"Link {document.project.link_name(links[0])}" if len(links) == 1 else counted(len(links), "link")
                )
            )
            self._add(rows, Slot("link", "rate", links))
        return parts or [
            label("Select a patch or a link to edit it. Drag any number marked ◂▸ sideways.", muted=True, wrap=True)
        ]

    def _model(self) -> list[QWidget | QLayout]:
        document, family, project = self.document, self.document.system.family, self.document.project
        parts: list[QWidget | QLayout] = [label(family.label, bold=True, tip=family.summary), rows := form()]
        if family.uses_kernel:
            rows.addRow("Kernel", shape := Choice(KERNELS))
            shape.value = project.kernel.shape if project.kernel else ""
            shape.activated.connect(lambda: self._set_kernel(shape.value))
        if project.kernel:
            for key in ("mean_distance", "power")[: 2 if project.kernel.shape == "fat-tailed" else 1]:
                self._add(rows, Slot("kernel", key))
            if project.cost_distances:
                self._explain_costs(rows)
            elif project.kernel.shape == "exponential":
                rows.addRow("", button("From α or a chance…", partial(ask_for_dispersal, self, document)))
        self._add_or_fold(rows, [Slot("setting", field.name) for field in family.settings])
        if self.document.system.family.has_life_cycle:
            self._fold_stages(rows)
            return parts + self._changes()
        noun = family.classes.noun if family.classes else ""
        for name in project.classes:
            remove = button(
                "Remove", partial(document.attempt, f"Remove {noun}", partial(rename_class, old=name, new=None))
            )
            parts += [row(label(noun.capitalize(), bold=True), None, remove), rows := form()]
            self._entry(rows, "Name", partial(str, name), partial(self._rename_class, noun, name))
            for key in family.fields_of_classes(project):
                self._add(rows, Slot("class", key, (), name))
        if family.classes:
            parts += [
                button(f"Add {noun}", partial(document.attempt, f"Add {noun}", add_class)),
                label(f"The values by {noun} and patch are under Patches.", muted=True, wrap=True),
            ]
        return parts + self._changes()

    def _explain_costs(self, rows: QFormLayout) -> None:
        meaning = label(muted=True, wrap=True)

        def explain() -> None:
            project = self.document.project
            decay = self.document.system.values.decay()
            ground = on_the_ground(project, decay.scale) if decay else ""
            meaning.setText(f"That is cost × length{f': {ground}' if ground else ''}.")

        self._updates.append(explain)
        rows.addRow(meaning)
        rows.addRow(button("From a distance on the ground…", partial(ask_for_dispersal, self, self.document)))

    def _changes(self) -> list[QWidget | QLayout]:
        document, states = self.document, label(muted=True, wrap=True)

        def list_states() -> None:
            project = document.project
            names = [*(project.environment.states if project.environment else ())]
            states.setText(", ".join(names + [each.name for each in project.catastrophes]) or "None.")

        self._updates.append(list_states)
        years = button("Good and bad years…", partial(edit_years, self, document))
        catastrophe = button("Add catastrophe…", lambda: edit(self, document, new_catastrophe(document)))
        return [label("Random environment", bold=True), states, years, catastrophe]

    def _set_kernel(self, shape: str) -> None:
        kernel = (self.document.project.kernel or Kernel()).model_copy(update={"shape": shape}) if shape else None
        self.document.attempt("Change kernel", lambda project: replace(project, kernel=kernel))

    def _rename_class(self, noun: str, old: str, new: str) -> None:
        self.document.edit(f"Rename {noun}", rename_class(self.document.project, old, new.strip()))
