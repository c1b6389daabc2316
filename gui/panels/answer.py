"""The answer: the risk, the verdict beside it, the doubts, the reasons one click down, and what to ask next."""

from collections.abc import Callable
from dataclasses import replace
from html import escape

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QLabel

from skerry.core.analysis.drawn_values import uncertain_slots
from skerry.core.analysis.risk import loss_text
from skerry.core.editing.forecast import with_horizon, with_runs, with_too_few
from skerry.core.editing.slots import typed_number, written
from skerry.core.figures.colors import GREEN
from skerry.core.io.exporting.report_html import table_html
from skerry.core.studies.answer import TONE_COLORS, Tone, disagreement, headline, precision, span_text, tone
from skerry.core.studies.next_questions import known_already, suggestions
from skerry.core.studies.verdict import Assessment, title_of
from skerry.core.system.system import System
from skerry.gui import theme
from skerry.gui.editors.entry import Entry
from skerry.gui.live import Live
from skerry.gui.panels.doubts import Doubts
from skerry.gui.panels.next_questions import NextQuestions
from skerry.gui.widgets import Fold, Problem, Scroller, check, column, holder, label, row, sentence, theme_changed

MOST_ROWS = 12
GRACE = 250  # milliseconds for which the last verdict may stay, so that a slider does not make it flicker
_MARKS = {"persists": "✔", "extinct": "✘", "depends-on-start": "◐", "critical": "≈"}


def _paragraphs(texts: list[str]) -> str:
    return "".join(f"<p style='margin: 3px 0'>{escape(text)}</p>" for text in texts)


def mathematics_html(found: Assessment, system: System) -> str:
    parts = [_paragraphs([found.basis])]
    muted = theme.muted().name()
    marks = {
        True: ("✔", GREEN if found.verdict.proved else muted),
        False: ("✘", theme.alarm().name()),
        None: ("?", muted),
    }
    for assumption in found.verdict.theorem.assumptions:
        mark, color = marks[assumption.holds]
        parts.append(f"<div><span style='color: {color}'>{mark}</span> {escape(assumption.sentence)}</div>")
    for number, table in enumerate(found.tables(system)):
        parts += [f"<h4>{escape(table.title)}</h4>", table_html(table, MOST_ROWS, 3)]
        if len(table) > MOST_ROWS:
            parts.append(_paragraphs([f"… and {len(table) - MOST_ROWS:,} more rows: File ▸ Export has them all."]))
        if number == 0 and found.equilibria:
            parts.append(_paragraphs([found.equilibria.method]))
    return "".join(parts)


