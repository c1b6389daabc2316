import threading

import pytest

from skerry.core.io.gallery import FIRST, example
from skerry.gui import live
from skerry.gui.app import prepare_application
from skerry.gui.window import Window
from skerry.gui.workspace.arrangement import USUAL
from tests.gui.user import User


@pytest.fixture
def user(qtbot, own_home, monkeypatch):
    # Every wait would otherwise sit through the refining of the risk.
    monkeypatch.setattr(live, "RISK_PAUSE", 20)
    monkeypatch.setattr(live, "RISK_PATIENCE", 0.0)
    prepare_application()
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
