"""Read the results that RAMAS stored after a model."""

import math
from itertools import accumulate

from skerry.core.io.importing.ramas.contents import RamasModel
from skerry.core.io.importing.ramas.lines import Lines
from skerry.core.project.stored import StoredResults

HEADING = "Simulation results"


def read_results(file: Lines, model: RamasModel, fingerprint: str) -> StoredResults | None:
    """None if the file has none. Those of single populations and stages are passed over."""
    start, steps = file.find(HEADING, model.last_line), model.settings.duration
    if start is None or not steps:
        return None
    date = file.line(start)[len(HEADING) :].strip()
    runs = file.whole(file.heading("replications").split()[0], "the number of runs")
    if not runs:
        return None
    _go_to(file, "Pop. ALL")
    mean, sd, _, _ = file.rows(steps, 4, "the total at a step").T
    file.heading("Pop.")  # or else the results are those of another duration
    _go_to(file, "Min.")
    minima = file.rows(runs, 3, "the extremes of a run")[:, 0]
    file.heading("Time to cross")
    end = file.find("Final stage abundances", file.at) or file.at + 1
    bins = min(end - file.at - 1, math.ceil(steps / model.bin_width))
    fallen = accumulate(file.rows(bins, 2, "the crossings of the thresholds", high=runs)[:, 0].tolist())
    times = [float(min(steps, model.bin_width * (number + 1))) for number in range(bins)]
    return StoredResults(
        program="RAMAS",
        date=date,
        fingerprint=fingerprint,
        mean=tuple(mean.tolist()),
        sd=tuple(sd.tolist()),
        minima=tuple(minima.tolist()),
        threshold=model.threshold,
        crossings=tuple(zip(times, fallen, strict=True)),
    )


def _go_to(file: Lines, heading: str) -> None:
    file.line(file.find(heading, file.at) or len(file) + 1)
