import subprocess
import sys

import pytest

from skerry.core import load, save
from skerry.gui import preferences
from tests.helpers import case

START = """
import sys
from pathlib import Path
from PySide6.QtCore import QTimer
from skerry.gui import app

show = app.Window.show
def scripted(window):
    show(window)
    QTimer.singleShot(300, lambda: script(window))
app.Window.show = scripted
"""


def launch(script, *arguments):
    code = f"{START}\n{script}\nsys.exit(app.run_app(sys.argv[1] if sys.argv[1:] else None))"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def edit(user, value=0.5):
    user.document.edit("Set", user.project.with_parameters({next(iter(user.project.parameters)): value}))


def test_closing_with_unsaved_work_asks(user):
    edit(user)
    user.window.close()
    user.press("Cancel")
    assert user.window.isVisible()
    user.window.close()
    user.press("Don't save")
    assert not user.window.isVisible()


def test_a_bad_file_leaves_the_open_work_alone(user, tmp_path):
    edit(user)
    before = user.project
    (path := tmp_path / "bad.skerry").write_text('{"format": 1, "model": "ceil')
    user.window.take_files([path])
    user.wait()
    assert "line 1" in user.dialog.text()
    assert user.project is before


def test_a_failed_save_says_so_and_does_not_close(user, tmp_path):
    edit(user)
    user.document.path = tmp_path / "gone" / "a.skerry"
    user.window.close()
    user.press("Save")
    user.wait()
    assert "no such file or folder" in user.dialog.text()
    assert (user.window.isVisible(), user.document.modified) == (True, True)


def test_a_file_changed_by_another_program_is_not_overwritten_unasked(user, tmp_path):
    save(case("meadows"), path := tmp_path / "a.skerry")
    user.window.take_files([path])
    user.wait()
    edit(user)
    save(case("oryx-one"), path)
    user.do("save")
    assert "nother program has changed a.skerry" in user.dialog.text()
    assert load(path).model == "ceiling"
    user.press("Overwrite")
    user.wait()
    assert load(path).model == "levins"


KILLED = """
import os, time
def script(window):
    while window.document.path is None:
        app.QApplication.processEvents()
    window.document.edit("Set", window.document.project.with_parameters({"e": 0.123}))
    def go_on():
        if window.files.recovery.copied is None:
            QTimer.singleShot(50, go_on)
        elif sys.argv[2] == "editing":
            print("now", flush=True)
        else:
            os.fsync = lambda _: (print("now", flush=True), time.sleep(60))
            window.files.save()
    go_on()
"""


@pytest.mark.parametrize("moment", ["editing", "saving"])
def test_killing_the_process_loses_neither_the_edit_nor_the_file(user, tmp_path, moment):
    save(case("meadows"), path := tmp_path / "a.skerry")
    with launch(KILLED, path, moment) as process:
        assert process.stdout.readline() == "now\n"
        user.window.files.offer_recovery()
        with pytest.raises(IndexError):
            assert user.dialog  # a running window's copy is not offered
        process.kill()
    assert load(path).parameters["e"] == 0.2
    user.window.files.offer_recovery()
    user.press("Recover")
    user.wait()
    assert (user.project.parameters["e"], user.document.path, user.document.modified) == (0.123, path, True)
    user.window.leave()
    assert not list((preferences.data_folder() / "recovery").glob("*.skerry"))


BROKEN = """
def script(window):
    window.document.edit("Set", window.document.project.with_parameters({"protected": 1.1}))
    window.matrix.model.line = lambda *_, **__: [][0]  # raised from C, inside an override of a Qt method
    try:
        window.show_view(window.matrix)
        window.matrix.grid.resizeColumnsToContents()
    finally:
        QTimer.singleShot(300, lambda: finish(window))
def finish(window):
    print([box.windowTitle() for box in window.findChildren(app.QMessageBox)])
    window.files.save_to(Path(sys.argv[2]), window.leave)
"""


def test_an_unexpected_error_is_shown_and_logged_and_the_work_can_be_saved(tmp_path):
    with launch(BROKEN, "", tmp_path / "a.skerry") as process:
        out, error = process.communicate(timeout=120)
    assert (process.returncode, out) == (0, "['Something went wrong']\n"), error
    assert "IndexError" in (preferences.data_folder() / "skerry.log").read_text("utf-8")
    assert load(tmp_path / "a.skerry").parameters["protected"] == 1.1


BUSY = """
def script(window):
    window.panel_of("risk").forms["risk"].inputs["replicates"].setText("10000000")
    window.panel_of("risk").run()
    window.panel_of("grid").choose("grid")
    window.panel_of("grid").forms["grid"].inputs["points"].setText("500")
    window.panel_of("grid").run()
    lanes = [window.panel_of(command).lane for command in ("risk", "grid")]
    QTimer.singleShot(2000, lambda: (print(*(lane.busy for lane in lanes)), window.leave()))
"""


def test_closing_during_jobs_exits_cleanly():
    with launch(BUSY) as process:
        try:
            out, error = process.communicate(timeout=120)
        finally:
            process.kill()  # or a failure would wait for ten million runs
    assert (process.returncode, out) == (0, "True True\n")
    assert "Traceback" not in error
