from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from skerry.core import run
from skerry.core.editing.action_words import action_title
from skerry.core.editing.actions import apply_actions, with_offers
from skerry.core.editing.changes import Change, change_in
from skerry.core.editing.patches import rename_patches
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.figures.figure import Band, Figure, Line
from skerry.core.figures.styling import Styling, series_of
from skerry.core.io.exporting.drawing import Page, render
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.project.parts import Action
from skerry.core.studies import STUDIES
from tests.helpers import load, project, random_document


def one_patch():
    return project("levins", [{"area": 4}])


@pytest.mark.parametrize(
    ("change", "words", "area"),
    [
        (Change("raise", 50.0), "Enlarge A by 50%", 6.0),
        (Change("raise", 0.7), "Enlarge A by 0.7%", 4.028),
        (Change("lower", 10.0), "Shrink A by 10%", 3.6),
        (Change("add", 1e-5), "Enlarge A by 1e-05 ha", 4.00001),
        (Change("set", 9.0), "Set the area of A to 9 ha", 9.0),
        (Change("set", "2 * now + 1"), "Set the area of A to 2 * now + 1", 9.0),
    ],
)
def test_a_change_is_stored_told_and_applied(change, words, area):
    start, action = one_patch(), Action(name="", patch="A", values={"area": change.value})
    assert change_in(change.value) == change
    assert action_title(action, start) == words
    assert system_of(apply_actions(start, [action])).values.patch("area")[0] == pytest.approx(area, rel=1e-14)
    assert from_text(to_text(replace(start, actions=(action, action)))).actions == (action, action)


def test_an_enlarged_patch_keeps_its_parameter_and_the_words_follow_a_new_name():
    start, name = Slot("patch", "area", (0,)).to_parameter(one_patch())
    action = Action(name="", patch="A", values={"area": "2 * now"})
    doubled = apply_actions(start, [action]).with_parameters({name: 5.0})
    assert system_of(doubled).values.patch("area")[0] == 10
    renamed = rename_patches(replace(start, actions=(action,)), {0: "Bog"})
    assert action_title(renamed.actions[0], renamed) == "Enlarge Bog by 100%"


def test_an_action_offered_twice_is_listed_once_at_its_new_cost():
    action = Action(name="", patch="A", values={"area": "2 * now"})
    dearer = action.model_copy(update={"cost": 3.0})
    assert with_offers(one_patch(), [action], [dearer]) == (dearer,)


def test_the_curve_gives_the_best_plan_of_every_smaller_budget():
    start, costs = load(random_document("levins", 3, 5)), [1, 2, 2, 3, 1.5]
    actions = tuple(
        Action(name="", patch=name, cost=cost, values={"area": "3 * now"})
        for name, cost in zip(start.patches.ids, costs, strict=True)
    )
    every = [
        (sum(action.cost for action in some), system_of(apply_actions(start, some)).threshold.value)
        for size in range(6)
        for some in combinations(actions, size)
    ]
    result = STUDIES["plan"].run(replace(start, actions=actions), budget=4, goal="threshold")
    curve = result.data["curve"]
    for budget in np.arange(0, 8.5, 0.5):
        found = max(step["value"] for step in curve if step["cost"] <= budget)
        best = max(value for cost, value in every if cost <= budget)
        assert found == pytest.approx(best) if budget <= 4 else found <= best * (1 + 1e-9)
    assert 4 < curve[-1]["cost"] <= 8
    marked = [name for name, code in zip(start.patches.ids, result.shading.values, strict=True) if code]
    assert [f"Enlarge {name} by 200%" for name in marked] == result.data["actions"]
    assert [note.text for note in result.shading.notes] == result.data["actions"]
    assert run("plan", replace(start, actions=actions), budget=0)["curve"][0]["cost"] == 0


def test_a_styled_figure_has_the_users_words_ranges_and_series():
    layers = [Line([0, 1], [1, 2], "low"), Line([0, 1], [50, 90], "high"), Band([0, 1], [9, 9], [99, 99], name="high")]
    figure = Figure("Plain", "t", "n", layers, log_y=True)
    assert series_of(figure) == ["low", "high"]
    styled = Styling("From $5 to $x^", "Years", "Adults", (None, 0.5), (0.1, None), {"high"}).applied_to(figure)
    assert (styled.x_range[1], styled.y_range[0], styled.y_range[1] < 3) == (0.5, 0.1, True)
    drawing = render(styled, "svg", Page()).decode()
    assert all(f">{text}<" in drawing for text in ("From $5 to $x^", "Years", "Adults", "low"))
    assert ">high<" not in drawing
    for ends, cause in (((0.0, None), "logarithmic"), ((5.0, 5.0), "must rise")):
        with pytest.raises(InputError, match=cause):
            Styling("", "", "", y_ends=ends).applied_to(figure)
