"""Which links matter most. The migrants that took a link that is cut still leave, and are lost."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skerry.core.analysis.measures import Measure
from skerry.core.analysis.priorities import measured
from skerry.core.analysis.survival.variants import Cutting
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.parallel import run_all
from skerry.core.project.project import Project
from skerry.core.system.system import System

LINKS_LISTED = 200
LINK_ENDS = 2000
LINKS_SOLVED = 60  # links up to which the model is solved again without each


def rank_links(system: System) -> dict[str, Array]:
    """The links that carry most of the threshold value, kernel pairs included, with the value without each."""
    perron, patch_of, count = system.perron, system.layout.patch_of, len(system.layout.patches)
    left, right, group = perron.vectors
    # A link carries no more than either of its ends, and the leading ones lie among the leading patches.
    rows = np.sort(np.argsort(-perron.contributions, kind="stable")[:LINK_ENDS])
    into, out_of, rate = matrices.entries(matrices.block(perron.matrix, rows))
    into, out_of = rows[into], rows[out_of]
    carried = left[into] * rate * right[out_of] * (group[into] == group[out_of])
    kept = (patch_of[into] != patch_of[out_of]) & (patch_of[into] >= 0) & (patch_of[out_of] >= 0)
    if system.layout.one_per_patch and kept.sum() > LINKS_LISTED:
        kept &= carried >= np.partition(carried[kept], -LINKS_LISTED)[-LINKS_LISTED]
    into, out_of = into[kept], out_of[kept]
    # A link between two patches has an entry for each class that takes it.
    pairs, link_of = np.unique(patch_of[into] * count + patch_of[out_of], return_inverse=True)
    target, source = np.divmod(pairs, count)
    share = np.bincount(link_of, carried[kept], len(pairs))
    top = np.argsort(-share, kind="stable")[:LINKS_LISTED]
    cuts = [(into[link_of == link], out_of[link_of == link]) for link in top[: _links_cut(system.size)]]
    without = np.full(len(top), np.nan)
    without[: len(cuts)] = run_all(partial(_without_entries, perron.matrix, right), cuts, holds_gil=system.size <= 1000)
    elasticity = share[top] / (abs(perron.value) or np.nan)
    return {
        "source": source[top],
        "target": target[top],
        "contribution": share[top],
        "elasticity": elasticity,
        "without": without,
    }


def _without_entries(matrix: Matrix, vector: Array, entries: tuple[Array, Array]) -> float:
    return Perron(matrices.replacing(matrix, *entries, np.zeros(len(entries[0]))), guess=vector).value


def _links_cut(variables: int) -> int:
    """For how many links an eigenvalue without each is affordable."""
    if variables <= 300:
        return LINKS_LISTED
    return 10 if variables <= 5000 else 0


@dataclass(frozen=True)
class _WithoutLink:
    project: Project
    measure: Measure

    def __call__(self, ends: Array) -> float:
        cut = Cutting(source=int(ends[0]), target=int(ends[1]))
        return measured(cut(self.project), self.measure)


def link_losses(system: System, measure: Measure, source: Array, target: Array) -> Array:
    """The loss in the measure as each of these links is cut in turn."""
    values = run_all(_WithoutLink(system.project, measure), list(np.column_stack([source, target])), holds_gil=True)
    return measure(system) - np.array(values)
