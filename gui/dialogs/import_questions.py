"""The questions that an import raises, the options that it does not, and the user's answers to both."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QLineEdit, QWidget

from skerry.core.editing.slots import typed_number
from skerry.core.io.importing.request import ImportPart, Question, Request
from skerry.core.project.parts import METRES, SQUARE_METRES
from skerry.gui.widgets import Choice, Problem, check, column, form, label, row, sentence

_AUTO = ("", "As the file says")
_LENGTHS = tuple((unit, unit) for unit in METRES)
_LINK_LAYOUTS = (
    ("list", "List, one way each"),
    ("pairs", "List, both ways each"),
    ("from-rows", "Matrix, from row to column"),
    ("from-columns", "Matrix, from column to row"),
)
DISPERSAL = Question("Mean dispersal", "mean_dispersal", evidence="such as 500 m, alpha = 2/km or 0.05 at 2 km")
# An option is a question that nobody has asked. Its evidence is the hint in an empty field.
OPTIONS = (
    Question("Unit of length", "length_unit", (_AUTO, *_LENGTHS, ("degrees", "degrees"))),
    Question("Unit of area", "area_unit", (_AUTO, *((unit, unit.replace("2", "²")) for unit in SQUARE_METRES))),
    Question("Coordinate system", "crs", evidence="such as EPSG:3067"),
    Question("Distances between", "between", (("", "Centroids"), ("edges", "Edges of polygons"))),
    Question("Dispersal rate", "dispersal_rate", evidence=f"{Request.dispersal_rate:g}, for links made from distances"),
    Question("Link values are", "link_values", (_AUTO, ("rate", "Rates"), ("distance", "Distances")), part="links"),
    Question("Links read as", "link_layout", (_AUTO, *_LINK_LAYOUTS), part="links"),
    Question("Unit of the distances", "distance_unit", (_AUTO, *_LENGTHS), part="links"),
    Question("Only rows where", "where", evidence="such as species=pika, in links or surveys", part="links"),
    Question("Incomplete rows", "skip_incomplete", (("", "Stop and ask"), ("yes", "Leave them out"))),
    Question("Columns", "layout", (("", "By their headers"), ("conefor", "Conefor"), ("metalandsim", "MetaLandSim"))),
    Question("Sheet or layer", "sheet", evidence="if the file has several"),
    Question("Decimal mark", "decimal", (_AUTO, ("point", "Point"), ("comma", "Comma"))),
    Question("Encoding", "encoding", evidence="such as cp1250, if names look wrong"),
)


class Answers:
    """Only what the user has said. A guess that is not here stays a doubt in the project."""

    def __init__(self, changed: Callable[[], object]) -> None:
        self.changed = changed
        self._given: dict[str, tuple[Question, str]] = {}

    def get(self, question: Question) -> str:
        return self._given.get(question.key, (question, ""))[1]

    def give(self, question: Question, answer: str, key: str = "") -> None:
        """An empty answer takes the earlier one back. Later answers overrule earlier ones."""
        self._given.pop(key or question.key, None)
        if answer:
            self._given[key or question.key] = question, answer
        self.changed()

    def forget(self, part: ImportPart) -> None:
        """What was said of one file does not hold for the next, and no new file loses rows without a question."""
        for key, (question, _) in list(self._given.items()):
            of_the_file = question.part == part and question.option not in ("mean_dispersal", "dispersal_rate")
            if of_the_file or question.option == "skip_incomplete":
                del self._given[key]

    def applied_to(self, request: Request) -> Request:
        for question, answer in self._given.values():
            if question.option == "dispersal_rate":
                request = replace(request, dispersal_rate=typed_number(answer))
            else:
                request = question.answered(request, answer)
        return request


class AnswerEntry:
    """The menu or the field in which one question is answered."""

    def __init__(self, question: Question, answers: Answers, hint: str = "") -> None:
        self.question, self.answers = question, answers
        self.widget: Choice | QLineEdit
        if question.choices:
            self.widget = Choice(act=self.give)
        else:
            self.widget = line = QLineEdit(placeholderText=hint)
            line.textEdited.connect(lambda _: self.give())
        self.widget.setAccessibleName(question.text)
        self.refresh()

    def give(self) -> None:
        widget = self.widget
        self.answers.give(self.question, widget.value if isinstance(widget, Choice) else widget.text().strip())

    def refresh(self) -> None:
        question, answer = self.question, self.answers.get(self.question)
        if isinstance(self.widget, Choice):
            choices = dict(question.choices)
            self.widget.offer(choices if question.proposed or "" in choices else {"": "Choose…"} | choices)
            self.widget.value = answer or question.proposed
        else:
            if question.proposed:
                self.widget.setPlaceholderText(question.proposed)
            if self.widget.text().strip() != answer:
                self.widget.setText(answer)


class ImportOptions(QWidget):
    def __init__(self, answers: Answers) -> None:
        super().__init__()
        rows = form()
        self.entries = {option.option: AnswerEntry(option, answers, option.evidence) for option in OPTIONS}
        for entry in self.entries.values():
            rows.addRow(label(entry.question.text), entry.widget)
        self.setLayout(column(rows, None, margin=10))


class Card(QFrame):
    """One question, its answer, and the evidence for a guess."""

    def __init__(self, question: Question, answers: Answers) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setBackgroundRole(QPalette.ColorRole.AlternateBase)
        self.setAutoFillBackground(True)
        self.entry, self.needed = AnswerEntry(question, answers), Problem()
        self.needed.setForegroundRole(QPalette.ColorRole.WindowText)
        self.text, self.evidence = label(wrap=True, bold=True), label(wrap=True, muted=True)
        self.confirmed = check("Confirm", self._confirm, "A guess that you do not confirm is kept as a doubt.")
        answer = row(self.entry.widget, self.confirmed, grow=self.entry.widget)
        self.setLayout(column(self.text, answer, self.evidence, self.needed, margin=8))
        self.refresh()

    def _confirm(self) -> None:
        question = self.entry.question
        self.entry.answers.give(question, question.proposed if self.confirmed.isChecked() else "")

    @property
    def answered(self) -> bool:
        return bool(self.entry.answers.get(self.entry.question))

    def refresh(self) -> None:
        question = self.entry.question
        self.entry.refresh()
        self.text.setText(question.text)
        self.evidence.setText(sentence(question.evidence))
        overruled = bool(question.proposed) and self.entry.answers.get(question) not in ("", question.proposed)
        self.evidence.setVisible(bool(question.evidence) and not overruled)
        self.confirmed.setChecked(self.answered)
        self.confirmed.setVisible(bool(question.proposed))
        self.needed.tell("" if question.proposed or self.answered else "this needs your answer")


class Cards(QWidget):
    """An answered question is not raised again, but its card stays so that the answer can be changed."""

    def __init__(self, answers: Answers) -> None:
        super().__init__()
        self.answers, self.cards, self._column = answers, dict[str, Card](), column()
        self.setLayout(self._column)

    def ask(self, questions: list[Question]) -> None:
        raised = {question.key: question for question in questions}
        for key, card in list(self.cards.items()):
            if key not in raised and not card.answered:
                self.cards.pop(key).hide()
                card.deleteLater()
        for key, question in raised.items():
            if key not in self.cards:
                self.cards[key] = Card(question, self.answers)
                self._column.addWidget(self.cards[key])
                self.cards[key].show()
            self.cards[key].entry.question = question
        self.refresh()

    def refresh(self) -> None:
        for card in self.cards.values():
            card.refresh()

    def controls(self) -> list[QWidget]:
        return [widget for card in self.cards.values() for widget in (card.entry.widget, card.confirmed)]
