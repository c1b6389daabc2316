"""Views, layouts and New project."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton

from skerry.core.io.gallery import example, examples
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.studies import QUESTIONS
from skerry.gui.workspace.arrangement import from_data

FOUR = ("map", "matrix", "trajectory", "phase")
STUDIES_IN = {question.name.lower(): [study.command for study in studies] for question, studies in QUESTIONS.items()}
VIEWS = [*FOUR, "patches", "life-cycle", *STUDIES_IN]


def on_screen(user):
    return {name for name, pane in user.window.workspace.panes.items() if pane.view.widget.isVisible()}


def choose(menu, text):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()


def test_four_views_fit_a_small_screen_and_move_with_one_slider(user):
    window = user.window
    window.resize(1366, 700)
    user.do("layout-four")
    user.wait(lambda: window.phase.drawn)
    assert window.size().toTuple() == (1366, 700)
    strip = window.trajectory.strip
    assert 0 < strip.fontMetrics().horizontalAdvance(strip.hint) < strip.width() - strip.add_button.width()
    views = [window.canvas, window.matrix.grid, window.trajectory.view, window.phase.view]
    before = [view.grab().toImage() for view in views]
    user.qtbot.wait(20)  # an axis learns its height when it is first painted
    box = window.phase.view.box
    assert box.width() == pytest.approx(box.height(), rel=0.1)
    window.parameters.rows["protected"].slider.setValue(100)
    user.wait()
    assert [view.grab().toImage() != old for view, old in zip(views, before, strict=True)] == [True] * 4


def test_views_are_swapped_filled_and_kept_with_the_project(user):
    workspace = user.window.workspace
    user.do("layout-four")
    choose(workspace.panes["matrix"].choices, "Patches")
    choose(workspace.panes["map"].choices, "Phase plane")
    assert workspace.arrangement.grid == [["phase", "patches"], ["trajectory", "map"]]
    assert workspace.panes["phase"].x() < workspace.panes["patches"].x()
    workspace.panes["map"].filler.click()
    assert on_screen(user) == {"map"}
    assert not user.document.modified

    drawn = user.window.trajectory.view.figure
    user.window.parameters.rows["protected"].slider.setValue(100)
    user.wait()
    assert user.window.trajectory.view.figure is drawn

    saved = to_text(user.document.whole)
    user.document.open(example("oryx-all"))
    assert on_screen(user) == {"map", "trajectory"}
    user.document.open(from_text(saved))
    assert on_screen(user) == {"map"}
    user.do("fill")
    assert on_screen(user) == {"phase", "patches", "trajectory", "map"}


def test_the_next_question_opens_and_closing_it_brings_the_views_back(user):
    user.do("layout-four")
    offers = user.window.answer.next
    user.wait(lambda: any(each.isVisible() for each in offers.findChildren(QPushButton) if "Which" in each.text()))
    user.press("Which patches", user.window.answer)
    user.wait(lambda: "rank" in user.window.panel_of("rank").results)
    assert on_screen(user) == {"map", "matters"}
    user.do("view-act")
    assert on_screen(user) == {"map", "act"}
    user.do("view-act")
    assert on_screen(user) == set(FOUR)


def test_new_project_picks_the_model_for_what_the_user_has(user):
    user.do("new")
    user.press("Surveys")
    user.qtbot.keyClick(user.dialog, Qt.Key.Key_Return)
    assert user.dialog.request().model == "incidence"
    user.dialog.done(0)
    assert len(user.project.patches) == 6


@pytest.mark.parametrize("data", [None, 3, "x", [], {"rows": 1}, {"rows": [1, {"views": [[], "later"]}]}])
def test_a_layout_with_nothing_to_show_is_dropped(data):
    assert from_data(data, VIEWS) is None


def test_a_damaged_layout_keeps_what_it_can():
    rows = [{"views": ["map", "map", "later"], "share": "wide"}, {"views": ["map", *FOUR]}, {"views": ["why"]}]
    found = from_data({"rows": rows, "share": float("nan"), "filling": ["map"]}, VIEWS)
    assert (found.grid, found.share, found.filling) == ([["map"], ["matrix", "trajectory"]], 0.5, "")


def test_every_example_names_views_and_studies_that_exist():
    for each in examples().values():
        layout = each.workspace["layout"]
        found = from_data(layout, VIEWS)
        assert found and (isinstance(layout, str) or found.grid == [row["views"] for row in layout["rows"]])
        for view, command in each.workspace.get("open", {}).items():
            assert view in found.views and command in STUDIES_IN[view]
