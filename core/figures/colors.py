"""Colours that readers with any common colour blindness can tell apart, on light and dark grounds."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.figure import ColorScale, Image

# Okabe and Ito's set without black and yellow, then some of Paul Tol's.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999933", "#aa4499", "#44aa99", "#7a68c9")
BLUE, ORANGE, GREEN, PINK, SKY, RED = PALETTE[:6]
GREY = "#8a8f98"
VERDICT_COLORS = {"extinct": RED, "depends-on-start": ORANGE, "critical": PINK, "persists": GREEN}
# Nine stops of viridis (van der Walt and Smith, CC0).
VIRIDIS = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")


def color_of(row: int) -> str:
    return PALETTE[row % len(PALETTE)]


def channels(color: str) -> list[int]:
    return list(bytes.fromhex(color[1:]))


def shade(shares: Array) -> Array:
    """Red, green and blue on a last axis, for shares from 0 to 1."""
    stops, levels = np.linspace(0, 1, len(VIRIDIS)), np.array([channels(color) for color in VIRIDIS])
    return np.stack([np.interp(np.nan_to_num(shares), stops, level) for level in levels.T], axis=-1).astype(np.uint8)


def scale_of(label: str, values: Array) -> ColorScale:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    return ColorScale(label, low, high if high - low > 1e-12 * abs(high) else low + (abs(low) or 1))


def shares_on(scale: ColorScale, values: Array) -> Array:
    return (values - scale.low) / (scale.high - scale.low)


def pixels(image: Image, scale: ColorScale | None) -> Array:
    """[y, x, (red, green, blue, opacity)]. A cell with no value is clear."""
    known = np.isfinite(image.values)
    if image.categories:
        colors = np.array([channels(color) for _, color in image.categories], np.uint8)[
            np.nan_to_num(image.values).astype(int)
        ]
    else:
        colors = shade(shares_on(scale or scale_of("", image.values), image.values))
    return np.dstack([colors, (known * 255 * image.opacity).astype(np.uint8)])
