"""Read a raster file. The suffix fixes the driver and GDAL sees no other file, so a file can point to nothing."""

import codecs
import hashlib
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError, TooLargeError, listed
from skerry.core.io.files import cause_of
from skerry.core.io.rasters.ascii_grid import check_ascii_grid
from skerry.core.io.rasters.erdas import CUT_SHORT, check_erdas
from skerry.core.io.rasters.placing import placed
from skerry.core.project.raster import Box, RasterFile
from skerry.core.raster.grid import Grid, Raster

_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".img": "HFA"}
_FORMATS = {"GTiff": "a GeoTIFF", "AAIGrid": "an ASCII grid", "HFA": "an ERDAS Imagine raster"}
_STARTS = {
    "GTiff": (b"ii*\0", b"mm\0*", b"ii+\0", b"mm\0+"),
    "AAIGrid": (b"ncols", b"nrows", b"xll", b"yll", b"cellsize", b"dx", b"dy"),
    "HFA": (b"ehfa_header_tag",),
}
RASTER_FILES = tuple(_DRIVERS)
BYTES_PER_CELL = 48  # for its value, its patch, its cost and the searches
MOST_CELLS = 2**31 - 1
_CELLS_AT_ONCE = 4_000_000
_SAMPLE = 1 << 20  # bytes


class RasterTooLargeError(TooLargeError):
    def __init__(self, cause: str, box: Box, coarsen: int) -> None:
        super().__init__(cause)
        self.box, self.coarsen = box, coarsen
        """Its extent, and a coarsening at which it would fit."""


@dataclass(frozen=True)
class RasterReading:
    raster: Raster
    doubts: list[str]


def is_raster(source: Path | str | None) -> bool:
    return isinstance(source, Path) and source.suffix.lower() in _DRIVERS


def fingerprint(path: Path) -> str:
    """Of the whole file, or of 64 pieces of a very large one."""
    try:
        size = path.stat().st_size
        digest = hashlib.sha256(str(size).encode())
        with path.open("rb") as file:
            for offset in range(0, size, _SAMPLE if size <= 256 * _SAMPLE else size // 64):
                file.seek(offset)
                digest.update(file.read(_SAMPLE))
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}") from None
    return digest.hexdigest()[:24]


def read_raster(file: RasterFile, crop: Box | None = None, coarsen: int = 1) -> RasterReading:
    """Coarsening keeps the middle cell of each block."""
    path = Path(file.path).absolute()
    try:
        with _opened(path) as dataset:
            _check_bands(dataset)
            whole, upside_down = _grid_of(dataset, path)
            grid, first_row, first_column = _part(whole, crop, coarsen)
            _check_size(grid, coarsen, dataset.dtypes[0])
            if dataset.driver == "AAIGrid":
                check_ascii_grid(path, whole.rows * whole.columns)
            stated = dataset.crs.to_wkt() if dataset.crs else _beside(path, ".prj")
            grid, doubts = placed(grid, file.crs or stated, file.unit)
            rows = first_row + coarsen // 2 + coarsen * np.arange(grid.rows)
            columns = first_column + coarsen // 2 + coarsen * np.arange(grid.columns)
            values, valid = _cells(dataset, (whole.rows - 1 - rows)[::-1] if upside_down else rows, columns)
            if upside_down:
                values, valid = values[::-1].copy(), valid[::-1].copy()
            raster = Raster(path.name, grid, values, valid, _colors(dataset))
    except InputError as error:
        error.args = (f"{path.name}: {error}",)
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}") from None
    if not valid.any():
        raise InputError(f"{path.name}: every cell is nodata")
    if coarsen > 1:
        doubts.append(f"it was coarsened {coarsen} times, so narrow roads and small patches may be broken or lost")
    return RasterReading(raster, [f"{path.name}: {doubt}." for doubt in doubts])


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio
    from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

    driver = _DRIVERS.get(path.suffix.lower())
    if driver is None:
        raise InputError(f"a raster must be one of {listed(RASTER_FILES)}")
    path.stat()
    if not path.is_file() or path.as_posix().startswith("/vsi"):
        raise InputError("it is not an ordinary file")
    with path.open("rb") as file:
        start = file.read(64)
    if driver == "AAIGrid" and start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError("it starts with a byte-order mark: save it again as ANSI, or as UTF-8 without BOM")
    if not start.lower().startswith(_STARTS[driver]):
        raise InputError(f"it is not {_FORMATS[driver]}")
    if driver == "HFA":
        check_erdas(path)
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    alone = rasterio.Env(
        GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO", PROJ_NETWORK="OFF", GDAL_CACHEMAX=256 << 20
    )
    # GDAL guesses an ASCII grid's type, and would round decimals to single precision.
    options = {"DATATYPE": "Float64"} if driver == "AAIGrid" else {}
    try:
        with alone, rasterio.open(path, driver=driver, **options) as dataset:
            yield dataset
    except (RasterioError, CRSError, UnicodeError):
        raise InputError(CUT_SHORT) from None


