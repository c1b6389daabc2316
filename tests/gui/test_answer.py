"""The answer panel."""

from pathlib import Path

from skerry.core import load
from skerry.core.project.parts import Doubt
from tests.helpers import case, project


def test_it_leads_with_the_risk_over_the_horizon(user, thorough):
    answer = user.window.answer
    user.open(project("ceiling", [{"capacity": 500, "growth": 0.9, "survival": 0.8, "initial": 500}]))
    assert (answer.tone, user.verdict) == ("grave", "Dies out")
    user.type(answer.horizon, "10")
    assert "Under" not in answer.risk.text()
    user.wait()
    assert answer.risk.text() == "Under 0.19% risk of extinction in 10 years"
    assert "after the horizon" in answer.reason.text()
    user.press("Mathematics", answer)
    user.wait(lambda: "Proved" in answer.mathematics.text.text())


def test_there_is_no_green_until_the_placeholders_are_settled(user):
    answer = user.window.answer
    user.open(project("ceiling", [{"growth": 1.5, "survival": 0.9}, {"survival": 0.9}]))
    assert (answer.tone, answer.precision.text()) == ("doubtful", "Not an answer yet: this rests on placeholders.")
    user.type(answer.doubts.entries["patch", "growth", ""], "1,2")
    assert user.project.patches.column("growth").values() == [1.5, 1.2]
    user.wait()
    assert answer.tone == "doubtful"
    user.press("Keep", answer)
    user.wait()
    assert answer.tone == "safe"
    user.do("undo")
    assert answer.tone == "doubtful"


def test_a_guessed_unit_is_a_doubt_until_it_is_confirmed(user):
    user.open(case("meadows").doubting(Doubt(about="area-unit", text="<b>m²</b>?", likely="m2")))
    assert user.window.answer.tone == "doubtful"
    user.press("Confirm", user.window.answer)
    assert (user.project.units.area, user.project.doubts) == ("m2", ())


def test_networks_show_on_the_map(user):
    user.open(project("levins", [{"x": x} for x in (0, 1, 30, 31)], kernel={"mean_distance": 1}))
    panel = user.study("Priorities", "networks")
    assert "placeholder" in panel.output.warnings.text()
    assert [region.name for region in user.canvas.shading.regions] == ["1: λ = 0.368", "2: λ = 0.368"]
    assert not user.canvas.grab().isNull()


def test_the_banner_carries_the_uncertainty_of_a_fit_until_told_not_to(user):
    user.open(load(Path(__file__).parents[1] / "frozen/format-2/fitted.skerry"))
    answer = user.window.answer
    assert answer.uncertain.isChecked() and "fitted values are exact" not in answer.precision.text()
    assert any("carry the uncertainty" in note for note in user.window.live.outlook.notes)
    answer.uncertain.click()
    user.wait()
    assert "fitted values are exact" in answer.precision.text()
