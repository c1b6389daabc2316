"""Lay the results that another program stored over those of a risk."""

import hashlib
import json
import math
from dataclasses import fields, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel

from skerry.core.analysis.risk import Risk
from skerry.core.figures.colors import GREEN, GREY
from skerry.core.figures.figure import Figure, Layer, Line, Points
from skerry.core.project.columns import Column
from skerry.core.project.landscape import Links, Patches
from skerry.core.project.project import Project
from skerry.core.project.stored import StoredResults
from skerry.core.studies.study import Result
from skerry.core.tables import Table

_NO_EFFECT = (
    "title", "description", "units", "crs", "sliders", "uncertainty", "actions", "scenarios", "background",
    "other_models", "horizon", "too_few", "origins", "doubts", "survey_years", "covariance", "workspace",
    "stored_results", "candidates", "raster", "cost_distances", "least_cost", "runs", "fit_taken_as_exact",
)  # fmt: skip
_fingerprints = WeakKeyDictionary[Project, str]()


def model_fingerprint(project: Project) -> str:
    """It changes with anything that could change a run, and not with titles, sources, the horizon or the level."""
    if project not in _fingerprints:
        parts = {each.name: getattr(project, each.name) for each in fields(project) if each.name not in _NO_EFFECT}
        text = json.dumps({key: part for key, part in parts.items() if part}, sort_keys=True, default=_plain)
        _fingerprints[project] = hashlib.sha256(text.encode()).hexdigest()[:24]
    return _fingerprints[project]


def _plain(part: BaseModel | Patches | Links) -> Any:
    if isinstance(part, BaseModel):
        return part.model_dump(exclude_defaults=True)
    if isinstance(part, Patches):
        return [part.ids, (part.x + 0.0).tolist(), (part.y + 0.0).tolist(), _in_use(part.columns)]
    order = np.lexsort((part.target, part.source))
    return [part.source[order].tolist(), part.target[order].tolist(), _in_use(part.take(order).columns)]


def _in_use(columns: dict[str, Column]) -> dict[str, Any]:
    return {
        key: column.values()
        for key, column in columns.items()
        if not column.unset.all() and not key.startswith("other_models/")
    }


def with_stored(result: Result, risk: Risk) -> Result:
    """The risk's result, with the project's stored results in its figures and in a table of their own."""
    project = risk.system.project
    stored = project.stored_results
    if stored is None:
        return result
    comparable = stored.fingerprint == model_fingerprint(project)
    name = stored.program if comparable else f"{stored.program} (old model)"
    same_span = risk.times[-1] == stored.steps
    color = GREEN if comparable else GREY
    layers = _layers(stored, name, color)
    if same_span:
        layers["Lowest point"] = _minima(stored, result, name, color)
    figures = [_laid_over(figure, layers.get(figure.title, [])) for figure in result.figures]

    date = f" on {stored.date}" if stored.date else ""
    note = f"{stored.program} stored {stored.runs:,} runs of {stored.steps:,} steps{date}."
    if not comparable:
        note += " They are no longer comparable: the model has been edited since it was imported."
    elif same_span:
        note += " The gap is in standard errors (SE): chance alone seldom gives more than 3."
    data: dict[str, Any] = {"program": stored.program, "runs": stored.runs, "comparable": comparable and same_span}
    tables = list(result.tables)
    if same_span:
        title = f"Against {stored.program}" + ("" if comparable else " (no longer comparable)")
        tables.insert(1, Table(title, _columns(stored, risk, name, comparable=comparable)))
        data |= {
            "final_total": {"mean": stored.mean[-1], "sd": stored.sd[-1]},
            "expected_minimum": float(np.mean(stored.minima)),
            "quasi_extinction": float(np.mean(np.array(stored.minima) <= risk.floor)),
        }
    else:
        note += f" Run until {stored.steps:,} to compare them in a table."
    return replace(
        result, data=result.data | {"stored": data}, figures=figures, tables=tables, notes=[note, *result.notes]
    )


def _layers(stored: StoredResults, name: str, color: str) -> dict[str, list[Layer]]:
    """By the title of the figure."""
    steps, mean, sd = np.arange(1.0, stored.steps + 1), np.array(stored.mean), np.array(stored.sd)
    spread = f"{name}: mean ± SD"
    fan: list[Layer] = [
        Points(steps, mean, f"{name}: mean", color, size=4),
        Line(steps, mean + sd, spread, color, style="dotted"),
        Line(steps, np.maximum(mean - sd, 0), "", color, style="dotted", name=f"{name}: mean − SD"),
    ]
    if not stored.crossings:
        return {"Fan": fan}
    times, fallen = np.array(stored.crossings).T
    what = f"≤ {stored.threshold:g}" if stored.threshold else "extinction"
    return {"Fan": fan, "Risk": [Points(times, fallen / stored.runs, f"{name}: {what}", color, size=5)]}


def _minima(stored: StoredResults, result: Result, name: str, color: str) -> list[Layer]:
    """In bins as wide as our own, so that the heights compare."""
    bins = next(figure.numbers for figure in result.figures if figure.title == "Lowest point").columns
    start, width = bins["from"][0], bins["to"][0] - bins["from"][0]
    positions, counts = np.unique((np.array(stored.minima) - start) // width, return_counts=True)
    return [Points(start + (positions + 0.5) * width, counts / stored.runs, name, color, size=6)]


def _laid_over(figure: Figure, layers: list[Layer]) -> Figure:
    if not layers or figure.y_range is None:
        return figure
    end = figure.x_range[1] if figure.x_range else math.inf
    curves = [layer for layer in layers if isinstance(layer, Line | Points)]
    top = max(figure.y_range[1], *(1.06 * float(each.y[each.x <= end].max(initial=0)) for each in curves))
    return replace(figure, layers=[*figure.layers, *layers], y_range=(figure.y_range[0], top))


def _columns(stored: StoredResults, risk: Risk, name: str, *, comparable: bool) -> dict[str, list[Any]]:
    minima, ends = np.array(stored.minima), risk.final_totals
    samples = {
        f"Probability of falling to {risk.floor:g} or fewer": (risk.minima <= risk.floor, minima <= risk.floor),
        "Expected minimum": (risk.minima, minima),
    }
    rows = {label: (ours.mean(), ours.std(), theirs.mean(), theirs.std()) for label, (ours, theirs) in samples.items()}
    rows["Mean total at the end"] = ends.mean(), ends.std(), stored.mean[-1], stored.sd[-1]
    columns: dict[str, list[Any]] = {
        "Measure": [*rows, "SD of the total at the end"],
        "Skerry": [*(float(row[0]) for row in rows.values()), float(ends.std(ddof=min(1, risk.done - 1)))],
        name: [*(float(row[2]) for row in rows.values()), stored.sd[-1]],
    }
    if comparable:
        gaps: list[float | None] = []
        for ours, our_sd, theirs, their_sd in rows.values():
            error = math.sqrt(our_sd**2 / risk.done + their_sd**2 / stored.runs)
            gaps.append(round(float(ours - theirs) / error, 1) if error else None)
        columns["Gap in SE"] = [*gaps, None]
    return columns
