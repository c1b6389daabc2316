from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from benchmarks.coverage import DESIGNS, EVERYTHING, FULL, HANSKI, LEVINS, Design, covered, surveyed
from skerry.core import InputError, load, run, save
from skerry.core.editing.doubts import source_of, warnings_of
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.project.columns import Column
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.parts import Kernel
from skerry.core.studies.fit import FIT
from tests.helpers import CASES, case, imported, project

SMALL = Design(HANSKI, (0, 1, 2), patches=60, missing=0)


def values(found):
    return {name: estimate["value"] for name, estimate in found["estimates"].items()}


def with_column(landscape, key, numbers):
    return replace(landscape, patches=landscape.patches.with_column(key, Column.of(np.asarray(numbers, float))))


def renamed(landscape, names):
    keys = {f"surveys/{old}": f"surveys/{new}" for old, new in zip(landscape.surveys, names, strict=True)}
    columns = {keys.get(key, key): column for key, column in landscape.patches.columns.items()}
    return replace(landscape, patches=replace(landscape.patches, columns=columns))


@pytest.mark.parametrize(
    ("table", "options", "name", "value"),
    [
        ("fit-m2.csv", {}, "x", 0.171),
        ("fit-m2.csv", {"area_unit": "ha"}, "x", 0.171),
        ("fit-survey-order.csv", {"length_unit": "km", "area_unit": "ha"}, "e", 0.409),
    ],
)
def test_reference_cases(table, options, name, value, tmp_path):
    save(imported(CASES / table, "incidence", mean_dispersal="1km", **options).project, tmp_path / "p.skerry")
    assert values(run("fit", load(tmp_path / "p.skerry"), hold_out=0))[name] == pytest.approx(value, abs=0.02)


def test_unvisited_patches_are_not_empty_sources():
    assert 3 < values(run("fit", case("fit-missing")))["e·y²"] < 12


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_finds_the_global_optimum_of_a_plain_likelihood(seed):
    landscape = surveyed(SMALL, seed)
    area = landscape.patches.column("area").numbers
    seen = np.array([landscape.patches.column(f"surveys/{name}").numbers for name in landscape.surveys])
    s = (seen * area) @ (np.exp(-distance_matrix(landscape)) - np.eye(60))

    def deviance(point):
        colonized = s**2 / (s**2 + np.exp(2 * point[0]))
        extinct = np.minimum(1, np.exp(point[1]) / area ** point[2]) * (1 - colonized)
        chances = np.vstack([(colonized / (colonized + extinct))[0], np.where(seen, 1 - extinct, colonized)[:-1]])
        return -2 * np.log(np.where(seen, chances, 1 - chances) + 1e-300).sum()

    best = differential_evolution(deviance, [(-3, 4), (-6, 6), (-4, 6)], seed=1, tol=1e-6)
    assert run("fit", landscape, hold_out=0)["deviance"] == pytest.approx(best.fun, abs=0.05)


def test_units_of_area_and_length_change_nothing():
    landscape = surveyed(replace(SMALL, missing=0.2, patches=100), 0)
    other = with_column(landscape, "area", 1e4 * landscape.patches.column("area").numbers)
    other = replace(other, patches=replace(other.patches, x=1e3 * other.patches.x, y=1e3 * other.patches.y))
    first, second = (run("fit", each, fit_distance=True, hold_out=0) for each in (landscape, other))
    assert second["deviance"] == pytest.approx(first["deviance"], abs=1e-4)
    found = values(first)
    factors = {"x": 1, "e": 1e4 ** found["x"], "y": 1e4, "mean_distance": 1e3, "α": 1e-3}
    assert values(second) == pytest.approx({name: found[name] * factors[name] for name in found}, rel=1e-3)


def test_the_adopted_model_has_the_fitted_deviance():
    landscape = surveyed(Design(FULL | {"regional_noise": 0}, (0, 1, 2), missing=0), 0)
    landscape = with_column(landscape, "area", 300 * landscape.patches.column("area").numbers)
    options = {"fit_distance": True, "fit_emigration": True, "fit_immigration": True}
    result = FIT.run(landscape, first_survey="given", hold_out=0, **options)
    seen = np.array([landscape.patches.column(f"surveys/{name}").numbers for name in landscape.surveys])
    chances = system_of(result.project).rule(seen[:-1])
    deviance = -2 * np.log(np.where(seen[1:], chances, 1 - chances)).sum()
    assert deviance == pytest.approx(result.data["deviance"], abs=1e-3)


