"""Where would a new patch help most?"""

from dataclasses import replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.forecast import run_setup
from skerry.core.analysis.siting import GainMap, Siting, siting, with_patch
from skerry.core.analysis.survival.checks import check_change
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.analysis.survival.sites import adding, site_for_survival
from skerry.core.arrays import Array
from skerry.core.figures.colors import RED, scale_of
from skerry.core.figures.figure import INK, Figure, Image, Layer, Points
from skerry.core.figures.landscape import axis_labels
from skerry.core.project.geometry import from_map, map_points
from skerry.core.studies import survival as words
from skerry.core.studies.measures import (
    LONG_RUN_AIMS,
    SURVIVAL,
    Aim,
    long_run_notes,
    measure_for,
    measure_notes,
    measure_warnings,
    opening_aim,
    phrase_of,
    run_options,
)
from skerry.core.studies.study import Option, Question, Result, Study
from skerry.core.system.system import System
from skerry.core.tables import shown


def site(
    system: System,
    area: float | None,
    by: Aim,
    points: int | None,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    if area is None:
        area = float(np.median(np.nan_to_num(system.values.patch("area"), nan=1.0)))
    if by == "survival":
        paired = PairedRuns(system, run_setup(system, until, None, seed, uncertain))
        return _for_survival(paired, area, points, replicates)
    measure = measure_for(system, by)
    found, phrase = siting(system, area, measure, points), phrase_of(system, measure)
    helps = found.gain > 1e-9 * abs(measure(system))
    outcome = f": {phrase} gains {shown(found.gain, 4)}" if helps else ""
    result = _result(system, found, area, phrase, outcome)
    notes = [*result.notes, *measure_notes(system, measure, by), *long_run_notes(system, "threshold")]
    data = result.data | {"measure": measure.kind}
    return replace(result, data=data, notes=notes, warnings=measure_warnings(system, measure, by))


def _for_survival(paired: PairedRuns, area: float, points: int | None, runs: int | None) -> Result:
    system = paired.system
    with jobs.part(0, 0.7, guessed=True):
        found = site_for_survival(paired, area, points, runs)
    change = adding(found.siting.best, area)
    with jobs.part(0.7, 1, guessed=True):
        check = check_change(paired, change, change(system.project))
    total, with_it = check.typical_totals(found.typical)

    def in_total(gains: GainMap) -> GainMap:
        return replace(gains, gains=(1 + total) * np.expm1(gains.gains))

    close_up = found.siting.close_up and in_total(found.siting.close_up)
    gain = with_it - total
    placed = replace(found.siting, gain=gain, whole=in_total(found.siting.whole), close_up=close_up)
    outcome = (
        f". {words.change_sentence(paired, check, found.yardstick, found.typical)}" if found.siting.gain > 0 else ""
    )
    result = _result(system, placed, area, f"the {words.typical_name(system)}", outcome)
    on_runs, warnings = words.run_remarks(paired)
    notes = [*result.notes, words.mean_field_note(found.histories, "The gains on the map are")]
    if found.runs:
        notes.append(f"The best few places were then compared in {found.runs:,} runs each.")
    notes += [words.yardstick_note(paired, found.yardstick, found.typical), words.change_note(paired, check), *on_runs]
    if outcome and not words.helps_clearly(check, found.typical):
        warnings.append("In fresh runs the new patch gained no more than their luck could give.")
    data = result.data | {"measure": "typical", "check": words.change_data(check, found.typical)}
    return replace(result, data=data, notes=notes, warnings=warnings, from_random_runs=True)


def _result(system: System, found: Siting, area: float, phrase: str, outcome: str) -> Result:
    """`outcome` ends the headline with what the patch does. It is empty if no place helps."""
    project = system.project
    figures = [_gain_figure(system, "New patch", found.whole, found.best, f"Gain in {phrase}")]
    if found.close_up:
        figures.append(_gain_figure(system, "Close-up", found.close_up, found.best, f"Gain in {phrase}"))
    east, north = (float(value[0]) for value in from_map(project, found.best[None]))
    data = {"best": {"x": east, "y": north, "gain": found.gain}, "area": area}
    patch, notes = f"patch of {area:.4g} {project.units.area}", list(found.notes)
    if not outcome:
        return Result(f"No place was found where a {patch} raises {phrase}", data, figures, [], notes)
    place = f"({shown(east)}, {shown(north)})"
    if found.beside:
        place += f", next to {found.beside}"
        notes.insert(
            0,
            f"The model takes patches as points, so the gain peaks on {found.beside} itself. A real patch must lie "
            "beside it and will gain less: read that from the map.",
        )
    headline = f"A new {patch} helps most at {place}{outcome}"
    return Result(headline, data, figures, [], notes, project=with_patch(project, found.best, area))


def _gain_figure(system: System, title: str, gains: GainMap, best: Array, label: str) -> Figure:
    places = map_points(system.project)
    inside = (places >= [gains.x[0], gains.y[0]]) & (places <= [gains.x[-1], gains.y[-1]])
    places = places[inside.all(axis=1)]
    layers: list[Layer] = [
        Image(gains.x, gains.y, gains.gains, label),
        Points(places[:, 0], places[:, 1], "Patches", INK, size=7 if len(places) < 200 else 3, filled=False),
        Points(best[:1], best[1:], "Best place", RED, "x", 13),
    ]
    return Figure(title, *axis_labels(system.project), layers, equal_scales=True, scale=scale_of(label, gains.gains))


SITE = Study(
    "site", Question.ACT, "Place for a new patch", "Show where a new patch would help most.", site,
    (
        Option("area", "Area", "number", None, "The area of the new patch. Empty: the median area."),
        Option(
            "by", "Gain in", "choice", "auto", "What the new patch should raise.",
            LONG_RUN_AIMS | SURVIVAL, opening=opening_aim,
        ),
        Option("points", "Points", "integer", None, "Along each side of the first grid. Empty: a number that suits."),
        *run_options(("by", ("survival",)), "Random runs for each of the best places. Empty: a number that suits."),
    ),
    adopt="Add the patch",
    needs=lambda system: (
        "" if system.project.kernel and system.project.distances is None
        else "this needs a model in which a kernel links the patches by their places"
    ),
)  # fmt: skip
