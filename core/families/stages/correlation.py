"""How far patches share their good and bad years."""

import hashlib
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.project.geometry import distances_for_weather
from skerry.core.system.values import Values

ROUNDING = 1e-9  # how far below 0 an eigenvalue of a valid matrix may be computed
MOST_PROJECTIONS = 200
_IMPOSSIBLE = "No real landscape could have these correlations between patches (the matrix has a negative eigenvalue). "


class Mixing(NamedTuple):
    matrix: Array | None = None
    """Independent normal deviates [run, patch] times this are correlated. None for independent patches."""
    warnings: tuple[str, ...] = ()


_known = Recent[tuple[bytes, str], Mixing](2)  # a trend makes a system for each step, all with the same correlations


def correlations_of(values: Values) -> Array | None:
    """None if the patches are independent."""
    project, reach = values.project, values.setting("noise_distance")
    size, table = len(project.patches), project.correlations
    if size < 2 or not (table or reach):
        return None
    jobs.require_memory(48.0 * size**2, "correlated noise", "set its distance to 0, or use fewer patches")
    if table:
        matrix = np.zeros((size, size))
        matrix[table.source, table.target] = matrix[table.target, table.source] = table.column("correlation").numbers
    else:
        with np.errstate(over="ignore"):
            decay = (distances_for_weather(project) / reach) ** values.setting("noise_power")
        matrix = values.setting("correlation") * np.exp(-(decay + decay.T) / 2)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def mixing_of(values: Values) -> Mixing:
    matrix, rules = correlations_of(values), values.setting("rules")
    if matrix is None:
        return Mixing()
    return _known.get((hashlib.blake2b(matrix.tobytes()).digest(), rules), lambda: _mixing(matrix, rules == "ramas"))


def _mixing(matrix: Array, gives_up: bool) -> Mixing:
    try:
        return Mixing(np.linalg.cholesky(matrix).T)
    except np.linalg.LinAlgError:
        pass
    if np.linalg.eigvalsh(matrix)[0] > -ROUNDING * len(matrix):  # valid, with some patches in perfect step
        return Mixing(_root(matrix))
    if gives_up:
        warning = "As in RAMAS, the patches vary independently instead, which usually understates the risk."
        return Mixing(None, (_IMPOSSIBLE + warning,))
    root = _root(nearest_correlations(matrix))
    change = np.abs(root.T @ root - matrix).max()
    return Mixing(root, (f"{_IMPOSSIBLE}The nearest valid ones are used, which differ by up to {change:.2g}.",))


def _root(matrix: Array) -> Array:
    """The symmetric one, which does not depend on how the eigenvectors come out; scaled to variances of 1."""
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=0)


def nearest_correlations(matrix: Array) -> Array:
    """In the Frobenius norm, by alternating projections with Dykstra's correction (Higham 2002)."""
    correction = np.zeros_like(matrix)
    for _ in range(MOST_PROJECTIONS):
        jobs.check()
        shifted = matrix - correction
        values, vectors = np.linalg.eigh(shifted)
        matrix = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, gap = matrix - shifted, np.abs(np.diag(matrix) - 1).max()
        np.fill_diagonal(matrix, 1.0)
        if gap < 1e-6:
            break
    return matrix
