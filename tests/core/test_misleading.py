"""Answers that would be wrong, or would hide a doubt, if a study took the easy way."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core import InputError, run
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.survival.paired import PairedRuns, Purpose
from skerry.core.analysis.survival.variants import unchanged
from skerry.core.analysis.thresholds import safety_margin
from skerry.core.analysis.verdict import outcome_of
from skerry.core.editing.actions import apply_actions
from skerry.core.editing.patches import paste_patches
from skerry.core.editing.slots import Slot
from skerry.core.editing.stage_matrix import read_matrix
from skerry.core.families import system_of
from skerry.core.figures.to_scale import map_to_scale
from skerry.core.project.origins import mark_parameter, source_of_parameter
from skerry.core.project.parts import Action
from tests.helpers import case, project


def test_a_paired_risk_leaves_out_the_stages_that_are_not_counted():
    stages = [{"id": "seed", "survival/seed": 1, "counted": 0}, {"id": "adult", "survival/adult": 0.5}]
    start = {"by_stage": {"seed": {"initial": 50}, "adult": {"initial": 16}}}
    bank = project("stages", [start], format=2, stages=stages, settings={"demographic_noise": False}, too_few=3)
    paired = [PairedRuns(system_of(bank), RunSetup(until, 4)) for until in (2, 3)]
    lost = [each.outcomes([unchanged], 4, Purpose.CHOOSING)[0].lost.mean() for each in paired]
    assert lost == [0, 1]  # 4 adults, and then 2


def test_a_margin_ends_where_good_and_bad_years_end_the_population():
    stages = [{"id": "all", "survival/all": 0.5, "fecundity/all": "f", "fecundity_sd/all": 0.3}]
    noisy = project("stages", [{}], format=2, stages=stages, parameters={"f": 0.85})
    flip = safety_margin(noisy, "f")[1].value
    assert flip > 0.52  # at mean rates it would last down to 0.5
    assert outcome_of(system_of(noisy.with_parameters({"f": flip + 1e-3}))) == "persists"
    assert outcome_of(system_of(noisy.with_parameters({"f": flip - 1e-3}))) != "persists"


def test_a_value_of_zero_can_have_the_narrowest_margin():
    lone = project("birth-death", [{"birth": 0.5, "death": "0.2 + cull"}], parameters={"idle": 1, "cull": 0})
    found = run("margins", lone, values="idle, cull")
    assert found["summary"].startswith("Narrowest margin: cull, from 0 to")


@pytest.mark.parametrize(("growth", "start"), [("a * n", 1), ("ricker(n, a, 0.1)", 0)])
def test_neither_runaway_growth_nor_an_empty_patch_is_chaos(growth, start):
    lone = project("dispersal-map", [{"growth": growth, "initial": start}], parameters={"a": 1})
    found = run("sweep", lone, vary=("a", 1.05, 1.1), show="orbits", points=2)
    assert found["lyapunov"] == pytest.approx(np.log([1.05, 1.1]), rel=1e-3)
    assert found["summary"] == "No chaos in this range"


def test_chaos_is_still_found():
    lone = project("dispersal-map", [{"growth": "ricker(n, a, 0.1)"}], parameters={"a": 3})
    assert run("sweep", lone, vary=("a", 5, 20), show="orbits", points=2)["summary"].endswith("near a = 20")


def test_in_a_map_of_periods_a_factor_acts_on_the_other_axis():
    lone = project("dispersal-map", [{"growth": "ricker(n, 10, 0.1)", "stay": 1}])
    factor, stay = ("factor/patches/stay", 0.05, 1), ("patches/stay", 0.5, 1)
    found = run("grid", lone, vary=factor, against=stay, show="period", points=2)
    assert np.array(found["results"]).tolist() == [[0, 1], [0, 2]]  # growth when rare: 0.25, 5; 0.5, 10


def test_equal_patches_are_not_ranked_by_their_rows():
    twins = project("levins", [{"area": 2}, {"area": 2}], kernel={})
    assert run("rank", twins)["summary"].startswith("All patches matter equally")


def test_the_exact_risk_says_what_it_ignores():
    pair = case("small-pair")
    plain = run("risk", pair, until=1, exact=True)
    assert not plain["warnings"]
    for model, options in ((replace(pair, too_few=3), {}), (pair, {"quasi": 3})):
        found = run("risk", model, until=1, exact=True, **options)
        assert found["extinction_probability"] == plain["extinction_probability"]
        assert "falling to 3 or fewer may be far higher" in found["warnings"][0]
    assert "as certain" in run("risk", pair, until=1, exact=True, uncertain=True)["warnings"][0]


def test_the_exact_risk_says_where_it_starts():
    notes = run("risk", project("levins", [{}, {}], kernel={}), until=1, exact=True)["notes"]
    assert "no survey to start from" in notes[0]


@pytest.mark.parametrize(
    ("study", "options"),
    [
        ("sweep", {"vary": ("g", 1, 2), "show": "risk", "points": 2}),
        ("grid", {"vary": ("g", 1, 2), "against": ("patches/capacity", 50, 60), "show": "risk", "points": 2}),
        ("compare", {}),
    ],
)
def test_every_risk_carries_the_doubts_about_its_runs(study, options):
    lone = project("ceiling", [{"growth": "g"}], parameters={"g": 1.1})
    found = run(study, replace(lone, scenarios={"same": lone}), until=2, replicates=5, **options)
    assert sum("Survival is not set" in text for text in found["warnings"]) == 1


def test_a_placeholder_stays_one_in_a_scenario_a_paste_and_a_map():
    lone = project("ceiling", [{"growth": "g", "capacity": 50}], parameters={"g": 1.1})
    guessed = mark_parameter(lone, "g", "placeholder")
    (warning,) = run("compare", replace(lone, scenarios={"guess": guessed}), replicates=0)["warnings"]
    assert warning.startswith("Scenario 'guess': The verdict and the risk rest on a placeholder")
    assert source_of_parameter(paste_patches(project("ceiling", []), guessed, np.zeros(2)), "g") == "placeholder"
    spread = Slot("kernel", "mean_distance").mark(project("levins", [{}, {}], kernel={}), "placeholder")
    assert "a placeholder for the mean dispersal" in map_to_scale(spread).caption


def test_an_empty_value_is_not_raised_to_zero():
    with pytest.raises(InputError, match="'survival' is empty in A"):
        apply_actions(project("ceiling", [{}]), [Action(name="more", patch="A", values={"survival": "1.1 * now"})])


def test_blank_cells_between_spaces_are_not_guessed():
    with pytest.raises(InputError, match="write 0 in each blank cell"):
        read_matrix("1.2 3\n0.5 0 0\n0 0.3 0.9")


def test_a_fit_refuses_a_negative_seed():
    with pytest.raises(InputError, match="seed cannot be negative"):
        run("fit", case("fit-missing"), seed=-1)
