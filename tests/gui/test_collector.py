"""No collection of garbage may stall the window during a job."""

import threading
from types import SimpleNamespace

from skerry.gui import collector
from skerry.gui.jobs import Workers


def test_collections_stay_small_and_a_full_one_waits_for_the_job(qtbot, monkeypatch):
    made, workers, finish, each = [], Workers(), threading.Event(), collector.Collector()

    def generation_after(*counts):
        fake = SimpleNamespace(get_count=lambda: counts, collect=lambda generation=2: made.append(generation))
        monkeypatch.setattr(collector, "gc", fake)
        each.collect()
        return made[-1]

    workers.lane().submit(lambda: finish.wait(60), print, print)
    assert [generation_after(20_000, 0, collector.DUE) for _ in range(4)] == [0, 1, 0, 1]
    assert generation_after(0, 0, collector.OVERDUE) == 2
    finish.set()
    assert workers.close(60)
    monkeypatch.setattr(collector.QGuiApplication, "mouseButtons", lambda: collector.Qt.MouseButton.NoButton)
    made.clear()
    assert generation_after(0, 0, collector.DUE) == 2
