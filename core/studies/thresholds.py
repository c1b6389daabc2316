"""How far can a value change before the answer does?"""

from dataclasses import replace
from typing import Literal

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, Scan, Span, default_measure
from skerry.core.analysis.thresholds import Target, crossings
from skerry.core.analysis.verdict import judge
from skerry.core.editing.addresses import number_at
from skerry.core.editing.variables import caption
from skerry.core.figures.colors import BLUE, GREEN, RED
from skerry.core.figures.figure import INK, Figure, Layer, Line, Points, Texts
from skerry.core.studies.measures import label_of, risk_measure, run_options
from skerry.core.studies.ranges import drawable, opened
from skerry.core.studies.risk_limit import USUAL_LEVEL, find_risk_limit
from skerry.core.studies.study import VARY, Option, Question, Result, Study
from skerry.core.studies.verdict import title_of
from skerry.core.system.system import System
from skerry.core.tables import shown

TARGETS = {
    "threshold": "The threshold value crosses",
    "verdict": "The verdict flips",
    "total": "The total reaches a level",
    "all-full": "Every patch is full",
    "saturation": "The total stops improving",
    "risk": "The risk reaches a level",
}


def find_threshold(
    system: System,
    vary: Span,
    target: Target | Literal["risk"],
    level: float | None,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    project, name = system.project, caption(system.project, vary.name)
    vary, moved = opened(system, vary)
    now = number_at(project, vary.name)
    remarks = moved + ([] if now is None else [f"Now {name} = {shown(now)}."])
    if target == "risk":
        risk = risk_measure(system, until, replicates, seed, uncertain)
        limit = find_risk_limit(system, vary, risk, USUAL_LEVEL if level is None else level)
        return replace(limit, notes=limit.notes + remarks)
    with jobs.part(0, 0.6, guessed=True):
        found = crossings(project, vary, target, level)
    event = f"The total reaches {level:g}" if target == "total" and level is not None else TARGETS[target]
    event += " its critical value" if target == "threshold" else ""
    notes = []
    if found:
        headline = f"{event} at {name} = {' and at '.join(shown(value) for value in found)}"
        nudge = (1e-1 if system.threshold.sampled else 1e-5) * (vary.high - vary.low)
        for value in found if target in ("threshold", "verdict") else []:
            below, above = (
                title_of(judge(vary.system(project, np.clip(value + shift, vary.low, vary.high))))
                for shift in (-nudge, nudge)
            )
            notes.append(f"Just below {shown(value)}: {below.lower()}. Just above: {above.lower()}.")
    else:
        headline = f"No crossing for {name} between {vary.low:g} and {vary.high:g}"
        notes.append(f"Sought: {event.lower()}. Try a wider range.")
    if target == "threshold" and default_measure(system).kind != "threshold":
        notes.append("Growth when rare does not decide whether this species lasts: look for where the verdict flips.")
    if vary.name.startswith("timeline/") and not found:
        notes.append(
            "An event may decide the risk and leave the long run as it is: look for where the risk reaches a level."
        )
    measure = Measure("threshold" if target == "threshold" else "total")
    here = [now] if now is not None and vary.low <= now <= vary.high else []
    values = np.unique(
        [*np.linspace(vary.low, vary.high, 41 if system.autonomous and system.size <= 500 else 7), *found, *here]
    )
    measures = [measure, Measure("critical")] if target == "threshold" else [measure]
    scan = Scan(project, [vary.name], values[:, None], measures)
    with jobs.part(0.6, 1, guessed=True):
        for share in scan.fill():
            jobs.progress(share)
    levels, label = scan.results[np.searchsorted(values, found), 0], label_of(system, measure)
    in_legend = label if target == "threshold" else ""  # a lone line is named by its axis
    layers: list[Layer] = [Line(values, drawable(scan.results[:, 0]), in_legend, BLUE, 2.2, name=label)]
    if target == "threshold":
        layers.append(Line(values, drawable(scan.results[:, -1]), "Critical value", RED, style="dashed"))
    layers += [
        Points(found, levels, "", GREEN, "d", 12, name="crossing"),
        Texts(found, levels, [shown(value) for value in found]),
    ]
    if here:
        layers.append(Points(here, scan.results[np.searchsorted(values, here), 0], "Now", INK, "o", 10, filled=False))
    figure = Figure("Threshold", name, label, layers, (vary.low, vary.high), parameters=(vary.name,))
    data = {"parameter": vary.name, "value": found[0] if found else None, "values": found}
    return Result(headline, data, [figure], notes=notes + remarks + scan.notes)


_RISKY = ("target", ("risk",))
THRESHOLD = Study(
    "threshold",
    Question.WHY,
    "Where the verdict flips",
    "Find the value at which the verdict flips, a target is met, or the risk reaches a level.",
    find_threshold,
    (
        VARY,
        Option(
            "target",
            "Find where",
            "choice",
            "threshold",
            "What to solve for.",
            TARGETS,
            opening=lambda system: "verdict" if system.autonomous else "threshold",
        ),
        Option(
            "level",
            "Level",
            "number",
            None,
            "The total to reach; or the risk to stay under, 0.05 if empty.",
            when=("target", ("total", "risk")),
        ),
        *run_options(_RISKY, "Random runs for each value tried. Empty: as in the answer."),
    ),
)