def test_intervals_cover_with_a_third_of_the_records_missing():
    shares = covered(replace(DESIGNS["Six yearly surveys"], years=(0, 1, 2, 3), patches=100), 20)
    assert np.mean(list(shares.values())) >= 0.85


def test_the_true_form_is_chosen_and_beats_the_baseline():
    landscape = surveyed(Design(FULL, tuple(range(8)), EVERYTHING, patches=250, missing=0), 1)
    found = run("fit", replace(landscape, settings={}, kernel=Kernel(mean_distance=5.0)), choose=True, hold_out=2)
    assert found["form"] == "exponential, rescue; fits e, y, x, b, c, mean_distance, regional_noise"
    assert found["models"][0]["aic"] == min(model["aic"] for model in found["models"]) == found["deviance"] + 14
    assert found["forecast"]["brier"] < found["forecast"]["baseline_brier"]
    for name, estimate in found["estimates"].items():
        assert estimate["low"] < FULL.get(name, 1) < estimate["high"]


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_levins_is_recovered(time):
    settings = (
        LEVINS if time == "continuous" else {"colonization": 0.03, "extinction": 0.08, "extinction_exponent": 0.5}
    )
    years = (0, 2, 3, 4) if time == "continuous" else (0, *range(2, 20))  # turnover is slower in the second
    design = Design(settings | {"time": time}, years, model="levins", missing=0.1)
    landscapes = [replace(surveyed(design, seed), settings={"time": time}) for seed in range(3)]
    found = [values(run("fit", landscape, hold_out=0)) for landscape in landscapes]
    assert {name: np.mean([each[name] for each in found]) for name in settings} == pytest.approx(settings, rel=0.25)


