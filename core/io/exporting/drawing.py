"""Figures as PNG, SVG and PDF, drawn by matplotlib."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core.errors import InputError, TooLargeError, quoted
from skerry.core.figures.colors import VIRIDIS, pixels
from skerry.core.figures.figure import (
    INK,
    Arrows,
    Band,
    Figure,
    Image,
    Layer,
    Line,
    Marks,
    Picture,
    Points,
    Shapes,
    Spans,
    Texts,
    log_label,
)
from skerry.core.io.files import replacing

FORMATS = ("png", "svg", "pdf")
POINT = 0.75  # of a screen pixel, in which layers give their sizes
_MARKERS = {"o": "o", "s": "s", "d": "D", "t": "v", "u": "^", "x": "X"}
_HALO = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
_LOCK = threading.RLock()  # matplotlib's settings and fonts are global


@dataclass(frozen=True)
class Page:
    width: float = 160.0
    height: float = 100.0
    """In millimetres."""
    dpi: int = 300
    font_size: float = 9.0

    def check(self) -> None:
        if not (
            min(self.width, self.height) >= 20
            and max(self.width, self.height) <= 2000
            and 3 <= self.font_size <= 72
            and self.dpi >= 10
        ):
            raise InputError("a figure is 20 to 2,000 mm a side, with a font of 3 to 72 points and 10 dpi or more")
        if self.width * self.height * (self.dpi / 25.4) ** 2 > 2e8:
            raise TooLargeError("that is over 200 million pixels: lower the size or the dpi")


def _lacking(font: str, letters: frozenset[str]) -> frozenset[str]:
    from matplotlib import font_manager

    return frozenset(letter for letter in letters if not font_manager.get_font(font).get_char_index(ord(letter)))


def _fonts_for(letters: frozenset[str]) -> list[str]:
    """DejaVu Sans, then installed fonts for whatever letters it lacks."""
    from matplotlib import font_manager

    missing = _lacking(font_manager.findfont("DejaVu Sans"), letters)
    return ["DejaVu Sans", *(_installed_fonts_for(missing) if missing else [])]


@lru_cache(maxsize=32)
def _installed_fonts_for(missing: frozenset[str]) -> list[str]:
    from matplotlib import font_manager

    families = []
    for path in sorted(font_manager.findSystemFonts()):
        try:
            font = font_manager.get_font(path)
            left = _lacking(path, missing) if font.scalable else missing
            if left != missing:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing = left
        except (RuntimeError, OSError, NotImplementedError):  # a font that FreeType cannot use
            continue
        if not missing:
            break
    return families


def words_of(figure: Figure) -> str:
    texts = [text for layer in figure.layers if isinstance(layer, Texts) for text in layer.texts]
    labels = [
        figure.heading,
        figure.x_label,
        figure.y_label,
        figure.scale.label if figure.scale else "",
        *figure.x_ticks,
        *figure.y_ticks,
    ]
    return "".join([*labels, *texts, *(entry.label for entry in figure.legend())])


@contextmanager
def styled(text: str, font_size: float) -> Iterator[None]:
    import matplotlib

    with _LOCK:
        settings: dict[Any, Any] = {
            "font.family": _fonts_for(frozenset(letter for letter in text if letter > "~")),
            "font.size": font_size,
            "text.parse_math": False,  # a patch may be called $x$
            "svg.fonttype": "none",
            "svg.hashsalt": "skerry",
            "pdf.fonttype": 42,
            "axes.formatter.useoffset": False,
            "axes.formatter.limits": (-5, 9),
            "axes.spines.top": False,
            "axes.spines.right": False,
        }
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        with matplotlib.rc_context(settings):
            yield


def render(figure: Figure, form: str, page: Page) -> bytes:
    from matplotlib.figure import Figure as Canvas

    if form not in FORMATS:
        raise InputError(f"a figure is saved as .png, .svg or .pdf, not {quoted('.' + form)}")
    page.check()
    with styled(words_of(figure), page.font_size):
        canvas, data = Canvas((page.width / 25.4, page.height / 25.4), layout="constrained"), io.BytesIO()
        draw(figure, canvas.add_subplot())
        if figure.heading:
            # Not matplotlib's own wrapping, which reads text between two $ as mathematics.
            letters = int(page.width / 25.4 * 72 / (0.75 * page.font_size))
            canvas.suptitle(textwrap.fill(figure.heading, max(letters, 1)))
        _hide_colliding_names(canvas)
        canvas.savefig(data, format=form, dpi=page.dpi)
    return data.getvalue()


def _hide_colliding_names(canvas: Any) -> None:
    """The earlier of two names on a map is the more important."""
    names = [text for text in canvas.axes[0].texts if text.get_verticalalignment() == "top"]
    if len(names) < 2:
        return
    canvas.draw_without_rendering()
    kept: list[Any] = []
    for text in names:
        box = text.get_window_extent()
        if box.count_overlaps(kept):
            text.set_visible(False)
        else:
            kept.append(box)


def save_figure(figure: Figure, path: Path, page: Page) -> None:
    data = render(figure, path.suffix.lower().lstrip("."), page)
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def draw(figure: Figure, axes: Any) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    x_range, y_range = figure.limits()
    if figure.log_y:
        axes.set_yscale("log", nonpositive="mask")
        plainly = FuncFormatter(lambda value, _: log_label(value, np.log10(y_range[1] / y_range[0])))
        axes.yaxis.set_major_formatter(plainly)
        axes.yaxis.set_minor_formatter(plainly)
    for order, layer in enumerate(figure.layers):
        _draw_layer(axes, layer, figure, 1 + order / len(figure.layers), y_range[0])
    axes.set(xlim=x_range, ylim=y_range, xlabel=figure.x_label, ylabel=figure.y_label)
    axes.set_aspect("equal" if figure.equal_scales else "auto")
    if max(map(abs, x_range)) >= 1e5:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.tick_params("x", labelrotation=45 if figure.equal_scales else 0)  # a map may be narrow
    if figure.x_ticks:
        axes.set_xticks(range(len(figure.x_ticks)), figure.x_ticks)
    if figure.y_ticks:
        axes.set_yticks(range(len(figure.y_ticks)), figure.y_ticks)
    if scale := figure.scale:
        colors = ScalarMappable(Normalize(scale.low, scale.high), LinearSegmentedColormap.from_list("", VIRIDIS))
        axes.figure.colorbar(colors, ax=axes, label=scale.label)
    if entries := figure.legend():
        samples = [_sample(entry) for entry in entries]
        place = (
            {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3}
            if scale
            else {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        )
        legend = axes.legend(samples, ["-"] * len(samples), frameon=False, **place)
        for text, entry in zip(legend.get_texts(), entries, strict=True):
            text.set_text(entry.label)  # set afterwards, since matplotlib hides labels that start with _


def _color(color: str) -> str:
    return "#1c1e21" if color == INK else color


def _style(layer: Line | Points) -> dict[str, Any]:
    color = _color(layer.color)
    if isinstance(layer, Line):
        return {"color": color, "linewidth": POINT * layer.width, "linestyle": layer.style, "alpha": layer.opacity}
    size = POINT * layer.size * (0.75 if layer.symbol == "d" else 1)
    edge = (
        {"markeredgewidth": 0} if layer.filled else {"markeredgewidth": min(1.1, size / 6), "markerfacecolor": "white"}
    )
    return {"color": color, "linestyle": "none", "marker": _MARKERS[layer.symbol], "markersize": size, **edge}


def _sample(layer: Layer) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if isinstance(layer, Band):
        return Patch(facecolor=_color(layer.color), alpha=layer.opacity)
    assert isinstance(layer, Line | Points)
    return Line2D([], [], **_style(layer))


def _draw_marks(axes: Any, marks: Marks, order: float) -> None:
    from matplotlib.transforms import offset_copy

    color, top = _color(marks.color), np.ones(len(marks.x))
    for x in marks.ruled:
        axes.axvline(x, color=color, alpha=0.5, linewidth=POINT, linestyle="dotted", zorder=order)
    lane = offset_copy(axes.get_xaxis_transform(), axes.figure, y=-POINT * marks.drop, units="points")
    if marks.joined:
        axes.plot(marks.x, top, color=color, alpha=0.6, linewidth=2, transform=lane, zorder=order)
    axes.plot(marks.x, top, transform=lane, zorder=order, **_style(marks.sample(6 if marks.joined else 8)))


def _draw_layer(axes: Any, layer: Layer, figure: Figure, order: float, bottom: float) -> None:
    from matplotlib.collections import PolyCollection
    from PIL import Image as Raster

    match layer:
        case Line() | Points():
            axes.plot(
                layer.x,
                layer.y,
                zorder=order,
                rasterized=len(layer.x) > 20_000 and isinstance(layer, Points),
                **_style(layer),
            )
        case Arrows():
            with np.errstate(all="ignore"):
                dx, dy = (layer.dx / np.ptp(figure.limits()[0]), layer.dy / np.ptp(figure.limits()[1]))
                box = axes.get_position().size * axes.figure.get_size_inches()
                angle = np.nan_to_num(np.degrees(np.arctan2(dy * box[1], dx * box[0])))
            style = {"pivot": "middle", "units": "inches", "scale": 8, "width": 0.008, "headwidth": 4, "zorder": order}
            axes.quiver(layer.x, layer.y, 1.0, 0.0, angles=angle, color=_color(layer.color), **style)
        case Band():
            low = np.maximum(layer.low, bottom) if figure.log_y else layer.low
            axes.fill_between(
                layer.x, low, layer.high, color=_color(layer.color), alpha=layer.opacity, linewidth=0, zorder=order
            )
        case Shapes():
            edges = [_color(color) for color in layer.outlines] or "none"
            axes.add_collection(
                PolyCollection(list(layer.corners), facecolors=layer.colors, edgecolors=edges, zorder=order)
            )
        case Image():
            axes.imshow(
                pixels(layer, figure.scale), extent=layer.box, origin="lower", interpolation="nearest", zorder=order
            )
        case Picture():
            try:
                picture = Raster.open(io.BytesIO(layer.data), formats=("PNG", "JPEG")).convert("RGBA")
            except OSError:
                raise InputError("the background is not a PNG or JPEG picture") from None
            axes.imshow(picture, extent=layer.box, alpha=0.7, zorder=order)
        case Spans():
            for start, end in zip(layer.starts, layer.ends, strict=True):
                axes.axvspan(start, end, color=layer.color, alpha=0.25, linewidth=0, zorder=order)
        case Marks():
            _draw_marks(axes, layer, order)
        case Texts():
            for x, y, text in zip(layer.x, layer.y, layer.texts, strict=True):
                offset, side, anchor = ((0, -2), "center", "top") if layer.below else ((6, 4), "left", "bottom")
                axes.annotate(
                    text, (x, y), offset, textcoords="offset points", ha=side, va=anchor, zorder=3, bbox=_HALO
                )
