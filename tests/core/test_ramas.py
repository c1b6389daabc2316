import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from skerry.core.analysis.simulate import trajectory
from skerry.core.editing.doubts import placeholders, warnings_of
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.io.importing.importer import import_project, usual_model
from skerry.core.io.importing.memory import Memory
from skerry.core.io.importing.preview import try_import
from skerry.core.io.importing.request import Request
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.studies import STUDIES
from skerry.core.studies.answer import headline, outlooks
from tests.invented_ramas import ramas_file, ramas_text

MATRIX = np.array([[0, 1.2], [0.5, 0.7]])
GROWTH = (0.7 + math.sqrt(0.49 + 2.4)) / 2
APART = "Migration\nFALSE\n0,0,0,0\n0,0,\n0,0,"
STILL = {"demographic": "FALSE", "sds": "1 type(s) of st.dev. matrix\nnone\n0 0\n0 0"}


@pytest.fixture
def opened(tmp_path):
    def open_it(model="stages", text=None, **changes):
        return import_project(Request(model, ramas_file(tmp_path, text, **changes)))

    return open_it


def struck(affects, reach="Local", probability="", spread="not spread"):
    return f"fire\n{probability}\n{reach}\n{affects}\n{spread}\n0\n0,0,0,0"


def managed(*lines):
    return "\n".join([f"{len(lines)} (pop mgmnt)", *lines])


def after(project, steps):
    """[stage, patch], without chance."""
    system = system_of(project)
    return system.layout.grid(trajectory(system, steps).states[-1])


def test_a_file_opens_whole_and_steps_as_its_matrix_says(opened):
    found = opened()
    project = from_text(to_text(found.project))
    assert (project.horizon, project.too_few, project.settings["rules"], project.units.time) == (3, 35, "ramas", "year")
    assert found.warnings == warnings_of(project) == placeholders(project) == []
    assert Slot("class", "survival/adult", (), "larva").sources(project) == ["imported"]
    assert project.classes["adult"]["fecundity_sd/larva"] == 0.3
    assert [project.settings[key] for key in ("correlation", "noise_distance", "noise_power")] == [0.8, 4, 2]
    grown = MATRIX @ [[10, 0], [20, 10]]
    moved = np.array([[1], [0.5]]) * (grown @ [[-0.1, 0.1], [0.2, -0.2]])
    assert after(project, 1) == pytest.approx(grown + moved)


def test_version_5_0_has_shorter_lines(opened):
    older = ramas_text().replace("(5.1)", "(5.0)").replace("1.0,1,1,\n", "1.0,\n")
    assert older.count("1.0,\n") == 2
    assert to_text(opened(text=older).project) == to_text(opened().project)


def test_populations_choose_their_matrices_and_may_start_at_the_stable_stages(opened):
    means = "2 type(s) of stage matrix\ngood\n1\n1\n0\n0 1.2\n0.5 0.7\npoor\n1\n1\n0\n0 0.4\n0.2 0.6"
    south = {"matrix": "2", "fecundity": "2", "name": "North"}
    project = opened(means=means, south=south, migration=APART, initial="-1 0\n0 10").project
    assert project.patches.ids == ("North", "North 2")
    assert after(project, 1)[:, 1] == pytest.approx([8, 6])
    assert after(project, 1)[:, 0].sum() == pytest.approx(30 * GROWTH)


def test_dispersal_that_sums_above_1_moves_at_most_all(opened):
    found = opened(migration="Migration\nTRUE\n1.5,1e12,1,10", initial="10 20\n0 0")
    assert "dispersal from North and South sums above 1" in found.warnings[0]
    assert after(found.project, 1)[:, 1] == pytest.approx([24, 0.75 * 19])


def test_only_the_chosen_stages_meet_the_ceiling(opened):
    project = opened(basis="SelectedStages", north={"k": "12"}, migration=APART).project
    assert after(project, 1)[:, 0] == pytest.approx([24, 12])


