"""The Life cycle view, and stages in the inspector, the trajectory and the map."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QWidget

from skerry.core.editing.models import new_project
from skerry.core.editing.patches import add_patches
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.figures.figure import Line, Shapes
from skerry.core.figures.landscape import map_figure
from skerry.core.figures.trajectory import trajectory_figure
from skerry.core.solving.answers import Trajectory
from skerry.gui.document import Document, Selection
from skerry.gui.editors.inspector import Inspector
from skerry.gui.editors.life_cycle import LifeCycleView
from skerry.gui.jobs import Workers
from tests.gui.user import User

# Crowder, Crouse, Heppell and Martin (1994), whose growth factor is 0.9516.
NAMES = ["egg", "small", "large", "subadult", "adult"]
TURTLE = np.array(
    [
        [0, 0, 0, 4.665, 61.896],
        [0.675, 0.703, 0, 0, 0],
        [0, 0.047, 0.657, 0, 0],
        [0, 0, 0.019, 0.682, 0],
        [0, 0, 0, 0.061, 0.8091],
    ]
)


def two_patches():
    return add_patches(new_project("stages"), np.array([[0.0, 0], [1, 0]]))


def as_text(numbers, names=None):
    rows = [[str(cell) if cell else "" for cell in row] for row in numbers]
    if names:
        rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
    return "".join("\t".join(row) + "\n" for row in rows)


@pytest.fixture
def person(qtbot):
    """At the view alone, so that nothing is computed beside it."""
    owner = QWidget()
    workers, document = Workers(owner), Document(two_patches())
    view = LifeCycleView(document, workers)
    view.canvas = view.diagram
    qtbot.addWidget(view)
    view.resize(800, 420)
    view.show()
    view.activateWindow()
    QApplication.processEvents()
    yield User(view, qtbot)
    assert workers.close(30)


def rates(person):
    return {(rate.kind, rate.source, rate.target): rate.value for rate in person.window.model.rates}


def test_a_cell_keeps_its_kind_unless_it_is_marked(person):
    grid = person.window.grid
    person.edit_cell(grid, 0, 1, "0,9")
    person.edit_cell(grid, 0, 0, "S 0.25; F 0.125")
    person.edit_cell(grid, 1, 1, "f 3")
    assert rates(person) == {("S", 0, 0): 0.25, ("F", 0, 0): 0.125, ("S", 0, 1): 0.5, ("F", 1, 0): 0.9, ("F", 1, 1): 3}
    assert person.document.system.threshold.value == pytest.approx(max(np.linalg.eigvals([[0.375, 0.9], [0.5, 3]])))
    assert len(person.document.done) == 3


@pytest.mark.parametrize(("text", "reason"), [("0.6", "sum to 1.1"), ("2", "'F 2'"), ("S 0.1; S 0.1", "at most")])
def test_an_impossible_survival_is_refused_in_its_cell(person, text, reason):
    before, view = person.project, person.window
    person.edit_cell(view.grid, 0, 0, text)
    assert person.project is before
    assert view.model.faulty == (0, 0)
    assert reason in view.problem.text()


def test_an_arrow_is_dragged_in_one_step_and_the_matrix_follows(person):
    view = person.window
    middle = next(curve.middle for rate, curve in view.diagram.curves() if rate.is_birth)
    person.drag(middle.toTuple(), (middle.x() + 30, middle.y()))
    assert rates(person)["F", 1, 0] == pytest.approx(0.8 * 1.01**30, abs=0.006)
    assert (view.grid.cursor_cell, len(person.document.done)) == ((0, 1), 1)
    person.qtbot.keyClick(view.diagram, Qt.Key.Key_Right)
    view.diagram.perform("delete")
    assert set(rates(person)) == {("S", 0, 1), ("F", 1, 0)}


@pytest.mark.parametrize("names", [None, NAMES])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_published_matrix_is_pasted_and_turned_if_need_be(person, names, transposed):
    QApplication.clipboard().setText(as_text(TURTLE.T if transposed else TURTLE, names))
    person.window.grid.perform("paste")
    if transposed:
        assert not person.document.done
        person.press("Turn it round")
    assert person.document.system.threshold.value == pytest.approx(0.9516, abs=5e-5)
    assert [key for key in rates(person) if key[0] == "F"] == [("F", 3, 0), ("F", 4, 0)]
    assert not names or list(person.project.classes) == names
    assert len(person.document.done) == 1


def test_a_matrix_is_read_from_a_file_with_decimal_commas(person, tmp_path):
    path = tmp_path / "turtle.csv"
    path.write_text(as_text(TURTLE, NAMES).replace(".", ",").replace("\t", ";"))
    person.window.grid.read_file(path)
    person.qtbot.waitUntil(lambda: bool(person.document.done or person.window.problem.text()))
    assert person.document.system.threshold.value == pytest.approx(0.9516, abs=5e-5)


def test_an_sd_needs_a_mean_and_follows_it(person):
    view = person.window
    view.shown.setCurrentIndex(1)
    view.shown.activated.emit(1)
    person.edit_cell(view.grid, 0, 0, "0.1")
    assert "mean first" in view.problem.text()
    person.edit_cell(view.grid, 1, 1, "0.1")
    view.shown.setCurrentIndex(0)
    view.shown.activated.emit(0)
    view.swap.click()
    assert person.project.classes["adult"] == {
        "fecundity/juvenile": 0.8,
        "fecundity/adult": 0.7,
        "fecundity_sd/adult": 0.1,
    }


def test_a_named_matrix_is_edited_apart_and_given_to_a_patch(person):
    view = person.window
    person.document.select(Selection((1,)))
    menu = view.header_tools[1].menu()
    menu.aboutToShow.emit()
    menu.actions()[0].trigger()
    person.answer("wet")
    assert "No patch uses" in view.hint.text()
    person.edit_cell(view.grid, 0, 1, "2")
    menu.aboutToShow.emit()
    menu.actions()[1].trigger()
    assert person.document.system.rates.fecundity[:, 0, 1].tolist() == [0.8, 2]
    QApplication.clipboard().setText(as_text(TURTLE))
    view.model.matrix = ""
    view.grid.paste_whole()
    assert "differ from those of 'wet'" in view.problem.text()
    for _ in range(3):
        person.document.undo()
    assert (view.matrices.count(), rates(person)["F", 1, 0]) == (1, 0.8)


def test_the_quick_start_solves_the_euler_lotka_equation(person):
    person.press("Quick start", person.window)
    person.answer("3", "40%", "0.7", "0.9", "3")
    growth = person.document.system.threshold.value
    assert 1.5 * 0.4 * 0.7**2 / growth**3 / (1 - 0.9 / growth) == pytest.approx(1)


def test_the_inspector_folds_all_but_a_few_and_counts_what_is_set(qtbot):
    project = Slot("patch", "allee", (0,)).write(two_patches(), 4.0)
    document = Document(project)
    inspector = Inspector(document)
    qtbot.addWidget(inspector)
    document.select(Selection((0,)))
    shown = {slot.key for slot in inspector.editors}
    assert {"capacity", "initial", "density", "rules"} <= shown
    assert len(shown) < 10
    inspector.show()
    User.press(None, "Density (1 set)", inspector)
    assert inspector.editors[Slot("patch", "allee", (0,))].input.text() == "4"


def test_figures_sum_each_stage_and_give_it_its_share_of_a_ring():
    system, state = system_of(two_patches()), np.array([1.0, 20, 3, 40])
    orbit = Trajectory(np.array([0.0, 1]), np.array([state, state]))

    def ends(**options):
        return [layer.y[-1] for layer in trajectory_figure(system, orbit, **options).layers if isinstance(layer, Line)]

    assert (ends(), ends(selected=[1]), ends(stages=False)) == ([21, 43, 64], [20, 40, 60], [4, 60, 64])
    rings = {
        layer.label: layer.corners for layer in map_figure(system, state=state).layers if isinstance(layer, Shapes)
    }
    young, old = (
        np.abs((x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1))
        for x, y in (rings[name].transpose(2, 0, 1) for name in ("juvenile", "adult"))
    )
    assert young / (young + old) == pytest.approx([1 / 4, 1 / 3], abs=0.005)


def test_a_new_life_cycle_opens_on_its_view_and_a_narrowed_map_keeps_its_patches(user):
    user.do("new")
    user.press("Life stages")
    user.dialog.submit()
    assert (user.window.workspace.current.name, len(user.project.patches)) == ("life-cycle", 1)
    workspace = user.window.workspace
    user.show("map")
    user.canvas.add_patch(np.array([30.0, 30]))
    workspace.arrange(replace(workspace.arrangement, filling=""))
    user.wait()
    assert all(
        0 < at < size for patch in (0, 1) for at, size in zip(user.at(patch), user.canvas.camera.size, strict=True)
    )


def test_the_stages_are_still_drawn_while_a_new_patch_awaits_its_trajectory(user):
    user.open(two_patches())
    drawn = user.window.trajectory.view.figure
    user.do("add-patch")
    assert user.document.selection.patches == (2,)
    assert len(user.window.live.motion.system.project.patches) == 2
    assert user.window.trajectory.view.figure.y_label == drawn.y_label
