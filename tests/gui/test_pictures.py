"""The map and the trajectory show the runs behind the answer, or the user's own data."""

from dataclasses import replace

from skerry.core import run
from skerry.core.io.gallery import example
from tests.helpers import project

SURVEYED = [{"area": 1, "surveys": {"2001": 1, "2004": seen}} for seen in (1, 0, 0, 1)]


def labels(user):
    return {layer.label for layer in user.window.trajectory.view.figure.layers}


def test_the_banner_and_the_picture_come_from_the_runs_of_the_risk_study(user):
    user.open(replace(example("meadows").bare, runs=60))
    live = user.window.live
    assert live.outlook.risk == run("risk", user.project)["extinction_probability"]
    assert {"Median of 60 runs", "95% of runs", "Without chance"} <= labels(user)
    user.window.trajectory.picture.value = "without-chance"
    user.window.trajectory._picture_chosen()
    user.wait()
    assert "95% of runs" not in labels(user)
    assert not live.frames.is_forecast


def test_surveys_are_shown_until_the_placeholders_are_replaced(user):
    user.open(project("incidence", SURVEYED, kernel={"mean_distance": 1}, horizon=10))
    live = user.window.live
    assert (live.picture, labels(user) - {""}) == ("data", {"Surveys"})
    user.document.edit("Set rates", replace(user.project, settings={"e": 0.1, "y": 1.0}))
    user.wait()
    assert live.picture == "forecast"
    assert [live.frames.date(frame) for frame in (0, 1, 2, len(live.frames) - 1)] == ["2001", "2004", "2005", "2014"]
    live.seek(0)
    assert live.frames.shading(live.frame).label == "Survey 2001"


def test_an_example_of_a_theorem_opens_without_chance(user):
    user.open("chaos")
    assert user.window.live.picture == "without-chance"


def test_an_edit_that_cannot_change_the_runs_keeps_them(user):
    user.open("meadows")
    live, forecast = user.window.live, user.window.live.forecast
    user.document.edit("Rename", replace(user.project, title="Renamed"))
    assert live.outlook
    user.wait()
    assert live.forecast is forecast
    user.document.edit("Set horizon", replace(user.project, horizon=9.0))
    assert live.outlook is None
