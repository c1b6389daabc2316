"""Events, trends and strikes on their own: their arithmetic, their checks, and the edits that must keep them whole."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from skerry.core import run
from skerry.core.editing.addresses import number_at, with_values
from skerry.core.editing.doubts import warnings_of
from skerry.core.editing.models import rename_class, switch_model
from skerry.core.editing.parameters import remove_parameter, rename_parameter
from skerry.core.editing.patches import cut_off, remove_patches, rename_patches
from skerry.core.editing.timeline import as_action, changeable, put_event
from skerry.core.editing.words import described
from skerry.core.errors import InputError
from skerry.core.families import family_named, system_of
from skerry.core.io.exporting.report import report_blocks
from skerry.core.io.exporting.report_blocks import Listing
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.exporting.xppaut import ode_text
from skerry.core.io.gallery import example
from skerry.core.io.importing.trend import read_points
from skerry.core.io.project_reader import from_text, load
from skerry.core.io.project_writer import to_text
from skerry.core.project.dates import dates, due, present
from skerry.core.project.origins import mark_parameter
from skerry.core.project.parts import Event
from skerry.core.time.timeline.events import Events
from skerry.core.time.timeline.hazards import hazards
from skerry.core.time.timeline.trends import project_at
from tests.helpers import project, random_document

FROZEN = Path(__file__).parents[1] / "frozen/format-2/timeline.skerry"


def named(parts):
    return [{"name": f"e{number}", **part} for number, part in enumerate(parts, 1)]


def managed(*events, model="ceiling", catastrophes=(), **more):
    patches = [{"capacity": 100}] * 3 if model in ("ceiling", "birth-death") else [{}] * 3
    return project(model, patches, timeline=named(events), catastrophes=named(catastrophes), **more)


def plain_of(each):
    return system_of(replace(each, timeline=(), catastrophes=()))


def after(each, state, t=0.0, runs=0):
    events = Events(each, t).after_step(t)
    if not runs:
        return events(plain_of(each), np.array(state, float))
    return events(plain_of(each), np.tile(state, (runs, 1)), np.random.default_rng(1))


def two_species(*events, **more):
    adults = {"a": {"size": 1}, "b": {"size": 2}}
    species = [{"id": "a"}, {"id": "b"}]
    patches = [{"space": 100, "adults": adults}] * 2
    return project("larval-pool", patches, species=species, timeline=named(events), **more)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"kind": "harvest", "amount": 15}, [0, 35, 75]),
        ({"kind": "harvest", "amount": 0.5, "by": "share", "above": 10}, [10, 25, 45]),
        ({"kind": "harvest", "amount": 0.5, "by": "share", "leave": 40}, [10, 45, 65]),
        ({"kind": "harvest", "amount": "min(1, max(0, (n - 40) / 100))", "by": "share"}, [10, 45, 45]),
        ({"kind": "harvest", "amount": 5, "above": 149, "count_patches": "all", "patches": ["A"]}, [5, 50, 90]),
        ({"kind": "release", "amount": 40, "survival": 0.5}, [30, 70, 100]),
        ({"kind": "release", "amount": 2.5, "below": 50}, [12.5, 50, 90]),
        ({"kind": "translocate", "amount": 20, "patches": ["A", "C"], "to": "B", "survival": 0.5}, [0, 65, 70]),
        ({"kind": "lose", "patches": ["B"]}, [10, 0, 90]),
    ],
)
def test_an_event_gives_the_arithmetic_result_and_random_runs_give_it_on_average(event, expected):
    each = managed(event)
    assert after(each, [10, 50, 90]) == pytest.approx(expected)
    runs = after(each, [10, 50, 90], runs=4000)
    assert (runs == np.round(runs)).all() and runs.min() >= 0 and runs.max() <= 100
    assert runs.mean(axis=0) == pytest.approx(expected, abs=0.3)


def test_events_of_one_date_act_in_the_listed_order():
    halve, add = {"kind": "harvest", "amount": 0.5, "by": "share"}, {"kind": "release", "amount": 10}
    assert after(managed(halve, add), [20] * 3)[0] == 20
    assert after(managed(add, halve), [20] * 3)[0] == 15
    create = {"kind": "create", "patches": ["A"]}
    assert after(managed(add, create), [20] * 3)[0] == 0
    assert after(managed(create, add), [20] * 3)[0] == 10


def test_a_number_is_drawn_from_the_classes_without_replacement_and_spares_the_pool():
    runs = after(two_species({"kind": "harvest", "amount": 20, "patches": ["A"]}), [30, 5, 10, 5, 7, 7], runs=4000)
    assert (runs[:, 0] + runs[:, 2] == 20).all() and (runs[:, [1, 3, 4, 5]] == [5, 5, 7, 7]).all()
    assert runs[:, 2].var() == pytest.approx(stats.hypergeom(40, 10, 20).var(), rel=0.1)


def test_a_release_fills_shared_space_and_pushes_nobody_out():
    each = two_species({"kind": "release", "amount": 40, "classes": ["b"]})
    assert after(each, [60, 0, 5, 0, 1, 1]) == pytest.approx([60, 0, 20, 40, 1, 1])
    assert after(each, [60, 0, 5, 0, 1, 1], runs=1)[0].tolist() == [60, 0, 20, 40, 1, 1]


def test_occupancy_is_emptied_and_founded_by_chance():
    move = {"kind": "translocate", "amount": 5, "survival": 0.5, "patches": ["A", "B"], "to": "C"}
    assert after(managed(move, model="levins"), [1, 1, 0.2]) == pytest.approx([1, 1, 0.8])
    assert after(managed(move, model="levins"), [1, 1, 0], runs=4000).mean(axis=0) == pytest.approx([1, 1, 0.75], 0.03)
    assert not after(managed({"kind": "harvest", "amount": 1}, model="incidence"), [1, 0.5, 0]).any()


def test_repeats_fall_on_their_dates_despite_rounding():
    event = Event(name="x", kind="harvest", amount=1, at=0.1, every=0.1, until=0.7)
    assert dates([event], 5).tolist() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert [bool(due([event], t)) for t in (0, 0.1 + 0.2, 0.35, 0.7, 0.8)] == [False, True, False, True, False]


def test_a_pond_that_dries_and_refills():
    pond = {"patches": ["A"], "every": 4}
    each = managed({"kind": "lose", "at": 1, **pond}, {"kind": "restore", "at": 3, **pond})
    assert [int(present(each, t)[0]) for t in range(9)] == [1, 0, 0, 1, 1, 0, 0, 1, 1]
    assert "no earlier event" in warnings_of(replace(each, timeline=each.timeline[1:]))[-1]


@pytest.mark.parametrize(
    ("trend", "expected"),
    [
        ({"at": 2, "until": 6, "amount": 20}, [100, 100, 60, 20, 20]),
        ({"at": 2, "until": 6, "amount": 0.5, "by": "share"}, [100, 100, 75, 50, 50]),
        ({"at": 4, "amount": 7}, [100, 100, 7, 7, 7]),
        ({"points": [[1, 10], [5, 50]]}, [100, 20, 40, 50, 50]),
        ({"points": [[0, 10], [3, 50]], "between": "step", "every": 6}, [10, 10, 50, 10, 10]),
    ],
)
def test_trends(trend, expected):
    each = managed({"kind": "trend", "value": "patches/capacity", "patches": ["B"], **trend})
    columns = [project_at(each, family_named("ceiling"), t).patches.column("capacity") for t in (0, 2, 4, 6, 8)]
    assert [column[1] for column in columns] == pytest.approx(expected)
    assert {column[0] for column in columns} == {100}


def test_a_strike_multiplies_by_patch_and_by_class():
    fire = {"rate": 0.1, "numbers": 0.5, "patch_factors": {"B": 0.5}, "class_factors": {"b": 0.2}, "reach": "local"}
    each = two_species(catastrophes=named([fire]))
    hazard, state = hazards(each, plain_of(each))[0], np.array([40.0, 40, 20, 20, 9, 9])
    assert hazard.strike(plain_of(each), state, np.array([False, True])) == pytest.approx([40, 10, 20, 1, 9, 9])
    runs = hazard.strike(plain_of(each), np.tile(state, (4000, 1)), np.ones((4000, 2), bool), np.random.default_rng(1))
    assert runs[:, 0].var() == pytest.approx(10, rel=0.1)


def test_a_spell_lowers_what_helps_and_raises_what_harms():
    each = managed(model="birth-death", catastrophes=[{"rate": 0.1, "lasts": 1, "rates": 0.5, "capacity": 0.8}])
    struck = hazards(each, plain_of(each))[0].during(each, family_named(each.model), np.array([1]))
    assert [struck.patches.column(key)[1] for key in ("birth", "death", "capacity")] == [0.25, 0.4, 80]
    assert struck.patches.column("capacity")[0] == 100


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"kind": "harvest"}, "event 'e1', amount: it is missing"),
        ({"kind": "harvest", "amuont": 1}, "timeline, 1: unknown key 'amuont' (did you mean 'amount'?)"),
        ({"kind": "harvest", "amount": 20, "by": "share"}, "amount: it is 20, and must be between 0 and 1"),
        ({"kind": "harvest", "amount": "h * n"}, "amount: there is no parameter 'h'"),
        ({"kind": "harvest", "amount": 1, "patches": ["Z"]}, "patches: there is no patch 'Z'"),
        ({"kind": "harvest", "amount": 1, "at": 0.5}, "at: this model moves in steps"),
        ({"kind": "harvest", "amount": 1, "until": 5}, "`every` is needed"),
        ({"kind": "harvest", "amount": 1, "classes": ["old"]}, "there is no class 'old'"),
        ({"kind": "release", "amount": 1, "by": "share"}, "by: an event of the kind release does not take it"),
        ({"kind": "translocate", "amount": 1, "patches": ["A"], "to": "A"}, "to: it is also a patch to take from"),
        ({"kind": "lose"}, "patches: name at least one"),
        ({"kind": "trend", "value": "patches/capcity", "amount": 1}, "did you mean 'patches/capacity'"),
        ({"kind": "trend", "value": "patches/initial", "amount": 1}, "cannot change with time"),
        ({"kind": "trend", "value": "patches/capacity", "points": [[0, 5], [9, -1]]}, "points: at time 9"),
        ({"kind": "trend", "value": "patches/capacity", "points": [[3, 5], [1, 1]]}, "the times must rise"),
        ({"rate": 0.1}, "catastrophe 'e1': it does nothing"),
        ({"rate": 2, "numbers": 0.5}, "cannot exceed 1"),
        ({"rate": 0.1, "numbers": 0.5, "patch_rates": {"A": 0.2}}, "a regional catastrophe has one rate"),
    ],
)
def test_a_mistake_is_named_with_its_place(part, message):
    with pytest.raises(InputError, match=re.escape(message)):
        managed(part) if "kind" in part else managed(catastrophes=[part])


@pytest.mark.parametrize("model", ["ceiling", "levins", "incidence", "dispersal-map", "larval-pool", "birth-death"])
def test_every_value_on_offer_takes_a_trend(model):
    each = from_text(json.dumps(random_document(model, 1)))
    assert len(changeable(each)) > 1
    for address in changeable(each):
        trend = Event(name="", kind="trend", value=address, at=1, until=3, amount=0.99, by="share")
        system_of(put_event(each, trend))


def test_renaming_follows_through_and_can_be_undone():
    before = load(FROZEN)
    renamed = rename_parameter(rename_patches(before, {0: "B", 1: "A"}), "h", "quota")
    assert renamed.timeline[0].patches == ("B",) and "quota" in renamed.timeline[0].amount
    assert '"h"' not in to_text(replace(renamed, scenarios={}))
    assert to_text(rename_parameter(rename_patches(renamed, {0: "A", 1: "B"}), "quota", "h")) == to_text(before)
    assert rename_parameter(before, "r", "growth").timeline[-1].value == "parameters/growth"
    with pytest.raises(InputError, match="the event 'Warming' changes 'r'"):
        remove_parameter(before, "r")
    assert remove_parameter(before, "h").timeline[0].amount == "0.1 * n / (n + 10)"
    assert "h = 0.1" in warnings_of(mark_parameter(before, "h", "placeholder"))[0]


def test_an_event_whose_patches_are_gone_does_not_spread_to_the_rest():
    before = load(FROZEN)
    for rest in (remove_patches(before, [0]), cut_off(before, np.array([1, 2]))):
        assert {event.name for event in before.timeline} - {event.name for event in rest.timeline} == {"Cull", "Move"}
        assert rest.catastrophes[0].patch_rates == {} and not rest.actions
        system_of(rest)


def test_renaming_and_removing_a_class():
    trend = {"kind": "trend", "amount": 0.5}
    each = two_species(
        {"kind": "harvest", "amount": 1, "classes": ["a"]},
        {**trend, "value": "patches/adults/a/death"},
        {**trend, "value": "classes/a/larval_death"},
    )
    harvest, adults, larvae = rename_class(each, "a", "c").timeline
    assert (harvest.classes, adults.value, larvae.value) == (("c",), "patches/adults/c/death", "classes/c/larval_death")
    assert rename_class(each, "a", None).timeline == ()


def test_another_model_takes_what_fits_and_the_first_keeps_all():
    before = load(FROZEN)
    occupancy = switch_model(before, "levins")
    assert [event.kind for event in occupancy.timeline] == ["lose", "restore", "create"]
    assert switch_model(from_text(to_text(occupancy)), "ceiling").timeline == before.timeline
    renamed = switch_model(rename_patches(occupancy, {0: "North"}), "ceiling")
    assert renamed.timeline[0].patches == ("North",)


def test_any_value_is_set_by_its_address():
    values = {"h": 0.3, "timeline/Stock/amount": 9.0, "catastrophes/Fire/rate": 0.5, "patches/capacity@B": 70.0}
    changed = with_values(load(FROZEN), values)
    assert {name: number_at(changed, name) for name in values} == values
    assert number_at(changed, "patches/capacity") is None
    with pytest.raises(InputError, match="did you mean 'Stock'"):
        with_values(changed, {"timeline/stock/amount": 1.0})


def test_an_orbit_diagram_by_address_is_that_by_parameter():
    each = project("ceiling", [{"growth": "r"}], parameters={"r": 1})
    by_name, by_address = (
        run("sweep", each, vary=(name, 0.5, 1.5), show="orbits", points=4) for name in ("r", "patches/growth")
    )
    assert by_address["lyapunov"] == by_name["lyapunov"] and len(set(by_name["lyapunov"])) > 1


def test_a_trend_is_read_from_a_table():
    assert read_points("year;K\n2031;80,5\n2030;100\n", start=2030) == ((0, 100), (1, 80.5))
    for text, message in (
        ("t,K\n0,5\n1,many", "line 3: 'many' is not a number"),
        ("0\t5\n0\t6", "line 2: the time 0 stands twice"),
        ("0\t5\t1\n1\t6\t1", "just two cells"),
    ):
        with pytest.raises(InputError, match=message):
            read_points(text)


def released(amount=1, **more):
    """Each of those released dies at rate 1, so all are dead by t = 1 with the chance (1 − 1/e) ^ amount."""
    patch = {"capacity": 100, "birth": 0, "death": 1, "emigration": 0, "initial": 0}
    return project("birth-death", [patch], timeline=named([{"kind": "release", "amount": amount}]), **more)


def test_the_smallest_release_agrees_with_the_closed_form():
    found = run("threshold", released(), vary=("timeline/e1/amount", 1, 17), target="risk", until=1, replicates=3000)
    exact = np.interp(-0.05, -((1 - 1 / np.e) ** np.arange(17)), np.arange(17))
    low, high = found["interval"]
    assert found["limit"] == "smallest" and low < exact < high < low + 1.2 and low <= found["value"] <= high


def test_the_largest_harvest_agrees_with_the_closed_form():
    patch = {"capacity": 100, "birth": 0, "death": 0, "emigration": 0, "initial": 10}
    each = project("birth-death", [patch], timeline=named([{"kind": "harvest", "at": 1, "amount": 0, "by": "share"}]))
    options = {"target": "risk", "until": 2, "replicates": 2000}
    found = run("threshold", each, vary=("timeline/e1/amount", 0, 1), **options)
    assert found["limit"] == "largest" and found["interval"][0] < 0.05**0.1 < found["interval"][1] < 0.78
    assert run("threshold", each, vary=("timeline/e1/amount", 0, 0.3), **options)["value"] is None
    with pytest.raises(InputError, match=r"write 0\.05 for 5%"):
        run("threshold", each, vary=("timeline/e1/amount", 0, 1), level=5, **options)


def test_a_plan_among_events_aims_at_the_risk():
    each = as_action(put_event(released(), Event(name="More", kind="release", amount=3)), 1)
    found = run("plan", each, until=1, replicates=2000)
    assert (found["measure"], found["actions"]) == ("risk", ["More"])
    assert [found["before"], found["after"]] == pytest.approx([1 - 1 / np.e, (1 - 1 / np.e) ** 4], abs=0.03)


def test_events_are_told_in_the_words_of_the_model():
    habitat = example("losing-habitat")
    assert described(habitat.timeline[1], habitat) == "Change the area steadily to 50% of itself from t = 15 to 40"
    release = Event(name="x", kind="release", amount=0.5, patches=("Mill",), every=5)
    assert described(release, habitat) == "Found a population in Mill with a chance of 50%, every 5 years from t = 0 on"


def test_the_report_tells_the_timeline_and_xppaut_refuses_it():
    system = system_of(example("reintroduction"))
    blocks = report_blocks(Facts(system), ["appendix"])
    tables = {block.caption.partition(". ")[2]: block for block in blocks if isinstance(block, Listing)}
    told = "Release 6 in Long Island, of which 70% settle, every year from t = 0 to 2"
    assert tables["Timeline"].rows[0][1] == told
    assert [row[0] for row in tables["Catastrophes"].rows] == ["Storm"]
    with pytest.raises(InputError, match="would lose the timeline"):
        ode_text(system, 10)
