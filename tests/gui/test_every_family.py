"""Every view on a changing model of every family, and the answer while its verdict is awaited."""

import threading

import pytest

from skerry.core import load
from skerry.core.families import FAMILIES
from skerry.gui import live_work
from tests.helpers import case, with_every_change


@pytest.mark.parametrize("model", FAMILIES)
def test_every_view_shows_every_family(user, model):
    user.open(load(with_every_change(model)))
    live = user.window.live
    assert live.assessment.findings and live.outlook
    for name in user.window.workspace.panes:
        widget = user.show(name)
        user.wait()
        assert widget.isVisible() and not widget.grab().isNull(), name
    assert not (live.motion_error or live.verdict_error or live.risk_error or user.window.problem.text())


def test_a_provisional_answer_stands_until_the_verdict_comes(user, monkeypatch):
    may_go_on, assess = threading.Event(), live_work.assess

    def slowly(system):
        may_go_on.wait(30)
        return assess(system)

    monkeypatch.setattr(live_work, "assess", slowly)
    user.document.edit("Replace", case("ceiling-good-and-bad-years"))
    user.qtbot.waitUntil(
        lambda: user.window.answer.title.text() == "Provisional: a small population shrinks", timeout=20000
    )
    may_go_on.set()
    user.wait()
    assert user.window.answer.title.text().startswith("Without chance")
