from pathlib import Path

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

from skerry.core.figures.figure import Shapes
from skerry.gui.panels.answer import AnswerPanel
from tests.helpers import CASES
from tests.invented_ramas import ramas_file

Key = Qt.Key
STATED = "id,x (m),y (m),area (ha)\nA,0,0,1\nB,900,0,2\nC,0,1200,3\n"
NO_AREA_UNIT = STATED.replace(" (ha)", "")
VISITS = "id,year,present\nA,2019,1\nB,2019,0\nC,2019,1\nA,2020,1\nB,2020,1\nC,2020,0\n"


def settle(user, dialog):
    user.wait(lambda: dialog.summary.text() != "Reading…")


def press(user, key, keys=Qt.KeyboardModifier.NoModifier):
    user.qtbot.keyClick(user.dialog.focusWidget(), key, keys)


def doubts(user, about):
    return [doubt for doubt in user.project.doubts if doubt.about == about]


@pytest.fixture
def importing(user, tmp_path):
    """Opens the dialog on files with these contents."""

    def drop(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        user.do("import")
        user.dialog.take([tmp_path / f"{name}.csv" for name in files])
        settle(user, user.dialog)
        return user.dialog

    return drop


def test_a_question_is_answered_and_the_file_imported_by_keyboard(user):
    user.do("import")
    dialog = user.dialog
    user.qtbot.keyClicks(dialog.focusWidget(), str(CASES / "tables/european-excel.csv"))
    settle(user, dialog)
    assert not dialog.ok.isEnabled()
    press(user, Key.Key_Return)
    unit = dialog.cards.cards["length_unit"].entry.widget
    assert (dialog.isVisible(), dialog.focusWidget()) == (True, unit)
    for _ in range(unit.findData("km")):
        press(user, Key.Key_Down)
    settle(user, dialog)
    assert (dialog.focusWidget(), dialog.options.entries["length_unit"].widget.value) == (unit, "km")
    for _ in range(10):
        if dialog.focusWidget() is not dialog.dispersal.widget:
            press(user, Key.Key_Tab)
    user.qtbot.keyClicks(dialog.focusWidget(), "1000 m")
    press(user, Key.Key_Return)  # before the preview has caught up
    user.wait(lambda: len(user.project.patches) == 5)
    assert "0.98233" in user.window.answer.threshold.text()
    assert user.window.isWindowModified()


def test_enter_never_cancels_and_escape_asks(user, importing):
    before, dialog = user.project, importing(patches="id,x,y\nA,1,1\nA,2,2\n")
    cancel = next(each for each in dialog.findChildren(QPushButton) if each.text() == "Cancel")
    cancel.setFocus()
    press(user, Key.Key_Return)
    assert dialog.isVisible()
    press(user, Key.Key_Escape)
    user.press("Discard")
    assert (dialog.isVisible(), user.project) == (False, before)


def test_tab_goes_round_the_dialog_from_every_page(user, importing):
    dialog = importing(patches=NO_AREA_UNIT)
    card = dialog.cards.cards["area_unit"]
    for page in (0, 1, dialog.tabs.count() - 1):
        dialog.tabs.setCurrentIndex(page)
        dialog.paths["patches"].setFocus()
        visited = []
        while dialog.focusWidget() not in visited:
            visited.append(dialog.focusWidget())
            press(user, Key.Key_Tab)
        assert dialog.focusWidget() is visited[0]
        places = [visited.index(each) for each in (card.entry.widget, card.confirmed, dialog.model, dialog.ok)]
        assert places == sorted(places)


@pytest.mark.parametrize("confirmed", [False, True])
def test_a_guess_stays_a_doubt_unless_it_is_confirmed(user, importing, confirmed):
    dialog = importing(patches=NO_AREA_UNIT)
    card = dialog.cards.cards["area_unit"]
    assert card.entry.widget.value == "ha"
    if confirmed:
        user.press("Confirm", card)
        settle(user, dialog)
        assert card.isVisible()
    user.press("Import")
    assert (user.project.patches.ids, bool(doubts(user, "area-unit"))) == (("A", "B", "C"), not confirmed)


def test_the_map_shows_areas_to_scale_and_the_file_is_read_once(user, importing, monkeypatch):
    reads, read = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda self: reads.append(self.name) or read(self))
    dialog = importing(patches=NO_AREA_UNIT)
    for unit, square_metres in (("ha", 3e4), ("km2", 3e6)):
        dialog.set_option("area_unit", unit)
        settle(user, dialog)
        largest = next(layer for layer in dialog.map.figure.layers if isinstance(layer, Shapes)).corners[0]
        assert np.ptp(largest[:, 0]) / 2 == pytest.approx(np.sqrt(square_metres / np.pi))
    assert "900 m by 1,200 m" in dialog.caption.text()
    assert reads.count("patches.csv") == 1


def test_answers_do_not_outlive_their_file(user, importing, tmp_path):
    dialog = importing(patches=NO_AREA_UNIT)
    dialog.set_option("area_unit", "acre")
    (other := tmp_path / "other.csv").write_text(NO_AREA_UNIT)
    dialog.set_file("patches", other)
    settle(user, dialog)
    assert not dialog.cards.cards["area_unit"].confirmed.isChecked()
    assert dialog.result_.project.units.area == "ha"


