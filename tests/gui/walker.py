"""Random steps through the real window, of every kind that a user takes."""

import random
from collections import Counter

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QLineEdit

from skerry.core.families import FAMILIES
from skerry.core.figures.pictures import PICTURES
from skerry.core.io.gallery import example
from skerry.core.io.project_writer import to_text
from skerry.gui.document import Selection
from skerry.gui.editors.fields import Entry

NUMBERS = ["0", "0.05", "0.3", "0,7", "1", "2.5", "40"]
TEXTS = [*NUMBERS, "-1", "", "1e400", "2 *", "0.1 * n", "ricker(n, 3, 0.02)", "0.2 + 0.1 * sin(t)"]
STARTS = ["oryx-two", "levins-classical", "chaos", "allee-two", "barnacles-exclusion", "sea-otters", "reintroduction"]
DECK = {
    "on_canvas": 12, "in_grid": 12, "in_inspector": 12, "slide": 6, "undo": 9, "redo": 3, "delete": 2, "rearrange": 6,
    "switch_model": 4, "plot_option": 3, "study": 3, "cancel": 1, "open_example": 2, "add_event": 5, "change_event": 3,
    "add_catastrophe": 2, "set_seasons": 2, "set_years": 1, "edit_life_cycle": 3, "paint": 1, "revise_raster": 1,
    "fit": 1, "report": 1, "reopen": 1,
}  # fmt: skip
"""How often each kind of step comes in one round."""


