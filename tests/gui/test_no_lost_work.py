import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from skerry.core import InputError, load, save
from skerry.core.io.project_writer import to_text
from skerry.gui import preferences, recovery
from tests.gui.walker import Walker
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
        else:
            os.fsync = lambda _: (print("now", flush=True), time.sleep(60))
            window.files.save()
    go_on()
"""


def test_killing_the_process_within_a_save_loses_neither_the_edit_nor_the_file(user, tmp_path):
    save(case("meadows"), path := tmp_path / "a.skerry")
    with launch(KILLED, path) as process:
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
    (scratch,) = tmp_path.glob(".a.*")
    os.utime(scratch, (0, 1e9))  # as if this window had started after the crash
    user.do("save")
    finish_writing(user)
    user.window.leave()
    assert not list(tmp_path.glob(".a.*"))
    assert not list((preferences.data_folder() / "recovery").iterdir())


def test_random_kills_lose_nothing_that_was_written():
    command = [sys.executable, "-m", "tests.killing", "2", "--interval", "200"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " 2 kills\n" in done.stdout


def finish_writing(user):
    files = user.window.files
    lanes = files.recovery.lane, files.writing, files.reading
    user.qtbot.waitUntil(lambda: not any(lane.busy for lane in lanes), timeout=120_000)


def autosave(user):
    finish_writing(user)
    user.window.files.recovery.keep_up()
    finish_writing(user)


def crash(user):
    """Leave the copy as a killed process would, and go on as a window that has just started."""
    files = user.window.files
    files.recovery.clock.stop()
    files.recovery.copy.lock.unlock()
    files.recovery = recovery.Recovery(user.document, user.window.workers)
    user.document.open(case("oryx-one"))


def test_every_kind_of_work_is_recovered(user, tmp_path):
    walker, panels = Walker(user, 1, tmp_path), user.window.studies.values()
    for kinds in (
        ["paint", "add_event", "add_catastrophe"],
        ["fit", "rearrange"],
        ["open_example", "edit_life_cycle", "set_seasons", "set_years"],
    ):
        for kind in kinds:
            walker.insist_on(kind)
        walker.stop_studies()
        user.document.edit("Rename", replace(user.project, title="Unsaved"))
        whole, layout = user.document.whole, user.window.workspace.arrangement.grid
        results = [list(panel.results) for panel in panels]
        autosave(user)
        crash(user)
        user.window.files.offer_recovery()
        user.press("Recover")
        finish_writing(user)
        user.qtbot.waitUntil(lambda: not any(panel.runs.reading.busy for panel in panels))
        assert to_text(user.project) == to_text(whole.bare)
        assert user.window.workspace.arrangement.grid == layout
        for panel, commands in zip(panels, results, strict=True):
            assert set(commands) <= set(panel.results)
        assert user.document.modified


def test_saving_removes_the_copy_and_an_older_copy_is_offered_with_a_warning(user, tmp_path):
    files, path = user.window.files, tmp_path / "a.skerry"
    edit(user)
    autosave(user)
    files.recovery.clock.stop()
    files.save_to(path)
    finish_writing(user)
    assert not files.recovery.copy.path.exists()
    edit(user, 0.6)
    autosave(user)
    os.utime(files.recovery.copy.path, (0, path.stat().st_mtime - 10))
    crash(user)
    files.offer_recovery()
    assert "may hold newer work" in user.dialog.text()


def test_a_copy_is_never_paired_with_another_projects_file(tmp_path, monkeypatch):
    copy = recovery.Copy(tmp_path / "copy.skerry", None)
    copy.write(case("meadows"), tmp_path / "meadows.skerry")

    def interrupted(*_):
        raise InputError("stopped")

    monkeypatch.setattr(recovery, "save", interrupted)
    with pytest.raises(InputError):
        copy.write(case("oryx-one"), tmp_path / "oryx.skerry")
    assert not copy.path.exists()


def test_opening_the_open_file_again_shows_what_was_saved_on_the_way(user, tmp_path):
    user.window.files.save_to(path := tmp_path / "a.skerry")
    finish_writing(user)
    edit(user, 0.123)
    user.window.files.open(path)
    finish_writing(user)
    user.press("Save")
    finish_writing(user)
    assert not user.document.done
    assert 0.123 in user.project.parameters.values()


def test_a_save_that_waits_its_turn_never_writes_the_next_project(user, tmp_path):
    for name in ("a.skerry", "b.skerry"):
        user.window.files.save_to(tmp_path / name)
    user.document.open(case("meadows"))
    finish_writing(user)
    assert [path.name for path in tmp_path.glob("*.skerry")] == ["a.skerry"]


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
    print([box.objectName() for box in window.findChildren(app.QMessageBox)])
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
