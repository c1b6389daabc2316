"""What the studies that run through a range of values share."""

from dataclasses import replace

import numpy as np

from skerry.core.analysis.measures import Measure, Span
from skerry.core.arrays import Array
from skerry.core.editing.variables import caption
from skerry.core.errors import InputError
from skerry.core.studies.measures import fit_notes, run_options
from skerry.core.studies.study import Option, Result
from skerry.core.system.system import System


def opened(system: System, span: Span) -> tuple[Span, list[str]]:
    """The range without any end that the model excludes, and a note for each end that was moved."""
    inner, name = span.opened(system.project), caption(system.project, span.name)
    ends = ((span.low, inner.low), (span.high, inner.high))
    return inner, [
        f"The model needs {name} to differ from {given:g}, so that end of the range is taken as {used:.12g}."
        for given, used in ends
        if given != used
    ]


def drawable(values: Array) -> Array:
    """Without an end that runs off towards infinity, as at an excluded bound, and would flatten the rest."""
    values, inner = values.copy(), np.abs(np.nan_to_num(values[1:-1])).max(initial=0)
    if inner:
        values[np.abs(values) > 1e4 * inner] = np.nan
    return values


def with_risk_remarks(result: Result, system: System, measure: Measure) -> Result:
    """How the runs were made, and any reason to doubt them."""
    if measure.kind != "risk":
        return result
    try:
        notes, warnings = system.sampler().remarks(measure.until)
    except InputError:  # the present value may allow no runs, though those in the range do
        notes, warnings = [], []
    note = f"{measure.replicates:,} runs at each point, seed {measure.seed}."
    notes += fit_notes(system, measure)
    return replace(result, notes=[*result.notes, note, *notes], warnings=[*result.warnings, *warnings])


RISK_OPTIONS = run_options(("show", ("risk",)), "Random runs at each point. Empty: as in the answer.")
RESULTS = {"threshold": "Threshold value", "total": "Total", "risk": "Extinction risk"}
POINTS = Option(
    "points", "Points", "integer", None, "How many values to try along an axis. Empty: a number that suits."
)
