import threading
from functools import cache

import pytest

from skerry.core.analysis import forecast
from skerry.core.io.gallery import FIRST, example
from skerry.gui import live
from skerry.gui.app import prepare_application
from skerry.gui.window import Window
from skerry.gui.workspace.arrangement import USUAL
from tests.gui.user import User

prepare_once = cache(prepare_application)
USUAL_RUNS, USUAL_WORK = forecast.USUAL_RUNS, forecast.USUAL_WORK


@pytest.fixture
def user(qtbot, own_home, monkeypatch):
    # Every edit is still followed by a risk and a proof, but by short ones. See `thorough`.
    monkeypatch.setattr(forecast, "USUAL_RUNS", (100, 20))
    monkeypatch.setattr(live, "PROOF_PATIENCE", 0.02)
    monkeypatch.setattr(live, "RISK_PAUSE", 20)
    monkeypatch.setattr(forecast, "USUAL_WORK", 50_000)
    prepare_once()
    window = Window(example(FIRST))
    window.workspace.arrange(USUAL)
    window.resize(1366, 768)
    window.show()
    window.activateWindow()
    person = User(window, qtbot)
    person.wait()
    yield person
    window.leave()
    assert window.workers.close(30)
    window.deleteLater()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("skerry")]


@pytest.fixture
def thorough(user, monkeypatch):
    """For tests that look at the risk or the proof."""
    monkeypatch.setattr(forecast, "USUAL_RUNS", USUAL_RUNS)
    monkeypatch.setattr(forecast, "USUAL_WORK", USUAL_WORK)
    monkeypatch.setattr(live, "PROOF_PATIENCE", 600.0)
