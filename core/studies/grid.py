"""How does a result change with two values at once?"""

from dataclasses import replace

import numpy as np

from skerry.core.analysis.measures import Kind, Measure, Span
from skerry.core.analysis.orbits import IRREGULAR
from skerry.core.analysis.planes import ParameterMap
from skerry.core.analysis.verdict import OUTCOMES
from skerry.core.editing.addresses import number_at
from skerry.core.editing.variables import caption
from skerry.core.figures.colors import BLUE, GREEN, ORANGE, PALETTE, PINK, VERDICT_COLORS, scale_of
from skerry.core.figures.figure import INK, Figure, Image, Layer, Points
from skerry.core.studies.measures import label_of, risk_measure
from skerry.core.studies.ranges import POINTS, RESULTS, RISK_OPTIONS, opened, with_risk_remarks
from skerry.core.studies.study import VARY, Option, Question, Result, Study, streamed
from skerry.core.studies.verdict import SUMMARY_TITLES
from skerry.core.system.system import System

PERIODS = (
    ("Extinct", "#3d4148"),
    ("Steady", BLUE),
    ("Period 2", PALETTE[4]),
    ("Period 3", PINK),
    ("Period 4", GREEN),
    ("Period 5 to 7", PALETTE[7]),
    ("Period 8", PALETTE[6]),
    ("Period 9 to 32", ORANGE),
    ("Irregular or longer", "#f0e442"),
)
MOST_USUAL_RUNS = 500  # at each of some hundreds of points


def grid(
    system: System,
    vary: Span,
    against: Span,
    show: Kind,
    points: int | None,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    measure = Measure(show)
    if show == "risk":
        measure = risk_measure(system, until, replicates, seed, uncertain)
        if replicates is None:
            measure = replace(measure, replicates=min(measure.replicates, MOST_USUAL_RUNS))
    (vary, moved_across), (against, moved_up) = opened(system, vary), opened(system, against)
    moved = moved_across + moved_up
    plane = ParameterMap(system.project, vary, against, measure, points or {"period": 200, "risk": 17}.get(show, 33))
    label = label_of(system, measure)
    across, up = (caption(system.project, span.name) for span in (vary, against))
    now = [number_at(system.project, span.name) for span in (vary, against)]
    here: list[Layer] = [] if None in now else [Points(now[:1], now[1:], "Now", INK, "o", 10, filled=False)]

    def result() -> Result:
        values = plane.picture()
        image, scale = Image(plane.x, plane.y, values, label), None
        if show == "verdict":
            image = replace(
                image, categories=tuple((SUMMARY_TITLES[outcome], VERDICT_COLORS[outcome]) for outcome in OUTCOMES)
            )
        elif show == "period":
            classes = np.where(
                values == IRREGULAR, len(PERIODS) - 1, np.searchsorted([0, 1, 2, 3, 4, 7, 8, 32], values)
            )
            image = replace(image, values=np.where(np.isnan(values), np.nan, classes), categories=PERIODS)
        else:
            # A value may run off towards infinity at an excluded bound.
            scale = scale_of(label, values[1:-1, 1:-1] if moved and plane.cells > 3 else values)
        figure = Figure("Parameter map", across, up, [image, *here], scale=scale, parameters=(vary.name, against.name))
        data: dict[str, object] = {
            "x": {"parameter": vary.name, "values": plane.x},
            "y": {"parameter": against.name, "values": plane.y},
            "results": values,
        }
        if show == "verdict":
            data["verdicts"] = list(OUTCOMES)
        elif show == "risk":
            data["seed"] = seed
        return Result(f"{label} across {across} and {up}", data, [figure], notes=plane.notes + moved)

    return with_risk_remarks(streamed(plane.fill(), result), system, measure)


GRID = Study(
    "grid",
    Question.WHY,
    "Sweep two values",
    "Colour the plane of two values by a result.",
    grid,
    (
        VARY,
        replace(VARY, name="against", label="Against", help="The value on the vertical axis, and its range."),
        Option(
            "show",
            "Colour by",
            "choice",
            "verdict",
            "What to colour by.",
            {"verdict": "Verdict", "period": "Period", **RESULTS},
        ),
        # Periods need a fine grid, and are quick in a small map. Anything else opens on a coarse one.
        replace(POINTS, opening=lambda system: None if system.discrete and system.size <= 3 else 17),
        *RISK_OPTIONS,
    ),
    cheap=lambda system: system.autonomous and system.size <= 30,
)
