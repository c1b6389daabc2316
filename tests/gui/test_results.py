import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QApplication, QPushButton

from skerry.core.figures.figure import Figure, Image, Points
from skerry.gui import theme
from tests.helpers import project


def test_time_plays_and_the_pointer_reads_the_plot(user):
    live, view = user.window.live, user.window.trajectory.view
    user.do("play")
    user.wait(lambda: 0 < live.frame < 50)
    user.do("play")
    user.window.time_slider.slider.setValue(3)
    assert (live.playing, user.window.time_slider.time.text(), view.marks[0].x[0]) == (False, "t = 3", 3)
    user.press("Log axis", user.window.trajectory)
    frame = view.frame()
    assert view.describe(QPointF(float(frame.x(30)), float(frame.y(140)))) == "K140:  Time (year) 30,  Population 140"


def test_axis_numbers_do_not_inherit_a_factor_from_the_last_figure(user):
    view = user.window.trajectory.view
    for top in (0.3, 50, 2e6):
        view.show_figure(Figure("", "x", f"up to {top}", [Points([0, top], [0, top])]))
        for side in ("left", "bottom"):
            assert view.plot.getAxis(side).autoSIPrefixScale == 1


def test_axis_numbers_are_repainted_when_only_the_range_changes(user):
    view, pictures = user.window.trajectory.view, []
    for top in (50, 80):
        view.show_figure(Figure("", "x", "y", [], (0, 1), (0, top)))
        QApplication.processEvents()
        pictures.append(view.grab().toImage())
    assert pictures[0] != pictures[1]


def test_the_phase_plane_of_an_allee_effect(user):
    user.open("allee-two")
    panel = user.window.phase
    user.window.show_view(panel)
    user.wait(lambda: any(isinstance(layer, Image) for layer in panel.view.figure.layers))
    marked = {layer.label: len(layer.x) for layer in panel.view.figure.layers if isinstance(layer, Points)}
    assert (marked["Stable"], marked["Unstable"]) == (2, 1)
    assert {"Dies out", "Ends at (110, 149)", "Separatrix", "A steady", "B steady"} <= {
        entry.label for entry in panel.view.figure.legend()
    }
    user.click(user.in_plot(panel.view, 300, 100), panel.view.plot.viewport())
    user.wait(lambda: panel.orbits)
    assert panel.orbits[0].states[0] == pytest.approx([300, 100], abs=3)


def test_one_patch_gets_a_cobweb_and_more_than_two_a_caption(user):
    user.window.show_view(panel := user.window.phase)
    user.wait(lambda: "slice" in panel.caption.text())
    user.open(project("dispersal-map", [{}]))
    user.window.show_view(panel)  # a project opens on its own views
    user.wait(lambda: panel.view.figure and panel.view.figure.legend())
    assert panel.view.figure.title == "Cobweb"


def test_the_answer_can_be_copied(user):
    risk = user.window.answer.risk
    risk.setFocus()
    risk.setSelection(0, len(risk.text()))
    user.do("copy")
    assert QApplication.clipboard().text().endswith("risk of extinction in 50 years")


def test_a_failed_run_is_shown_as_a_failure(user):
    user.open(project("dispersal-map", [{"growth": "n * (3 - n)", "initial": 4}]))
    assert "patch 'A', growth: the formula is negative" in user.window.trajectory.problem.text()
    assert len(user.window.trajectory.view.figure.layers[0].x) == 1


def test_risk_streams_cancels_and_goes_stale(user):
    user.open("sea-otters-noise")
    user.press("Random runs", user.window.trajectory)
    user.press("Spread", user.window.trajectory)
    user.wait(lambda: user.window.live.motion.spread)
    assert len(user.window.live.motion.runs) == 6
    panel = user.study("Risk", "risk", replicates="500")
    assert user.canvas.shading.label == "Occupied at t = 50"
    panel.forms["risk"].inputs["replicates"].setText("20000000")
    user.press("Run", panel)
    user.qtbot.waitUntil(lambda: panel.shown is not None, timeout=60_000)
    user.press("Cancel", panel)
    user.wait()
    assert 0 < panel.shown[0].data["replicates"] < 20_000_000
    assert "only a part" in panel.problem.text()
    user.study("Risk", "risk", exact=True)
    user.window.parameters.rows["death"].slider.setValue(100)
    assert "Out of date" in panel.problem.text()
    assert (user.has_fresh("risk"), user.canvas.shading) == (False, None)


