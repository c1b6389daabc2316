"""A figure as the user wants it for export."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TypeAlias

from skerry.core.errors import InputError
from skerry.core.figures.figure import Band, Figure, Image, Layer, Limits, Line, Marks, Points

Ends: TypeAlias = tuple[float | None, float | None]
"""None leaves that end of an axis as it is."""


def _series(layer: Layer) -> str:
    if isinstance(layer, Image):  # it is the figure itself
        return ""
    return layer.label or (layer.name if isinstance(layer, Line | Points | Band | Marks) else "")


def series_of(figure: Figure) -> list[str]:
    """The names of whatever can be left out."""
    return list(dict.fromkeys(filter(None, map(_series, figure.layers))))


@dataclass(frozen=True)
class Styling:
    heading: str
    x_label: str
    y_label: str
    x_ends: Ends = (None, None)
    y_ends: Ends = (None, None)
    hidden: Collection[str] = ()

    def applied_to(self, figure: Figure) -> Figure:
        figure = replace(figure, layers=[layer for layer in figure.layers if _series(layer) not in self.hidden])
        usual_x, usual_y = figure.limits()
        x_range, y_range = _range("horizontal", self.x_ends, usual_x), _range("vertical", self.y_ends, usual_y)
        if figure.log_y and y_range[0] <= 0:
            raise InputError("the vertical axis is logarithmic, so it must start above 0")
        return replace(
            figure, heading=self.heading, x_label=self.x_label, y_label=self.y_label, x_range=x_range, y_range=y_range
        )


def _range(axis: str, ends: Ends, usual: Limits) -> Limits:
    low, high = (default if end is None else end for end, default in zip(ends, usual, strict=True))
    if ends != (None, None) and not -1e300 < low < high < 1e300:
        raise InputError(f"the {axis} axis would run from {low:g} to {high:g}: it must rise, and stay within ±1e300")
    return low, high
