"""A RAMAS model's matrices, with survival and fecundity told apart."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.io.importing.ramas.contents import RamasModel
from skerry.core.io.importing.ramas.landscape import distinct

SLIGHT = 1e-5  # an excess of survival that comes from rounding


@dataclass(frozen=True)
class VitalRates:
    """One pair of a stage matrix and a matrix of SDs, with the populations that use it."""

    name: str
    rows: tuple[int, ...]
    survival: Array
    fecundity: Array
    survival_sd: Array
    fecundity_sd: Array
    excessive: Array
    """The stages whose survivals sum to more than 1 in the file."""


def vital_rates(model: RamasModel) -> list[VitalRates]:
    """The commonest comes first. A stage matrix that no population uses is kept too."""
    used = [(each.matrix, each.sd_matrix) for each in model.populations]
    pairs = [pair for pair, _ in Counter(used).most_common()]
    idle = set(range(len(model.means))) - {mean for mean, _ in pairs}
    pairs += [(mean, pairs[0][1]) for mean in sorted(idle)]
    uses = Counter(mean for mean, _ in pairs)
    names = [model.means[mean].name + f" with {model.sds[sd].name}" * (uses[mean] > 1) for mean, sd in pairs]
    names = distinct([name.replace("/", "-").replace("@", "at").strip() for name in names], "Matrix")
    return [
        _split(model, name, pair, tuple(row for row, own in enumerate(used) if own == pair))
        for name, pair in zip(names, pairs, strict=True)
    ]


def _split(model: RamasModel, name: str, pair: tuple[int, int], rows: tuple[int, ...]) -> VitalRates:
    mean, sd, share = model.means[pair[0]].values, model.sds[pair[1]].values, model.constraints
    sums = (mean * share).sum(axis=0)
    kept = 1 / np.where(sums > 1 + 1e-12, sums, 1)
    if model.settings.ignores_constraints:  # the growth stays as it is, and the excess is born
        share, kept = share * kept, np.ones_like(kept)
    sd = sd * (mean > 0)
    return VitalRates(
        name, rows, np.minimum(mean * share * kept, 1), mean * (1 - share), np.minimum(sd * share, 1), sd * (1 - share),
        sums > 1 + SLIGHT,
    )  # fmt: skip
