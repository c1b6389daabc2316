import base64
import json
import zlib
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import skerry.core
from skerry.core.analysis.measures import Span
from skerry.core.editing.actions import action_for_each
from skerry.core.editing.addresses import with_values
from skerry.core.editing.models import switch_model
from skerry.core.errors import InputError
from skerry.core.figures.figure import Figure, Line
from skerry.core.io.gallery import example, examples
from skerry.core.io.kept_results import MOST_CHARACTERS, entry_of, fingerprint, kept_results
from skerry.core.io.packing import pack, unpack
from skerry.core.io.project_writer import to_document, to_text
from skerry.core.project.parts import Uncertain
from skerry.core.project.project import Project
from skerry.core.studies import STUDIES
from skerry.core.studies.study import Result
from skerry.core.tables import Table

OPTIONS = {
    "risk": {"replicates": 20},
    "threshold": {"vary": Span("e", 0.1, 3)},
    "sweep": {"vary": Span("e", 0.1, 3), "show": "total", "points": 5},
    "grid": {"vary": Span("e", 0.1, 3), "against": Span("factor/patches/area", 0.5, 2), "points": 3},
    "margins": {"values": "e"},
    "uncertainty": {"samples": 10},
    "site": {"points": 3},
}


def assert_same(found, wanted):
    if isinstance(wanted, Project):
        assert to_document(found) == to_document(wanted)
    elif is_dataclass(wanted):
        assert type(found) is type(wanted)
        for field in fields(wanted):
            assert_same(getattr(found, field.name), getattr(wanted, field.name))
    elif isinstance(wanted, dict):
        assert_same(list(found.items()), list(wanted.items()))
    elif isinstance(wanted, list | tuple) or (isinstance(wanted, np.ndarray) and wanted.dtype == object):
        assert type(found) is type(wanted)
        for pair in zip(found, wanted, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(found, wanted)


def reopened(project, path):
    skerry.core.save(project, path := path / "kept.skerry")
    json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)
    return skerry.core.load(path)


def keeping(project, command, result):
    return replace(project, workspace={"results": {command: entry_of(result, project)}})


@pytest.mark.parametrize("command", STUDIES)
def test_every_result_comes_back_whole(command, tmp_path):
    own = {"fit": "incidence", "rules": "peregrine", "life-cycle": "peregrine"}
    project = example(own.get(command, "meadows")).bare
    if command not in own:
        project = replace(
            project,
            actions=tuple(action_for_each(project, range(2), "area", "2 * now")),
            scenarios={"Worse": project.with_parameters({"e": 1.0})},
            uncertainty={"factor/patches/area": Uncertain(low=0.5, high=2)},
        )
    result = STUDIES[command].run(project, **OPTIONS.get(command, {}))
    opened = reopened(keeping(project, command, result), tmp_path)
    found, fresh = kept_results(opened)[command]
    assert fresh
    assert_same(
        replace(found, tables_first=False, figures=found.views, from_random_runs=False),
        replace(result, tables_first=False, figures=result.views, more_data=None, from_random_runs=False),
    )
    assert not any(scenario.workspace for scenario in opened.scenarios.values())
    assert kept_results(replace(opened, title="Renamed"))[command][1]
    assert kept_results(replace(opened, horizon=7.0))[command][1] == ("horizon" in result.unaffected_by)
    assert not kept_results(with_values(opened, {"patches/initial": 0}))[command][1]


def test_saving_never_changes_a_fingerprint(tmp_path):
    projects = [example(name) for name in examples()]
    projects += [
        switch_model(example("meadows"), "ceiling"),
        with_values(example("meadows"), {"factor/patches/area": 3}),
    ]
    for project in projects:
        assert fingerprint(reopened(project, tmp_path), ()) == fingerprint(project, ()), project.title
    assert len({fingerprint(project, ()) for project in projects}) == len(projects)


def test_odd_numbers_survive():
    odd = {"a": [np.nan, -np.inf, 1 + 2j, None, b"\0"], 3: np.array([[np.nan, 1e-320]]), "none": np.zeros((0, 2))}
    assert_same(unpack(pack(odd)), odd)


@pytest.mark.parametrize("tree", ['{"Project":{"model":"levins"}}', '{"array":["O",[1],0,8]}', '{"Line":{"z":1}}', "["])
def test_only_plain_data_is_unpacked(tree):
    with pytest.raises(InputError, match="damaged"):
        unpack(base64.b64encode(zlib.compress(tree.encode() + b"\0" + bytes(8))).decode())


def test_a_huge_figure_is_left_out_with_a_note():
    noise = np.random.default_rng(1).random(100_000)
    result = Result("Big", figures=[Figure("Noise", "", "", [Line(noise, noise)])], tables=[Table("Small", {"a": [1]})])
    project = keeping(example("meadows"), "sweep", result)
    found, _ = kept_results(project)["sweep"]
    assert len(to_text(project)) < MOST_CHARACTERS
    assert [view.title for view in found.views] == ["Small"]
    assert "Too large to be saved: 'Noise'" in found.notes[0]


@pytest.mark.parametrize(
    "workspace",
    [7, [1], {"results": 3}, {"layout": np.nan}, {"results": {"risk": {"headline": "x", "parts": {"view 1": "AA"}}}}],
)
def test_damaged_work_never_keeps_a_project_from_opening(workspace, tmp_path):
    project = skerry.core.load(to_document(example("meadows")) | {"workspace": workspace})
    assert kept_results(reopened(project, tmp_path)) == {}


def test_applying_a_result_keeps_the_work_even_if_unknown(tmp_path):
    workspace = {"layout": {"panes": ["map"]}, "results": {"later": {"a": 1}}, "novel": [1]}
    project = replace(example("meadows"), workspace=workspace)
    assert reopened(STUDIES["site"].run(project, points=3).project, tmp_path).workspace == workspace
