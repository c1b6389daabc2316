"""Semi-independent networks: groups of patches that exchange few migrants with the rest.

The leading eigenvalue of a real landscape describes its best cluster only. Each network has its own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.analysis.verdict import Outcome, held_state, outcome_of
from skerry.core.arrays import Array
from skerry.core.editing.patches import cut_off
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.families.common.landscape_matrix import landscape_matrix
from skerry.core.numerics import matrices
from skerry.core.parallel import run_all
from skerry.core.project.project import Project
from skerry.core.system.system import System

EXCHANGE = 0.05
FAINT = 1e-3  # a link this much weaker than the strongest possible joins nothing


@dataclass(frozen=True)
class Network:
    rows: Array
    threshold: float
    outcome: Outcome
    total_alone: float


def _exchanges(system: System) -> sparse.csr_array:
    """The migrants between each pair of patches, both ways together, up to a common factor."""
    project, size = system.project, len(system.project.patches)
    with np.errstate(all="ignore"):
        densities = system.layout.per_patch(system.initial)[project.links.source]
        rates = np.nan_to_num(system.values.link_profile()(densities), posinf=0)
    flows = landscape_matrix(project, system.values.decay(), rates, np.ones(size), np.zeros(size)).matrix
    target, source, strength = matrices.entries(flows)
    sizes = np.nan_to_num(system.values.patch(system.family.size_field), nan=1.0)
    kept = strength >= FAINT * (1.0 if project.kernel else strength.max(initial=0))
    weights = strength * sizes[source] * (sizes[target] if project.kernel else 1.0)
    one_way = sparse.csr_array((weights[kept], (target[kept], source[kept])), shape=(size, size))
    return one_way + one_way.T


def split(system: System, exchange: float = EXCHANGE) -> list[Array]:
    """Groups of which none shares more than `exchange` of its migrants with any one other.

    From single patches, each group that does joins the one that it shares most with, until none does.
    A rule on gaps alone would leave a crowded landscape in one piece.
    """
    from scipy.sparse.csgraph import connected_components

    size = len(system.project.patches)
    if not 0 < exchange < 1:
        raise InputError("the exchange between networks is a share, between 0 and 1")
    if system.family.link_field is None:
        return [np.arange(size)]
    flows, labels = _exchanges(system), np.arange(size)
    while True:
        jobs.check()
        outside = flows - sparse.diags_array(flows.diagonal())
        joining = np.flatnonzero(outside.max(axis=1).toarray() > exchange * flows.sum(axis=1))
        if not len(joining):
            return [np.flatnonzero(labels == label) for label in range(flows.shape[0])]
        joins = sparse.csr_array((np.ones(len(joining)), (joining, outside.argmax(axis=1)[joining])), shape=flows.shape)
        count, merged = connected_components(joins, directed=False)
        members = sparse.csr_array((np.ones(len(merged)), (np.arange(len(merged)), merged)), shape=(len(merged), count))
        flows, labels = (members.T @ flows @ members).tocsr(), merged[labels]


@dataclass(frozen=True)
class _Alone:
    project: Project

    def __call__(self, rows: Array) -> Network:
        system = system_of(cut_off(self.project, rows))
        return Network(rows, system.threshold.value, outcome_of(system), float(system.total(held_state(system))))


def networks(system: System, exchange: float = EXCHANGE) -> list[Network]:
    """Each as if the others were not there; the one that holds most first."""
    found = run_all(_Alone(system.project), split(system, exchange), holds_gil=True)
    return sorted(found, key=lambda network: (-network.total_alone, -network.threshold, -len(network.rows)))
