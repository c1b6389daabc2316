from dataclasses import replace

import pytest

from skerry.core import load
from skerry.core.editing.addresses import number_at
from skerry.core.io.kept_results import kept_results
from tests.helpers import project


def pair():
    """With no parameter. The better patch replaces itself once its growth is multiplied by 0.5."""
    return project("ceiling", [{"growth": 2, "capacity": 10}, {"growth": 1.5, "capacity": 10}])


def opened(user, command):
    user.window.open_study(command)
    panel = user.window.panel_of(command)
    user.wait(lambda: panel.latest.complete and panel.shown[1] is user.project)
    return panel


def test_a_cheap_study_finds_the_flip_unasked_and_a_click_loads_it(user):
    user.open(pair())
    panel = opened(user, "threshold")
    assert panel.headline.text() == "The verdict flips at Factor on growth of all patches = 0.5"
    assert not user.document.modified
    assert not user.window.panel_of("rank").results

    user.document.edit("Grow", project("ceiling", [{"growth": 4, "capacity": 10}]))
    assert opened(user, "threshold").shown[0].data["value"] == pytest.approx(1)

    user.open(pair())
    panel = opened(user, "threshold")
    for factor in (0.8, 0.4):
        panel.view.clicked.emit(factor, 0)
    assert (number_at(user.project, "patches/growth@A"), user.verdict) == (0.8, "Dies out")
    user.document.edit("Rename", replace(user.project, title="Other"))
    panel.view.clicked.emit(0.9, 0)
    assert "run the study again" in user.window.problem.text()

    user.window.open_study("compare")
    assert "Keep the project as a scenario" in user.window.panel_of("compare").output.empty.text()


def test_results_are_saved_recovered_and_marked_when_stale(user, tmp_path):
    user.open(pair())
    files, panel = user.window.files, user.study("", "risk", replicates="30")
    headline = panel.headline.text()
    panel.tabs.setCurrentIndex(1)
    assert user.document.modified
    assert not user.document.done
    user.wait()
    files.recovery.keep_up()
    user.wait()
    assert kept_results(load(files.recovery.copy.path))["risk"][0].headline == headline

    def reopen():
        files.save_to(tmp_path / "a.skerry")
        user.wait()
        assert not user.document.modified
        user.open("meadows")
        files.open(tmp_path / "a.skerry")
        user.wait()
        assert (panel.headline.text(), panel.tabs.currentIndex(), panel.form.read()["replicates"]) == (headline, 1, 30)

    reopen()
    assert (user.has_fresh("risk"), panel.problem.text(), user.project.workspace) == (True, "", {})
    user.document.edit("Horizon", replace(user.project, horizon=9.0))
    user.do("undo")
    assert user.has_fresh("risk")
    user.do("redo")
    reopen()
    assert "Out of date" in panel.problem.text()
    assert not user.has_fresh("risk")

    damaged = {"results": {"risk": {"headline": 1}}, "options": {"risk": {"replicates": [], "exact": "?"}}, "open": 4}
    user.open(replace(pair(), workspace=damaged))
    user.show(panel)
    assert "saved result cannot be shown" in panel.problem.text()
