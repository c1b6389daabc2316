"""How do the results change with one value?"""

from dataclasses import replace
from typing import Literal

import numpy as np

from skerry.core.analysis.branches import Diagram
from skerry.core.analysis.measures import Measure, Scan, Span
from skerry.core.analysis.planes import orbit_diagram
from skerry.core.analysis.risk import wilson_interval
from skerry.core.editing.variables import caption
from skerry.core.errors import InputError
from skerry.core.figures.branches import branch_layers
from skerry.core.figures.colors import BLUE, GREY, RED
from skerry.core.figures.figure import Band, Figure, Layer, Line, Points
from skerry.core.studies.measures import label_of, risk_measure
from skerry.core.studies.ranges import POINTS, RESULTS, RISK_OPTIONS, drawable, opened, with_risk_remarks
from skerry.core.studies.study import VARY, Option, Question, Result, Study, streamed
from skerry.core.studies.verdict import by_name
from skerry.core.system.system import System
from skerry.core.tables import Table, shown


def sweep(
    system: System,
    vary: Span,
    show: Literal["equilibria", "orbits", "threshold", "total", "risk"],
    patch: str,
    points: int | None,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    vary, notes = opened(system, vary)
    measure = Measure("total" if show == "equilibria" or show == "orbits" else show, patch)
    if show == "risk":
        measure = replace(risk_measure(system, until, replicates, seed, uncertain), variable=patch)
    measure.level(system, system.initial)
    if points is not None and not 2 <= points <= 100_000:
        raise InputError("the number of points must be from 2 to 100,000")
    if show == "equilibria":
        diagram = Diagram(system.project, vary)
        result = streamed(diagram.fill(), lambda: _branches(system, diagram, measure))
    elif show == "orbits":
        result = _orbits(system, vary, measure, points or 400)
    else:
        values = np.linspace(vary.low, vary.high, points or (21 if show == "risk" or not system.autonomous else 81))
        measures = [measure, Measure("critical")] if show == "threshold" else [measure]
        scan = Scan(system.project, [vary.name], values[:, None], measures)
        result = streamed(scan.fill(), lambda: _curve(system, vary, scan, measure))
    return with_risk_remarks(replace(result, notes=result.notes + notes), system, measure)


def _branches(system: System, diagram: Diagram, measure: Measure) -> Result:
    span, layers = diagram.span, branch_layers(system, diagram, measure)
    name = caption(system.project, span.name)
    values = [special.value for special in diagram.specials]
    levels = np.array([measure.level(system, special.state) for special in diagram.specials])
    figure = Figure(
        "Equilibria", name, label_of(system, measure), layers, (span.low, span.high), parameters=(span.name,)
    )
    table = Table(
        "Special points",
        {"Kind": [special.name for special in diagram.specials], name: values, figure.y_label: levels},
    )
    data = {
        "parameter": span.name,
        "special_points": [
            {"kind": s.name, "value": s.value, "state": by_name(system, s.state)} for s in diagram.specials
        ],
        "branches": [
            {
                "values": b.values,
                "levels": measure.level(system, np.array(b.states)),
                "stable": b.stable,
                "cut_short": bool(b.cut_short),
            }
            for b in diagram.branches
        ],
    }
    notes = [f"A branch is cut short at {name} = {end.value:.6g}: {end.reason}." for end in diagram.loose_ends]
    notes.append(
        "Followed by pseudo-arclength continuation from nine values; a small separate loop could be missed."
        if diagram.continued
        else "Solved afresh on a grid, since the rule has corners or the system is large."
    )
    found = "; ".join(f"{special.name} at {shown(special.value)}" for special in diagram.specials[:4])
    if len(values) > 4:
        found += "; …"
    return Result(f"{name}: {found or 'no bifurcation in this range'}", data, [figure], [table], notes)


def _orbits(system: System, span: Span, measure: Measure, points: int) -> Result:
    found = orbit_diagram(system.project, span, measure, points)
    values, levels, exponents = found.values, found.levels, found.exponents
    name = caption(system.project, span.name)
    dots = Points(np.repeat(values, levels.shape[1]), levels.ravel(), "", BLUE, size=1.5, name="orbit")
    diagram = Figure(
        "Orbit diagram", name, label_of(system, measure), [dots], (span.low, span.high), parameters=(span.name,)
    )
    lines: list[Layer] = [
        Line([span.low, span.high], [0, 0], color=GREY, style="dashed", name="zero"),
        Line(values, exponents, "", RED, name="exponent"),
    ]
    chaotic = values[found.chaotic]
    headline = f"Chaos first appears near {name} = {chaotic[0]:.4g}" if len(chaotic) else "No chaos in this range"
    failed = int((~np.isfinite(levels).all(axis=1)).sum())
    notes = [f"At {failed} values a formula overflowed or went negative; they are left blank."] if failed else []
    if found.growing.any():
        notes.append(f"At {found.growing.sum()} values the orbit is still growing, so a positive exponent is no chaos.")
    notes.append("Each orbit runs 1,000 steps from the project's start, and the next 100 are shown.")
    figures = [diagram, replace(diagram, title="Lyapunov exponent", y_label="Lyapunov exponent", layers=lines)]
    return Result(headline, {"parameter": span.name, "values": values, "lyapunov": exponents}, figures, notes=notes)


def _curve(system: System, span: Span, scan: Scan, measure: Measure) -> Result:
    values, results, label = scan.points[:, 0], scan.results[:, 0].copy(), label_of(system, measure)
    layers: list[Layer] = [Line(values, drawable(results), label, BLUE, 2.2)]
    if measure.kind == "threshold":
        layers.append(Line(values, drawable(scan.results[:, 1]), "Critical value", RED, style="dashed"))
    if measure.kind == "risk":
        low, high = wilson_interval(results * measure.replicates, measure.replicates)
        layers.insert(0, Band(values, low, high, "95% interval", BLUE))
    name = caption(system.project, span.name)
    figure = Figure("Sweep", name, label, layers, (span.low, span.high), parameters=(span.name,))
    critical = {label: scan.results[:, 1].copy()} if measure.kind == "threshold" else {}
    table = Table("Values", {name: values, label: results}, critical=critical)
    data = {"parameter": span.name, "values": values, "results": results} | (
        {"seed": measure.seed} if measure.kind == "risk" else {}
    )
    notes = scan.notes
    if measure.kind == "total" and system.autonomous:
        notes.append("The total is that of the largest equilibrium.")
    return Result(f"{label} against {name}", data, [figure], [table], notes)


SWEEP = Study(
    "sweep",
    Question.WHY,
    "Sweep one value",
    "Follow the equilibria, the orbits or any result along one value.",
    sweep,
    (
        VARY,
        Option(
            "show",
            "Show",
            "choice",
            "equilibria",
            "What to draw.",
            {"equilibria": "Equilibria", "orbits": "Orbit diagram", **RESULTS},
            opening=lambda system: "equilibria" if system.autonomous else "threshold",
        ),
        Option(
            "patch",
            "Of patch",
            "text",
            "",
            "One patch's population. Empty: the total.",
            when=("show", ("equilibria", "orbits", "total")),
        ),
        replace(POINTS, when=("show", ("orbits", *RESULTS))),
        *RISK_OPTIONS,
    ),
)
