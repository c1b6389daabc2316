"""New project: what the user has decides the model and the first step."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from PySide6.QtWidgets import QButtonGroup, QRadioButton

from skerry.core.editing.models import new_sketch
from skerry.core.editing.patches import add_patches
from skerry.core.families import FAMILIES
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.editors.life_cycle import model_with_stages
from skerry.gui.widgets import column, label

if TYPE_CHECKING:
    from skerry.gui.window import Window


@dataclass(frozen=True)
class Start:
    have: str
    model: str
    step: Literal["draw", "trace", "import", "life-cycle"]
    then: str


STARTS = (
    Start(
        "A &sketch: a few patches and the routes between them",
        "ceiling",
        "draw",
        "You draw the patches and links, and give each patch its capacity and growth.",
    ),
    Start(
        "A &table of patches, with positions and areas",
        "levins",
        "import",
        "Areas and a dispersal distance are enough to rank the patches. A risk also needs rates of colonization "
        "and extinction.",
    ),
    Start(
        "Sur&veys of which patches were occupied",
        "incidence",
        "import",
        "You import the patches with their surveys, and a fit estimates colonization and extinction.",
    ),
    Start(
        "C&ounts of individuals, with rates of growth",
        "ceiling",
        "import",
        "You import each patch's count as its start, with its capacity and growth. Skerry does not estimate "
        "growth from a series of counts.",
    ),
    Start(
        "A &map of the habitat, as a raster or a GIS file",
        "levins",
        "import",
        "On a raster you click the habitat; in a GIS file each polygon is a patch. With a dispersal distance, that "
        "is enough to rank the patches.",
    ),
    Start(
        "A &picture of a map, to trace",
        "levins",
        "trace",
        "You choose the picture, give it a scale by two points, and draw the patches on it.",
    ),
    Start(
        "&Life stages or ages, with their survival and fecundity",
        model_with_stages(),
        "life-cycle",
        "You begin with one patch, and type, paste or read a stage matrix, or use the quick start.",
    ),
    Start(
        "A &RAMAS Metapop file",
        model_with_stages(),
        "import",
        "Its stages, populations and catastrophes become a project that you can edit.",
    ),
)


class NewProject(Dialog):
    help_page = "tutorial.md"
    guards_input = False

    def __init__(self, window: "Window") -> None:
        super().__init__(window, "New project", self._begin, "Continue")
        self.main, self.group = window, QButtonGroup(self)
        self.model, self.then = label(bold=True), label(wrap=True)
        self.then.setMinimumHeight(5 * self.fontMetrics().lineSpacing())
        for number, start in enumerate(STARTS):
            self.group.addButton(QRadioButton(start.have), number)
        self.group.idToggled.connect(self._describe)
        self.group.button(0).setChecked(True)
        self.setMinimumWidth(480)
        self.present(
            label("What do you have?", bold=True),
            column(*self.group.buttons(), margin=8),
            self.model,
            self.then,
            label("The toolbar can change the model later, and the landscape stays.", wrap=True, muted=True),
        )
        self.group.button(0).setFocus()

    @property
    def start(self) -> Start:
        return STARTS[self.group.checkedId()]

    def _describe(self) -> None:
        family = FAMILIES[self.start.model]
        self.model.setText(f"Model: {family.label}")
        self.then.setText(f"{family.summary} {self.start.then}")

    def _begin(self) -> None:
        window, start = self.main, self.start

        def draw() -> None:
            window.show_view("map")
            window.actions_["draw"].trigger()
            if start.step == "trace":
                window.editing.choose_picture()

        self.hide()  # or it would take the keys back from the next dialog as it closes
        if start.step == "import":
            window.exchange.open_import().choose_model(start.model)
        elif start.step == "life-cycle":
            project = add_patches(new_sketch(start.model), np.zeros((1, 2)))
            window.files.start(project, then=lambda: window.show_view("life-cycle"))
        else:
            window.files.start(new_sketch(start.model), then=draw)
