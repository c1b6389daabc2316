"""The shares that leave a patch may sum to at most 1, at every time and density."""

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, quoted
from skerry.core.formula import claims
from skerry.core.formula.algebra import ZERO, total
from skerry.core.formula.bounds import Interval
from skerry.core.formula.profile import Profile
from skerry.core.project.project import Project

MOST = 1 + 1e-9  # a sum of shares that is 1, but for rounding


def links_by_source(project: Project) -> list[Array]:
    source = project.links.source
    return np.split(
        np.argsort(source, kind="stable"), np.cumsum(np.bincount(source, minlength=len(project.patches)))[:-1]
    )


def sum_of_bounds(project: Project, share: Profile, stay: Profile, n: Interval, t: Interval) -> Array:
    """A quick bound on each patch's sum, which is too high if its shares peak in different places."""
    source, size = project.links.source, len(project.patches)
    low, high = (np.broadcast_to(end, size) for end in n)
    with np.errstate(all="ignore"):
        leaving = share.bounds((low[source], high[source]), t)[1]
        return np.bincount(source, leaving, size) + np.maximum(stay.bounds((low, high), t)[1], 0)


def check_sums(project: Project, share: Profile, stay: Profile, n: Interval, t: Interval) -> list[str]:
    """Refuse a sum above 1, and give the places that bounds could not settle. `n` is each patch's range."""
    suspects = rows_where(~(sum_of_bounds(project, share, stay, n, t) <= MOST))
    if not len(suspects):
        return []
    links, trees = links_by_source(project), [ZERO] * len(project.patches)
    for row in suspects:
        trees[row] = total([stay.tree(row), *map(share.tree, links[row])])
    sums = Profile.of(trees)
    found = claims.within(sums, -np.inf, MOST, n, t)
    if found.fails.any():
        row = int(found.fails.argmax())
        with np.errstate(all="ignore"):
            value = sums(**found.point(row))[row]
        raise InputError(
            f"patch {quoted(project.patches.ids[row])}: its shares sum to {value:.6g}{found.witness(row)}, "
            "and may sum to at most 1"
        )
    return [f"the shares of patch {quoted(project.patches.ids[row])}" for row in rows_where(found.unknown)]
