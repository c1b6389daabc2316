import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QApplication

from skerry.core.editing.links import add_links
from skerry.core.tables import Table
from skerry.gui.document import Selection
from skerry.gui.editors.cells import selected_ground
from skerry.gui.panels.result_table import ResultTable
from tests.helpers import project


def pair():
    patches = [{"x": 0, "y": 0, "area": 4}, {"x": 1, "y": 0, "area": "size"}]
    return add_links(project("levins", patches, parameters={"size": 2, "m": 0.5}), [0], [1], "m")


def test_numbers_are_dragged_in_fields_and_cells(user):
    user.open(start := pair())
    user.document.select(Selection((0,)))
    entry = user.editor("area").input
    user.drag((10, 10), (80, 10), entry)
    assert (entry.text(), len(user.document.done)) == ("8.03", 1)  # 4 × 1.01^70
    user.qtbot.keyClick(entry, Qt.Key.Key_Down)
    assert entry.text() == "7.64"
    user.do("undo")
    user.do("undo")
    user.drag((10, 10), (80, 10), entry, release=False)
    user.qtbot.keyClick(entry, Qt.Key.Key_Escape)
    user.qtbot.mouseRelease(entry, Qt.MouseButton.LeftButton)
    assert user.project is start

    matrix = user.show("matrix")
    cell = matrix.grid.visualRect(matrix.model.index(0, 1))
    x, y = cell.left() + 8, cell.center().y()
    user.drag((x, y), (x + 70, y), matrix.grid.viewport())
    assert (user.project.parameters["m"], matrix.model.text(0, 1), len(user.document.done)) == (1, "m", 1)
    assert matrix.model.look(0, 1).text == "1"
    assert (
        matrix.grid.viewport().grab().toImage().pixelColor(cell.topLeft() + QPoint(20, 3))
        == selected_ground().toRgb().name()
    )


def test_the_map_resizes_strengthens_and_has_menus(user):
    user.open(pair())
    canvas = user.show("map")
    user.click(user.at(0))
    knob, centre, before = canvas.handle.pixel, canvas.handle.centre, canvas.scene.radii(canvas.camera)
    user.drag(knob, centre + 1.5 * (knob - centre))
    assert user.project.patches.column("area")[0] == pytest.approx(9, rel=0.06)
    assert canvas.scene.radii(canvas.camera) / before == pytest.approx([1.5, 1], rel=0.03)
    user.click(middle := np.mean([user.at(0), user.at(1)], axis=0))
    user.drag(middle, middle - [70, 0])
    assert (user.project.parameters["m"], len(user.document.done)) == (0.249, 2)

    spots = []
    canvas.menu_hooks.append(lambda menu, spot: spots.append((spot.patches, spot.links)))
    for pixel, entry in ((middle, "Add the way back"), (user.at(1), "Double the area"), ((30, 30), "Add a patch here")):
        user.qtbot.mouseClick(canvas, Qt.MouseButton.RightButton, pos=QPointF(*pixel).toPoint())
        next(action for action in canvas.menu.actions() if action.text() == entry).trigger()
        canvas.menu.close()
    assert spots == [((), (0,)), ((1,), ()), ((), ())]
    assert (len(user.project.links), user.project.parameters["size"], len(user.project.patches)) == (2, 4, 3)


def test_a_name_or_a_row_leads_to_its_place(user):
    patches = [{"id": f"Bog {at}", "x": at, "y": 0} for at in range(70)]
    user.open(add_links(project("ceiling", patches), [3], [4]))
    canvas = user.show("map")
    whole = canvas.camera.zoom
    user.type(canvas.finder, "bog 6")
    assert user.document.selection == Selection((6,))
    assert canvas.camera.centre == pytest.approx([6, 0])
    assert canvas.camera.zoom > 3 * whole
    assert not canvas.finder.completer().popup().isVisible()

    table, columns = ResultTable(user.document), {"Loss": [0.123456789, 0.01]}
    user.qtbot.addWidget(table)
    for about, chosen, x in (
        ({"patches": ["Bog 1", "Bog 50"]}, Selection((50,)), 50),
        ({"places": [["Bog 1"], ["Bog 20", "Bog 22"]]}, Selection((20, 22)), 21),
        ({"links": [("Bog 8", "Bog 9"), ("Bog 3", "Bog 4")]}, Selection(links=(0,)), 3.5),
    ):
        table.show_table(Table("", columns, **about))
        table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        table.selectRow(0)
        assert (user.document.selection, canvas.camera.centre[0]) == (chosen, x)
    table.selectRow(1)
    table.perform("copy")
    assert table.model().index(1, 0).data() == "0.123"
    assert QApplication.clipboard().text().split() == ["Loss", "0.123456789"]