def test_years_are_asked_for_kept_and_used():
    dated = surveyed(replace(SMALL, years=(0, 4, 5)), 0)
    undated, expected = renamed(dated, ["first", "b", "a"]), run("fit", dated, hold_out=0)
    guessed = run("fit", undated, hold_out=0)
    assert any("one step apart" in warning for warning in guessed["warnings"])
    assert guessed["deviance"] != pytest.approx(expected["deviance"], abs=0.1)
    for years in ("2000, 2004, 2005", "a=2005,first=2000, b=2004"):
        result = FIT.run(undated, years=years, hold_out=0)
        assert result.data["deviance"] == expected["deviance"]
        assert result.project.survey_years == {"first": 2000, "b": 2004, "a": 2005}
        assert not any("one step apart" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": "1990"}, "one for each"),
        ({"years": "2000=soon"}, "survey '2000': 'soon' is not a number"),
        ({"years": "2000=2001"}, "both of 2001"),
        ({"years": "2002=2002.5"}, "whole number of steps"),
        ({"surveys": "2001,2000"}, "order of time"),
        ({"surveys": "1999"}, "no survey '1999'"),
        ({"hold_out": 2}, "at least two"),
        ({"hold_out": -1}, "cannot be held out"),
        ({"surveys": "2000,2001", "fit_noise": True}, "at least 3 surveys"),
        ({"surveys": "2000", "first_survey": "given"}, "single survey"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run("fit", surveyed(SMALL, 0), **options)


def test_adopted_values_are_fitted_and_assumed_ones_stay():
    landscape = replace(surveyed(SMALL, 1), settings={"b": "power", "x": "power"}, kernel=Kernel())
    result = FIT.run(replace(landscape, parameters={"power": 1.0}))
    adopted = result.project
    assert [source_of(adopted, Slot("setting", name)) for name in "eyxb"] == ["fitted", "fitted", "fitted", "typed"]
    assert system_of(adopted).values.setting("b") == 1
    assert source_of(adopted, Slot("kernel", "mean_distance")) == "placeholder"
    assert adopted.covariance.places == ("settings/x", "settings/e", "settings/y")
    assert adopted.covariance.logged == (False, True, True)
    assert np.linalg.eigvalsh(adopted.covariance.matrix).min() > 0


def test_a_wrong_model_is_doubted_until_a_better_fit():
    landscape = surveyed(Design(LEVINS | {"extinction": 0.2, "colonization": 0.06}, model="levins", missing=0), 0)
    wrong = FIT.run(replace(landscape, settings={"immigration_exponent": -6.0}, kernel=Kernel(mean_distance=0.1)))
    assert wrong.data["forecast"]["brier"] > wrong.data["forecast"]["baseline_brier"]
    assert any("no landscape" in warning for warning in wrong.warnings)
    assert any("no landscape" in warning for warning in warnings_of(wrong.project))
    mended = FIT.run(replace(wrong.project, settings={}, kernel=landscape.kernel))
    assert not mended.project.doubts


def test_one_survey_at_odds_with_the_landscape_is_doubted():
    landscape = surveyed(Design(HANSKI, (0,), missing=0), 0)
    assert not run("fit", landscape)["warnings"]
    backwards = with_column(
        landscape, "surveys/2000", (landscape.patches.column("area").numbers < 1) ^ (np.arange(150) % 9 == 0)
    )
    assert any("x below 0" in warning for warning in run("fit", backwards)["warnings"])
    unrelated = with_column(landscape, "surveys/2000", np.arange(150) % 2)
    assert any("no landscape" in warning for warning in run("fit", unrelated)["warnings"])


def test_a_hard_range_is_found_on_a_grid_and_gets_no_interval():
    landscape = replace(surveyed(SMALL, 0), kernel=Kernel(shape="range", mean_distance=0.2))
    distance = run("fit", landscape, fit_distance=True, hold_out=0)["estimates"]["mean_distance"]
    assert 1 < distance["value"] < 6
    assert not distance["identified"]


def test_a_crash_that_the_model_cannot_make_leaves_the_band():
    landscape = surveyed(Design(HANSKI, (0, 1, 2, 3), missing=0), 0)
    crash = landscape.patches.column("surveys/2003").numbers * (np.arange(150) % 3 == 0)
    result = FIT.run(with_column(landscape, "surveys/2003", crash), hold_out=1)
    assert any("2003 lies outside" in warning for warning in result.warnings)
    assert [figure.title for figure in result.figures] == ["Fit", "Occupancy", "Calibration", "Residuals"]


def test_one_survey_cannot_split_e_from_y_without_an_assumption():
    landscape = surveyed(Design(HANSKI, (0,), missing=0), 0)
    result = FIT.run(landscape)
    assert result.project is None
    assert "identifies only" in result.notes[0]
    split = values(run("fit", landscape, smallest_area=0.3))
    assert split["e"] / 0.3 ** split["x"] == pytest.approx(1)
    assert split["e"] * split["y"] ** 2 == pytest.approx(values(result.data)["e·y²"])


def test_equal_areas_cannot_identify_the_area_exponent():
    found = run("fit", with_column(surveyed(SMALL, 0), "area", np.full(60, 2.0)), hold_out=0)
    assert not found["estimates"]["x"]["identified"]
    assert any("cannot identify x" in note for note in found["notes"])


def test_surveys_without_turnover_identify_no_pace():
    landscape = surveyed(replace(SMALL, years=(0,)), 0)
    result = FIT.run(with_column(landscape, "surveys/2001", landscape.patches.column("surveys/2000").numbers))
    assert not result.data["estimates"]["e"]["identified"]
    assert any("cannot identify" in doubt.text for doubt in result.project.doubts)


def test_a_survey_without_absences_is_refused():
    with pytest.raises(InputError, match="both occupied and empty"):
        run("fit", project("incidence", [{"surveys": {"a": 1}}] * 3, kernel={}))


def test_dianthus(data):
    columns = (("id", "patch"), ("area", "Ha"), ("survey", "Dc.09"))
    landscape = imported(
        data / "dianthus/Patch_XY_Dianthus.csv", "incidence", columns=columns, length_unit="m", mean_dispersal="460m"
    )
    found = run("fit", landscape.project, surveys="Dc.09")
    assert found["estimates"]["x"]["value"] == pytest.approx(0.68425, abs=1e-5)
    assert found["estimates"]["e·y²"]["value"] == pytest.approx(0.079818, abs=1e-6)
    assert found["deviance"] == pytest.approx(205.815, abs=1e-3)