class AnswerPanel(Scroller):
    help_page = "window.md#the-answer"

    def __init__(self, live: Live, open_study: Callable[..., object]) -> None:
        super().__init__()
        self.live, self.document = live, live.document
        self.tone: Tone = "doubtful"
        self.risk, self.precision = label(bold=True, wrap=True), label(wrap=True)
        font = self.risk.font()
        font.setPointSizeF(1.35 * font.pointSizeF())
        self.risk.setFont(font)
        self.banner = holder(column(self.risk, self.precision, margin=8))
        self.banner.setAutoFillBackground(True)
        self.title, self.threshold, self.reason = (
            label(bold=True, wrap=True),
            label(wrap=True, muted=True),
            label(wrap=True),
        )
        self.warnings, self.problem = label(wrap=True), Problem()
        for text in (self.risk, self.precision, self.title, self.threshold, self.reason, self.warnings):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.doubts = Doubts(self.document)
        self.known, self.next = label(wrap=True), NextQuestions(open_study)
        horizon_problem = Problem()
        self.horizon, self.unit = Entry(self._set_horizon, horizon_problem), label()
        self.horizon.setFixedWidth(60)
        self.horizon.setAccessibleName("Horizon")
        self.too_few = Entry(self._set_too_few, horizon_problem)
        self.too_few.setFixedWidth(60)
        self.too_few.setPlaceholderText("0")
        self.too_few.setAccessibleName("Too few at")
        self.too_few.setToolTip("The answer gives the risk that the total falls to this or fewer.")
        self.runs = Entry(self._set_runs, horizon_problem)
        self.runs.setFixedWidth(60)
        self.runs.setPlaceholderText("auto")
        self.runs.setAccessibleName("Runs")
        self.runs.setToolTip("More runs narrow the interval. Empty: as many as take some seconds.")
        self.uncertain = check("Carry the fit's uncertainty", self._set_uncertain)
        self.why, self.mathematics = Fold("Why"), Fold("Mathematics")
        body = column(
            self.title, self.threshold, self.reason, self.problem, self.doubts, self.known, self.warnings,
            row(label("Horizon"), self.horizon, self.unit, None),
            row(label("Too few at"), self.too_few, label("Runs"), self.runs, None),
            horizon_problem, self.uncertain,
            self.why, self.mathematics, self.next, margin=8,
        )  # fmt: skip
        self.fill(column(self.banner, body, None))
        self._grace, self._details = (
            QTimer(self, singleShot=True, interval=GRACE),
            QTimer(self, singleShot=True, interval=60),
        )
        self._grace.timeout.connect(self._show_waiting)
        self._details.timeout.connect(self._show_details)
        self.document.changed.connect(self._show_project)
        self.document.opened.connect(self._grace.timeout)
        self.document.opened.connect(self._forget)
        live.judged.connect(self._judged)
        live.risked.connect(self._show_risk)

    def _set_horizon(self, text: str) -> None:
        self.document.edit("Set horizon", with_horizon(self.document.project, typed_number(text)))

    def _set_too_few(self, text: str) -> None:
        self.document.edit(
            "Set level", with_too_few(self.document.project, typed_number(text) if text.strip() else None)
        )

    def _set_runs(self, text: str) -> None:
        self.document.edit("Set runs", with_runs(self.document.project, typed_number(text) if text.strip() else None))

    def _set_uncertain(self) -> None:
        exact = not self.uncertain.isChecked()
        text = "Take the fit as exact" if exact else "Carry the fit's uncertainty"
        self.document.edit(text, replace(self.document.project, fit_taken_as_exact=exact))

    def _show_project(self) -> None:
        project = self.document.project
        self.doubts.refresh()
        self.horizon.hold(written(project.horizon))
        self.too_few.hold(written(project.too_few))
        self.unit.setText(span_text(project.horizon, project.units.time).partition(" ")[2])
        self.runs.hold(written(project.runs))
        self.uncertain.setChecked(not project.fit_taken_as_exact)
        self.uncertain.setVisible(bool(uncertain_slots(project)))
        self._show_risk()

    def _show_risk(self) -> None:
        live, project = self.live, self.document.project
        outlook, found = live.outlook, live.assessment
        if not project.patches:
            title, line = "No patches yet", "Draw or import a landscape, and the answer appears here."
        elif live.risk_error:
            title, line = "The risk is unknown", sentence(live.risk_error)
        elif outlook is None:
            title = f"… risk of {loss_text(project.too_few)} in {span_text(project.horizon, project.units.time)}"
            line = "Working…"
        else:
            title, line = headline(outlook, project.units.time), precision(outlook, refining=live.refining)
        if self.doubts.placeholders:
            line = "Not an answer yet: this rests on placeholders."
        elif self.doubts.doubts:
            line += "\nIn doubt: see below."
        outcome = found.verdict.outcome if found and not found.verdict.doubt else None
        self.tone = tone(outlook, outcome, doubted=self.doubts.any)
        palette = QPalette()
        palette.setColor(QPalette.ColorRole.Window, QColor(TONE_COLORS[self.tone]))
        palette.setColor(QPalette.ColorRole.WindowText, QColor("white"))
        self.banner.setPalette(palette)
        self.risk.setText(title)
        self.precision.setText(line)
        difference = disagreement(self.document.system, found, outlook) if found and outlook else ""
        _say(self.reason, f"{found.verdict.scope} {difference}".strip() if found else "")
        warnings = [found.verdict.doubt if found else "", *(outlook.warnings if outlook else ())]
        _say(self.warnings, "\n".join(f"⚠ {warning}" for warning in warnings if warning))
        self._details.start()

    def _forget(self) -> None:
        self.next.offer([])
        _say(self.known, "")

    def _suggest(self) -> None:
        """The last suggestions stay while the answer is worked out, so that a slider does not shuffle them."""
        live, system, standing = self.live, self.document.system, self.doubts.placeholders
        found = live.assessment
        if found or live.verdict_error or not standing:
            _say(self.known, known_already(system, standing, found.verdict.threshold.label) if found else "")
        answered = (found or live.verdict_error) and (live.outlook or live.risk_error or not self.next.offered)
        if answered or standing or not system.project.patches:
            self.next.offer(suggestions(system, standing, found.verdict.outcome if found else None, live.outlook))

    def _show_verdict(self, title: str, line: str) -> None:
        self.title.setText(title)
        self.threshold.setText(line)

    def _show_waiting(self) -> None:
        self._show_verdict(*(self.live.first_answer or ("Working…", "")))

    def _judged(self) -> None:
        found, error = self.live.assessment, self.live.verdict_error
        self.problem.tell(
            error and f"{'the details are incomplete: ' * bool(found)}{error}. Run ▸ Recompute tries again"
        )
        if found is None and not error:
            if not self._grace.isActive():
                self._grace.start()
            return
        self._grace.stop()
        if found is None:
            self._show_verdict("No verdict", "")
        elif not self.document.project.patches:
            self._show_verdict("", "")
        else:
            outcome = found.verdict.outcome
            unsure = self.doubts.placeholders or (outcome, found.verdict.certainty) == ("extinct", "searched")
            mark = "?" if unsure else _MARKS[outcome]
            when = "In the long run" if found.verdict.noisy else "Without chance"
            self._show_verdict(f"{when}: {mark} {title_of(found.verdict)}", str(found.verdict.threshold))
        self._show_risk()

    def _show_details(self) -> None:
        self._suggest()
        found, outlook = self.live.assessment, self.live.outlook
        if found and self.document.project.patches:
            self.why.show_html(_paragraphs([found.verdict.reason, *found.notes, *(outlook.notes if outlook else ())]))
            self.mathematics.show_html(mathematics_html(found, self.document.system))
        elif self.live.verdict_error or not self.document.project.patches:
            self.why.show_html("")
            self.mathematics.show_html("")

    def changeEvent(self, event: QEvent) -> None:
        if theme_changed(event) and hasattr(self, "_details"):
            self._details.start()


def _say(where: QLabel, text: str) -> None:
    where.setText(text)
    where.setVisible(bool(text))
