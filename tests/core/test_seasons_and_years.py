"""Seasons and good and bad years as the dialogs write them, and the marks on figures."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core.analysis.simulate import trajectory
from skerry.core.editing.seasons import OpenSeason, Wave, season_of, with_season
from skerry.core.editing.slots import Slot
from skerry.core.editing.years import Years, environment_of, years_in
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.figures.landscape import map_figure
from skerry.core.figures.marks import absent_patches
from skerry.core.figures.trajectory import trajectory_figure
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import parse
from skerry.core.io.exporting.drawing import Page, render
from skerry.core.io.exporting.numbers import figure_table
from skerry.core.project.parts import Event
from tests.helpers import project

BIRTH, DEATH = Slot("patch", "birth", (0,)), Slot("patch", "death", (0,))


@pytest.mark.parametrize("level", [0.4, 1e-5, "0.1 + 0.3", "(0.1 + 0.1) * (1 + 1)", "max(0.4, 0)"])
@pytest.mark.parametrize(
    ("season", "factors"),
    [
        (Wave(0.5, 1.0), [1, 1.5, 1, 0.5]),
        (OpenSeason(1.0, 3.0, 2.0, 0.0), [0, 2, 2, 0]),
        (OpenSeason(3.0, 1.0, 2.0, 0.5), [2, 0.5, 0.5, 2]),
    ],
)
def test_a_season_multiplies_the_value_and_comes_off_again(level, season, factors):
    plain = project("birth-death", [{"birth": level}])
    seasonal = with_season(with_season(plain, BIRTH, Wave(0.1, 0.0), 2.0), BIRTH, season, 4.0)
    formula, usual = BIRTH.read(seasonal)[0], function_of(parse(str(level)))({})
    assert function_of(parse(formula))({"t": np.arange(4.0)}) == pytest.approx(usual * np.array(factors))
    assert season_of(formula).factor(4.0) == season.factor(4.0)
    back = with_season(seasonal, BIRTH, None, 4.0)
    assert (BIRTH.read(back), back.settings) == ([level], plain.settings)


def test_seasons_spoil_no_other_formula():
    own = project("birth-death", [{"birth": "0.1 + 0.3 * (1 + 0.5 * cos(2 * pi * (t - 0)))"}], settings={"period": 1})
    with pytest.raises(InputError, match="seasons of its own"):
        with_season(own, BIRTH, Wave(0.5, 0.0), 1.0)
    with pytest.raises(InputError, match="share one cycle"):
        with_season(own, DEATH, Wave(0.5, 0.0), 2.0)


def test_years_take_the_shares_asked_for():
    years = Years(0.2, 0.1, 3.0, {"b": 0.1}, {"b": 0.9})
    environment = environment_of(years, discrete=True)
    names, rates = list(environment.states), np.zeros((3, 3))
    for switch in environment.switches:
        rates[names.index(switch.source), names.index(switch.target)] = switch.rate
    step = rates + np.diag(1 - rates.sum(axis=1))
    assert np.linalg.matrix_power(step, 200)[0] == pytest.approx([0.7, 0.2, 0.1])
    assert years_in(environment) == years
    assert years_in(environment.model_copy(update={"switches": environment.switches[1:]})) is None


def test_exported_figures_show_events_and_absent_patches():
    plain = project("birth-death", [{}, {}])
    first, second = plain.patches.ids
    timeline = (
        Event(name="Cull", kind="harvest", at=2, every=3, until=9, amount=0.1, by="share"),
        Event(name="Flooded", kind="lose", at=6, patches=(first,)),
        Event(name="Dug", kind="create", at=4, patches=(second,)),
    )
    system = system_of(replace(plain, timeline=timeline))
    figure = trajectory_figure(system, trajectory(system, 20))
    assert [time for name, time, _ in figure_table(figure).rows() if name == "Cull"] == [2, 5, 8]
    assert b"Flooded" in render(figure, "svg", Page())
    assert [absent_patches(system.project, t) for t in (3.9, 4, 6)] == [{1: "not yet created"}, {}, {0: "lost"}]
    assert [entry.label for entry in map_figure(system, time=7).legend()] == ["Lost at t = 7"]
