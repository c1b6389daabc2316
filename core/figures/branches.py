"""Branches of equilibria along one value, with their special points."""

from itertools import groupby

import numpy as np

from skerry.core.analysis.branches import Diagram
from skerry.core.analysis.continuation import SpecialKind
from skerry.core.analysis.measures import Measure
from skerry.core.figures.colors import BLUE, GREEN, GREY, ORANGE, PINK, RED
from skerry.core.figures.figure import INK, Layer, Line, LineStyle, Points, Texts
from skerry.core.system.capabilities import Capped
from skerry.core.system.system import System
from skerry.core.tables import shown

LOOKS: dict[SpecialKind, tuple[str, str, str, float]] = {
    "fold": ("Fold", ORANGE, "d", 11),
    "transcritical": ("Transcritical", GREEN, "s", 11),
    "period doubling": ("Period doubling", PINK, "t", 11),
    "Hopf": ("Hopf", PINK, "o", 11),
    "Neimark-Sacker": ("Neimark-Sacker", PINK, "o", 11),
    "full": ("A patch fills", INK, "o", 8),
    "no longer full": ("A patch is no longer full", INK, "t", 8),
}
"""The label, colour, symbol and size of each kind."""
MOST_NUMBERED = 6


def branch_layers(system: System, diagram: Diagram, measure: Measure) -> list[Layer]:
    layers = list[Layer]()
    for number, branch in enumerate(diagram.branches, 1):
        levels = measure.level(system, np.array(branch.states))
        for stable, run in groupby(range(1, len(levels)), key=branch.stable.__getitem__):
            steps = list(run)
            piece, word = slice(steps[0] - 1, steps[-1] + 1), "Stable" if stable else "Unstable"
            style: tuple[str, float, LineStyle] = (BLUE, 2.4, "solid") if stable else (RED, 1.8, "dashed")
            layers.append(
                Line(branch.values[piece], levels[piece], word, *style, name=f"branch {number}, {word.lower()}")
            )
    if Capped.of(system):
        layers += _jumps(system, diagram, measure)
    values = [special.value for special in diagram.specials]
    heights = [measure.level(system, special.state) for special in diagram.specials]
    for special, height in zip(diagram.specials, heights, strict=True):
        layers.append(Points([special.value], [height], *LOOKS[special.kind]))
    for end in diagram.loose_ends:
        layers.append(Points([end.value], [measure.level(system, end.state)], "Cut short", RED, "x", 12))
    if len(values) <= MOST_NUMBERED:
        layers.append(Texts(values, np.array(heights), [shown(value) for value in values]))
    return layers


def _jumps(system: System, diagram: Diagram, measure: Measure) -> list[Layer]:
    """At a ceiling the population jumps, through a whole line of equilibria."""
    layers, near = list[Layer](), 1e-6 * (diagram.span.high - diagram.span.low)
    for special in diagram.specials:
        states = [other.state for other in diagram.specials if abs(other.value - special.value) < near]
        if special.kind == "transcritical" and len(states) > 1:
            ends = measure.level(system, np.array(states))
            layers.append(Line([special.value] * 2, [ends.min(), ends.max()], "Neutral", GREY, 1.8, "dotted"))
    return layers
