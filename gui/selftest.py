"""`skerry selftest`: drives the real window through what an installation could have broken."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication

from skerry.core import jobs
from skerry.core.errors import SkerryError
from skerry.core.families import system_of
from skerry.core.io.exporting.drawing import FORMATS
from skerry.core.io.exporting.export import export
from skerry.core.io.exporting.report import write_report
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.gallery import FIRST, example
from skerry.core.io.rasters.rebuild import rebuild
from skerry.core.io.rasters.source import source_of
from skerry.core.parallel import run_on_processes
from skerry.core.project.geometry import distance_matrix
from skerry.gui.app import prepare_application
from skerry.gui.dialogs.exporting import ExportDialog
from skerry.gui.window import Window

PATIENCE = 120.0  # seconds for each step


def run_selftest() -> list[str]:
    """The checks that passed. Raises at the first that does not."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["SKERRY_HOME"] = scratch  # leave the user's settings and recovery files alone
        prepare_application()
        window = Window(example(FIRST))
        window.show()
        try:
            return [passed for check in _CHECKS for passed in check(window, Path(scratch))]
        finally:
            window.leave()


def _wait(ready: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not ready() and time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.005)


def _expect(holds: object, what: str) -> str:
    if not holds:
        raise SkerryError(f"the self-test failed: {what}")
    return what


def _threshold(window: Window) -> float:
    live = window.live
    _wait(lambda: live.settled)
    return live.assessment.verdict.threshold.value if live.assessment else -1.0


def _is_written(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 2000


def _examples(window: Window, scratch: Path) -> Iterator[str]:
    is_right = abs(_threshold(window) - 1.2694742) < 1e-6
    yield _expect(is_right and window.trajectory.view.figure, f"the oryx example opens ({QApplication.platformName()})")

    window.document.open(example("sea-otters-noise"))
    risk = window.panel_of("risk")
    window.open_study("risk", run=True)
    _wait(lambda: not risk.lane.busy)
    yield _expect(risk.shown and risk.shown[0].data["replicates"] == 2000, "the compiled simulation runs")
    window.document.open(example(FIRST))  # or the import would ask whether to save that result


def _gis_files(window: Window, scratch: Path) -> Iterator[str]:
    # Two squares of 0.01° on the equator, 0.02° apart: 123.09 ha each, and 2.224 km between their centres.
    squares = [[[[x, 0], [x + 0.01, 0], [x + 0.01, 0.01], [x, 0.01], [x, 0]]] for x in (0, 0.02)]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": rings}}
        for rings in squares
    ]
    path = scratch / "squares.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    importing = window.exchange.open_import((path,))
    importing.set_option("mean_dispersal", "2.224 km")
    _wait(lambda: importing.result_ or importing.problem.text())
    _expect(importing.result_, f"importing GeoJSON. {importing.problem.text()}")
    importing.submit()
    yield _expect(abs(_threshold(window) / 123.09**2 - 0.36788) < 1e-3, "a GeoJSON file imports")

    path = scratch / "squares.gpkg"
    export(system_of(window.document.project), path)
    yield _expect(_is_written(path), "a GeoPackage exports")

    woods = example("invented-woods")
    again = rebuild(woods, source_of(woods)).project  # reads its GeoTIFF
    same_areas = again.patches.column("area").values() == woods.patches.column("area").values()
    same_costs = np.allclose(distance_matrix(again), distance_matrix(woods))
    yield _expect(same_areas and same_costs, "a raster gives its patches and least-cost distances")


def _pages(window: Window, scratch: Path) -> Iterator[str]:
    window.show_view("trajectory")
    window.live.choose_picture("forecast")
    _wait(lambda: window.live.settled)
    yield _expect(window.live.forecast, "a forecast is drawn")
    for form in FORMATS:
        assert window.trajectory.view.figure
        path = scratch / f"figure.{form}"
        ExportDialog(window, window.trajectory.view.figure, window.exchange.in_dialog).save(path)
        _wait(lambda: not window.exchange.in_dialog.busy)
        yield _expect(_is_written(path), f"a figure exports as {form.upper()}")

    path = scratch / "report.pdf"
    write_report(Facts(system_of(example(FIRST))), path, ["verdict", "methods"])
    yield _expect(_is_written(path), "a report is written as PDF")

    window.show_help("tutorial.md")
    yield _expect(window.manual and window.manual.page == "tutorial.md", "the manual opens")


def _processes(window: Window, scratch: Path) -> Iterator[str]:
    with jobs.running(jobs.Job()):
        yield _expect(list(run_on_processes(2, abs, [-1, -2])) == [1, 2], "worker processes start")


_CHECKS = (_examples, _gis_files, _pages, _processes)