def test_side_files_ignore_case_and_any_folder(opened, tmp_path):
    (tmp_path / "pond.KCH").write_bytes(b"20\r\n10\r\n5\r\n")
    (tmp_path / "dry.fch").write_text("0.5\n0\n1\n")
    north, south = {"k_change": r"C:\models\POND.kch"}, {"fecundity": "../Dry.FCH"}
    found = opened(north=north, south=south, migration=APART)
    assert not found.warnings
    assert [after(found.project, steps)[:, 0].sum() for steps in (1, 2, 3)] == pytest.approx([20, 10, 5])
    assert [after(found.project, steps)[0, 1] for steps in (1, 2)] == pytest.approx([6, 0])
    (tmp_path / "dry.fch").write_text("0.5\nlots\n")
    with pytest.raises(InputError, match=r"dry.fch: line 2: .*'lots'"):
        opened(south=south)


def test_a_missing_side_file_is_named_and_none_is_read_from_elsewhere(tmp_path):
    (tmp_path / "far.kch").write_text("1\n")
    (folder := tmp_path / "model").mkdir()
    project = import_project(Request("stages", ramas_file(folder, north={"k_change": "../far.kch"}))).project
    assert "far.kch" in warnings_of(project)[0]
    assert not project.timeline and project.stored_results is None


@pytest.mark.parametrize(
    ("action", "north", "south"),
    [
        ("1 1 2 2 1 1 1 0 0 20 0 1 1 0 0 0 0 0 0 0 0 0", [24, 19], [32, 7]),
        ("0 1 9 9 1 1 1 0 0 20 0 7 1 0 0 0 0 0 0 0 0 0", [24, 19], [12, 7]),
        ("1 0 1 1 1 3 1 1 1 0 0.5 1 2 0 0 0 0 0 0 0 0 0", [12, 9.5], [12, 7]),
        ("1 2 1 2 1 3 2 1 0 4 0 2 2 0 0 0 0 0 0 0 0 0", [24, 15], [12, 11]),
        ("1 0 1 1 1 1 1 1 1 0 0.5 1 2 2 0 20 0 0 0 0 0 0", [12, 19], [12, 7]),
        ("1 0 1 1 1 1 1 1 1 0 0 1 1 4 0 0 0 0.5 3 83 2 0", [18, 19], [12, 7]),
    ],
)
def test_management(opened, action, north, south):
    project = opened(management=managed(action), migration=APART).project
    assert pytest.approx(np.array([north, south])) == after(project, 1).T


