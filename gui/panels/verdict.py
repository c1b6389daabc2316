"""The verdict, its reasons and the equilibria."""

from html import escape

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QFrame, QTextBrowser, QWidget

from skerry.core.figures.colors import GREEN
from skerry.core.io.exporting.report import table_html
from skerry.core.models.system import System
from skerry.core.studies.verdict import TITLES, Assessment
from skerry.gui import theme
from skerry.gui.live import Live
from skerry.gui.widgets import column, holder, label, sentence, theme_changed

MOST_ROWS = 12
GRACE = 250  # milliseconds for which the last verdict may stay, so that a slider does not make it flicker
# Dark enough for white text.
_BANNERS = {
    "persists": ("✔", "#00775a"),
    "extinct": ("✘", "#b04500"),
    "depends-on-start": ("◐", "#8f6200"),
    "critical": ("≈", "#96487a"),
}


def details_html(found: Assessment, system: System) -> str:
    verdict, muted = found.verdict, theme.muted().name()
    parts = [
        f"<p>{escape(verdict.reason)}</p>",
        *(f"<p>{escape(note)}</p>" for note in found.notes),
        f"<p>{escape(found.basis)}</p>",
    ]
    for assumption in verdict.theorem.assumptions:
        mark, color = ("✔", GREEN) if assumption.holds else ("✘", theme.alarm().name())
        parts.append(f"<div><span style='color: {color}'>{mark}</span> {escape(assumption.sentence)}</div>")
    for number, table in enumerate(found.tables(system)):
        parts += [f"<h4>{escape(table.title)}</h4>", table_html(table, MOST_ROWS, 4)]
        if len(table) > MOST_ROWS:
            parts.append(
                f"<p style='color: {muted}'>… and {len(table) - MOST_ROWS:,} more rows: File ▸ Export has them all.</p>"
            )
        if number == 0 and found.equilibria:
            parts.append(f"<p style='color: {muted}'>{escape(found.equilibria.method)}</p>")
    return "".join(parts)


class VerdictPanel(QWidget):
    help_page = "window.md#verdict"

    def __init__(self, live: Live) -> None:
        super().__init__()
        self.live, self.title, self.threshold = live, label(bold=True), label(wrap=True)
        font = self.title.font()
        font.setPointSizeF(1.5 * font.pointSizeF())
        self.title.setFont(font)
        self.threshold.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.banner = holder(column(self.title, self.threshold, margin=8))
        self.banner.setAutoFillBackground(True)
        self.details = QTextBrowser(openLinks=False)
        self.details.setFrameShape(QFrame.Shape.NoFrame)
        self.details.document().setDefaultStyleSheet(
            "p { margin: 3px 0 } h4 { margin: 9px 0 2px 0 } th { font-weight: normal; font-style: italic }"
        )
        self._grace, self._details = (
            QTimer(self, singleShot=True, interval=GRACE),
            QTimer(self, singleShot=True, interval=60),
        )
        self._grace.timeout.connect(lambda: self._show("Working…", "", "", ""))
        self._details.timeout.connect(self._show_details)
        layout = column(self.banner, self.details, grow=self.details)
        layout.setSpacing(0)
        self.setLayout(layout)
        live.judged.connect(self._refresh)
        live.document.opened.connect(self._grace.timeout)

    def _show(self, title: str, line: str, color: str, details: str | None) -> None:
        palette = QPalette()
        palette.setColor(QPalette.ColorRole.Window, QColor(color or "#5f6670"))
        palette.setColor(QPalette.ColorRole.WindowText, QColor("white"))
        self.banner.setPalette(palette)
        self.title.setText(title)
        self.threshold.setText(line or " ")
        if details is not None:
            self.details.setHtml(details)

    def _refresh(self) -> None:
        found, error = self.live.assessment, self.live.verdict_error
        if found is None and not error:
            self._details.stop()
            if not self._grace.isActive():
                self._grace.start()
            return
        self._grace.stop()
        if found is None:
            self._show("No verdict", "", "", f"<p>{escape(sentence(error))}</p><p>Run ▸ Recompute tries again.</p>")
        elif not self.live.document.project.patches:
            self._show("No patches yet", "", "", "<p>Draw or import a landscape, and the verdict appears here.</p>")
        else:
            mark, color = _BANNERS[found.verdict.outcome]
            self._show(f"{mark} {TITLES[found.verdict.outcome]}", str(found.verdict.threshold), color, None)
            self._details.start()

    def _show_details(self) -> None:
        if found := self.live.assessment:
            error, scrolled = self.live.verdict_error, self.details.verticalScrollBar().value()
            failure = (
                f"<p style='color: {theme.alarm().name()}'>The details are incomplete. {escape(sentence(error))}</p>"
                if error
                else ""
            )
            self.details.setHtml(failure + details_html(found, self.live.document.system))
            self.details.verticalScrollBar().setValue(scrolled)

    def changeEvent(self, event: QEvent) -> None:
        if theme_changed(event) and hasattr(self, "_details") and self.live.document.project.patches:
            self._details.start()
