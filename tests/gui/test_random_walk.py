"""A seeded walk through the real window. SKERRY_WALK_STEPS makes it longer."""

import gc
import os
import random

import psutil
import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from skerry.core.analysis.verdict import judge
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.gallery import example
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.project.project import Project
from skerry.gui.editors.fields import Entry

STEPS = int(os.environ.get("SKERRY_WALK_STEPS", "400"))
TEXTS = [
    "0",
    "0.05",
    "0.3",
    "0,7",
    "1",
    "2.5",
    "40",
    "-1",
    "",
    "1e400",
    "2 *",
    "0.1 * n",
    "ricker(n, 3, 0.02)",
    "0.2 + 0.1 * sin(t)",
]
STARTS = ["oryx-two", "levins-classical", "chaos", "allee-two", "barnacles-exclusion", "sea-otters"]


def moves(user, chance):
    window, document = user.window, user.document

    def somewhere():
        patches = len(user.project.patches)
        return (
            user.at(chance.randrange(patches))
            if patches and chance.random() < 0.7
            else (chance.uniform(20, 500), chance.uniform(20, 250))
        )

    def on_canvas():
        window.show_view("map")
        user.do(chance.choice(["select", "draw", "link"] if len(user.project.patches) < 7 else ["select", "link"]))
        user.click(somewhere()) if chance.random() < 0.5 else user.drag(somewhere(), somewhere())

    def in_grid():
        window.show_view(editor := chance.choice([window.matrix, window.table]))
        if all(editor.model.shape):
            editor.model.write([(*map(chance.randrange, editor.model.shape), chance.choice(TEXTS))])

    def in_inspector():
        if entries := [editor.input for editor in window.inspector.editors.values() if isinstance(editor.input, Entry)]:
            user.type(chance.choice(entries), chance.choice(TEXTS))

    def slide():
        if rows := list(window.parameters.rows.values()):
            chance.choice(rows).slider.setValue(chance.randrange(1001))

    def study():
        window.show_view(panel := chance.choice(list(window.studies.values())))
        panel.choose(chance.choice(list(panel.studies)))
        panel.run()

    def rearrange():
        user.do(chance.choice([name for name in window.actions_ if name.startswith(("layout-", "view-", "fill"))]))

    def cancel():
        for panel in window.studies.values():
            panel.lane.cancel()

    return {
        on_canvas: 5,
        in_grid: 4,
        in_inspector: 4,
        slide: 2,
        study: 1,
        cancel: 1,
        document.undo: 3,
        document.redo: 1,
        lambda: window.editing.switch_model(chance.choice(list(FAMILIES))): 1,
        lambda: user.canvas.setFocus() or user.do("delete"): 0.7,
        rearrange: 2,
        lambda: (
            user.press(chance.choice(["Random runs", "Spread", "Log axis"]), window.trajectory)
            if window.trajectory.isVisible()
            else None
        ): 1,
        lambda: document.open(example(chance.choice(STARTS))): 0.2,
    }, cancel


def check_nothing_is_stale(user):
    user.wait()
    live, fresh = user.window.live, system_of(from_text(to_text(user.project)))
    assert live.motion_error or live.motion.system.project is user.project
    assert live.assessment or live.verdict_error
    if live.assessment and user.project.patches:
        assert live.assessment.verdict.outcome == judge(fresh).outcome
        assert user.window.answer.threshold.text() == str(fresh.threshold)
    for panel in user.window.studies.values():
        assert not panel.shown or panel.shown[1] is user.project or panel.problem.text()


def test_random_walk(user):
    chance, sizes = random.Random(int(os.environ.get("SKERRY_WALK_SEED", "1"))), []
    gc.collect()
    projects_at_start = sum(isinstance(each, Project) for each in gc.get_objects())
    weighted, cancel = moves(user, chance)
    for step in range(1, STEPS + 1):
        chance.choices(list(weighted), list(weighted.values()))[0]()
        user.qtbot.wait(chance.choice([0, 0, 5, 30]))
        if step % 25 == 0:
            cancel()
            check_nothing_is_stale(user)
        if step % (STEPS // 10) == 0:
            cancel()
            user.open("oryx-two")
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            gc.collect()
            sizes.append((len(QApplication.allWidgets()), psutil.Process().memory_info().rss / 1e6))
    print("widgets and MB:", sizes)
    assert sum(isinstance(each, Project) for each in gc.get_objects()) <= projects_at_start + 3
    assert sizes[-1][0] <= sizes[4][0] + 10
    if STEPS >= 5000:  # a short walk is still loading libraries and filling caches at its end
        assert sizes[-1][1] == pytest.approx(sizes[4][1], abs=40)
