"""Dispersal in random runs."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.stages.fates import cut_to
from skerry.core.families.stages.rates import Rates

UNFELT = 1.000001e-6  # under RAMAS's rules, a link up to this rate moves nobody
NOWHERE = -1  # the target of those who are lost on the way


class _Block(NamedTuple):
    """Patches with about as many links each, padded with links of rate 0."""

    sources: Array
    targets: Array
    rates: Array
    """[source, link], as are `targets`."""


class Moves:
    def __init__(self, rates: Rates, variation: float, *, whole: bool) -> None:
        """`variation` is the CV of each link. Without `whole`, the mean numbers move."""
        self.rates, self.variation, self.whole = rates, variation, whole
        self.stages = np.flatnonzero(rates.stage_dispersal)
        links = rates.project.links
        felt = rates.link_rates > (UNFELT if rates.rules == "ramas" else 0)
        self.unfelt = int(np.count_nonzero(rates.link_rates[~felt]))
        source = np.concatenate([links.source, np.arange(len(rates.lost))])
        target = np.concatenate([links.target, np.full(len(rates.lost), NOWHERE)])
        shares, used = (
            np.concatenate([rates.link_rates, rates.lost]),
            np.flatnonzero(np.append(felt, rates.lost > 1e-12)),
        )
        used = used[np.argsort(source[used], kind="stable")]
        sources, firsts, degrees = np.unique(source[used], return_index=True, return_counts=True)
        self.blocks = []
        sizes = np.ceil(np.log2(degrees))
        for size in np.unique(sizes) if len(self.stages) else ():
            these = sizes == size
            places, last = np.arange(degrees[these].max()), degrees[these, None] - 1
            rows = used[firsts[these, None] + np.minimum(places, last)]
            self.blocks.append(_Block(sources[these], target[rows], shares[rows] * (places <= last)))
        self.draws = len(self.stages) * sum(block.rates.size for block in self.blocks)
        """The most that one run makes in a step."""

    def disperse(self, grid: Array, capacity: Array, generator: np.random.Generator) -> None:
        """From all patches at once. It changes `grid[run, stage, patch]`; `capacity` is [run, patch]."""
        arrivals = []
        for block in self.blocks:
            totals = grid[:, :, block.sources].sum(axis=1)
            runs, rows = np.nonzero(totals)
            shares = self._shares(block, runs, rows, totals[runs, rows], capacity, generator)
            place = runs[:, None], self.stages, block.sources[rows, None]
            counts = grid[place]
            movers = self._movers(counts, shares, generator)
            grid[place] = np.maximum(counts - movers.sum(axis=-1), 0)
            cells, stages, links = np.nonzero(movers * (block.targets[rows, None] != NOWHERE))
            targets = runs[cells], self.stages[stages], block.targets[rows[cells], links]
            arrivals.append((np.ravel_multi_index(targets, grid.shape), movers[cells, stages, links].astype(float)))
        for variables, numbers in arrivals:
            np.add.at(grid.reshape(-1), variables, numbers)

    def _shares(
        self, block: _Block, runs: Array, rows: Array, totals: Array, capacity: Array, generator: np.random.Generator
    ) -> Array:
        """[cell, stage, link]"""
        rates, patches, links = self.rates, block.sources[rows], block.rates[rows]
        if self.variation:
            links = links * np.maximum(1 + self.variation * generator.standard_normal(links.size), 0).reshape(
                links.shape
            )
        base = links.sum(axis=1)
        leaving = np.clip(base + rates.dispersal_slope[patches] * (totals - capacity[runs, patches]), 0, 1)
        by_stage = np.minimum(
            np.outer(leaving * rates.dispersal_factor[patches], rates.stage_dispersal[self.stages]), 1
        )
        links = links / np.maximum(base, 1e-300)[:, None]
        if rates.target_capacity.any():
            targets = block.targets[rows]
            room, needed = capacity[runs[:, None], targets], rates.target_capacity[targets] * (targets != NOWHERE)
            links = links * np.divide(room, needed, out=np.ones(room.shape), where=room < needed)
        return np.minimum(by_stage[:, :, None] * links[:, None, :], 1)

    def _movers(self, counts: Array, shares: Array, generator: np.random.Generator) -> Array:
        if not self.whole:
            return counts[..., None] * shares
        there = counts.astype(np.int64)
        if self.rates.rules == "standard":
            staying = np.maximum(1 - shares.sum(axis=-1, keepdims=True), 0)
            # Staying comes first, since NumPy stops as soon as nobody is left.
            return generator.multinomial(there, np.concatenate([staying, shares], axis=-1))[..., 1:]
        movers = generator.binomial(there[..., None], shares)
        wanted = movers.sum(axis=-1)
        over = wanted > there
        if over.any():
            # Rounding could still send more than there are, and then the last links go short.
            sent = np.cumsum(cut_to(movers[over], counts[over][:, None], wanted[over][:, None]), axis=-1)
            movers[over] = np.diff(np.minimum(sent, counts[over][:, None]), axis=-1, prepend=0)
        return movers
