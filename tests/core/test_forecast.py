"""One set-up of random runs gives one number everywhere, and the pictures show those runs."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core import run
from skerry.core.analysis import drawn_values
from skerry.core.analysis.drawn_values import FittedValues, UncertainSampler
from skerry.core.analysis.forecast import chance_matters, forecast_of, run_setup
from skerry.core.analysis.risk import Risk
from skerry.core.editing.addresses import with_values
from skerry.core.editing.origins import record
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.figures.forecast import forecast_figure
from skerry.core.figures.pictures import usual_picture
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.gallery import example
from skerry.core.project.origins import mark_parameter
from skerry.core.project.parts import Action, Catastrophe, Doubt, Event
from skerry.core.studies import STUDIES
from skerry.core.studies.answer import outlook_of
from skerry.core.system.sampler import Batch, Shifts
from tests.helpers import project, sample

PATCHES = [{"x": x, "area": area, "initial": 1} for x, area in ((0, 0.5), (1, 2), (2.5, 1), (3, 0.3))]
SETTINGS = {
    "incidence": {"e": 0.3, "y": 1.0, "x": 0.5, "b": 0.5, "c": 0.2, "regional_noise": 0.4},
    "levins": {
        "extinction": 0.3,
        "colonization": 0.4,
        "extinction_exponent": 0.5,
        "emigration_exponent": 0.5,
        "immigration_exponent": 0.2,
    },
}
LOGGED = ("e", "y", "regional_noise", "extinction", "colonization", "mean_distance")


def fitted(model="incidence", *, distance=True, **more):
    """With uncertain values that are all correlated."""
    slots = {Slot("setting", name): value for name, value in SETTINGS[model].items()}
    slots |= {Slot("kernel", "mean_distance"): 1.0} if distance else {}
    covariance = {
        "places": [f"{'kernel' if slot.kind == 'kernel' else 'settings'}/{slot.key}" for slot in slots],
        "logged": [slot.key in LOGGED for slot in slots],
        "matrix": (0.05 * (np.eye(len(slots)) + 1)).tolist(),
    }
    found = project(model, PATCHES, format=3, kernel={"mean_distance": 1}, covariance=covariance, horizon=15, **more)
    for slot, value in slots.items():
        found = record(found, slot, value, "fitted")
    return found


def test_every_study_and_the_report_give_the_risk_of_the_answer():
    bigger = Action(name="Bigger", patch="B", values={"area": "4 * now"})
    start = replace(fitted(), horizon=8.0, runs=300, actions=(bigger,))
    start = replace(start, scenarios={"Bigger": with_values(start, {"patches/area@B": 8})})
    system = system_of(start)
    answer = outlook_of(run_setup(system).runs(system, by_patch=True).complete()).risk
    now, enlarged = (each["risk"] for each in run("compare", start)["scenarios"].values())
    checked = run("plan", start, goal="survival")["check"]
    plan = checked["risk"]
    assert 0.05 < enlarged < answer < 0.95
    assert run("risk", start)["extinction_probability"] == answer
    assert Facts(system).risk.probability == answer
    ranked = run("rank", start)["check"]
    assert (ranked["risk"]["now"], ranked["typical_total"]["now"]) == (answer, checked["typical_total"]["before"])
    assert (now, enlarged) == (answer, plan["after"]) == (plan["before"], enlarged)
    assert run("risk", start, uncertain=False)["extinction_probability"] != answer
    as_exact = run("risk", replace(start, fit_taken_as_exact=True))
    assert as_exact == run("risk", start, uncertain=False)


def test_following_each_patch_changes_no_run(model):
    system = sample(model)
    plain, followed = (Risk(system, 6, 40, 1, by_patch=flag).complete() for flag in (False, True))
    np.testing.assert_array_equal(plain.totals, followed.totals)
    np.testing.assert_allclose(forecast_of(followed).occupied[-1], plain.patch_occupancy)


def test_the_number_of_runs_follows_from_the_project():
    small = system_of(example("meadows"))
    assert run_setup(small).replicates == 2000
    assert run_setup(small, until=50_000).replicates < 2000
    assert run_setup(system_of(replace(small.project, runs=77)), until=50_000).replicates == 77


def test_chance_does_not_matter_to_a_multitude_in_constant_years():
    def herd(size, **settings):
        return system_of(project("ceiling", [{"capacity": size, "initial": size, "growth": 1.1}], settings=settings))

    assert [chance_matters(each) for each in (herd(1e7), herd(50), herd(1e7, noise=0.3))] == [False, True, True]


WORLDS = {
    "constant": {},
    "changing": {
        "timeline": (Event(name="Drained", kind="lose", at=3, patches=("C",)),),
        "catastrophes": (Catastrophe(name="Drought", rate=0.2, lasts=1.0, capacity=0.5),),
    },
}


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("model", SETTINGS)
def test_runs_with_their_own_settings_match_models_built_with_those(model, world):
    start, runs = replace(fitted(model), **WORLDS[world]), 1500
    usual = SETTINGS[model]
    other = {name: 1.5 * value if name in LOGGED else value + 0.7 for name, value in usual.items()}
    is_other = (np.arange(2 * runs) % 2)[:, None]
    shifts = Shifts(
        {name: 1 + 0.5 * is_other for name in usual if name in LOGGED},
        {name: 0.7 * is_other for name in usual if name not in LOGGED},
    )
    sampler, times = system_of(start).sampler(), np.arange(7.0)
    assert set(usual) <= sampler.varies
    mixed = sampler.shifted(shifts).run(Batch(np.random.SeedSequence(1), 2 * runs, times, first=0)).totals.mean(axis=1)
    for own, settings in ((mixed[::2], usual), (mixed[1::2], other)):
        built = system_of(replace(start, settings=start.settings | settings)).sampler()
        wanted = built.run(Batch(np.random.SeedSequence(2), runs, times, first=0)).totals.mean(axis=1)
        assert abs(own.mean() - wanted.mean()) < 4 * np.hypot(own.std(), wanted.std()) / np.sqrt(runs)
    assert abs(mixed[::2].mean() - mixed[1::2].mean()) > 8 * mixed.std() / np.sqrt(runs)


def test_draws_that_share_a_distance_keep_the_covariance_of_the_fit():
    values, generator, rows = FittedValues(system_of(fitted())), np.random.default_rng(1), []
    for _ in range(1500):
        drawn, shifts = values.drawn_for_runs(generator, 2, generator.standard_normal())
        rows.append([np.log(shifts.factors["e"][1, 0]), shifts.offsets["x"][1, 0], np.log(drawn.kernel.mean_distance)])
    np.testing.assert_allclose(np.cov(np.transpose(rows)), 0.05 * (np.eye(3) + 1), atol=0.012)


def test_runs_share_a_draw_wherever_a_fitted_setting_does_more_than_stand_for_itself():
    start = fitted(distance=False)
    tied = Slot("setting", "e").write(replace(start, parameters={"risky": 0.3}), "risky")
    tied = mark_parameter(tied, "risky", "fitted")
    trend = Event(name="Worse", kind="trend", value="settings/e", until=10, amount=0.5)
    projects = start, tied, Slot("patch", "area", (0,)).write(tied, "1 - risky"), replace(start, timeline=(trend,))
    assert [UncertainSampler(system_of(each)).run_by_run for each in projects] == [True, True, False, False]


def test_runs_that_share_a_draw_count_for_less(monkeypatch):
    monkeypatch.setattr(drawn_values.FittedValues, "vary_run_by_run", lambda self, sampler: False)
    risk = Risk(system_of(fitted(distance=False)), 15, 1000, 1, uncertain=True).complete()
    assert risk.independent_runs(risk.lost) < 700


def test_the_picture_has_the_surveys_on_their_years_and_then_the_runs():
    patches = [{"area": 1, "surveys": {"2001": 1, "2004": seen}} for seen in (1, 0, 0, 1)]
    start = project("incidence", patches, kernel={"mean_distance": 1}, horizon=10, runs=200, format=3)
    assert usual_picture(start) == "data"
    system = system_of(start)
    risk = run_setup(system).runs(system, by_patch=True).complete()
    layers = {layer.label: layer for layer in forecast_figure(system, forecast_of(risk), None).layers}
    assert (list(layers["Surveys"].x), list(layers["Surveys"].y)) == ([2001, 2004], [1, 0.5])
    median = layers["Median of 200 runs"]
    assert (median.x[0], median.x[-1]) == (2004, 2014)
    np.testing.assert_array_equal(median.y, np.quantile(risk.totals, 0.5, axis=0, method="inverted_cdf") / 4)


def test_only_an_edit_that_can_change_a_result_makes_it_stale():
    start = replace(example("meadows").bare, runs=20)
    edits = {"title": "Renamed", "horizon": 7.0, "actions": (Action(name="A", patch=start.patches.ids[0]),)}
    for command, stale_after in (("analyze", set()), ("risk", {"horizon"})):
        study = STUDIES[command]
        result = study.run(start)
        stale = {
            key for key, value in edits.items() if not study.is_current(result, start, replace(start, **{key: value}))
        }
        assert stale == stale_after
        assert not study.is_current(result, start, start.with_parameters({"e": 0.9}))


def test_an_applied_fit_stays_current_while_its_values_are_in_use():
    study, start = STUDIES["fit"], example("incidence").bare
    result = study.run(start)
    applied = result.project
    enlarged = with_values(applied, {"factor/patches/area": 2})
    overruled = Slot("setting", "e").write(applied, 0.77)
    assert [study.is_current(result, start, each) for each in (applied, enlarged, overruled)] == [True, True, False]


def test_an_applied_fit_no_longer_warns_of_a_doubt_that_was_settled():
    study, doubt = STUDIES["fit"], Doubt(about="import", text="Rows were matched by position.")
    result = study.run(example("incidence").bare.doubting(doubt))
    projects = result.project, replace(result.project, doubts=())
    assert [doubt.text in study.as_applied(result, each).warnings for each in projects] == [True, False]


def test_a_plan_warns_if_the_fit_says_nothing_of_what_area_does():
    start = replace(fitted(), actions=(Action(name="Bigger", patch="B", values={"area": "4 * now"}),))
    assumed = Slot("setting", "x").write(start, 1.0)
    found = [run("plan", each, goal="threshold")["warnings"] for each in (start, assumed)]
    assert [any("is an assumption" in text for text in warnings) for warnings in found] == [False, True]
