"""Compiles the kernels before anybody waits for them, by running small examples.

Examples rather than signatures, so that what is compiled is what real work calls. Every kernel needs one here.
"""

import json
import multiprocessing
import os
import platform
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import metadata
from pathlib import Path

import numpy as np

from skerry.core import jobs, run
from skerry.core.analysis.risk import Risk
from skerry.core.analysis.verdict import judge
from skerry.core.editing.models import new_project
from skerry.core.editing.patches import add_patches
from skerry.core.families import system_of
from skerry.core.installation import source_digest
from skerry.core.io.gallery import example
from skerry.core.io.rasters.rebuild import rebuild
from skerry.core.io.rasters.source import source_of
from skerry.core.numerics.kernels import NO_CUT_LIMIT
from skerry.core.parallel import start_worker
from skerry.core.raster.grid import Grid
from skerry.core.raster.least_cost.pairs import cost_distances
from skerry.core.raster.least_cost.surface import Surface

USUAL_FAMILY = "levins"  # of imported landscapes
_EXAMPLES = {
    "levins": "meadows",
    "birth-death": "sea-otters",
    "incidence": "incidence",
    "larval-pool": "barnacles-coexistence",
}
"""By family, for those whose random runs may be compiled."""


def _random_runs(name: str) -> None:
    Risk(system_of(example(name)), 1.0, 2, 0).complete()


def _crowded() -> None:
    """Enough patches near each other for their kernel to be held as tiles."""
    places = np.random.default_rng(0).random((NO_CUT_LIMIT + 1, 2))
    Risk(system_of(add_patches(new_project("incidence"), places)), 1.0, 2, 0).complete()


def _growth_in_a_random_environment() -> None:
    judge(system_of(example("droughts")))


def _least_costs() -> None:
    woods = example("invented-woods")
    rebuild(woods, source_of(woods))
    labels = np.array([[1, 0, 0, 0, 0, 0, 0, 0, 2]], np.int32)
    strip = Surface(labels, np.ones(labels.shape, np.float32), Grid(1, labels.size, 0, 1, 1, 1), ("A", "B"), 1.0)
    cost_distances(strip, 10.0)  # so short a limit that the searches meet half way, as on a large raster


def _connectivity() -> None:
    for name in ("meadows", "invented-woods"):  # straight lines, and paths
        run("connectivity", example(name), by="none")


def _periods() -> None:
    run("grid", example("chaos"), vary=("a", 2, 4), against=("moving", 0, 0.1), show="period", points=2)


def _rehearsals(first: str) -> list[Callable[[], None]]:
    """Those that the window needs unasked come first."""
    families = sorted(_EXAMPLES, key=lambda family: family != first)
    runs = [partial(_random_runs, _EXAMPLES[family]) for family in families]
    return [*runs, _crowded, _growth_in_a_random_environment, _least_costs, _connectivity, _periods]


def compile_all(first: str = USUAL_FAMILY) -> None:
    """In this process, beginning with the family `first`."""
    with jobs.running(jobs.current().inner()):
        for rehearse in _rehearsals(first):
            rehearse()


def load(family: str) -> None:
    """Bring a family's kernel into this process. Most of that time is numba's start, which any kernel serves for."""
    with jobs.running(jobs.current().inner()):
        _random_runs(_EXAMPLES.get(family, _EXAMPLES[USUAL_FAMILY]))
        _crowded()


def compile_missing(record: Path, first: str) -> None:
    """Wait while a process of low priority fills the cache, unless `record` shows it to be full. It can be cancelled.

    In this process the compiler would hold the GIL, and its own lock against any kernel that is needed meanwhile.
    """
    if is_complete(record):
        return
    process = multiprocessing.get_context("spawn").Process(target=_compile_apart, args=(record, first), daemon=True)
    process.start()
    try:
        while process.is_alive():
            jobs.check()
            process.join(0.05)
    finally:
        process.kill()
        process.join()


def is_complete(record: Path) -> bool:
    """Without importing numba."""
    try:
        kept = json.loads(record.read_text(encoding="utf-8"))
        paths = [Path(name) for names in kept["files"].values() for name in names]
        return kept["for"] == _circumstances() and all(path.exists() for path in paths)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def _circumstances() -> list[str]:
    """Machine code is made for one processor, and a home folder may be shared by several."""
    place = os.environ.get("NUMBA_CACHE_DIR", "")
    return [source_digest(), __file__, sys.version, metadata.version("numba"), platform.node(), place]


def _compile_apart(record: Path, first: str) -> None:
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in a terminal is for the window
    start_worker()
    with suppress(psutil.Error, OSError):
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS if sys.platform == "win32" else 19)
    from skerry.core.numerics.kernel_cache import files_in_use

    circumstances = _circumstances()
    compile_all(first)
    with suppress(OSError):
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps({"for": circumstances, "files": files_in_use()}), encoding="utf-8")