class Walker:
    """Each step says whether it had its effect. Bad input is part of the walk, so many have none."""

    def __init__(self, user, seed, folder):
        self.user, self.window, self.document, self.folder = user, user.window, user.document, folder
        self.chance, self.effects, self._left = random.Random(seed), Counter(), []

    def step(self):
        if not self._left:
            self._left = list(Counter(DECK).elements())
            self.chance.shuffle(self._left)
        self.take(self._left.pop())

    def take(self, kind):
        self.effects[kind] += bool(getattr(self, kind)())
        self.user.qtbot.wait(self.chance.choice([0, 0, 5, 30]))
        assert not [dialog.windowTitle() for dialog in self.window.findChildren(QDialog) if dialog.isVisible()], kind

    def insist_on(self, kind):
        """Take this kind of step until it has its effect, since chance may give it bad input."""
        before = self.effects[kind]
        for _ in range(20):
            self.take(kind)
            if self.effects[kind] > before:
                return
        raise AssertionError(f"{kind} never has an effect")

    def _edits(self, act, *arguments):
        before = self.user.project
        act(*arguments)
        return self.user.project is not before

    def _finish(self, *lanes):
        self.user.qtbot.waitUntil(lambda: not any(lane.busy for lane in lanes), timeout=120_000)

    def _somewhere(self):
        patches, chance = len(self.user.project.patches), self.chance
        if patches and chance.random() < 0.7:
            return self.user.at(chance.randrange(patches))
        return chance.uniform(20, 500), chance.uniform(20, 250)

    def _need_patches(self):
        if not self.user.project.patches:
            self.user.do("add-patch")

    def _meddle(self, dialog):
        """Change one of the dialog's fields at random, or none."""
        fields = [field for kind in (QLineEdit, QComboBox) for field in dialog.findChildren(kind) if field.isVisible()]
        field = self.chance.choice(fields) if self.chance.random() < 0.5 else None
        if isinstance(field, QLineEdit):
            field.setText(self.chance.choice(TEXTS))
        elif field is not None and field.count():
            field.setCurrentIndex(self.chance.randrange(field.count()))
            field.activated.emit(field.currentIndex())

    def _confirm(self, *lanes):
        """The dialog is accepted, or says why not."""
        dialog, outcome = self.user.dialog, []
        dialog.finished.connect(outcome.append)
        self._meddle(dialog)
        for _ in range(2):  # a raster's dialog first shows what it made of a changed extent or distance
            if not outcome:
                dialog.submit()
                self._finish(*lanes)
        if not outcome:
            assert dialog.problem.text()
            dialog.done(QDialog.DialogCode.Rejected)
        return outcome == [QDialog.DialogCode.Accepted]

    def on_canvas(self):
        user = self.user
        self.window.show_view("map")
        user.do(self.chance.choice(["select", "link", "draw"][: 3 if len(user.project.patches) < 7 else 2]))
        if self.chance.random() < 0.5:
            return self._edits(user.click, self._somewhere())
        return self._edits(user.drag, self._somewhere(), self._somewhere())

    def _write_cell(self, model, texts):
        if not all(model.shape):
            return False
        return self._edits(model.write, [(*map(self.chance.randrange, model.shape), self.chance.choice(texts))])

    def in_grid(self):
        editor = self.chance.choice([self.window.matrix, self.window.table])
        self.window.show_view(editor)
        return self._write_cell(editor.model, TEXTS)

    def in_inspector(self):
        entries = [each.input for each in self.window.inspector.editors.values() if isinstance(each.input, Entry)]
        return entries and self._edits(self.user.type, self.chance.choice(entries), self.chance.choice(TEXTS))

    def slide(self):
        rows = list(self.window.parameters.rows.values())
        return rows and self._edits(self.chance.choice(rows).slider.setValue, self.chance.randrange(1001))

    def undo(self):
        return self._edits(self.document.undo)

    def redo(self):
        self.document.undo()
        return self._edits(self.document.redo)

    def delete(self):
        self._need_patches()
        self.window.show_view("map")
        self.document.select(Selection((self.chance.randrange(len(self.user.project.patches)),)))
        self.user.canvas.setFocus()
        return self._edits(self.user.do, "delete")

    def switch_model(self):
        return self._edits(self.window.editing.switch_model, self.chance.choice(list(FAMILIES)))

    def rearrange(self):
        before = self.window.workspace.arrangement
        names = [name for name in self.window.actions_ if name.startswith(("layout-", "view-", "fill"))]
        self.user.do(self.chance.choice(names))
        return self.window.workspace.arrangement != before

    def plot_option(self):
        self.window.show_view("trajectory")
        picture = self.chance.choice(list(PICTURES))
        self.window.live.choose_picture(picture)
        boxes = ["Random runs", "Spread", "Log axis"] if picture == "without-chance" else ["Log axis"]
        self.user.press(self.chance.choice(boxes), self.window.trajectory)
        return True

    def study(self):
        panel = self.chance.choice(list(self.window.studies.values()))
        self.window.show_view(panel)
        panel.choose(self.chance.choice(list(panel.studies)))
        panel.run()
        return panel.lane.busy

    def cancel(self):
        self.study()
        return self.stop_studies()

    def stop_studies(self):
        running = [panel.lane for panel in self.window.studies.values() if panel.lane.busy]
        for lane in running:
            lane.cancel()
        return running

    def open_example(self):
        return self._edits(self.document.open, example(self.chance.choice(STARTS)))

    def add_event(self):
        self._need_patches()
        kind = self.chance.choice(["harvest", "release", "translocation", "patch lost", "trend"])
        self.document.select(Selection((self.chance.randrange(len(self.user.project.patches)),)))
        self.user.do(f"timeline-{kind}")
        dialog = self.user.dialog
        dialog.at.setText(str(self.chance.randrange(12)))
        if hasattr(dialog, "amount"):
            dialog.amount.setText(self.chance.choice(["2", "0.5"] if kind == "release" else ["20%", "60%"]))
        return self._confirm()

    def change_event(self):
        strip, key = self.window.trajectory.strip, Qt.Key
        if not self.user.project.timeline:
            self.add_event()
        self.window.show_strip()
        if not strip.parts:
            return False
        strip.select(self.chance.randrange(len(strip.parts)))
        way = self.chance.choice(["move", "edit", "delete"])
        if way == "move":
            return self._edits(self.user.qtbot.keyClick, strip, self.chance.choice([key.Key_Left, key.Key_Right]))
        if way == "delete":
            return self._edits(strip.perform, "delete")
        strip.edit()
        return self._confirm()

    def add_catastrophe(self):
        self._need_patches()
        self.user.do("timeline-catastrophe")
        self.user.dialog.often.setText(self.chance.choice(["5", "20"]))
        return self._confirm()

    def set_seasons(self):
        self._need_patches()
        self.user.do("timeline-seasons")
        self.user.dialog.swing.setText("5%")
        return self._confirm()

    def set_years(self):
        self._need_patches()
        self.user.do("timeline-good and bad years")
        dialog = self.user.dialog
        if hasattr(dialog, "slots") and dialog.slots:
            dialog.values.table.cellWidget(0, 0).value = self.chance.choice(list(dialog.slots))
            dialog.values.table.item(0, 1).setText("50%")
        return self._confirm()

    def edit_life_cycle(self):
        view = self.window.life_cycle
        self.window.editing.switch_model("stages")
        self.window.show_view(view)
        if not self.window.has_life_cycle:
            return False
        way = self.chance.choice(["cell", "cell", "arrow", "quick start"])
        if way == "cell":
            return self._write_cell(view.model, [*TEXTS, "F 2", "S 0.1; F 0.4", "F 0.6", "S 0.2"])
        if way == "quick start":
            view.quick_start()
            return self._confirm()
        middles = [curve.middle for _, curve in view.diagram.curves()]
        if not middles:
            return False
        x, y = self.chance.choice(middles).toTuple()
        return self._edits(self.user.drag, (x, y), (x + self.chance.uniform(-40, 40), y), view.diagram)

    def _with_raster(self, action):
        if not self.user.project.raster:
            self.document.open(example("invented-woods"))
        self._need_patches()
        self.user.do(action)
        self._finish(self.window.rasters.looking, self.window.rasters.measuring)
        return any(dialog.isVisible() for dialog in self.window.findChildren(QDialog))

    def paint(self):
        user = self.user
        if not (self._with_raster(f"paint-{self.chance.choice(['road', 'clearing', 'restored'])}") and self._confirm()):
            return False
        before = user.project
        user.do("fit")
        start, end = (user.canvas.camera.size * [self.chance.uniform(0.3, 0.45), share] for share in (0.3, 0.6))
        user.drag(start, (end[0] + 30, end[1]), keys=Qt.KeyboardModifier.ShiftModifier)
        self._finish(self.window.rasters.measuring)
        user.canvas.take_brush(None)
        return user.project is not before

    def revise_raster(self):
        if not self._with_raster("raster"):
            return False
        self.user.dialog.form.min_area.setText(self.chance.choice(["15", "20"]))
        return self._confirm(self.window.rasters.looking, self.window.rasters.measuring)

    def fit(self):
        if not (self.user.project.surveys and self.document.system.family.fits_surveys):
            self.document.open(example("incidence").keeping(range(10)))
        panel = self.window.panel_of("fit")
        self.window.open_study("fit", run=True)
        self._finish(panel.lane)
        assert panel.shown or panel.problem.text()
        return self._edits(panel.adopt.click)

    def report(self):
        self._need_patches()
        self.user.do("report")
        dialog, path = self.user.dialog, self.folder / "report.html"
        chosen = self.chance.choice(list(dialog.boxes))
        for key, box in dialog.boxes.items():
            box.setChecked(key == chosen)
        path.unlink(missing_ok=True)
        dialog.save(path)
        self._finish(dialog.lane)
        if not path.exists():
            assert dialog.problem.text()
            dialog.reject()
        return path.exists()

    def _kept(self):
        """The work that a file must give back: the project, the layout and the results."""
        results = {
            command: (result.headline, len(result.views))
            for panel in self.window.studies.values()
            for command, (result, _) in panel.results.items()
        }
        return to_text(self.user.project), self.window.workspace.arrangement.grid, results

    def _fresh(self):
        results = (each for panel in self.window.studies.values() for each in panel.results.items())
        return {command for command, (_, about) in results if about is self.user.project}

    def reopen(self):
        files, panels = self.window.files, self.window.studies.values()
        self.window.open_study("rank", run=True)
        self._finish(self.window.panel_of("rank").lane, *(panel.runs.reading for panel in panels))
        self.user.do("layout-" + self.chance.choice(["four", "tables"]))
        self.stop_studies()
        before = self._kept()
        fresh = self._fresh()
        files.save_to(path := self.folder / "walk.skerry")
        self._finish(files.writing)
        assert not self.document.modified
        files.open(path)
        self._finish(files.reading, *(panel.runs.reading for panel in panels))
        assert self._kept() == before
        assert fresh <= self._fresh()
        return fresh
