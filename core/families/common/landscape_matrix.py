"""The matrix of a dispersal kernel with the drawn links laid over it."""

from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics import matrices
from skerry.core.numerics.kernels import Decay, KernelMatrix, kernel_matrix
from skerry.core.project.project import Project
from skerry.core.system.family import Field

CONNECTION = Field(
    "rate", "Connection", 1.0,
    "Stands in for the kernel's value from one patch to the other. 0 is a barrier.", "k", stand_in=True,
)  # fmt: skip
_IN_USE = WeakValueDictionary[Any, KernelMatrix]()
"""The seasons and states of one model mostly share their matrix, which takes seconds on a large landscape."""


def landscape_matrix(project: Project, decay: Decay | None, rates: Array, weight: Array, own: Array) -> KernelMatrix:
    """weight_i · k_ij · weight_j, where a link replaces the kernel and `own` is k on the diagonal."""
    patches, links = project.patches, project.links
    numbers = (patches.x, patches.y, links.source, links.target, rates, weight, own)
    key = (decay, project.distances, project.units, patches.origin, *(array.tobytes() for array in numbers))
    matrix = _IN_USE.get(key)
    if matrix is None:
        matrix = _IN_USE.setdefault(key, _computed(project, decay, rates, weight, own))
    return matrix


def _computed(project: Project, decay: Decay | None, rates: Array, weight: Array, own: Array) -> KernelMatrix:
    links, size = project.links, len(weight)
    values = weight[links.target] * weight[links.source] * rates
    reverse = links.find(links.target, links.source)
    symmetric = bool((reverse >= 0).all()) and np.array_equal(rates, rates[reverse])
    if decay is None:
        return KernelMatrix(matrices.assemble(size, links.target, links.source, values, own * weight**2), symmetric)
    kernel = kernel_matrix(project, decay, weight)
    if not len(links) and not own.any():
        return kernel
    matrix = matrices.replacing(kernel.matrix, links.target, links.source, values, own * weight**2)
    return replace(kernel, matrix=matrix, symmetric=symmetric and kernel.symmetric)


def kernel_notes(project: Project, kernel: KernelMatrix) -> list[str]:
    if not kernel.cut_error:
        return []
    return [
        f"Pairs more than {kernel.cut_at:.4g} {project.distance_unit} apart are left out, "
        f"which lowers the leading eigenvalue by at most {kernel.cut_error:.2g}."
    ]
