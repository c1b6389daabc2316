"""A large model's rough trajectory is always replaced, and never exported."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from skerry.core import jobs
from skerry.core.analysis.simulate import trajectory
from skerry.core.errors import NumericalError
from skerry.core.io.gallery import example
from skerry.gui import live as module
from skerry.gui.document import Document
from skerry.gui.jobs import CANCELLED, Workers
from skerry.gui.live import Live


def fail(*_):
    raise NumericalError("it failed")


def until_cancelled(*_):
    while True:
        threading.Event().wait(0.005)
        jobs.check()


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(module, "LARGE", 0)
    monkeypatch.setattr(module, "RISK_PAUSE", 5)
    monkeypatch.setattr(module, "assessment_of", lambda system: (None, ""))
    monkeypatch.setattr(module, "foresee", lambda system: None)


@pytest.fixture
def live(qtbot, hurried):
    """Without a window. It notes whether each trajectory was rough."""
    workers, document = Workers(), Document(example("meadows"))
    live = Live(document, workers)
    live.seen = []
    live.moved.connect(lambda: live.seen.append(live.motion and live.motion.rough))
    yield live
    for clock in live.findChildren(module.QTimer):
        clock.stop()
    assert workers.close(30)


@pytest.mark.parametrize("risk", [lambda *_: None, fail, until_cancelled])
def test_a_rough_trajectory_is_replaced_whatever_becomes_of_the_risk(live, qtbot, monkeypatch, risk):
    monkeypatch.setattr(module, "foresee", risk)
    live._risk_first.setInterval(200 if risk is until_cancelled else 600_000)
    for horizon in (30.0, 31.0):
        live.seen.clear()
        live.document.edit("Edit", replace(live.document.project, horizon=horizon))
        qtbot.waitUntil(lambda: len(live.seen) == 2, timeout=60_000)
        assert (live.seen, live.path_is_provisional) == ([True, False], False)
    exact = trajectory(live.document.system, live.motion.span)
    assert np.abs(live.motion.orbit.states - exact.states).max() < 1e-4


@pytest.mark.parametrize(("exact", "error"), [(fail, "it failed"), (until_cancelled, CANCELLED)])
def test_it_is_taken_away_if_the_exact_one_fails_or_is_cancelled(live, qtbot, monkeypatch, exact, error):
    motion = module.motion_of
    monkeypatch.setattr(module, "motion_of", lambda *given: motion(*given) if given[3] else exact())
    live.refresh()
    qtbot.waitUntil(lambda: bool(live.seen) and (live._moving.busy or live.settled), timeout=60_000)
    if error == CANCELLED:
        live._moving.cancel()
    qtbot.waitUntil(lambda: live.settled, timeout=60_000)
    assert (live.seen, live.motion_error) == ([True, None], error)


@pytest.mark.parametrize("rough", [fail, until_cancelled])
def test_the_exact_one_comes_even_if_the_rough_one_does_not(live, qtbot, monkeypatch, rough):
    motion = module.motion_of
    monkeypatch.setattr(module, "motion_of", lambda *given: rough() if given[3] else motion(*given))
    live.refresh()
    qtbot.waitUntil(lambda: live._moving.busy or bool(live.seen), timeout=60_000)
    if rough is until_cancelled:
        live._moving.cancel()
    qtbot.waitUntil(lambda: live.settled, timeout=60_000)
    assert (live.seen, live.motion_error) == ([None, False], "")


def test_the_risk_does_not_wait_for_a_slow_trajectory(live, qtbot, monkeypatch):
    risked = threading.Event()
    monkeypatch.setattr(module, "motion_of", until_cancelled)
    monkeypatch.setattr(module, "foresee", lambda system: risked.set())
    live._risk_first.setInterval(50)
    live.document.edit("Edit", replace(live.document.project, horizon=30.0))
    qtbot.waitUntil(risked.is_set, timeout=60_000)
    assert live._moving.busy


def test_neither_a_rough_nor_an_outdated_trajectory_is_exported(user, hurried, monkeypatch):
    window, exported, risked = user.window, [], threading.Event()
    monkeypatch.setattr(window.exchange, "export_view", exported.append)
    monkeypatch.setattr(module, "foresee", lambda *_: risked.wait(60) and None)
    window.live._risk_first.setInterval(600_000)
    user.do("layout-dynamics")

    def ways_out():
        exported.clear()
        for name in ("map", "trajectory", "phase"):
            window.workspace.panes[name].exporter.click()
        for view in (window.trajectory.view, window.phase.view):
            view.menu.open_at(QPoint())
            view.menu.actions()[0].trigger()
            view.menu.close()
        user.qtbot.waitUntil(lambda: not window.exchange.in_dialog.busy, timeout=60_000)
        return len(exported)

    user.document.edit("Edit", replace(user.project, horizon=7.0))
    assert (ways_out(), "still being worked out" in window.problem.text()) == (0, True)
    user.document.edit("Edit", replace(user.project, horizon=8.0))
    user.qtbot.waitUntil(lambda: bool(window.live.current_motion), timeout=60_000)
    assert (window.live.motion.rough, ways_out()) == (True, 0)
    risked.set()
    user.wait()
    assert ways_out() == 5
