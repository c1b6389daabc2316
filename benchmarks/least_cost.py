"""From an invented land-cover raster to a saved project with least-cost distances, by the command line."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import Row, agree, seconds
from skerry.core import load
from skerry.core.arrays import Array

SIDE, CELL = 5000, 30  # cells, and metres
CELLS_PER_PATCH = 11_000  # discs that overlap merge, which leaves about 2,000 patches
COSTS = "1=1,2=3,3=10,4=30,5=100,6=barrier"
DISPERSAL = "15 cost km"


def land_cover(side: int) -> Array:
    """Fields of 20 × 20 cells in four classes with some lakes, a tenth of the cells at random, and discs of habitat."""
    generator = np.random.default_rng(1)
    fields = generator.choice(np.arange(2, 7, dtype=np.uint8), (side // 20,) * 2, p=[0.2, 0.4, 0.25, 0.1, 0.05])
    classes = fields.repeat(20, axis=0).repeat(20, axis=1)
    speckled = generator.integers(10, size=classes.shape, dtype=np.uint8) == 0
    classes[speckled] = generator.integers(2, 6, speckled.sum())
    for _ in range(side**2 // CELLS_PER_PATCH):
        radius = int(min(generator.lognormal(2.3, 0.5), 60)) + 1
        row, column = generator.integers(0, side - 2 * radius, 2)
        y, x = np.ogrid[-radius:radius, -radius:radius]
        classes[row : row + 2 * radius, column : column + 2 * radius][np.hypot(x + 0.5, y + 0.5) < radius] = 1
    return classes


def _time_and_memory(arguments: list[str]) -> tuple[float, float]:
    """Seconds, and the most bytes resident at any of 50 looks a second."""
    script = "import sys; from skerry.cli.main import main; sys.exit(main(sys.argv[1:]))"
    began, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, "-c", script, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            raise SystemExit("The import of the raster failed")
    return time.perf_counter() - began, peak


def least_cost(side: int = SIDE) -> Iterator[Row]:
    import rasterio

    with tempfile.TemporaryDirectory() as folder:
        raster, saved = Path(folder, "invented.tif"), Path(folder, "invented.skerry")
        place = rasterio.Affine(CELL, 0, 425_000, 0, -CELL, 5_000_000)
        with rasterio.open(raster, "w", "GTiff", side, side, 1, "EPSG:32633", place, "uint8") as file:
            file.write(land_cover(side), 1)
        flags = ["--habitat", "1", "--between", "least-cost", "--costs", COSTS, "--mean-dispersal", DISPERSAL]
        span, peak = _time_and_memory(["import", str(raster), *flags, "-o", str(saved)])
        project = load(saved)
    found, table = project.least_cost, project.distances
    assert found is not None
    assert table is not None
    agree("the paths of the least-cost project", len(found.paths) >= len(project.patches) - 1)
    yield Row(
        f"Raster of {side:,} × {side:,} to {len(project.patches):,} patches with {len(table):,} least-cost distances",
        f"{seconds(span)}, {peak / 1e9:.2f} GB",
        "",
        "",
        "120 s, 4 GB",
        span <= 120 and peak <= 4e9,
    )
