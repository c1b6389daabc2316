"""How do the results change with one value, or with two?"""

from dataclasses import replace
from itertools import groupby
from typing import Literal

import numpy as np

from skerry.core.analysis.branches import Diagram
from skerry.core.analysis.measures import Kind, Measure, Scan, Span
from skerry.core.analysis.orbits import IRREGULAR
from skerry.core.analysis.planes import ParameterMap, orbit_diagram
from skerry.core.analysis.risk import wilson_interval
from skerry.core.analysis.verdict import OUTCOMES
from skerry.core.arrays import Array
from skerry.core.editing.addresses import number_at
from skerry.core.editing.variables import caption
from skerry.core.errors import InputError
from skerry.core.figures.colors import BLUE, GREEN, GREY, ORANGE, PALETTE, PINK, RED, VERDICT_COLORS, scale_of
from skerry.core.figures.figure import INK, Band, Figure, Image, Layer, Line, LineStyle, Points, Texts
from skerry.core.studies.measures import label_of, risk_options
from skerry.core.studies.study import SEED, VARY, Option, Question, Result, Study, streamed
from skerry.core.studies.verdict import SUMMARY_TITLES, by_name
from skerry.core.system.capabilities import Capped
from skerry.core.system.system import System
from skerry.core.tables import Table, shown

MARKS = {
    "fold": ("d", ORANGE),
    "transcritical": ("s", GREEN),
    "period doubling": ("t", PINK),
    "Hopf": ("o", PINK),
    "Neimark-Sacker": ("o", PINK),
}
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


def sweep(
    system: System,
    vary: Span,
    show: Literal["equilibria", "orbits", "threshold", "total", "risk"],
    patch: str,
    points: int | None,
    until: float,
    replicates: int,
    seed: int,
) -> Result:
    vary, notes = opened(system, vary)
    measure = Measure("total" if show == "equilibria" or show == "orbits" else show, patch, until, replicates, seed)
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
    return replace(result, notes=result.notes + notes)


