"""A figure as data. pyqtgraph draws it on screen and matplotlib draws it to a file, so the two cannot drift."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from skerry.core.arrays import Array

LineStyle: TypeAlias = Literal["solid", "dashed", "dotted"]
INK = "ink"
"""The colour of text: dark on paper, light in a dark theme."""
Limits: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """A nan breaks the line."""

    x: Any
    y: Any
    label: str = ""
    color: str = INK
    width: float = 1.6
    style: LineStyle = "solid"
    opacity: float = 1.0
    name: str = ""
    """What to call the series in exported numbers, if it is not in the legend."""


@dataclass(frozen=True)
class Points:
    x: Any
    y: Any
    label: str = ""
    color: str = INK
    symbol: str = "o"
    """o, s, d, t, u or x."""
    size: float = 8.0
    filled: bool = True
    name: str = ""


@dataclass(frozen=True)
class Arrows:
    """Directions at points. All are drawn with one length, whatever the scales of the axes."""

    x: Array
    y: Array
    dx: Array
    dy: Array
    color: str = INK
    label: str = ""


@dataclass(frozen=True)
class Band:
    x: Any
    low: Any
    high: Any
    label: str = ""
    color: str = INK
    opacity: float = 0.2
    name: str = ""


@dataclass(frozen=True)
class Shapes:
    """Filled polygons with the same number of corners: [shape, corner, (x, y)]."""

    corners: Array
    colors: list[str]
    """One for all, or one for each."""
    outlines: list[str] = field(default_factory=list)
    label: str = ""


@dataclass(frozen=True)
class Image:
    """Values [y, x] at evenly spaced cell centres. With `categories` a value is an index into them."""

    x: Array
    y: Array
    values: Array
    label: str = ""
    categories: tuple[tuple[str, str], ...] = ()
    """A label and a colour for each."""
    opacity: float = 1.0

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        half_x, half_y = ((axis[1] - axis[0]) / 2 if len(axis) > 1 else 0.5 for axis in (self.x, self.y))
        return self.x[0] - half_x, self.x[-1] + half_x, self.y[0] - half_y, self.y[-1] + half_y


@dataclass(frozen=True)
class Picture:
    """A PNG or JPEG file's bytes, placed in a box: left, right, bottom, top."""

    data: bytes
    box: tuple[float, float, float, float]
    label: str = ""


@dataclass(frozen=True)
class Spans:
    """Vertical stripes behind the plot."""

    starts: Any
    ends: Any
    label: str
    color: str


@dataclass(frozen=True)
class Marks:
    """Symbols along the top edge, at times when something happens."""

    x: Array
    label: str
    color: str = INK
    symbol: str = "o"
    joined: bool = False
    """Whether a bar runs from the first to the last."""
    lane: int = 0
    name: str = ""

    @property
    def drop(self) -> float:
        """Pixels below the top."""
        return 5.0 + 7.0 * self.lane

    @property
    def ruled(self) -> Array:
        """The times that get a line down the plot: none if they are so many as to hide it."""
        return self.x if len(self.x) <= 12 and not self.joined else self.x[:0]

    def sample(self, size: float = 8.0) -> Points:
        return Points([], [], self.label, self.color, self.symbol, size)


@dataclass(frozen=True)
class Texts:
    x: Any
    y: Any
    texts: list[str]
    below: bool = False
    label: str = ""


Layer: TypeAlias = Line | Points | Arrows | Band | Shapes | Image | Picture | Spans | Marks | Texts


@dataclass(frozen=True)
class ColorScale:
    label: str
    low: float
    high: float


@dataclass(frozen=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    layers: list[Layer]
    x_range: Limits | None = None
    y_range: Limits | None = None
    log_y: bool = False
    equal_scales: bool = False
    scale: ColorScale | None = None
    y_ticks: tuple[str, ...] = ()
    """Names for y = 0, 1, 2, …"""
    parameters: tuple[str, ...] = ()
    """The parameters on the x and y axes, if a click should load them into the project."""
    numbers: Any = None
    """A Table to export in place of the layers' own coordinates."""
    warnings: tuple[str, ...] = ()
    heading: str = ""
    """Drawn above the figure in a file."""
    x_ticks: tuple[str, ...] = ()

    def legend(self) -> list[Layer]:
        """One sample for each entry. The categories of an image appear as squares."""
        entries: dict[str, Layer] = {}
        for layer in self.layers:
            if isinstance(layer, Image):
                for code, (label, color) in enumerate(layer.categories):
                    if label and (layer.values == code).any():
                        entries[label] = Band([], [], [], label, color, layer.opacity)
            elif isinstance(layer, Spans | Shapes) and layer.label:
                color, opacity = (layer.color, 0.25) if isinstance(layer, Spans) else (layer.colors[0], 1.0)
                entries.setdefault(layer.label, Band([], [], [], layer.label, color, opacity))
            elif isinstance(layer, Marks):
                entries.setdefault(layer.label, layer.sample())
            elif layer.label:
                entries.setdefault(layer.label, layer)
        return list(entries.values())

    def limits(self) -> tuple[Limits, Limits]:
        """What both painters show: the given ranges, or else the data with a margin."""
        xs, ys = [np.zeros(0)], [np.zeros(0)]
        for layer in self.layers:
            if isinstance(layer, Image):
                return self.x_range or layer.box[:2], self.y_range or layer.box[2:]
            if isinstance(layer, Shapes):
                xs.append(layer.corners[..., 0].ravel())
                ys.append(layer.corners[..., 1].ravel())
            elif isinstance(layer, Line | Points | Band | Texts):
                xs.append(np.asarray(layer.x, float))
                ys += [
                    np.asarray(y, float) for y in ((layer.low, layer.high) if isinstance(layer, Band) else (layer.y,))
                ]
        x, y = np.concatenate(xs), np.concatenate(ys)
        if self.log_y and not (self.y_range and self.y_range[0] > 0):
            logs = np.log10(y[(y > 0) & np.isfinite(y)])
            low, high = _padded(np.maximum(logs, logs.max(initial=-300) - 12), 0.05)
            return self.x_range or _padded(x, 0.01), (10**low, 10**high)
        x_margin, y_margin = (0.06, 0.11) if self.equal_scales else (0.01, 0.06)
        return self.x_range or _padded(x, x_margin), self.y_range or _padded(y, y_margin)


def _padded(values: Array, margin: float) -> Limits:
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    pad = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    return low - pad, high + pad


def log_label(value: float, decades: float) -> str:
    """The text at a tick of a log axis that spans this many powers of ten; fewer ticks are named on a longer one."""
    named = "123456789"
    if decades > 0.6:
        named = "1" if decades > 2.5 else "125"
    return f"{value:g}" if f"{value:.1e}"[0] in named else ""


def joined(curves: list[Array] | Array) -> tuple[Array, Array]:
    """The x and y of many curves as one broken line."""
    gap = np.full((1, 2), np.nan)
    if isinstance(curves, np.ndarray):
        points = np.concatenate([curves, np.tile(gap, (len(curves), 1, 1))], axis=1).reshape(-1, 2)
    else:
        points = np.vstack([gap, *(part for curve in curves for part in (curve, gap))])
    return points[:, 0], points[:, 1]


def boxes(left: Any, right: Any, bottom: Any, top: Any) -> Array:
    left, right, bottom, top = np.broadcast_arrays(left, right, bottom, top)
    return np.stack([[left, bottom], [right, bottom], [right, top], [left, top]]).transpose(2, 0, 1).astype(float)
