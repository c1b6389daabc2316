"""The gallery of examples."""

from collections.abc import Callable

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from skerry.core import jobs
from skerry.core.analysis.simulate import trajectory
from skerry.core.families import system_of
from skerry.core.figures.figure import Figure
from skerry.core.figures.landscape import map_figure
from skerry.core.figures.trajectory import trajectory_figure
from skerry.core.io.gallery import examples
from skerry.core.project.project import Project
from skerry.gui import theme
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.jobs import Lane
from skerry.gui.plots.painter import paint_thumbnail
from skerry.gui.widgets import column, holder, label, row

THUMBNAIL = QSize(190, 84)


def _pictures() -> None:
    """Hands over each example as it is ready."""
    deliver = jobs.current().on_partial
    for name, example in examples().items():
        jobs.check()
        system = system_of(example.project())
        orbit = trajectory(system, system.horizon)
        if deliver:
            deliver(
                (
                    name,
                    system.project,
                    system.family.label,
                    map_figure(system, state=orbit.states[-1]),
                    trajectory_figure(system, orbit, total=False),
                )
            )


class Gallery(Dialog):
    help_page = "tutorial.md"

    def __init__(self, parent: QWidget, lane: Lane, chosen: Callable[[Project, str], None]) -> None:
        super().__init__(parent, "Examples", self._open, "Open")
        self.chosen, self.entries = chosen, list[tuple[str, Project, str]]()
        self.cards = QListWidget()
        self.cards.setViewMode(QListWidget.ViewMode.IconMode)
        self.cards.setMovement(QListWidget.Movement.Static)
        self.cards.setWordWrap(True)
        self.cards.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.cards.setIconSize(THUMBNAIL)
        self.cards.setGridSize(THUMBNAIL + QSize(16, 48))
        self.cards.currentRowChanged.connect(self._describe)
        self.cards.itemDoubleClicked.connect(self.submit)
        self.texts = [
            label(bold=True, wrap=True),
            label(muted=True),
            label(wrap=True),
            label(wrap=True),
            label(wrap=True, muted=True),
        ]
        layout = column(*self.texts, None, margin=6)
        layout.setSpacing(10)
        (side := holder(layout)).setFixedWidth(280)
        self.resize(980, 620)
        self.finished.connect(lane.drop)
        self.present(body := row(self.cards, side, grow=self.cards), grow=body)
        lane.submit(_pictures, lambda _: None, self.problem.tell, lambda entry: self._add(*entry))

    def _add(self, name: str, project: Project, family: str, landscape: Figure, orbit: Figure) -> None:
        picture = QPixmap(THUMBNAIL * 2)
        picture.fill(theme.ground())
        with QPainter(picture) as painter:
            painter.scale(2, 2)
            paint_thumbnail(painter, landscape, QRectF(4, 6, 84, 72))
            paint_thumbnail(painter, orbit, QRectF(96, 8, 88, 68))
            painter.setPen(theme.muted())
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(QRectF(0.5, 0.5, 189, 83), 4, 4)
        self.entries.append((name, project, family))
        self.cards.addItem(item := QListWidgetItem(QIcon(picture), project.title))
        item.setSizeHint(THUMBNAIL + QSize(10, 44))
        if len(self.entries) == 1:
            self.cards.setCurrentRow(0)

    def _describe(self, index: int) -> None:
        name, project, family = self.entries[index]
        example = examples()[name]
        for widget, text in zip(
            self.texts,
            (project.title, family, project.description, f"Try this: {example.to_try}", f"Source: {example.source}"),
            strict=True,
        ):
            widget.setText(text)

    def _open(self) -> bool:
        if self.entries:
            name, project, _ = self.entries[self.cards.currentRow()]
            self.chosen(project, examples()[name].to_try)
        return bool(self.entries)
