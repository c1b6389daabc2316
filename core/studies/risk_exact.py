"""The risk of extinction from the master equation."""

import math

import numpy as np

from skerry.core.analysis.master import exact_risk
from skerry.core.analysis.risk import loss_text
from skerry.core.arrays import Array
from skerry.core.figures.colors import BLUE, RED, scale_of
from skerry.core.figures.figure import Figure, Image, Line, Shapes, boxes
from skerry.core.figures.trajectory import time_label
from skerry.core.studies.study import Result
from skerry.core.system.system import System
from skerry.core.tables import Table, percent, shown

IMMIGRANTS_RETURN = "Immigrants can return: extinction here is the first moment with nobody left."


def exact_result(system: System, until: float, level: float, *, uncertain: bool) -> Result:
    """`level` and `uncertain` are wishes that the exact method cannot meet, and it says so."""
    found = exact_risk(system, until)
    probability, mean = float(found.extinction[-1]), found.mean_time
    curve = Line(found.times, found.extinction, "Extinction", RED, 2)
    figures = [Figure("Risk", time_label(system), "Probability by then", [curve], (0, until or 1))]
    if found.quasi_stationary is not None:
        figures += _while_it_lasts(system, found.quasi_stationary)
    headline = f"Risk of extinction by t = {until:g}: {percent(probability)}"
    if mean is not None:
        headline += "; extinction is never certain" if math.isinf(mean) else f"; mean time to extinction {shown(mean)}"
    data = {
        "extinction_probability": probability,
        "mean_time_to_extinction": mean,
        "until": until,
        "states": found.states,
    }
    notes = [*found.notes, f"Exact, from the master equation over {found.states:,} states."]
    if system.immigration:
        notes.append(IMMIGRANTS_RETURN)
    warnings = []
    if level:
        warnings.append(
            f"The exact method ignores the level of “too few”: this is the risk that nobody is left. That of "
            f"{loss_text(level)} may be far higher, and needs random runs."
        )
    if uncertain:
        warnings.append("The exact method takes the fitted values as certain. Only random runs carry their doubt.")
    return Result(headline, data, figures, notes=notes, warnings=warnings)


def _while_it_lasts(system: System, lasting: Array) -> list[Figure]:
    title, figures = "Quasi-stationary distribution", list[Figure]()
    if lasting.ndim == 2:
        width, height = np.argwhere(lasting > 1e-4 * lasting.max()).max(axis=0) + 2  # the rest is all but empty
        seen = lasting[:width, :height]
        image = Image(np.arange(seen.shape[0]), np.arange(seen.shape[1]), seen.T, "Probability")
        figures.append(Figure(title, system.names[0], system.names[1], [image], scale=scale_of("Probability", lasting)))
    totals = np.bincount(np.indices(lasting.shape).sum(axis=0).ravel(), lasting.ravel())
    count = np.arange(len(totals))
    bars = Shapes(boxes(count - 0.45, count + 0.45, 0, totals), [BLUE])
    numbers = Table(title, {"total": count, "probability": totals})
    total = Figure("Its total" if figures else title, system.family.total, "Probability", [bars], numbers=numbers)
    return [*figures, total]
