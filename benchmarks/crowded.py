"""Whole commands on a crowded landscape, beside the plain dense NumPy that a scientist would write.

The landscape is `clustered/patches.csv` and `surveys.csv` under SKERRY_TEST_DATA, or else an invented one like it.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from benchmarks.common import Row, agree, seconds, timed, within
from benchmarks.window import opened, wait
from skerry.core import load
from skerry.core.editing.addresses import with_values
from skerry.core.io.gallery import resource
from skerry.gui.window import Window

SKERRY = Path(sys.executable).with_name("skerry")
HEADER = "patch,x (km),y (km),area (ha)"


def _write_patches(file: Path, patches: np.ndarray) -> Path:
    rows = np.column_stack([np.arange(1, len(patches) + 1), patches])
    np.savetxt(file, rows, ["%d", "%.3f", "%.3f", "%.5f"], ",", header=HEADER, comments="")
    return file


def _read_patches(file: Path) -> np.ndarray:
    return np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2, 3))


def _kernel(patches: np.ndarray) -> np.ndarray:
    kernel = np.exp(-cdist(patches[:, :2], patches[:, :2]))
    np.fill_diagonal(kernel, 0)
    return kernel


def _plain_solve(patches: np.ndarray) -> tuple[float, float]:
    """The capacity, and the total at equilibrium."""
    matrix, p, before = _kernel(patches) * np.outer(patches[:, 2], patches[:, 2]), np.ones(len(patches)), 0.0
    capacity = eigsh(matrix, 1, which="LA")[0][0]
    while np.abs(p - before).max() > 1e-9:
        pressure = matrix @ p
        before, p = p, pressure / (0.2 + pressure)
    return capacity, p.sum()


def _plain_runs(patches: np.ndarray, runs: int, y: float = 1.0) -> Iterator[np.ndarray]:
    """Each of 50 years of the incidence model, as [patch, run]."""
    area, random = patches[:, 2], np.random.default_rng(1)
    weights, hazard = (_kernel(patches) * area).astype("f4"), np.minimum(1, 0.2 / area).astype("f4")[:, None]
    weights[weights < 1e-25] = 0
    state = np.ones((len(area), runs), "f4")
    for _ in range(50):
        squares = (weights @ state) ** 2
        colonized = squares / (squares + y**2)
        chance = np.where(state > 0, 1 - hazard * (1 - colonized), colonized)
        state = (random.random(state.shape, "f4") < chance).astype("f4")
        yield state


@contextmanager
def _landscape() -> Iterator[tuple[Path, Path]]:
    """A folder to work in, and the one that holds the two tables."""
    with tempfile.TemporaryDirectory() as name:
        folder, given = Path(name), Path(os.environ.get("SKERRY_TEST_DATA", name), "clustered")
        if not given.exists():
            random, given = np.random.default_rng(1), folder
            places = random.normal(0, 11, (130, 2))[random.integers(130, size=4300)] + random.normal(0, 0.7, (4300, 2))
            patches = np.column_stack([places, random.lognormal(-2.3, 1.5, 4300).clip(0.001, 15)])
            _write_patches(folder / "patches.csv", patches)
            years = enumerate(list(_plain_runs(patches, 1, y=3))[-15:], 2001)
            lines = (f"{row},{year},{seen:.0f}" for year, state in years for row, seen in enumerate(state[:, 0], 1))
            (folder / "surveys.csv").write_text("\n".join(["patch,year,present", *lines]))
        yield folder, given


def _imported(folder: Path, table: Path, model: str, *more: Path | str) -> Path:
    file = folder / f"{table.stem}-{model}.skerry"
    words = ["import", table, "-o", file, "--model", model, "--mean-dispersal", "1km", *more]
    subprocess.run([SKERRY, *words], check=True, stdout=subprocess.DEVNULL)
    return file


def _command(file: Path, words: str, repeats: int = 1) -> tuple[float, Any]:
    name, *flags = words.split()
    return timed(lambda: json.loads(subprocess.check_output([SKERRY, name, file, *flags, "--json"])), repeats)


def commands() -> Iterator[Row]:
    with _landscape() as (folder, given):
        patches = _read_patches(given / "patches.csv")
        with threadpool_limits(2):
            solve, (capacity, total) = timed(partial(_plain_solve, patches), 1)
            batch, occupancy = timed(lambda: [state.mean() for state in _plain_runs(patches, 1000)][-1], 1)
        files = {model: _imported(folder, given / "patches.csv", model) for model in ("levins", "incidence")}
        for model, words, plain, most, figure, wanted, slack in (
            ("levins", "analyze", solve, 3, lambda out: out["threshold"]["value"], capacity, 1e-6),
            ("levins", "simulate --until 50", solve, 4, lambda out: sum(out["final"].values()), total, 0.02),
            ("levins", "rank", solve, 10, lambda out: out["threshold"]["value"], capacity, 1e-6),
            ("levins", "risk --until 50 --replicates 100", solve, 12, _final_total, total, 0.03),
            ("incidence", "rank", solve, 30, lambda out: len(out["patches"]), len(patches), 0),
            (
                "incidence",
                "risk --until 50 --replicates 1000",
                batch,
                0.6,
                _final_total,
                occupancy * len(patches),
                0.005,
            ),
        ):
            span, out = _command(files[model], words, 3 if most in (3, 4) else 1)
            agree(f"{model} {words}", abs(figure(out) / wanted - 1) <= slack)
            peer = f"plain {'solve' if plain == solve else 'runs'}: {seconds(plain)}"
            yield Row(
                f"`{model}`: `{words}`", seconds(span), peer, f"{span / plain:.2g}×", f"{most:g}×", span <= most * plain
            )


def _final_total(out: Any) -> float:
    return out["final_total"]["mean"]


KNOWN_RATES = {
    "e": 0.42, "x": 0.12, "y": 0.1, "b": 0.05, "c": 0.4, "regional_noise": 1.7, "colonization_form": "exponential",
}  # fmt: skip


def _with_known_rates(folder: Path, patches: np.ndarray) -> Path:
    """An incidence model with strong good and bad years, in which about a tenth of the patches are occupied."""
    rows = [
        {"id": str(number), "x": x, "y": y, "area": area, "initial": 0.1}
        for number, (x, y, area) in enumerate(patches.tolist(), 1)
    ]
    document = {"format": 3, "model": "incidence", "settings": KNOWN_RATES, "kernel": {"mean_distance": 1}}
    file = folder / "known.skerry"
    file.write_text(json.dumps(document | {"patches": rows}))
    return file


def advice() -> Iterator[Row]:
    """Default rankings and plans, which aim at survival and check themselves."""
    plan = "plan --each area=2*now --budget 20"
    with _landscape() as (folder, given):
        known = _with_known_rates(folder, _read_patches(given / "patches.csv"))
        surveyed = _imported(folder, given / "patches.csv", "incidence", "--surveys", given / "surveys.csv")
        fitted = folder / "fitted.skerry"
        _command(surveyed, f"fit --fit-distance --fit-noise -o {fitted}")
        for file, which in ((known, "known rates"), (fitted, "fitted rates")):
            for words, limit in (("rank", 15), (plan, 30)):
                span, out = _command(file, words)
                agree(f"{words} with {which}", out["check"]["clear"])
                yield within(f"`incidence` with {which}: `{words}`", span, limit)
    small = Path(str(resource("examples", "meadows.skerry")))
    for words in ("rank", "plan --each area=2*now --budget 2"):
        yield within(f"The meadows example: `{words}`", _command(small, words, 3)[0], 2)


def seasons() -> Iterator[Row]:
    """The verdict with its periodic orbit, where colonization comes in one quarter of the year."""
    with _landscape() as (folder, given):
        file = _imported(folder, given / "patches.csv", "levins")
        document = json.loads(file.read_text("utf-8"))
        document["settings"] |= {"period": 1, "colonization": "if(t < 0.25, 4, 0)"}
        file.write_text(json.dumps(document), "utf-8")
        span, out = _command(file, "analyze")
        agree("the seasonal verdict", out["verdict"] == "persists")
        yield within("`levins` with seasons: `analyze`", span, 30)


def fitting() -> Iterator[Row]:
    with _landscape() as (folder, given):
        file = _imported(folder, given / "patches.csv", "incidence", "--surveys", given / "surveys.csv")
        for words, limit in (("fit --fit-distance", 20), ("fit --fit-distance --choose", 60)):
            yield within(f"`incidence`: `{words}`, 15 surveys", _command(file, words)[0], limit)


def _cost(file: Path, words: str) -> tuple[float, float]:
    """Seconds, and the peak resident gigabytes."""
    name, *flags = words.split()
    began = time.perf_counter()
    with subprocess.Popen([SKERRY, name, file, *flags], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    agree(words, status == 0)
    return time.perf_counter() - began, usage.ru_maxrss / 1e6


def tenfold() -> Iterator[Row]:
    """Ten copies side by side, with their areas shuffled so that no two are alike."""
    with _landscape() as (folder, given):
        patches, random = _read_patches(given / "patches.csv"), np.random.default_rng(1)
        places, side = patches[:, :2], np.ptp(patches[:, :2], axis=0)
        copies = [np.column_stack([places + side * at, random.permutation(patches[:, 2])]) for at in np.ndindex(5, 2)]
        tables = given / "patches.csv", _write_patches(folder / "ten.csv", np.vstack(copies))
        for model, words in (("levins", "analyze"), ("incidence", "risk --until 50 --replicates 200")):
            small, large = (_cost(_imported(folder, table, model), words) for table in tables)
            ours, peer = (f"{seconds(span)}, {memory:.2f} GB" for span, memory in (large, small))
            ratios = np.divide(large, small)
            work = f"`{model}`: `{words}`, ten times the patches"
            yield Row(work, ours, f"once: {peer}", "{:.1f}×, {:.1f}×".format(*ratios), "15×", ratios.max() <= 15)


def _after_edit(window: Window, address: str, value: float) -> tuple[float, float]:
    """Seconds until the verdict and the map are painted, and until the first risk is."""
    live, began = window.live, time.perf_counter()
    window.document.attempt("Slide", lambda project: with_values(project, {address: value}))
    wait(lambda: live.current_motion and live.assessment)
    answered = time.perf_counter()
    wait(lambda: live.outlook)
    risked = time.perf_counter()
    live._risking.drop()  # refining it would take twenty seconds
    wait(lambda: live.settled and window.workers.idle)
    return answered - began, risked - began


def crowded_window() -> Iterator[Row]:
    with _landscape() as (folder, given):
        for model, colonization in (("levins", "settings/colonization"), ("incidence", "settings/y")):
            with opened(load(_imported(folder, given / "patches.csv", model))) as window:
                window.live.choose_picture("without-chance")
                for what, address, limit in (
                    ("colonization", colonization, 0.3),
                    ("dispersal", "kernel/mean_distance", 1.5),
                ):
                    times = [_after_edit(window, address, value) for value in (1.1, 0.9, 1.2, 0.8, 1.0)]
                    answer, risk = np.median(times, axis=0)
                    yield within(f"`{model}`: a new {what} to the verdict and the map", answer, limit)
                    yield within("… and to the first risk", risk, 2)
