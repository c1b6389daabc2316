"""How often does the species persist, when values are known only within ranges?"""

import numpy as np

from skerry.core.analysis.measures import Measure, Scan, default_measure
from skerry.core.analysis.risk import wilson_interval
from skerry.core.analysis.uncertainty import partial_rank_correlations, sample_ranges
from skerry.core.analysis.verdict import OUTCOMES
from skerry.core.editing.variables import caption
from skerry.core.figures.colors import BLUE, VERDICT_COLORS
from skerry.core.figures.figure import Figure, Layer, Points, Shapes, boxes
from skerry.core.studies.measures import (
    label_of,
    measure_notes,
    phrase_of,
)
from skerry.core.studies.study import SEED, Option, Question, Result, Study, streamed
from skerry.core.studies.verdict import SUMMARY_TITLES
from skerry.core.system.system import System
from skerry.core.tables import Table, percent


def uncertainty(system: System, samples: int, seed: int) -> Result:
    ranges = system.project.uncertainty
    names, points = list(ranges), sample_ranges(system.project, ranges, samples, seed)
    measure = default_measure(system)
    if measure.kind == "threshold":
        measure = Measure("margin")  # a parameter may move the critical value instead
    scan = Scan(system.project, names, points, [Measure("verdict"), measure])

    labels = [caption(system.project, name) for name in names]

    def result() -> Result:
        known = ~np.isnan(scan.results).any(axis=1)
        count = int(known.sum())
        if count < len(names) + 3:
            return Result("Too few samples have a result", notes=scan.notes)
        (verdicts, values), tried = scan.results[known].T, points[known]
        shares = {outcome: float((verdicts == code).mean()) for code, outcome in enumerate(OUTCOMES)}
        low, high = (float(end) for end in wilson_interval(shares["persists"] * count, count))
        influence = partial_rank_correlations(tried, values)
        order, label = np.argsort(np.abs(influence)), label_of(system, measure)
        table = Table(
            "Influence",
            {"Parameter": [labels[i] for i in order[::-1]], "Partial rank correlation": influence[order[::-1]]},
        )
        bars = Shapes(boxes(0, influence[order], np.arange(len(names)) - 0.35, np.arange(len(names)) + 0.35), [BLUE])
        dots: list[Layer] = [
            Points(
                tried[verdicts == code, order[-1]],
                values[verdicts == code],
                SUMMARY_TITLES[outcome],
                VERDICT_COLORS[outcome],
                "oxdo"[code],
                5,
            )
            for code, outcome in enumerate(OUTCOMES)
            if shares[outcome]
        ]
        figures = [
            Figure(
                "What matters",
                f"Partial rank correlation with {label}",
                "",
                [bars],
                (-1.05, 1.05),
                y_ticks=tuple(labels[i] for i in order),
                numbers=table,
            ),
            Figure("Samples", labels[order[-1]], label, dots),
        ]
        headline = (
            f"Persists in {percent(shares['persists'])} of samples (95% interval {percent(low)} to {percent(high)})"
        )
        if shares["depends-on-start"]:
            headline += f", and depends on the start in {percent(shares['depends-on-start'])}"
        if influence.any():
            headline += f". {labels[order[-1]]} matters most for {phrase_of(system, measure)}"
        else:
            headline += f". No parameter changes {phrase_of(system, measure)}"
        data = {
            "measure": measure.kind,
            "share_persisting": shares["persists"],
            "interval": [low, high],
            "verdicts": shares,
            "samples": count,
            "seed": seed,
        }
        notes = [
            *scan.notes,
            *measure_notes(system, measure, "auto"),
            f"Latin hypercube of {count:,} samples, seed {seed}; the ranges are taken as independent.",
        ]
        return Result(
            headline, data | {"influence": dict(zip(names, influence.tolist(), strict=True))}, figures, [table], notes
        )

    return streamed(scan.fill(), result)


UNCERTAINTY = Study(
    "uncertainty",
    Question.LASTS,
    "Uncertain values",
    "Sample the ranges of uncertain values, and find how often the species persists.",
    uncertainty,
    (Option("samples", "Samples", "integer", 500, "How many sets of values to try."), SEED),
    edits="uncertainty",
    needs=lambda system: "" if system.project.uncertainty else "give a plausible range to each value that is uncertain",
)