def test_surveys_bring_a_model_that_can_be_fitted(user, importing):
    dialog = importing(surveys=VISITS, ponds=STATED)
    assert (dialog.model.value, dialog.summary.text()) == ("incidence", "Ready: 3 patches, 2 surveys.")
    assert not {"length_unit", "area_unit"} & dialog.cards.cards.keys()
    dialog.model.value = "ceiling"
    dialog.model.activated.emit(dialog.model.currentIndex())
    settle(user, dialog)
    assert "cannot be fitted" in dialog.advice.text()
    dialog.set_option("mean_dispersal", "900 m")
    dialog.set_option("dispersal_rate", "0,2")
    settle(user, dialog)
    assert dialog.result_.project.links.column("rate").numbers.max() == pytest.approx(0.2 / np.e, rel=1e-3)


def test_roles_are_set_in_the_table_and_surveys_added_to_the_open_project(user, importing):
    dialog = importing(patches="A,5000,7000\nB,5900,7000\nC,5000,8200\n")
    table = dialog.tables["patches"]
    assert dialog.tabs.currentWidget() is table
    for choice, role in zip(table.choices, ("id", "x", "y"), strict=True):
        choice.value = role
        choice.activated.emit(choice.currentIndex())
        settle(user, dialog)
    user.press("Import")
    assert user.project.patches.y.tolist() == [7000, 7000, 8200]
    assert importing(surveys=VISITS).merge.isChecked()
    user.press("Import")
    assert list(user.project.surveys) == ["2019", "2020"]


def test_one_workbook_holds_patches_and_surveys(user, tmp_path):
    book = openpyxl.Workbook()
    for title, text in (("Ponds", STATED), ("Visits", VISITS)):
        page = book.create_sheet(title)
        for line in text.splitlines():
            page.append(line.split(","))
    book.save(path := tmp_path / "a.xlsx")
    user.do("import")
    dialog = user.dialog
    for part, key, title in (("patches", "sheet", "Ponds"), ("surveys", "surveys_sheet", "Visits")):
        dialog.set_file(part, path)
        settle(user, dialog)
        entry = dialog.cards.cards[key].entry
        entry.widget.value = title
        entry.give()
        settle(user, dialog)
    assert dialog.summary.text() == "Ready: 3 patches, 2 surveys."


def test_warnings_show_and_a_pasted_table_fits_a_small_screen(user):
    QApplication.clipboard().setText(STATED + "D,0,0,1\nE,0,0,1\nF,0,0,1\n")
    user.do("import")
    dialog = user.dialog
    user.press("Paste")
    settle(user, dialog)
    assert dialog.warnings.isVisible()
    assert dialog.minimumSizeHint().width() <= 1000
    assert dialog.minimumSizeHint().height() <= 600


BODIE = {
    "patches": "bodie-pika/patch_coordinates.txt",
    "links": "bodie-pika/inter_patch_distances.txt",
    "surveys": "bodie-pika/sampled_census_bodie.txt",
}
REEFS = {
    "patches": "philippine-reefs/PH_reef_centroids_3776.csv",
    "links": "philippine-reefs/xyzlist_Acroporamillepora_2011_DJF.csv",
}


@pytest.mark.parametrize(
    ("files", "model", "options", "patches"),
    [
        ({"patches": "ramas-mptools/example.mp"}, "", {}, 263),
        (REEFS, "ceiling", {}, 3776),
        ({"patches": "mecklenburg-wetlands/wetlands.geojson"}, "", {"mean_dispersal": "1km"}, 2015),
        (BODIE, "", {"length_unit": "m"}, 79),
    ],
)
def test_real_landscapes_open_through_the_window(user, data, files, model, options, patches):
    user.do("import")
    dialog = user.dialog
    if model:
        dialog.model.value = model
        dialog.model.activated.emit(dialog.model.currentIndex())
    for part, name in files.items():
        dialog.set_file(part, data / name)
    for name, value in options.items():
        dialog.set_option(name, value)
    settle(user, dialog)
    user.answer()
    user.wait()
    assert (len(user.project.patches), user.window.live.verdict_error) == (patches, "")
    assert user.window.trajectory.view.figure


def test_a_ramas_file_opens_as_stages_and_the_answer_follows_its_level(user, tmp_path):
    user.do("import")
    user.dialog.set_file("patches", ramas_file(tmp_path, sampling_error="0.1"))
    settle(user, user.dialog)
    user.answer()
    panel = user.window.findChild(AnswerPanel)
    user.wait(lambda: "% risk of falling to 35 or fewer in 3 years" in panel.risk.text())
    assert (user.project.model, panel.tone) == ("stages", "doubtful")
    assert not panel.doubts.findChildren(QPushButton)
    user.type(panel.too_few, "0")
    user.wait(lambda: "% risk of extinction" in panel.risk.text())
    assert user.project.too_few == 0
