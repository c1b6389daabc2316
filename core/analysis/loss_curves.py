"""What is left as more and more patches are lost."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skerry.core.analysis.measures import Measure
from skerry.core.analysis.priorities import Ranking, measured
from skerry.core.analysis.simulate import check_seed
from skerry.core.arrays import Array
from skerry.core.editing.patches import cut_off
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.parallel import run_all
from skerry.core.project.project import Project
from skerry.core.system.capabilities import MatrixThreshold
from skerry.core.system.system import System


@dataclass(frozen=True)
class _Keeping:
    project: Project
    measure: Measure

    def __call__(self, rows: Array) -> float:
        return measured(cut_off(self.project, rows), self.measure)


def _value_within(perron: Perron, rows: Array) -> float:
    rest = matrices.block(perron.matrix, rows)
    return Perron(rest, symmetric=perron.symmetric, guess=perron.dominant_vector()[rows]).value


def loss_curves(system: System, ranking: Ranking, seed: int) -> tuple[Array, dict[str, Array]]:
    """The numbers of patches lost, and the measure as the best, the worst or random ones go first."""
    size, best = len(system.project.patches), ranking.order
    cheap = size <= (1000 if ranking.measure.kind == "threshold" else 300)
    quick = system.autonomous and ranking.measure.kind in ("threshold", "total")
    lost = np.unique(np.linspace(0, size - 1, 25 if cheap and quick else 9).round().astype(int))
    check_seed(seed)
    generator = np.random.default_rng(seed)
    orders = [
        best,
        best[::-1],
        *(generator.permutation(size) for _ in range(10 if size <= 300 and quick else 2)),
    ]
    kept = [np.sort(order[count:]) for order in orders for count in lost]
    distinct = {rows.tobytes(): rows for rows in kept}
    if MatrixThreshold.of(system) and ranking.measure.kind == "threshold":
        variables = [system.layout.variables_in(rows) for rows in distinct.values()]
        values = run_all(partial(_value_within, system.perron), variables, holds_gil=size <= 1000)
    else:
        values = run_all(_Keeping(system.project, ranking.measure), list(distinct.values()), holds_gil=True)
    value_of = dict(zip(distinct, values, strict=True))
    table = np.reshape([value_of[rows.tobytes()] for rows in kept], (len(orders), -1))
    return lost, {
        "best first": table[0],
        "worst first": table[1],
        f"at random (mean of {len(orders) - 2})": table[2:].mean(axis=0),
    }
