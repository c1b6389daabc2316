"""The largest harvest, or the smallest release, that keeps the risk under a level."""

import numpy as np

from skerry.core.analysis.measures import Measure, Span
from skerry.core.analysis.risk import loss_text, wilson_interval
from skerry.core.analysis.risk_limit import RiskLimit, risk_limit
from skerry.core.editing.variables import caption
from skerry.core.figures.colors import BLUE, GREEN, RED
from skerry.core.figures.figure import Band, Figure, Layer, Line, Points
from skerry.core.studies.measures import fit_notes, label_of
from skerry.core.studies.study import Result
from skerry.core.system.system import System
from skerry.core.tables import Table, percent

USUAL_LEVEL = 0.05


def find_risk_limit(system: System, vary: Span, measure: Measure, level: float) -> Result:
    found = risk_limit(system.project, vary, measure, level)
    name = caption(system.project, vary.name)
    values, risks = np.array(list(found.tried.items())).T
    low, high = wilson_interval(risks * measure.replicates, measure.replicates)
    ends = [found.sure, found.excluded] if found.rises else [found.excluded, found.sure]
    loss = f" of {loss_text(system.project.too_few)}" if system.project.too_few else ""
    goal = f"the risk{loss} by t = {measure.until:g} under {100 * level:g}%"
    notes = [f"{measure.replicates:,} runs at each of {len(values)} values, all from seed {measure.seed}."]
    warnings = []
    if found.value is not None:
        first, last = _beyond(ends[0], vary.low, "below"), _beyond(ends[1], vary.high, "above")
        headline = (
            f"The {'largest' if found.rises else 'smallest'} value of “{name}” that keeps {goal} is "
            f"{found.value:.4g} (95% interval {first} to {last})"
        )
        notes.append("The interval covers the luck of the runs, and not any doubt about the model or its values.")
        notes += _cautious(found)
    elif risks.max() < level:
        headline = f"Every value of “{name}” tried from {vary.low:g} to {vary.high:g} keeps {goal}"
        if high.max() >= level:
            warnings.append(f"With so few runs the risk could still be {percent(high.max())}: use more.")
    elif risks.min() >= level:
        headline = f"No value of “{name}” tried from {vary.low:g} to {vary.high:g} keeps {goal}"
        notes.append(f"The lowest risk is {percent(risks.min())}, at {values[risks.argmin()]:.4g}.")
    else:
        safe = ", ".join(f"{value:.4g}" for value in values[risks < level])
        headline = f"Neither end of the range of “{name}” keeps {goal}, but these values do: {safe}"
    if found.value is not None and None in ends:
        warnings.append("The interval runs past the end of the range: widen the range, or use more runs.")
    if found.turns:
        warnings.append(
            "The risk both rises and falls over this range, so one limit does not describe it: see the plot."
        )
    sampler = vary.system(system.project, vary.low if found.value is None else found.value).sampler()

    label = label_of(system, measure)
    layers: list[Layer] = [
        Band(values, low, high, "95% interval", BLUE),
        Line(values, risks, label, BLUE, 2.2),
        Line([vary.low, vary.high], [level, level], "Level", RED, style="dashed"),
    ]
    if found.value is not None:
        layers.append(Points([found.value], [level], "", GREEN, "d", 12, name="crossing"))
    figure = Figure("Threshold", name, label, layers, (vary.low, vary.high), parameters=(vary.name,))
    data = {
        "parameter": vary.name,
        "value": found.value,
        "values": [] if found.value is None else [found.value],
        "interval": None if found.value is None else ends,
        "limit": "largest" if found.rises else "smallest",
        "level": level,
        "seed": measure.seed,
    }
    table = Table("Values tried", {"Value": values, label: risks, "Low": low, "High": high})
    on_runs, doubts = sampler.remarks(measure.until)
    return Result(
        headline,
        data,
        [figure],
        [table],
        [*notes, *fit_notes(system, measure), *on_runs],
        warnings=[*warnings, *doubts],
    )


def _beyond(end: float | None, edge: float, word: str) -> str:
    return f"{word} {edge:g}" if end is None else f"{end:.4g}"


def _cautious(found: RiskLimit) -> list[str]:
    if found.sure is None:
        return []
    return [f"To be on the safe side of that luck, stay at {found.sure:.4g} or {'less' if found.rises else 'more'}."]