def _beside(path: Path, *suffixes: str) -> str:
    """The text of a small file of the same name."""
    for suffix in suffixes:
        for other in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if other.is_file() and other.stat().st_size < _SAMPLE:
                text = other.read_text(encoding="utf-8-sig", errors="replace").strip()
                is_usable = suffix != ".prj" or text.startswith(("PROJC", "GEOGC", "GEODCRS", "COMP"))
                return text if is_usable else ""
    return ""


def _check_bands(dataset: Any) -> None:
    bands = sum(band.name != "alpha" for band in dataset.colorinterp)
    if bands == 3:
        raise InputError(
            "it has 3 bands, like a photograph or a coloured picture of a map; "
            "patches need one band of class codes or of suitability"
        )
    if bands != 1:
        raise InputError(f"it has {bands} bands; save the one with the class codes or the suitability by itself")
    if "complex" in dataset.dtypes[0]:
        raise InputError("its cells hold complex numbers")


def _grid_of(dataset: Any, path: Path) -> tuple[Grid, bool]:
    """And whether the file starts with its southern row."""
    dx, shear, left, tilt, dy, top = dataset.transform[:6]
    if dataset.transform.is_identity:
        try:
            dx, tilt, shear, dy, x, y = map(float, _beside(path, ".tfw", ".tifw", ".wld").split())
        except ValueError:
            raise InputError("it does not say where it lies or how large its cells are: georeference it") from None
        left, top = x - dx / 2, y - dy / 2
    if not np.isfinite([dx, dy, left, top]).all() or not dx or not dy:
        raise InputError("its cells have no size")
    if dx < 0 or max(abs(shear), abs(tilt)) > 1e-9 * dx:
        raise InputError("it is rotated or mirrored: save it with north up")
    return Grid(dataset.height, dataset.width, left, top + max(dy, 0) * dataset.height, dx, abs(dy)), dy > 0


def _part(whole: Grid, crop: Box | None, coarsen: int) -> tuple[Grid, int, int]:
    """The grid to read, and the row and column of the file at which it starts."""
    left, bottom, right, top = crop or whole.box
    corners = np.round(whole.in_cells(np.array([[left, top], [right, bottom]])), 6)
    corners = np.clip(corners, 0, [whole.columns, whole.rows])
    (column, row), (end_column, end_row) = np.floor(corners[0]).astype(int), np.ceil(corners[1]).astype(int)
    rows, columns = int(end_row - row) // coarsen, int(end_column - column) // coarsen
    if min(rows, columns) < 1:
        extent = ", ".join(f"{edge:.10g}" for edge in whole.box)
        raise InputError(f"no cells are left after cropping and coarsening (left, bottom, right and top are {extent})")
    left, top = float(whole.left + column * whole.dx), float(whole.top - row * whole.dy)
    grid = replace(whole, rows=rows, columns=columns, left=left, top=top, dx=whole.dx * coarsen, dy=whole.dy * coarsen)
    return grid, int(row), int(column)


def _check_size(grid: Grid, coarsen: int, dtype: str) -> None:
    import psutil

    each, cells = BYTES_PER_CELL + np.dtype(dtype).itemsize, grid.rows * grid.columns
    free = psutil.virtual_memory().available
    most = min(MOST_CELLS, 0.8 * free / each)
    if cells > most:
        raise RasterTooLargeError(
            f"its {grid.columns:,} × {grid.rows:,} cells need about {cells * each / 1e9:,.1f} GB, "
            f"and {free / 1e9:.1f} GB is free",
            grid.box,
            math.ceil(coarsen * math.sqrt(1.2 * cells / most)),
        )


def _cells(dataset: Any, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Always read at full resolution: overviews may be averaged, and may lie in other files."""
    shape, step = (len(rows), len(columns)), int(columns[1] - columns[0]) if len(columns) > 1 else 1
    values, valid = np.empty(shape, dataset.dtypes[0]), np.ones(shape, bool)
    across = int(columns[0]), int(columns[-1]) + 1
    masked = any(flag.name != "all_valid" for flag in dataset.mask_flag_enums[0])
    at_once = max(1, _CELLS_AT_ONCE // ((across[1] - across[0]) * step))
    with jobs.part(0, 0.1, guessed=True):  # patches and distances may follow
        for start in range(0, len(rows), at_once):
            jobs.progress(start / len(rows))
            wanted, strip = rows[start : start + at_once], slice(start, start + at_once)
            window = (int(wanted[0]), int(wanted[-1]) + 1), across
            values[strip] = dataset.read(1, window=window)[wanted - wanted[0], ::step]
            if masked:
                valid[strip] = dataset.read_masks(1, window=window)[wanted - wanted[0], ::step] > 0
    if values.dtype.kind == "f":
        values = values.astype(np.promote_types(values.dtype, np.float32), copy=False)
        valid &= np.abs(values) < 1e38  # NaN, and the extreme value that often stands for nodata undeclared
        values[~valid] = 0
    if (dataset.scales[0], dataset.offsets[0]) != (1, 0):
        values = np.round(values * float(dataset.scales[0]) + dataset.offsets[0], 12)
    return values, valid


def _colors(dataset: Any) -> dict[float, str]:
    try:
        table = dataset.colormap(1)
    except ValueError:  # it has none
        return {}
    return {float(value): "#{:02x}{:02x}{:02x}".format(*color[:3]) for value, color in table.items()}
