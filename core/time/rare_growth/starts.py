"""Where a small population begins when it is followed through steps that are not linear."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.project import Project
from skerry.core.time.disturbances.random_streams import labels_of
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.values.cycle import endless

MOST_ALONE = 8  # starts in a single patch
MOST_VARIABLES = 3000  # over all the starts of one kind
UNEVENNESS = 2.0  # the standard deviation of the logarithms of the numbers


class Starts(NamedTuple):
    structures: Array
    """[start, variable]. Only the proportions within a start matter."""
    everywhere: range
    """The starts that occupy every patch."""


def starts_of(linear: LinearModel, *, uneven: int) -> Starts:
    """One start will do, unless an event takes from some by the count of others.

    Those others can then keep a thriving patch empty for good, so the start decides the growth.
    An even start and up to so many `uneven` ones are then tried too, and the leading patches alone.
    """
    everywhere, alone = [linear.start * linear.units], list[Array]()
    if _counts_others(linear.management.own_project):
        affordable = MOST_VARIABLES // linear.size
        everywhere += [np.ones(linear.size), *_uneven(linear, min(uneven, affordable))]
        alone = _leading_patches(linear, min(MOST_ALONE, affordable))
    structures = np.array(everywhere + alone) * linear.model.present(linear.cycle.since)
    return Starts(structures, range(len(everywhere)))


def _uneven(linear: LinearModel, count: int) -> Array:
    """[start, variable]. The numbers follow from the variables' names, so the order of listing changes nothing."""
    if not count:
        return np.zeros((0, linear.size))
    labels = labels_of(linear.model.base.names).tolist()
    return np.transpose([np.random.default_rng(label).lognormal(0, UNEVENNESS, count) for label in labels])


def _counts_others(project: Project) -> bool:
    """Whether an endless event goes by a count that includes other patches or stages than those that it acts on."""
    return any("all" in (event.count_patches, event.count_classes) for event in endless(project))


def _leading_patches(linear: LinearModel, count: int) -> list[Array]:
    """Masks of the variables of each of the patches that gain most in a step."""
    layout = linear.model.base.layout
    gains = layout.per_patch(linear.mean @ np.ones(linear.size))
    existing = np.unique(layout.patch_of[(linear.group_of >= 0) & (layout.patch_of >= 0)])
    leading = existing[np.argsort(-gains[existing], kind="stable")]
    return [layout.patch_of == patch for patch in leading[:count]]
