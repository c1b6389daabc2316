"""A seeded walk through the real window. SKERRY_WALK_STEPS makes it longer, and SKERRY_WALK_SEED another."""

import gc
import os

import psutil
import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from skerry.core.analysis.verdict import judge
from skerry.core.families import system_of
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.project.project import Project
from tests.gui.walker import DECK, Walker

STEPS = int(os.environ.get("SKERRY_WALK_STEPS", sum(DECK.values())))
SEED = int(os.environ.get("SKERRY_WALK_SEED", "1"))


def check_nothing_is_stale(walker):
    user = walker.user
    walker.stop_studies()
    user.wait()
    live, fresh = user.window.live, system_of(from_text(to_text(user.project)))
    assert live.motion_error or live.motion.system.project is user.project
    assert live.assessment or live.verdict_error
    if live.assessment and user.project.patches:
        assert live.assessment.verdict.outcome == judge(fresh).outcome
        assert user.window.answer.threshold.text() == str(fresh.threshold)
    for panel in user.window.studies.values():
        assert not (panel.shown and panel.isVisible()) or panel.shown[1] is user.project or panel.problem.text()


def held_at_rest(walker):
    """The projects, widgets and MB that are left with the first example open again."""
    walker.stop_studies()
    walker.user.open("oryx-two")
    walker.window.files.recovery.keep_up()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    projects = sum(type(each) is Project for each in gc.get_objects())
    return projects, len(QApplication.allWidgets()), psutil.Process().memory_info().rss / 1e6


def test_random_walk(user, tmp_path):
    walker = Walker(user, SEED, tmp_path)
    held = [held_at_rest(walker)]
    for step in range(1, STEPS + 1):
        walker.step()
        if step % 20 == 0:
            check_nothing_is_stale(walker)
        if step == STEPS // 2:
            held.append(held_at_rest(walker))
    for kind in DECK:
        if not walker.effects[kind]:
            walker.insist_on(kind)
    held.append(held_at_rest(walker))
    print("projects, widgets and MB at the start, the middle and the end:", held)
    projects, widgets, megabytes = zip(*held, strict=True)
    assert projects[2] <= projects[0] + 3
    assert widgets[2] <= widgets[1] + 10
    if STEPS >= 1000:  # a short walk is still loading libraries and filling caches at its end
        assert megabytes[2] == pytest.approx(megabytes[1], abs=40)