@pytest.mark.parametrize(
    ("affects", "effects", "total"),
    [("Abundances", "1 1\n1 1\n0 1", 12 + 7), ("Vital Rates", "1 0\n1 1\n1 1", 0.5 * 19 + 0.5)],
)
def test_a_certain_catastrophe_strikes_only_its_population(opened, affects, effects, total):
    north = {"probability_1": "1", "multiplier_1": "0.5"}
    found = opened(catastrophe_1=struck(affects), effects_1=effects, north=north, migration=APART, **STILL)
    result = STUDIES["risk"].run(found.project, until=1, replicates=3)
    assert result.data["final_total"]["mean"] == pytest.approx(total + 19, abs=0.5)


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("user DLL 'own.dll'", {"density": "UD", "dll": "own.dll"}),
        ("regional", {"catastrophe_1": struck("Abundances", "Regional", "0.1")}),
        ("spreading", {"catastrophe_1": struck("Abundances", "Regional", "0.1", "carried by dispersers")}),
        ("on dispersal", {"catastrophe_2": struck("Dispersal Rates", "Regional", "0.1")}),
        ("correlated", {"catastrophe_1": struck("Abundances", "Correlated"), "north": {"probability_1": "0.1"}}),
        ("linear trend in K", {"north": {"k_change": "-2"}}),
        ("SD of K", {"north": {"k_sd": "5"}}),
        ("Allee", {"density": "CA", "north": {"allee": "5"}}),
        ("polygyny", {"sexes": "TwoSexes\n1\nPolygynous\n2\n2"}),
        ("translocation", {"management": managed("1 2 1 2 1 3 2 1 0 4 0 2 2 0 0 0 0 0 0 0 0 0")}),
        ("harvest by number", {"management": managed("1 0 1 1 1 3 2 1 0 4 0 2 2 0 0 0 0 0 0 0 0 0")}),
        ("target's K", {"target_k": "Yes", "south": {"target_k": "80"}}),
        ("local thresholds", {"when_below": "assume dead", "south": {"threshold": "3"}}),
        ("local thresholds", {"when_below": "don't count", "south": {"threshold": "3"}}),
        ("sampling error", {"sampling_error": "0.1"}),
        ("fractional constraints", {"constraints": "Constraints Matrix\n0 0\n1 0.5"}),
        ("fecundity-weighted", {"basis": "FecundityWeighted"}),
        ("pooled variance", {"noise": "Normal,PoolVar"}),
        ("survivals of adult sum to more than 1", {"constraints": "Constraints Matrix\n1 1\n1 1"}),
    ],
)
def test_what_is_not_honoured_or_not_tested_is_a_warning_on_results_after_saving(opened, words, changes):
    project = from_text(to_text(opened(**changes).project))
    assert any(words in warning for warning in STUDIES["risk"].run(project, replicates=2).warnings)
    assert {doubt.about for doubt in project.doubts} == {"unsupported"}


def test_stored_results_are_laid_over_ours_until_an_edit(opened):
    project = from_text(to_text(opened().project))
    result = STUDIES["risk"].run(replace(project, title="Renamed"), replicates=20)
    assert result.data["quasi_extinction"]["threshold"] == 35
    assert result.data["stored"] == {
        "program": "RAMAS", "runs": 4, "comparable": True, "final_total": {"mean": 70.5, "sd": 12},
        "expected_minimum": 40, "quasi_extinction": 0.5,
    }  # fmt: skip
    assert result.tables[1].columns["RAMAS"] == [0.5, 40, 70.5, 12]
    crossings = result.figures[0].layers[-1]
    assert (list(crossings.x), list(crossings.y)) == ([2, 3], [0.25, 0.5])
    assert not STUDIES["risk"].run(project, replicates=2, until=2).data["stored"]["comparable"]
    for slot in (
        Slot("class", "survival/adult", (), "adult"),
        Slot("patch", "capacity", (0,)),
        Slot("link", "rate", (0,)),
    ):
        edited = STUDIES["risk"].run(slot.write(project, 0.6), replicates=2)
        assert not edited.data["stored"]["comparable"]
        assert "no longer comparable" in edited.tables[1].title
        assert "old model" in edited.figures[0].layers[-1].label


def test_the_answer_uses_the_duration_and_the_threshold(opened):
    project = replace(opened().project, too_few=45.0)
    *_, outlook = outlooks(system_of(project))
    assert headline(outlook, "year").endswith("risk of falling to 45 or fewer in 3 years")
    assert 0 < outlook.risk == STUDIES["risk"].run(project).data["quasi_extinction"]["probability"]


def test_unfinished_results_do_not_keep_the_model_from_opening(opened):
    found = opened(text=ramas_text().replace("50 5 44 57", "0 0  1.7E+0038 0"))
    assert found.project.stored_results is None
    assert any("stored results are left out" in note and "line 96" in note for note in found.notes)


def test_the_window_proposes_stages_and_the_command_line_a_ceiling(tmp_path):
    path = ramas_file(tmp_path)
    assert (try_import(Request("", path), Memory()).model, usual_model(path)) == ("stages", "ceiling")


