"""What the answer suggests, and what it claims to know while placeholders stand."""

from dataclasses import replace

import pytest

from skerry.core.editing.doubts import placeholders
from skerry.core.editing.origins import replace_placeholder
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from skerry.core.studies import STUDIES
from skerry.core.studies.next_questions import known_already, suggestions
from tests.helpers import project

MEADOWS = [{"x": x, "area": area} for x, area in ((0, 1), (1, 3), (3, 2))]
HERDS = [{"id": "A", "growth": 1.1}, {"id": "B", "growth": 0.7}]
ROUTES = [("A", "B", 0.2), ("B", "A", 0.1)]


def known(landscape):
    return known_already(system_of(landscape), placeholders(landscape), "Value")


def asked(landscape, outcome="persists"):
    return [each.command for each in suggestions(system_of(landscape), placeholders(landscape), outcome, None)]


@pytest.mark.parametrize(
    "landscape", [project("levins", MEADOWS, kernel={"mean_distance": 1}), project("ceiling", HERDS, links=ROUTES)]
)
def test_what_is_said_to_need_no_placeholder_does_not_move_with_them(landscape):
    assert known(landscape).endswith("need none of these.")
    (ranking,) = suggestions(system_of(landscape), placeholders(landscape), "persists", None)
    changed = landscape
    for number, each in enumerate(placeholders(landscape)):
        changed = replace_placeholder(changed, each.key, 0.37 + 5 * number)
    before, after = (STUDIES["rank"].run(each, **ranking.options).data for each in (landscape, changed))
    assert after["threshold"]["value"] == pytest.approx(before["threshold"]["value"], rel=1e-9)
    assert list(after["patches"]) == list(before["patches"])


def test_a_placeholder_that_the_threshold_needs_is_named():
    landscape = project("levins", [{"x": 0}, {"x": 1}], kernel={"mean_distance": 1})
    assert known(landscape).endswith("need only the area of every patch.")
    assert asked(landscape) == ["margins"]


def test_a_parameter_is_needed_once_anything_else_uses_it():
    landscape, name = Slot("patch", "capacity", (0, 1)).to_parameter(project("ceiling", HERDS, links=ROUTES))
    assert known(landscape).endswith("need none of these.")
    assert known(Slot("patch", "growth", (0,)).write(landscape, f"{name} / 100")) == ""


def test_nothing_is_claimed_with_seasons():
    settings = {"extinction": "0.2 + 0.1 * sin(2 * pi * t)", "period": 1}
    assert known(project("levins", MEADOWS, kernel={"mean_distance": 1}, settings=settings)) == ""


def test_a_fit_is_offered_only_for_what_it_estimates():
    surveyed = example("incidence")
    unset = replace(surveyed, settings={key: value for key, value in surveyed.settings.items() if key != "e"})
    assert asked(unset) == ["fit", "margins"]
    assert asked(Slot("patch", "area", (0,)).mark(surveyed, "placeholder")) == ["margins"]


def test_the_first_question_follows_the_verdict():
    assert asked(example("oryx-one"), "persists")[0] == "rank"
    assert asked(example("oryx-one"), "extinct")[0] == "plan"