def test_a_parameter_map_zooms_and_loads_a_point(user):
    user.open("levins-classical")
    panel = user.study("Sweep", "grid", points="9")
    view = panel.view
    user.drag(user.in_plot(view, 0.2, 0.8), user.in_plot(view, 0.6, 0.4), view.plot.viewport())
    user.wait(lambda: view.figure)
    assert view.figure.layers[0].x[[0, -1]] == pytest.approx([0.2, 0.6], abs=0.01)
    user.click(user.in_plot(view, 0.3, 0.7), view.plot.viewport())
    assert user.project.parameters == pytest.approx({"c": 0.3, "e": 0.7}, abs=0.01)
    assert user.verdict == "Dies out"


def test_any_value_can_be_swept(user):
    panel = user.window.panel_of("threshold")
    span = panel.forms["threshold"].spans[0]
    user.show(panel)
    span.name.list_all()
    span.name.setCurrentText("Factor on growth of all patches")
    span.name.activated.emit(0)
    user.wait(lambda: panel.shown)
    assert "at Factor on growth of all patches = 0.7" in panel.headline.text()


@pytest.mark.parametrize(
    ("name", "topic", "command", "values"),
    [
        ("two-stable-sizes", "Sweep", "sweep", {}),
        ("chaos", "Sweep", "sweep", {"show": "orbits", "points": "40"}),
        ("chaos", "Sweep", "grid", {"show": "period", "points": "20"}),
        ("meadows", "Sweep", "sweep", {"show": "risk", "points": "3", "replicates": "20"}),
        ("meadows", "Thresholds", "margins", {}),
        ("meadows", "Priorities", "site", {}),
        ("sea-otters", "Risk", "risk", {"exact": True}),
        ("oryx-life-history", "Compare", "uncertainty", {"samples": "40"}),
        ("incidence", "Fit", "fit", {}),
    ],
)
def test_every_view_of_a_study_is_painted(user, name, topic, command, values):
    user.open(name)
    panel, pictures = user.study(topic, command, **values), set()
    for index in range(panel.tabs.count()):
        panel.tabs.setCurrentIndex(index)
        QApplication.processEvents()
        picture = panel.stack.grab().toImage()  # named, since its bits do not keep it alive
        pictures.add(bytes(picture.constBits()))
    assert len(pictures) == len(panel.shown[0].views) > 0


def test_priorities_sort_and_select(user):
    user.open("meadows")
    table = user.study("Priorities", "rank").table
    table.sortByColumn(2, Qt.SortOrder.AscendingOrder)
    table.selectRow(0)
    assert user.document.selection.patches == (int(user.canvas.shading.values.argmin()),)


def test_a_plan_is_made_and_applied_as_one_step(user):
    user.open("meadows")
    user.window.show_view(panel := user.window.panel_of("plan"))
    menu = next(each.menu() for each in panel.findChildren(QPushButton) if each.text() == "Add an action")
    menu.aboutToShow.emit()
    menu.actions()[0].trigger()
    user.answer()
    user.study("Plan", "plan", budget="2")
    before = user.project
    user.press("Apply plan", panel)
    user.wait()
    assert user.window.live.outlook.risk == panel.shown[0].data["check"]["risk"]["after"]
    user.do("undo")
    assert user.project is before


def test_scenarios_are_kept_and_compared(user):
    user.window.open_study("compare")
    user.press("Keep", user.window.panel_of("compare"))
    user.answer("As it is")
    user.type(user.window.parameters.rows["protected"].entry, "0.9")
    assert user.study("Compare", "compare").headline.text().endswith("% at present and 0% in 'As it is'")


def test_figures_export_and_copy(user, tmp_path):
    user.do("export-map")
    user.wait()
    user.press("Copy to clipboard")
    user.wait()
    assert QApplication.clipboard().image().width() == pytest.approx(160 / 25.4 * 300, abs=1)
    user.dialog.save(tmp_path / "map.svg")
    user.wait()
    assert ">K140<" in (tmp_path / "map.svg").read_text("utf-8")
    user.study("Thresholds", "threshold")
    user.do("report")
    user.dialog.save(tmp_path / "report.html")
    user.wait()
    assert "protected = 0.997115" in (tmp_path / "report.html").read_text("utf-8")


def test_the_gallery_opens_an_example(user):
    user.do("gallery")
    user.wait()
    user.dialog.cards.setCurrentRow(5)
    user.press("Open")
    assert "invented" in user.project.title


def test_the_dark_theme_reaches_the_plots(user):
    user.do("theme-dark")
    QApplication.processEvents()
    for widget in (user.canvas, user.window.trajectory.view):
        assert widget.grab().toImage().pixelColor(2, 40) == theme.ground()
    assert theme.ground().lightness() < 50


def test_help_opens_at_the_panel_in_use(user):
    user.window.show_view(panel := user.window.panel_of("rank"))
    panel.run_button.setFocus()
    user.do("help")
    browser = user.window.manual.browser
    assert browser.verticalScrollBar().value() > 0
    assert user.window.manual.page == "studies.md"