def test_other_files_given_with_it_are_said_to_be_unused(tmp_path):
    found = import_project(Request("stages", ramas_file(tmp_path), links="from,to\nNorth,South"))
    assert found.warnings == ["A RAMAS file is a whole model, so these were not used: the links."]


def test_the_unit_of_length_is_doubted_where_a_kernel_would_use_it(tmp_path):
    def doubts(model, **options):
        return [doubt.about for doubt in import_project(Request(model, ramas_file(tmp_path), **options)).project.doubts]

    assert "length-unit" in doubts("levins")
    assert "length-unit" not in doubts("levins", length_unit="m") + doubts("stages")


def test_a_family_without_stages_takes_the_growth_of_the_matrix_and_the_density_type_in_force(opened):
    found = opened("ceiling")
    assert system_of(found.project).threshold.value == pytest.approx(GROWTH)
    assert "--model stages" in found.warnings[0]
    assert after(opened("ceiling", density="EX", migration=APART).project, 20)[0, 0] == pytest.approx(30 * GROWTH**20)
    own = opened("dispersal-map", own_density="Yes").project.patches.column("growth").values()
    assert [text.partition("(")[0] for text in own] == ["beverton_holt", "ricker"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "Metapopulation input file (4.0)"}, "line 1: version 4"),
        ({"duration": "ten"}, "line 8: the duration must be a number, not 'ten'"),
        ({"density": "XX"}, "line 34: the density type cannot be 'XX'"),
        ({"south": {"k": "-4"}}, "line 46: K is '-4'"),
        ({"south": {"matrix": "2"}}, "line 46: 'South' asks for a matrix"),
        ({"migration": "Migration\nFALSE\n0\n0,0,\n1.5,0,"}, "line 51: each value of the dispersal matrix is '1.5'"),
        ({"stages": "3 FALSE"}, "line 60: the stage matrix needs 3 values here, not 2"),
        ({"initial": "1 nan\n0 0"}, "line 76: each value of the initial numbers must be a number"),
    ],
)
def test_errors_name_the_line(opened, changes, message):
    with pytest.raises(InputError, match=re.escape(f"ponds.mp: {message}")):
        opened(**changes)


def test_any_damage_gives_a_project_that_can_be_saved_or_our_own_error(opened):
    scraps = ["", "0", "1", "2", "-1", "0.5", "1e-320", "1e14", "1e999", "nan", "TRUE", "a.kch", "é/\0", "Migration"]
    whole = ramas_text(
        catastrophe_1=struck("Abundances,Vital Rates,Carrying Capacities"),
        north={"probability_1": "0.1", "multiplier_1": "0.5", "k_change": "-1"},
        management=managed("1 2 1 2 1 3 1 1 1 0 0.1 1 2 4 0 0 0 0.5 3 83 0 0"),
        own_density="Yes",
    )
    generator, outcomes = random.Random(1), []
    for _ in range(160):
        pieces = re.split(r"([ ,\n])", whole)
        for _ in range(generator.randint(1, 3)):
            pieces[generator.randrange(len(pieces))] = generator.choice(scraps)
        text = "".join(pieces[: generator.choice([None] * 9 + [generator.randrange(len(pieces))])])
        try:
            project = opened(generator.choice(["stages", "stages", "ceiling"]), text).project
        except InputError as error:
            outcomes.append(False)
            assert re.search(r"line \d+|patch '|event '|stage '|settings, ", str(error))
        else:
            outcomes.append(True)
            assert to_text(from_text(to_text(project))) == to_text(project)
    assert 20 < sum(outcomes) < 140


def test_the_newt_agrees_with_its_stored_results(data):
    project = import_project(Request("stages", data / "ramas/amphibians/15a75eb.mp")).project
    table = STUDIES["risk"].run(project, replicates=500).tables[1]
    assert table.columns["RAMAS"][0] == 0.586
    assert max(map(abs, table.columns["Gap in SE"][:3])) < 4
