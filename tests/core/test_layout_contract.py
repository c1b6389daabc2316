"""The map, export, ranking, networks and noise work from the layout, whatever a patch holds."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from skerry.core import InputError, load, run
from skerry.core.analysis.link_priorities import rank_links
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.networks import networks, split
from skerry.core.analysis.priorities import rank_patches
from skerry.core.analysis.simulate import random_runs
from skerry.core.editing.links import set_links
from skerry.core.editing.models import add_class, rename_class, switch_model
from skerry.core.editing.patches import cut_off, paste_patches
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.figures.landscape import map_figure
from skerry.core.io.exporting.export import export
from skerry.core.io.exporting.report import report_blocks
from skerry.core.io.exporting.report_blocks import Plate
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.project_writer import to_document
from skerry.core.project.columns import Column
from skerry.core.system.layout import Layout
from tests.helpers import sample


def in_patch(system, state, name):
    """Found by the variables' names, and so without the layout's arithmetic."""
    return sum(level for variable, level in zip(system.names, state, strict=True) if variable.split("/")[-1] == name)


def test_a_layout_runs_class_by_class_and_then_the_pools():
    layout, x = Layout(("A", "B"), ("p", "q"), "sea"), np.arange(1.0, 7)
    assert layout.names == ("p/A", "p/B", "q/A", "q/B", "p/sea", "q/sea")
    assert (layout.patch_of.tolist(), layout.class_of.tolist()) == ([0, 1, 0, 1, -1, -1], [0, 0, 1, 1, 0, 1])
    assert layout.per_patch(np.array([x, 2 * x])).tolist() == [[4, 6], [8, 12]]
    assert (layout.total(x), layout.pooled(x).tolist(), layout.variables_in([1]).tolist()) == (10, [5, 6], [1, 3])
    assert layout.spread(np.array([[2.0, 3.0]]), pools=1).tolist() == [[2, 3, 2, 3, 1, 1]]


def test_the_map_shows_each_patch_by_its_own_state(model):
    system = sample(model)
    state = np.array([0.1 * name.endswith("B") for name in system.names])
    shown = map_figure(system, state=state).numbers.columns["Share full"]
    assert (shown > 0).tolist() == [False, True, False, False]


def test_exports_have_a_row_for_each_patch(model, tmp_path):
    system = next(each for seed in range(9) if (each := sample(model, seed)).largest.any())
    expected = [in_patch(system, system.largest, name) for name in "ABCD"]
    export(system, tmp_path / "patches.csv")
    export(system, tmp_path / "patches.geojson")
    rows = csv.DictReader((tmp_path / "patches.csv").read_text("utf-8-sig").splitlines())
    features = json.loads((tmp_path / "patches.geojson").read_text("utf-8"))["features"]
    assert [float(row["equilibrium"]) for row in rows] == pytest.approx(expected)
    assert [feature["properties"]["equilibrium"] for feature in features] == pytest.approx(expected)


def test_ranking_agrees_with_removing_each_patch(model):
    system = sample(model, size=3)
    rests = [system_of(cut_off(system.project, np.delete(np.arange(3), row))) for row in range(3)]
    ranking = rank_patches(system, Measure("threshold"))
    assert ranking.without == pytest.approx([rest.threshold.value for rest in rests])
    assert ranking.total_without == pytest.approx([rest.total(rest.largest) for rest in rests])
    assert set(run("rank", system.project, until=5, replicates=20)["patches"]) == set("ABC")


def test_two_distant_copies_are_separate_networks(model):
    alone = next(each for seed in range(9) if len(split(each := sample(model, seed, 3), 1e-6)) == 1)
    both = system_of(paste_patches(alone.project, alone.project, np.array([1e4, 0])))
    found = networks(both, exchange=1e-6)
    if both.layout.pools:
        assert [len(network.rows) for network in found] == [6]
    else:
        assert sorted(network.rows.tolist() for network in found) == [[0, 1, 2], [3, 4, 5]]
        assert [network.threshold for network in found] == pytest.approx([alone.threshold.value] * 2)


def test_random_runs_hold_whole_individuals_and_follow_their_seed(model):
    project = sample(model).project
    settings = system_of(project).family.settings
    noisy = {field.name: 0.3 for field in settings if field.numeric and field.name.endswith("noise")}
    system = system_of(replace(project, settings={**project.settings, **noisy}))
    first, again, other = (np.array([each.states for each in random_runs(system, 6, 4, seed)[0]]) for seed in (1, 1, 2))
    assert first.shape[-1] == system.size and (first == first.round()).all()
    assert (first == again).all() and (first != other).any()


def test_the_classes_of_a_patch_share_its_weather(toy):
    project = sample("toy", size=2).project.keeping([0, 1])
    project = replace(project, links=type(project.links)(), settings={"noise": 0.5})
    for key in ("capacity", "by_stage/young/initial", "by_stage/adult/initial"):
        project = Slot("patch", key, (0, 1)).write(project, 1e7)
    runs = random_runs(system_of(project), 1, 200, 1)[0]
    young_here, young_there, adult_here, _ = np.corrcoef([each.states[-1] for each in runs], rowvar=False)[0]
    assert adult_here == pytest.approx(young_here, abs=1e-3) and abs(young_there) < 0.25


def test_a_link_is_ranked_with_all_the_classes_that_take_it(toy):
    system = sample("toy")
    links = rank_links(system)
    assert len(links["source"]) == len(system.project.links)
    for source, target, without in zip(links["source"], links["target"], links["without"], strict=True):
        cut = set_links(system.project, np.array([source]), np.array([target]), Column.of([0.0]))
        assert without == pytest.approx(system_of(cut).threshold.value)


def test_classes_keep_their_values_through_renaming_and_under_their_own_keys(toy):
    before = sample("toy")
    renamed = rename_class(before.project, "young", "juvenile")
    after = system_of(load(to_document(renamed)))
    assert after.names[0] == "juvenile/A"
    assert (after.matrix == before.matrix).all() and (after.initial == before.initial).all()
    assert system_of(add_class(renamed)).size == 12
    assert system_of(rename_class(renamed, "juvenile", None)).values.between_classes("yield").tolist() == [[0.6]]
    assert list(to_document(switch_model(renamed, "levins"))["other_models"]["toy"]) == ["life_stages"]
    with pytest.raises(InputError, match="species: the toy model does not take one"):
        load(to_document(renamed) | {"species": [{"id": "a"}]})


def test_a_family_with_few_capabilities_gets_a_report_and_clear_refusals(toy, tmp_path):
    system = sample("toy", size=2)
    blocks = report_blocks(Facts(system), ["summary", "simulate", "phase", "methods", "appendix"])
    titles = {block.figure.title for block in blocks if isinstance(block, Plate)}
    assert {"Map", "Forecast", "Phase plane"} <= titles
    with pytest.raises(InputError, match="cannot be written out as formulas"):
        export(system, tmp_path / "toy.ode")
