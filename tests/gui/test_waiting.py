"""What the window does about waiting: it says for how long, and it compiles while idle."""

import threading

from skerry.core import precompiling
from skerry.core.io.gallery import example
from skerry.gui import warming


def test_the_status_bar_and_the_panel_show_the_time_left(user, qtbot):
    window, finish = user.window, threading.Event()
    panel = window.panel_of("risk")
    panel.lane.submit(lambda: finish.wait(30), lambda _: None, lambda _: None)
    panel.lane.current.time_left.seconds = lambda: 130
    panel.runs.changed.emit(panel.study.command)
    window.show_view(panel)
    qtbot.waitUntil(lambda: "(about 2 min left)" in window.progress.what.text())
    panel.lane.current.time_left.seconds = lambda: 30
    qtbot.waitUntil(lambda: panel.output.empty.text().endswith("Working… (about 30 s left)"))
    finish.set()


def test_the_idle_window_compiles_once_and_then_loads_each_family(user, qtbot, monkeypatch):
    calls = []
    monkeypatch.setattr(warming, "INTERVAL", 5)
    monkeypatch.setattr(precompiling, "compile_missing", lambda record, first: calls.append(f"compile {first}"))
    monkeypatch.setattr(precompiling, "load", calls.append)
    warming.Warming(user.window)
    qtbot.waitUntil(lambda: len(calls) == 2)
    user.window.document.open(example("source-sink"))
    qtbot.waitUntil(lambda: len(calls) == 3, timeout=60_000)
    assert calls == ["compile ceiling", "ceiling", "dispersal-map"]
