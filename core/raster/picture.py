"""A raster as a picture, in its own colours where it has them."""

import base64
import colorsys
import io
import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.geometry import to_map
from skerry.core.project.parts import Background
from skerry.core.project.project import Project
from skerry.core.raster.grid import Raster

_RAMP = np.array([[247, 244, 224], [173, 208, 140], [28, 104, 66]])  # from the least value to the greatest
_GOLDEN = 0.381966  # of a turn, which keeps the hues of neighbouring codes apart
_BARRIER = (40, 40, 40, 255)


def class_colors(raster: Raster) -> dict[float, str]:
    """Whole numbers get a colour by their code alone, so that it stays when others come and go."""
    are_codes = all(value.is_integer() for value in raster.classes)
    colors = {}
    for value in raster.classes:
        hue = (0.12 + value * _GOLDEN) % 1
        tint = 255 * np.array(colorsys.hls_to_rgb(hue, 0.72 - 0.08 * (value % 3), 0.42))
        red, green, blue = tint.astype(int) if are_codes else _shades(np.array([value]), raster.span)[0]
        colors[value] = raster.colors.get(value, f"#{red:02x}{green:02x}{blue:02x}")
    return colors


def _shades(values: Array, span: tuple[float, float]) -> Array:
    share = (values.astype(float) - span[0]) / (span[1] - span[0] or 1)
    return np.stack([np.interp(share, [0, 0.5, 1], part) for part in _RAMP.T], axis=-1).astype(np.uint8)


def picture_of(raster: Raster, most: int = 1600, barriers: Array | None = None) -> Array:
    """RGBA, of the whole grid, with at most `most` pixels a side. Nodata is clear, and `barriers` are dark."""
    grid = raster.grid
    step = math.ceil(max(grid.rows, grid.columns) / most)
    height, width = math.ceil(grid.rows / step), math.ceil(grid.columns / step)
    rows, columns = (np.arange(height) + 0.5) * grid.rows / height, (np.arange(width) + 0.5) * grid.columns / width
    sample = np.ix_(rows.astype(int), columns.astype(int))
    values, picture = raster.values[sample], np.zeros((height, width, 4), np.uint8)
    colors = class_colors(raster)
    if colors:
        palette = np.array([list(bytes.fromhex(color[1:])) for color in colors.values()], np.uint8)
        codes = np.array(list(colors)).astype(values.dtype)
        picture[..., :3] = palette[np.minimum(np.searchsorted(codes, values), len(codes) - 1)]
    else:
        picture[..., :3] = _shades(values, raster.span)
    picture[..., 3] = 255
    picture[~raster.valid[sample]] = 0
    if barriers is not None:
        down, across = np.nonzero(barriers)  # every cell, or a thin one would fall between the samples
        picture[down * height // grid.rows, across * width // grid.columns] = _BARRIER
    return picture


def background_of(raster: Raster, project: Project, barriers: Array | None = None) -> Background:
    """The raster's grid must be in the patches' coordinates."""
    from PIL import Image

    image, data = Image.fromarray(picture_of(raster, barriers=barriers)), io.BytesIO()
    if image.getcolors(256) is None:
        image = image.quantize(256)
    image.save(data, "PNG", compress_level=6)
    # From the middle, because the map's own longitudes wrap round.
    left, bottom, right, top = raster.grid.box
    x, y = (left + right) / 2, (bottom + top) / 2
    middle, beside = to_map(project, np.array([x, x + (right - left) / 4]), np.array([y, y + (top - bottom) / 4]))
    width, height = np.abs(4 * (beside - middle)).tolist()
    return Background(
        image=base64.b64encode(data.getvalue()).decode(),
        left=middle[0] - width / 2,
        top=middle[1] + height / 2,
        width=width,
        height=height,
    )
