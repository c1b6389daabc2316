"""The groups of patches that reach each other, and which of them send to which."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import routes, strong_groups
from skerry.core.project.dates import rows_of
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.values.cycle import endless


class PatchGroups(NamedTuple):
    group_of: Array
    """The number of each variable's group."""
    depths: Array
    """For each group, the most groups that lie upstream of it in a row."""


def groups_of_patches(linear: LinearModel) -> PatchGroups:
    project, patch_of = linear.management.own_project, linear.model.base.layout.patch_of
    # Such events join patches that no migrant does, or leave a patch empty for a part of the cycle.
    joining = (event.count_patches == "all" or event.kind == "lose" for event in endless(project))
    # A restart opens routes that the long run's matrices do not show.
    if any(joining) or linear.feels_restarts or (patch_of < 0).any():
        return PatchGroups(np.zeros(linear.size, int), np.zeros(1, int))

    targets, sources = _possible_routes(linear)
    groups = strong_groups(matrices.assemble(len(project.patches), targets, sources, np.ones(len(targets))))
    numbers = np.zeros(len(project.patches), int)
    for number, patches in enumerate(groups):
        numbers[patches] = number

    between = numbers[targets] != numbers[sources]
    downstream, upstream = numbers[targets[between]], numbers[sources[between]]
    depths = np.zeros(len(groups), int)
    while (depths[downstream] <= depths[upstream]).any():
        np.maximum.at(depths, downstream, depths[upstream] + 1)
    return PatchGroups(numbers[patch_of], depths)


def _possible_routes(linear: LinearModel) -> Array:
    """The patches [target or source, route] between which anybody may ever pass.

    A route too many only joins two groups, but one too few would pass off immigrants as growth.
    The matrices alone may miss one, since they do not know all that mates and spells bring about.
    So every link and every translocation counts as well.
    """
    project, patch_of = linear.management.own_project, linear.model.base.layout.patch_of
    found = []
    for matrix in (linear.used, linear.model.at(linear.cycle.since).connections()):
        rows, columns, values = matrices.entries(routes(matrix))
        found.append(np.array([patch_of[rows], patch_of[columns]])[:, values != 0])
    for event in endless(project):
        if event.kind == "translocate":
            sources = rows_of(project, event.patches)
            found.append(np.array([np.full(len(sources), project.patches.row(event.to)), sources]))

    pairs = np.unique(np.hstack(found), axis=1)
    ever_present = np.isin(pairs, patch_of[linear.group_of >= 0]).all(axis=0)
    return pairs[:, ever_present]