def _branches(system: System, diagram: Diagram, measure: Measure) -> Result:
    span, layers = diagram.span, list[Layer]()
    name = caption(system.project, span.name)
    for number, branch in enumerate(diagram.branches, 1):
        levels = measure.level(system, np.array(branch.states))
        for stable, run in groupby(range(1, len(levels)), key=branch.stable.__getitem__):
            steps = list(run)
            piece, word = slice(steps[0] - 1, steps[-1] + 1), "Stable" if stable else "Unstable"
            style: tuple[str, float, LineStyle] = (BLUE, 2.4, "solid") if stable else (RED, 1.8, "dashed")
            layers.append(
                Line(branch.values[piece], levels[piece], word, *style, name=f"branch {number}, {word.lower()}")
            )
    for special in diagram.specials if Capped.of(system) else []:
        # At a ceiling the population jumps, through a whole line of equilibria.
        jumps = [
            other.state
            for other in diagram.specials
            if abs(other.value - special.value) < 1e-6 * (span.high - span.low)
        ]
        if special.kind == "transcritical" and len(jumps) > 1:
            ends = measure.level(system, np.array(jumps))
            layers.append(Line([special.value] * 2, [ends.min(), ends.max()], "Neutral", GREY, 1.8, "dotted"))
    cut = [end for branch in diagram.branches for end in branch.cut_short]
    levels = np.array([measure.level(system, special.state) for special in diagram.specials])
    for special, level in zip(diagram.specials, levels, strict=True):
        symbol, color = MARKS.get(special.kind, ("o", INK))
        label = special.kind[0].upper() + special.kind[1:] if special.kind in MARKS else "A patch fills"
        layers.append(Points([special.value], [level], label, color, symbol, 11 if special.kind in MARKS else 8))
    layers += [Points([end.value], [measure.level(system, end.state)], "Cut short", RED, "x", 12) for end in cut]
    values = [special.value for special in diagram.specials]
    if len(values) <= 6:
        layers.append(Texts(values, levels, [shown(value) for value in values]))
    figure = Figure(
        "Equilibria", name, label_of(system, measure), layers, (span.low, span.high), parameters=(span.name,)
    )
    table = Table(
        "Special points",
        {"Kind": [special.kind for special in diagram.specials], name: values, figure.y_label: levels},
    )
    data = {
        "parameter": span.name,
        "special_points": [
            {"kind": s.kind, "value": s.value, "state": by_name(system, s.state)} for s in diagram.specials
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
    notes = [f"A branch is cut short at {name} = {end.value:.6g}: {end.kind}." for end in cut]
    notes.append(
        "Followed by pseudo-arclength continuation from nine values; a small separate loop could be missed."
        if diagram.continued
        else "Solved afresh on a grid, since the rule has corners or the system is large."
    )
    found = "; ".join(f"{special.kind} at {shown(special.value)}" for special in diagram.specials[:4]) + (
        "; …" if len(values) > 4 else ""
    )
    return Result(f"{name}: {found or 'no bifurcation in this range'}", data, [figure], [table], notes)


def _orbits(system: System, span: Span, measure: Measure, points: int) -> Result:
    values, levels, exponents = orbit_diagram(system.project, span, measure, points)
    name = caption(system.project, span.name)
    dots = Points(np.repeat(values, levels.shape[1]), levels.ravel(), "", BLUE, size=1.5, name="orbit")
    diagram = Figure(
        "Orbit diagram", name, label_of(system, measure), [dots], (span.low, span.high), parameters=(span.name,)
    )
    lines: list[Layer] = [
        Line([span.low, span.high], [0, 0], color=GREY, style="dashed", name="zero"),
        Line(values, exponents, "", RED, name="exponent"),
    ]
    chaotic = values[exponents > 0.01]
    headline = f"Chaos first appears near {name} = {chaotic[0]:.4g}" if len(chaotic) else "No chaos in this range"
    failed = int((~np.isfinite(levels).all(axis=1)).sum())
    notes = [f"At {failed} values a formula overflowed or went negative; they are left blank."] if failed else []
    notes.append("Each orbit runs 1,000 steps from the project's start, and the next 100 are shown.")
    figures = [diagram, replace(diagram, title="Lyapunov exponent", y_label="Lyapunov exponent", layers=lines)]
    return Result(headline, {"parameter": span.name, "values": values, "lyapunov": exponents}, figures, notes=notes)


def _risk_note(measure: Measure) -> list[str]:
    return [f"{measure.replicates:,} runs at each point, seed {measure.seed}."] if measure.kind == "risk" else []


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
    notes = (
        scan.notes
        + _risk_note(measure)
        + (["The total is that of the largest equilibrium."] if measure.kind == "total" and system.autonomous else [])
    )
    return Result(f"{label} against {name}", data, [figure], [table], notes)


def grid(
    system: System, vary: Span, against: Span, show: Kind, points: int | None, until: float, replicates: int, seed: int
) -> Result:
    measure = Measure(show, "", until, replicates, seed)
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
        data = {
            "x": {"parameter": vary.name, "values": plane.x},
            "y": {"parameter": against.name, "values": plane.y},
            "results": values,
        }
        data |= {"verdicts": list(OUTCOMES)} if show == "verdict" else {"seed": seed} if show == "risk" else {}
        return Result(
            f"{label} across {across} and {up}",
            data,
            [figure],
            notes=plane.notes + moved + _risk_note(measure),
        )

    return streamed(plane.fill(), result)


_RISKY = ("show", ("risk",))
_RISK_OPTIONS = (*risk_options(_RISKY, "Random runs at each point."), replace(SEED, when=_RISKY))
_RESULTS = {"threshold": "Threshold value", "total": "Total", "risk": "Extinction risk"}
_POINTS = Option(
    "points", "Points", "integer", None, "How many values to try along an axis. Empty: a number that suits."
)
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
            {"equilibria": "Equilibria", "orbits": "Orbit diagram", **_RESULTS},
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
        replace(_POINTS, when=("show", ("orbits", *_RESULTS))),
        *_RISK_OPTIONS,
    ),
)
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
            {"verdict": "Verdict", "period": "Period", **_RESULTS},
        ),
        # Periods need a fine grid, and are quick in a small map. Anything else opens on a coarse one.
        replace(_POINTS, opening=lambda system: None if system.discrete and system.size <= 3 else 17),
        *_RISK_OPTIONS,
    ),
    cheap=lambda system: system.autonomous and system.size <= 30,
)
