"""The first rows of a table that is being imported, under a row of menus for the roles of its columns."""

from functools import partial

from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from skerry.core.io.importing.preview import Glimpse
from skerry.core.io.importing.request import ImportPart, Question
from skerry.gui.dialogs.import_questions import Answers
from skerry.gui.widgets import Choice, set_tip


class RoleTable(QTableWidget):
    def __init__(self, part: ImportPart, answers: Answers) -> None:
        super().__init__()
        self.part, self.answers, self.glimpse, self.choices = part, answers, Glimpse(), list[Choice]()
        self._touched = False
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        self.verticalHeader().setDefaultSectionSize(24)

    def show_glimpse(self, glimpse: Glimpse, questions: list[Question]) -> None:
        """The menus stay while the cells do, and so does the focus."""
        before, self.glimpse = self.glimpse, glimpse
        if (before.headers, before.rows, bool(before.offered)) != (
            glimpse.headers,
            glimpse.rows,
            bool(glimpse.offered),
        ):
            self._fill(glimpse)
        for at, choice in enumerate(self.choices):
            role = glimpse.roles.get(at)
            choice.offer({"ignore": "—"} | glimpse.offered)
            choice.value = role.name if role else "ignore"
            set_tip(choice, role.evidence if role else "Not imported.")
            font = choice.font()
            font.setBold(role is not None)
            choice.setFont(font)
        if not self._touched:
            self._bring_forward(questions)

    def _bring_forward(self, questions: list[Question]) -> None:
        """The columns in question and in use come first, so that they show without scrolling."""
        choices = [value for each in questions if each.part == self.part for value, _ in each.choices]
        asked, header = set("\t".join(choices).split("\t")), self.horizontalHeader()
        order = sorted(
            range(self.columnCount()), key=lambda at: (at not in self.glimpse.roles, f"#{at + 1}" not in asked)
        )
        for place, at in enumerate(order):
            header.moveSection(header.visualIndex(at), place)

    def _fill(self, glimpse: Glimpse) -> None:
        self._touched = False
        self.setRowCount(0)
        self.setColumnCount(0)
        self.setColumnCount(len(glimpse.headers))
        self.setRowCount(len(glimpse.rows) + 1)
        self.setHorizontalHeaderLabels(glimpse.headers)
        self.setVerticalHeaderLabels(["Role", *map(str, glimpse.lines)])
        self.setRowHidden(0, not glimpse.offered)
        self.choices = [Choice(act=partial(self._picked, at)) for at in range(len(glimpse.headers)) if glimpse.offered]
        for at, choice in enumerate(self.choices):
            choice.setAccessibleName(f"Role of {glimpse.headers[at]}")
            self.setCellWidget(0, at, choice)
        for number, cells in enumerate(glimpse.rows, 1):
            for at, cell in enumerate(cells):
                self.setItem(number, at, QTableWidgetItem(cell[:200]))

    def _picked(self, at: int) -> None:
        self._touched = True  # from now on no column moves away under the pointer
        question = Question("", "columns", part=self.part, role=self.choices[at].value)
        self.answers.give(question, f"#{at + 1}", key=f"{self.part}#{at}")

    def controls(self) -> list[Choice]:
        """From left to right."""
        return [self.choices[self.horizontalHeader().logicalIndex(place)] for place in range(len(self.choices))]
