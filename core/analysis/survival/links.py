"""What cutting each drawn link would do to the outcome of the random model."""

from dataclasses import dataclass

import numpy as np

from skerry.core.analysis.survival.outcomes import Yardstick
from skerry.core.analysis.survival.paired import PairedRuns, Purpose
from skerry.core.analysis.survival.variants import Cutting, unchanged
from skerry.core.arrays import Array

USUAL_WORK, MOST_WORK = 0.4e6, 1e6
FEWEST_RUNS, MOST_RUNS = 300, 1000


@dataclass(frozen=True)
class LinkHarms:
    """The most harmful first."""

    ends: Array
    """[link, (source, target)]"""
    harms: Array
    errors: Array

    @property
    def clearly_harmful(self) -> Array:
        return self.ends[self.harms > self.errors]


def link_harms(paired: PairedRuns, yardstick: Yardstick) -> LinkHarms | None:
    """None if there are no links, or more than can be afforded."""
    links = paired.system.project.links
    if not len(links) or paired.work(FEWEST_RUNS) * (len(links) + 1) > MOST_WORK:
        return None
    ends = np.column_stack([links.source, links.target])
    runs = paired.affordable_runs(len(links) + 1, USUAL_WORK, FEWEST_RUNS, MOST_RUNS)
    base, *cut = paired.outcomes([unchanged, *(Cutting(*each) for each in ends.tolist())], runs, Purpose.CHOOSING)
    harms, errors = np.array([yardstick.gain(each, base) for each in cut]).T
    order = np.argsort(-np.nan_to_num(harms, nan=-np.inf), kind="stable")
    return LinkHarms(ends[order], harms[order], errors[order])
