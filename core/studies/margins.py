"""How far can each value change before the verdict flips?"""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from skerry.core.analysis.thresholds import Flip, Margin, safety_margin
from skerry.core.editing.variables import caption, main_variables
from skerry.core.errors import InputError
from skerry.core.parallel import run_all
from skerry.core.studies.study import Option, Question, Result, Study
from skerry.core.studies.verdict import SUMMARY_TITLES
from skerry.core.system.system import System
from skerry.core.tables import Table, shown


def margins(system: System, values: str) -> Result:
    project = system.project
    names = list(dict.fromkeys(filter(None, map(str.strip, values.split(","))))) or main_variables(project)
    if not names:
        raise InputError("the project has no value to vary")
    found = dict(zip(names, run_all(partial(safety_margin, project), names, holds_gil=True), strict=True))
    rows = dict(sorted(found.items(), key=lambda row: _narrowness(row[1])))
    nows = [margin.now for margin in rows.values()]
    columns: dict[str, Any] = {"Parameter": [caption(project, name) for name in rows], "Now": nows}
    sides = (
        ("Lowered to", "− %", "Below", [margin.below for margin in rows.values()]),
        ("Raised to", "+ %", "Above", [margin.above for margin in rows.values()]),
    )
    for reached, change, beyond, flips in sides:
        columns[reached] = [flip.value if flip.outcome else np.nan for flip in flips]
        columns[change] = [round(_percent_change(now, flip), 1) for now, flip in zip(nows, flips, strict=True)]
        columns[beyond] = [
            SUMMARY_TITLES[flip.outcome] if flip.outcome else f"same to {flip.value:.4g}" for flip in flips
        ]
    name, first = next(iter(rows.items()))
    headline = "No single value flips the verdict"
    if first.nearest:
        headline = (
            f"Narrowest margin: {caption(project, name)}, from {shown(first.now)} to {shown(first.nearest.value)}"
        )
    data = {
        "margins": {
            name: {"now": now, "below": asdict(below), "above": asdict(above)}
            for name, (now, below, above) in rows.items()
        }
    }
    notes = [
        "One value changes at a time, down to zero and up to about 100 times its size, while the model stays valid."
    ]
    table = Table("Safety margins", columns, critical=dict.fromkeys(("Lowered to", "Raised to"), nows))
    return Result(headline, data, tables=[table], notes=notes)


def _percent_change(now: float, flip: Flip) -> float:
    return abs(100 * (flip.value - now) / now) if flip.outcome and now else np.nan


def _narrowness(margin: Margin) -> tuple[bool, float]:
    """A flip from a value of zero has no percentage. It comes after the other flips, and before no flip at all."""
    if margin.nearest is None:
        return True, np.inf
    return False, _percent_change(margin.now, margin.nearest) if margin.now else np.inf


MARGINS = Study(
    "margins",
    Question.MATTERS,
    "Safety margins",
    "For each value, find how far it can change before the verdict flips.",
    margins,
    (Option("values", "Only of", "text", "", "Parameters or addresses, with commas between. Empty: the main values."),),
)
