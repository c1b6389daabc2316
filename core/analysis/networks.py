"""Semi-independent networks: groups of patches that exchange few migrants with the rest.

The leading eigenvalue of a real landscape describes its best cluster only. Each network has its own.
"""

from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.verdict import outcome_of
from skerry.core.arrays import Array
from skerry.core.editing.patches import cut_off
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.models.landscape_matrix import landscape_matrix
from skerry.core.models.system import System
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import strong_groups
from skerry.core.numerics.kernels import Decay
from skerry.core.parallel import run_chunks
from skerry.core.project.project import Project

WEAKEST = 0.05  # for the exponential kernel, a gap of three mean distances


@dataclass(frozen=True)
class Network:
    rows: Array
    threshold: float
    outcome: str
    total_alone: float


def split(system: System, weakest: float = WEAKEST) -> list[Array]:
    """The groups held together by links, in either direction, of at least this share of the strongest possible."""
    project, size = system.project, len(system.project.patches)
    if not 0 < weakest < 1:
        raise InputError("the weakest link that joins a network is a share, between 0 and 1")
    if system.family.link_field is None:
        return [np.arange(size)]
    with np.errstate(all="ignore"):
        rates = np.nan_to_num(system.values.link_profile()(system.initial[project.links.source]))
    decay = system.values.decay()
    strongest = 1.0 if decay else rates.max(initial=0)
    within = decay and Decay("range", decay.reach(weakest))
    strong = (rates >= weakest * strongest) & (rates > 0)
    joined = landscape_matrix(project, within, strong.astype(float), np.ones(size), np.zeros(size)).matrix
    target, source, _ = matrices.entries(joined)
    ends = np.concatenate([source, target]), np.concatenate([target, source])
    return strong_groups(matrices.assemble(size, *ends, np.ones(len(ends[0]))))


@dataclass(frozen=True)
class _Alone:
    project: Project

    def __call__(self, rows: Array) -> Network:
        system = system_of(cut_off(self.project, rows))
        return Network(rows, system.threshold.value, outcome_of(system), float(system.total(system.largest)))


def networks(system: System, weakest: float = WEAKEST) -> list[Network]:
    """Each as if the others were not there; the one that holds most first."""
    groups, found = split(system, weakest), list[Network]()
    for network in run_chunks(_Alone(system.project), groups, holds_gil=True):
        found.append(network)
        jobs.progress(len(found) / len(groups))
    return sorted(found, key=lambda network: (-network.total_alone, -network.threshold, -len(network.rows)))
