"""Where values came from, and the doubts that follow a project."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from skerry.core import InputError, load, run
from skerry.core.editing.doubts import placeholders, source_of, warnings_of
from skerry.core.editing.links import add_links
from skerry.core.editing.models import new_project, switch_model
from skerry.core.editing.origins import confirm, record, replace_placeholder
from skerry.core.editing.parameters import remove_parameter, rename_parameter
from skerry.core.editing.patches import add_patches, remove_patches
from skerry.core.editing.slots import Slot
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.exporting.export import export
from skerry.core.io.exporting.numbers import figure_table, table_text
from skerry.core.io.exporting.report import write_report
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.gallery import example, examples
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.project.parts import Doubt
from skerry.core.studies import STUDIES
from tests.helpers import case, document, project

AREA = Doubt(about="area-unit", text="The areas may be in m².", likely="m2")
EXTINCTION = Slot("setting", "extinction")


def reopened(each):
    return from_text(to_text(each))


def drawn(model):
    points = np.array([[0.0, 0], [1, 0], [0, 1]])
    sketch = add_patches(new_project(model), points)
    return add_links(sketch, [0, 1], [1, 2]) if FAMILIES[model].link_field else sketch


@pytest.mark.parametrize("model", FAMILIES)
def test_nothing_is_proved_of_a_sketch_until_every_placeholder_is_settled(model):
    sketch = reopened(drawn(model))
    found = run("analyze", sketch)
    assert not found["proved"]
    assert "placeholder" in found["warnings"][0]
    assert "Proved" not in " ".join(found["notes"])
    for each in placeholders(sketch):
        assert warnings_of(sketch)
        sketch = reopened(replace_placeholder(sketch, each.key, None))
    kept = run("analyze", sketch)
    assert (kept["warnings"], kept["threshold"]) == ([], found["threshold"])


@pytest.mark.parametrize("name", examples())
def test_no_example_rests_on_a_placeholder(name):
    assert warnings_of(example(name)) == []


@pytest.mark.parametrize("model", FAMILIES)
def test_a_slider_does_not_hide_a_placeholder(model):
    sketch = drawn(model)
    count = len(placeholders(sketch))
    for each in placeholders(sketch):
        sketch = reopened(each.slot.to_parameter(sketch)[0])
    assert len(placeholders(sketch)) == count


def test_a_source_follows_its_row_and_a_typed_value_ends_it():
    meadows = case("meadows")
    every = Slot("patch", "area", tuple(range(len(meadows.patches))))
    edited = Slot("patch", "area", (2,)).write(every.mark(meadows, "imported"), 7.0)
    assert Slot("patch", "area", (0, 1, 2)).sources(reopened(remove_patches(edited, [0]))) == [
        "imported", "typed", "imported",
    ]  # fmt: skip


def test_a_source_survives_renaming_and_a_change_of_model_and_lapses_with_the_value():
    tied, name = EXTINCTION.to_parameter(project("levins", [{"area": 1}], settings={"colonization": 2}))
    with pytest.raises(InputError, match="is a placeholder"):
        remove_parameter(tied, name)
    back = switch_model(reopened(switch_model(rename_parameter(tied, name, "e"), "ceiling")), "levins")
    assert [str(each) for each in placeholders(back)] == ["e = 0.2"]
    assert not warnings_of(back.with_parameters({"e": 0.3}))
    assert not warnings_of(from_text(to_text(back).replace('{"e": 0.2}', '{"e": 0.25}')))


def test_a_doubt_about_a_fit_stands_while_a_fitted_value_does():
    fitted = record(case("meadows"), EXTINCTION, 0.31, "fitted").doubting(Doubt(about="fit", text="It is poor."))
    assert (source_of(reopened(fitted), EXTINCTION), warnings_of(reopened(fitted))) == ("fitted", ["It is poor."])
    assert not warnings_of(EXTINCTION.assign(fitted, 0.4))


def test_doubts_reach_results_tables_and_reports(tmp_path):
    doubted = reopened(case("meadows").doubting(AREA))
    for command in ("analyze", "simulate", "rank", "networks"):
        assert run(command, doubted)["warnings"] == [AREA.text]
    result = STUDIES["simulate"].run(doubted)
    assert all(AREA.text in table_text(table) for table in [*result.tables, figure_table(result.figures[0])])
    export(system_of(doubted), tmp_path / "a.csv")
    assert next(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))["Warnings"] == AREA.text
    export(system_of(doubted), tmp_path / "a.geojson")
    assert json.loads((tmp_path / "a.geojson").read_text("utf-8"))["features"][1]["properties"]["warnings"] == AREA.text
    write_report(Facts(system_of(doubted)), tmp_path / "a.html")
    assert AREA.text in (tmp_path / "a.html").read_text("utf-8")


def test_another_unit_of_length_keeps_a_given_dispersal_distance_real():
    doubt = Doubt(about="length-unit", text="The coordinates may be in m.")
    given = project("levins", [{}, {"x": 500}], kernel={"mean_distance": 0.5}).doubting(doubt, AREA)
    settled = confirm(confirm(given, doubt, "m"), AREA, "m2")
    assert (settled.doubts, settled.units.length, settled.units.area) == ((), "m", "m2")
    assert system_of(settled).threshold.value == pytest.approx(np.exp(-1))


def test_the_stand_ins_of_a_format_1_import_become_placeholders():
    old = document(
        "levins", [{"area": 2}, {"area": 3}], kernel={"mean_distance": 1},
        parameters={"colonization": 1, "extinction": 0.35},
        settings={"colonization": "colonization", "extinction": "extinction"},
    )  # fmt: skip
    assert [str(each) for each in placeholders(reopened(load(old)))] == ["colonization = 1"]


@pytest.mark.parametrize(
    ("records", "order"),
    [
        ([{"2002": 1, "2003": 0}, {"2001": 1, "2002": 0, "2003": 1}], ["2001", "2002", "2003"]),
        ([{"spring": 1, "autumn": 0}, {"spring": 1, "summer": 1, "autumn": 0}], ["spring", "summer", "autumn"]),
        ([{"y2005": 1}, {"y2001": 1}], ["y2001", "y2005"]),
    ],
)
def test_a_blank_cell_does_not_reorder_the_surveys(records, order):
    surveyed = project("incidence", [{"surveys": record} for record in records])
    assert surveyed.surveys == reopened(surveyed).surveys == order


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"patches": [{"id": "A", "area": 1, "sources": {"area": "guessed"}}]}, "patch number 1, sources"),
        ({"covariance": {"places": ["a"], "logged": [True], "matrix": [[1, 2]]}}, "covariance"),
    ],
)
def test_a_fault_in_a_key_of_format_2_is_named(change, message):
    with pytest.raises(InputError, match=message):
        load({"format": 2, "model": "levins", **change})


def test_the_horizon_is_the_default_of_a_risk():
    assert run("risk", reopened(replace(case("oryx-one"), horizon=12.0)), replicates=5)["until"] == 12


def test_another_unit_of_length_converts_a_trend_in_the_dispersal_distance():
    doubt = Doubt(about="length-unit", text="The coordinates may be in m.")
    trend = {"name": "Roads", "kind": "trend", "value": "kernel/mean_distance", "until": 10, "amount": 0.25}
    given = project("levins", [{}, {"x": 500}], kernel={"mean_distance": 0.5}, timeline=[trend]).doubting(doubt)
    assert system_of(confirm(given, doubt, "m")).threshold.value == pytest.approx(np.exp(-2))
