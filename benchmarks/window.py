"""How quickly the real window answers, with four views open. Each time includes painting."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks.common import Row, meadows, scattered, seconds, timed, with_neighbours, within
from skerry.core.editing.patches import add_patches, move_patches
from skerry.core.editing.slots import Slot
from skerry.core.families import FAMILIES
from skerry.core.io.gallery import FIRST, example, resource
from skerry.core.project.project import Project
from skerry.core.tables import Table
from skerry.gui.app import prepare_application
from skerry.gui.panels.result_table import ResultTable
from skerry.gui.window import Window
from skerry.gui.workspace.arrangement import LAYOUTS

_LAUNCH = """
import os, sys
from skerry.cli.main import main
from skerry.gui.plots import view
view.paint_layers = lambda *_: os._exit(0)
main([])
"""

_FIRST_RISK = """
import os, sys, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from benchmarks.window import FIRST, example, opened, wait
from skerry.gui.warming import Warming
with opened(example(FIRST)) as window:
    if sys.argv[1] == "idle":
        warming = Warming(window)
        wait(lambda: warming.loaded and window.workers.idle)
    began = time.perf_counter()
    window.document.open(example("sea-otters"))
    wait(lambda: window.live.outlook)
    print(time.perf_counter() - began)
"""


def wait(ready: Callable[[], object]) -> None:
    while not ready():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    QApplication.processEvents()


@contextmanager
def opened(project: Project) -> Iterator[Window]:
    prepare_application()
    window = Window(project)
    window.workspace.arrange(LAYOUTS["four"].arrangement)
    window.resize(1366, 768)
    window.show()
    wait(lambda: window.live.settled and window.workers.idle)
    yield window
    window.leave()
    window.deleteLater()


def launch() -> Iterator[Row]:
    span = timed(lambda: subprocess.run([sys.executable, "-c", _LAUNCH], check=True), 5)[0]
    yield within("Launch to a drawn example", span, 1.5)
    for name in (FIRST, "allee-two"):
        command = [Path(sys.executable).with_name("skerry"), "analyze", resource("examples", f"{name}.skerry")]
        yield within(
            f"`skerry analyze` on {name}",
            timed(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL), 5)[0],
            1,
        )


def first_compile() -> Iterator[Row]:
    """From opening the sea otters to their first risk, each time with an empty cache of kernels."""

    def first_risk(when: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            empty = os.environ | {"NUMBA_CACHE_DIR": folder, "SKERRY_HOME": folder}
            return float(subprocess.check_output([sys.executable, "-c", _FIRST_RISK, when], env=empty))

    row = within("First risk of a new installation, once the window has been idle", first_risk("idle"), 2)
    yield replace(row, peer=f"at once: {seconds(first_risk('at once'))}")


def sorting() -> Iterator[Row]:
    rows, random = 100_000, np.random.default_rng(1)
    names = [f"Ängö meadow {number}" for number in random.permutation(rows)]
    numbers = random.lognormal(0, 3, rows)

    def with_gaps(cells: list[object]) -> list[object]:
        return [None if row % 50 == 7 else cell for row, cell in enumerate(cells)]

    kinds = {"a number": [numbers, with_gaps(numbers.tolist())], "text": [names, with_gaps([*names])]}
    with opened(example(FIRST)) as window:
        view = ResultTable(window.document)
        view.resize(600, 700)
        view.show()

        def stall(column: int, order: Qt.SortOrder) -> float:
            return timed(lambda: (view.sortByColumn(column, order), QApplication.processEvents()))[0]

        for kind, (whole, gappy) in kinds.items():
            view.show_table(Table("Rows", {"Whole": whole, "With gaps": gappy}))
            longest = max(stall(column, order) for column in (0, 1) for order in Qt.SortOrder)
            yield within(f"Longest stall in sorting 100,000 rows by {kind}", longest, 0.1)
        view.close()


def sliders() -> Iterator[Row]:
    for name, family in FAMILIES.items():
        project = scattered(name, 20, area=np.linspace(0.5, 2, 20))
        project = with_neighbours(project, 4, 0.3) if family.link_field and not family.uses_kernel else project
        project, parameter = Slot("patch", family.patch_fields[0].name, tuple(range(20))).to_parameter(project)
        with opened(project) as window:
            slider, steps = window.parameters.rows[parameter].slider, count(400, 5)

            def slide() -> None:
                slider.setValue(next(steps))  # noqa: B023
                wait(lambda: window.live.current_motion)

            yield within(f"Slider to four redrawn views, 20 patches, `{name}`", timed(slide, 31)[0], 0.033)


def big_landscape() -> Iterator[Row]:
    with opened(with_neighbours(scattered("ceiling", 5000, growth=np.linspace(0.7, 0.95, 5000)), 15, 0.15)) as window:
        canvas, document, turn = window.canvas, window.document, count()

        def frame(act: Callable[[], object], repeats: int = 31) -> float:
            return timed(lambda: (act(), QApplication.processEvents()), repeats)[0]

        def pan() -> None:
            canvas.camera.centre = canvas.camera.centre + 0.1
            canvas.look()

        size = "5,000 patches and 75,000 links"
        yield within(f"Pan, {size}", frame(pan), 1 / 30)
        yield within("Zoom", frame(lambda: canvas.zoom(1.05)), 1 / 30)
        canvas.fit()
        edits = [
            lambda project: Slot("link", "rate", (7,)).write(project, 0.02 + 1e-4 * next(turn)),
            lambda project: move_patches(project, [3], np.array([0.1, 0.1])),
            lambda project: add_patches(project, np.array([[next(turn), 3.0]])),
        ]
        yield within(
            "Edit (slowest of link, move and add)",
            max(frame(partial(document.attempt, "Edit", edit), 7) for edit in edits),
            0.1,
        )
        yield within("Undo", frame(document.undo, 7), 0.1)
        wait(lambda: window.live.settled)
        bar = window.matrix.grid.verticalScrollBar()
        yield within("Scrolling the matrix", frame(lambda: bar.setValue(bar.value() + 40)), 1 / 30)


def _watched(window: Window, command: str, cancel_after: float, **texts: str) -> tuple[float, float, float]:
    """Run a study in place of the matrix. Gives its time, the longest stall, and how long cancelling took."""
    panel, beats = window.panel_of(command), [time.perf_counter()]
    window.workspace.arrange(LAYOUTS["four"].arrangement.replacing("matrix", window.workspace.name_of(panel)))
    panel.choose(command)
    for name, text in texts.items():
        panel.forms[command].inputs[name].setText(text)
    QApplication.processEvents()
    heart = QTimer(interval=5)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start()
    beats[0] = time.perf_counter()
    panel.run()
    wait(lambda: not panel.lane.busy or time.perf_counter() - beats[0] > cancel_after)
    ended = time.perf_counter()
    panel.lane.cancel()
    wait(lambda: not panel.lane.threads)
    stopped = time.perf_counter()
    heart.stop()
    return ended - beats[0], float(np.diff(beats).max()), stopped - ended


def during_jobs() -> Iterator[Row]:
    with opened(example("sea-otters")) as window:
        _watched(window, "risk", 60, replicates="10")
        span = np.median([_watched(window, "risk", 60, until="100", replicates="10000")[0] for _ in range(3)])
        yield within("10,000 sea-otter runs to t = 100, into the window", float(span), 1)
    found = {}
    for label, project, command, texts in (
        ("risk", example("sea-otters"), "risk", {"replicates": "1000000"}),
        ("continuation", example("source-sink"), "sweep", {}),
        ("parameter map", example("meadows"), "grid", {"points": "200"}),
        ("uncertainty", example("oryx-life-history"), "uncertainty", {"samples": "20000"}),
        ("ranking 4,000 patches", meadows(4000), "rank", {}),
    ):
        with opened(project) as window:
            found[label] = _watched(window, command, 2.5, **texts)
    for what, column, limit in (
        ("Longest stall in five kinds of job", 1, 0.1),
        ("Slowest Cancel, until the thread has ended", 2, 0.2),
    ):
        worst = max(found, key=lambda label, column=column: found[label][column])
        yield replace(within(what, found[worst][column], limit), result=worst)
