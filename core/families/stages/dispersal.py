"""The deterministic dispersal of stages. Numbers are [..., stage, patch]."""

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.families.stages.rates import Rates
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import strong_groups


class Dispersal:
    def __init__(self, rates: Rates) -> None:
        self.rates, self.links, self.count = rates, rates.project.links, len(rates.capacity)
        enough = rates.target_capacity
        welcome = np.divide(rates.capacity, enough, out=np.ones(self.count), where=enough > rates.capacity)
        self.link_rates = rates.link_rates * welcome[self.links.target]
        self.leaving = np.bincount(self.links.source, self.link_rates, self.count) + rates.lost
        self.is_idle = not self.leaving.any()
        self.by_density = (rates.dispersal_slope != 0) & (rates.leaving > 0)
        """The patches whose numbers change the share that leaves."""

    def _flow(self, link_rates: Array) -> Matrix:
        return matrices.assemble(self.count, self.links.target, self.links.source, link_rates, -self.leaving)

    @cached_property
    def flow(self) -> Matrix:
        """[to, from]: the change in each patch for one individual that disperses at the links' own rates."""
        return self._flow(self.link_rates)

    @cached_property
    def along_links(self) -> Matrix:
        """[to, from]: the arrivals alone."""
        return matrices.assemble(self.count, self.links.target, self.links.source, self.link_rates)

    def scale(self, totals: Array) -> Array:
        """[..., stage, patch]: what multiplies the links, with these totals [..., patch] after growth."""
        rates = self.rates
        share = np.clip(rates.leaving + rates.dispersal_slope * (totals - rates.capacity), 0, 1)[..., None, :]
        share = np.minimum(share * np.outer(rates.stage_dispersal, rates.dispersal_factor), 1)
        return share / np.where(rates.leaving > 0, rates.leaving, np.inf)

    @cached_property
    def rare_scale(self) -> Array:
        return self.scale(np.zeros(self.count))

    def moving(self, numbers: Array) -> Array:
        return numbers * (self.scale(numbers.sum(axis=-2)) if self.by_density.any() else self.rare_scale)

    def __call__(self, numbers: Array) -> Array:
        return _moved(self.flow, numbers, self.moving(numbers))

    @cached_property
    def group_of(self) -> Array:
        """For each patch, the number of its group of patches that reach each other while rare."""
        numbers = np.zeros(self.count, int)
        for number, rows in enumerate(strong_groups(matrices.scaled(self.flow, right=self.rare_scale.any(axis=0)))):
            numbers[rows] = number
        return numbers

    @cached_property
    def _flow_within(self) -> Matrix:
        return self._flow(self.link_rates * (self.group_of[self.links.source] == self.group_of[self.links.target]))

    def within_groups(self, numbers: Array) -> Array:
        """Of a rare population. Whoever leaves a group is lost, so that each grows at its own rate."""
        return _moved(self._flow_within, numbers, numbers * self.rare_scale)

    @cached_property
    def group_sums(self) -> matrices.Tally:
        return matrices.Tally(self.group_of, int(self.group_of.max(initial=-1)) + 1)

    def matrix(self, grown: Array, moving: Array) -> Matrix:
        """The slopes of a whole step, from those [patch, to, from] of the numbers after growth and of `moving`."""
        count, size = self.count, self.count * grown.shape[-1]
        if size <= matrices.DENSE_LIMIT:
            whole = np.einsum("qp,pij->iqjp", self.flow, moving) + np.einsum("qp,pij->iqjp", np.eye(count), grown)
            return whole.reshape(size, size)
        from scipy import sparse

        flows = sparse.kron(sparse.eye_array(grown.shape[-1]), sparse.csr_array(self.flow), format="csr")
        return sparse.csr_array(_by_patch(grown) + flows @ _by_patch(moving))

    def rare_matrix(self, grown: Array) -> Matrix:
        return self.matrix(grown, grown * self.rare_scale.T[:, :, None])


def _moved(flow: Matrix, numbers: Array, moving: Array) -> Array:
    if not numbers.size:
        return numbers
    change = matrices.apply(flow, moving.reshape(-1, numbers.shape[-1])).reshape(numbers.shape)
    return numbers + change


def _by_patch(blocks: Array) -> Matrix:
    """The sparse matrix that applies a block [patch, to, from] in each patch."""
    from scipy import sparse

    count, size = len(blocks), len(blocks) * blocks.shape[-1]
    patch, target, source = np.nonzero(blocks)
    places = (target * count + patch).astype(np.int32), (source * count + patch).astype(np.int32)
    return sparse.csr_array((blocks[patch, target, source], places), shape=(size, size))
