"""The window edits the classes of any family that declares them."""

from PySide6.QtWidgets import QAbstractButton

from skerry.core.families import FAMILIES
from tests.helpers import sample
from tests.toy_family import TOY


def test_a_family_with_stages_opens_and_gains_a_stage(user, monkeypatch):
    monkeypatch.setitem(FAMILIES, TOY.name, TOY)
    user.open(sample("toy", size=3).project)
    assert user.window.live.frames.fullness(0).shape == (3,)
    next(each for each in user.window.findChildren(QAbstractButton) if each.text() == "Add stage").click()
    user.wait()
    assert list(user.project.classes) == ["young", "adult", "s3"]
    assert user.window.live.motion.played.states.shape[1] == 9
