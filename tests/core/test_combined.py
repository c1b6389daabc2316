"""Verdicts and advice of the long run, where several kinds of change meet."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from skerry.cli.main import main
from skerry.core import run
from skerry.core.analysis.orbit_check import contradiction
from skerry.core.analysis.verdict import judge
from skerry.core.families import FAMILIES, system_of
from skerry.core.figures.figure import Line
from skerry.core.io.exporting.report_type import _mathtext
from skerry.core.project.parts import Event
from skerry.core.random_runs.chains import Leg
from skerry.core.random_runs.gillespie import DirectSampler
from skerry.core.studies import STUDIES
from skerry.core.studies import verdict as verdict_study
from skerry.core.system.features import features_of_changes
from skerry.core.system.sampler import Batch
from skerry.core.time.long_run import theorems as theory
from tests.awkward.combined import compare
from tests.awkward.combined.projects import generate
from tests.awkward.combined.runs import has_exact_mean
from tests.helpers import CASES, case, project, sample

HARVEST = {"name": "Cull", "kind": "harvest", "at": 1, "every": 1, "by": "share", "amount": 0.5}


def hunted(growth, **event):
    return project(
        "ceiling", [{"growth": growth, "capacity": 100, "initial": 40}], timeline=[HARVEST | event], format=3
    )


@pytest.mark.parametrize("seed", [*range(2, 9), 36, 37])
def test_verdicts_and_advice_agree_with_a_plain_implementation_in_any_order(seed):
    assert compare.faults(seed) == []


@pytest.mark.parametrize("model", ["stages", "incidence"])
def test_random_runs_have_the_mean_of_a_plain_implementation(model):
    projects = (each for each in map(generate, range(1000)) if each["model"] == model and each["catastrophes"])
    chosen = list(islice(filter(has_exact_mean, projects), 4))
    assert [compare.run_faults(each) for each in chosen] == [[]] * 4


def test_the_judge_of_combinations_notices_a_wrong_growth(monkeypatch):
    monkeypatch.setattr(compare, "growth_by_start", lambda project, years, longer: [(7.0, 0.0)])
    assert len(compare.verdict_faults(generate(3), both_orders=True)) == 2


def test_a_feature_that_no_theorem_names_withdraws_the_proof(monkeypatch):
    assert judge(system_of(hunted(1.2))).proved
    monkeypatch.setattr(theory, "COVERED_BY_COMPARISON", theory.COVERED_BY_COMPARISON - {"event: by"})
    verdict = judge(system_of(hunted(1.2)))
    assert (verdict.outcome, verdict.proved) == ("extinct", False)
    assert verdict.theorem.assumptions[-1].broken_by == "'by' in 'Cull'"


def test_a_key_that_is_added_later_is_a_feature():
    class Later(Event):
        only_at_night: bool = False

    assert "event: only_at_night" in features_of_changes([Later(**HARVEST, only_at_night=True)])


def test_an_orbit_that_contradicts_the_verdict_is_shown_as_a_doubt(monkeypatch):
    lasting, doomed = system_of(hunted(2.4)), system_of(hunted(1.2))
    assert "still holds 50" in contradiction(lasting, judge(doomed))
    assert "nobody is left" in contradiction(system_of(hunted(2.4, amount=1)), judge(lasting))
    monkeypatch.setattr(verdict_study, "contradiction", contradiction)
    monkeypatch.setattr(verdict_study, "judge", lambda system: judge(doomed))
    found = run("analyze", lasting.project)
    assert (found["proved"], found["certainty"]) == (False, "searched")
    assert "in doubt" in found["warnings"][-1]


@pytest.mark.parametrize(("quota", "outcome"), [(70, "extinct"), (30, "persists")])
def test_a_quota_above_a_level_is_followed_to_its_end(quota, outcome):
    assert judge(system_of(hunted(1.2, by="number", amount=quota, above=50))).outcome == outcome


def test_a_quota_that_only_large_starts_outlast_makes_the_start_decide():
    """From 60 or more, the population stays at its capacity less the quota. Smaller ones grow into the quota."""
    verdict = judge(system_of(hunted(1.7, by="number", amount=40, above=20)))
    assert (verdict.outcome, verdict.threshold.side) == ("depends-on-start", 1)
    assert "some starts" in verdict.reason


def test_removing_the_only_patch_that_burns_keeps_the_measure():
    patches = run("rank", case("rank-mixed-units-levins"), by="threshold")["patches"]
    assert next(iter(patches)) == "Big"
    assert patches["Big"]["without"] == pytest.approx(0.014, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "best"), [("plan-picks-harm", "Enlarge"), ("plan-ignores-critical-value", "Cut extinction by 90%")]
)
def test_a_plan_for_the_threshold_value_compares_like_with_like(name, best):
    found = run("plan", case(name), goal="threshold")
    assert found["actions"] == [best]
    assert found["after"] > found["before"] > 0


def test_an_infinite_loss_comes_first_and_is_the_whole_contribution():
    patches = run("rank", case("rank-infinite-loss-last"), by="threshold")["patches"]
    assert (next(iter(patches)), patches["Refuge"]["contribution"]) == ("Refuge", 1)


def test_a_sum_that_is_no_bound_confirms_nothing():
    assumptions = system_of(case("alternating-sinks", q=0.3)).theorem().assumptions
    assert [each.holds for each in assumptions if "bound confirms" in each.text] == [None]


def test_crowding_still_limits_a_species_whose_old_outlive_its_growth():
    stages = [
        {"id": "adult", "survival/adult": 0.5, "survival/old": 0.1, "fecundity/adult": 0.7, "crowds": 1},
        {"id": "old", "survival/old": 0.99, "crowds": 0},
    ]
    start = project("stages", [{"capacity": 100}], stages=stages, settings={"density": "contest"}, format=3)
    adults = np.array([100.0, 400.0])
    after = system_of(start).rule(np.column_stack([adults, [0, 0]]))[:, 0]
    np.testing.assert_allclose(after, adults * 1.2 / (1 + 0.2 * adults / 100))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_equation_can_be_set_in_a_pdf(family):
    from matplotlib.mathtext import MathTextParser

    assert all(MathTextParser("path").parse(_mathtext(each)).width for each in FAMILIES[family].equations)


def test_the_phase_plane_takes_a_run_and_a_spread():
    plain, full = (STUDIES["phase"].run(case("small-pair"), spread=flag, stochastic=flag) for flag in (False, True))
    before, after = ([layer for layer in each.figures[0].layers if isinstance(layer, Line)] for each in (plain, full))
    assert len(after) == len(before) + 2
    assert {"run 1", "Two standard deviations"} <= {layer.name or layer.label for layer in after}


def test_an_option_without_effect_is_warned_of(capsys, tmp_path):
    assert run("rank", case("meadows"), by="threshold", until=9)["warnings"] == [
        "The option 'until' has no effect while by is threshold."
    ]
    main(["plot", str(CASES / "meadows.skerry"), "--figure", "map", "--spread", "-o", str(tmp_path / "map.svg")])
    assert "The option 'spread' has no effect on this figure." in capsys.readouterr().out


def test_a_rough_exponent_is_used_only_far_from_the_critical_value():
    def years(good):
        states = {"bad": {"g": 0.5}, "good": {"g": good}}
        switches = [{"from": a, "to": b, "rate": 0.5} for a, b in (("bad", "good"), ("good", "bad"))]
        environment = {"states": states, "switches": switches}
        return system_of(project("ceiling", [{"growth": "g"}], parameters={"g": 1}, environment=environment))

    far, near = years(8), years(2.01)
    assert far.rough_threshold.error > far.threshold.error
    assert far.rough_threshold.value == pytest.approx(2, abs=3 * far.rough_threshold.error)
    assert near.rough_threshold is near.threshold


def test_the_compiled_larval_runs_agree_with_the_general_method():
    sampler, runs = sample("larval-pool").sampler(), 1500
    space = np.where(np.arange(runs) % 2, 1.0, 0.5)[:, None] * np.ones(4)
    sampler = sampler.under({"patches/space": space, "patches/adults/a/death": 2 * space})
    leg = Leg.of(Batch(np.random.SeedSequence(1), runs, np.array([0, 1.0, 3.0]), 4, runs), sampler.start)
    compiled, general = (
        method(sampler, leg, np.random.SeedSequence(2)) for method in (type(sampler).advance, DirectSampler.advance)
    )
    for rows in (slice(0, None, 2), slice(1, None, 2)):
        ours, theirs = (
            np.column_stack([each.paths[rows, -1], each.minimum[rows], np.minimum(each.low_at[rows], 3)])
            for each in (compiled, general)
        )
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4.5 * theirs.std(axis=0) * np.sqrt(4 / runs)).all()
    np.testing.assert_array_equal(compiled.totals, compiled.paths.sum(axis=2))


def test_a_remnant_that_only_fades_does_not_hide_a_wipeout():
    patches = [{"growth": growth, "capacity": 100, "initial": 10} for growth in (1.3, 0.8)]
    purge = HARVEST | {"amount": 1, "above": 20, "patches": ["A"]}
    assert judge(system_of(project("ceiling", patches, timeline=[purge], format=3))).outcome == "extinct"
    sexes = case("sexes-male-harvest")
    hunt = sexes.timeline[0].model_copy(update={"amount": 1.0, "above": 50.0})
    assert judge(system_of(replace(sexes, timeline=(hunt,)))).outcome == "extinct"


def test_a_map_that_crashes_is_in_doubt_under_a_catastrophe_too():
    storm = {"name": "Storm", "rate": 0.1, "numbers": 0.9}
    crashing = system_of(project("dispersal-map", [{"growth": "logistic(n, 5, 100)"}], catastrophes=[storm], format=3))
    assert "nobody is left" in contradiction(crashing, judge(crashing))


@pytest.mark.parametrize("acts_on", ["fecundity", "survival", "all"])
def test_long_lived_males_do_not_set_the_effect_of_crowding(acts_on):
    stages = [
        {"id": "F", "survival/F": 0.5, "fecundity/F": 0.3, "fecundity/M": 0.3},
        {"id": "M", "male": 1, "survival/M": 0.95},
    ]
    settings = {"density": "contest", "density_acts_on": acts_on}
    start = project("stages", [{"capacity": 100, "max_growth": 1.2}], stages=stages, settings=settings, format=3)
    assert system_of(start).rule(np.array([50.0, 50.0]))[0] == pytest.approx(50)
