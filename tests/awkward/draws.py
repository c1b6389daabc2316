"""The random choices that all families share: sizes, scales and networks."""

import math

import numpy as np

from tests.awkward.curves import rounded


class Draws:
    def __init__(self, seed):
        self.generator = np.random.default_rng(seed)

    def chance(self, probability):
        return bool(self.generator.random() < probability)

    def between(self, low, high):
        return rounded(self.generator.uniform(low, high))

    def spread(self, low, high):
        """Uniform in the logarithm."""
        return rounded(math.exp(self.generator.uniform(math.log(low), math.log(high))))

    def whole(self, low, high):
        return int(self.generator.integers(low, high + 1))

    def pick(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def weighted(self, weights):
        chances = np.array(list(weights.values()), float)
        return list(weights)[self.generator.choice(len(chances), p=chances / chances.sum())]

    def size(self):
        return self.whole(*self.weighted({(1, 3): 50, (4, 8): 30, (9, 40): 20}))

    def scales(self, size, lowest):
        """Equal, within a factor of 10, or up to 10⁵ apart."""
        base, ratio = self.spread(lowest, 100 * lowest), self.pick(1, 10, 10, 1e5)
        return [rounded(base * self.spread(1, ratio)) for _ in range(size)]

    def margin(self):
        """A factor on either side of 1, often close to it."""
        return math.exp(self.pick(-1, 1) * self.spread(2e-3, 2))

    def start(self, scales):
        """The project's own start, with some patches empty."""
        level, empty = self.pick(1, 1, 0.5, 0.05), self.pick(0, 0, 0.5)
        return [0.0 if self.chance(empty) else rounded(level * scale * self.between(0.3, 0.99)) for scale in scales]

    def network(self, size):
        """Pairs of source and target, in order of source."""
        every = [(i, j) for i in range(size) for j in range(size)]
        chain, half = [(i, i + 1) for i in range(size - 1)], size // 2
        loop, star = [*chain, (size - 1, 0)], [(0, i) for i in range(size)]
        sparse = [every[row] for row in np.flatnonzero(self.generator.random(size**2) < 2 / size)]
        blocks = [(i, j) for i, j in both_ways(chain + sparse) if (i < half) == (j < half)]
        dense = every if size <= 8 else both_ways(sparse + loop)
        pairs = self.pick(
            chain, loop, both_ways(loop), both_ways(loop), star, both_ways(star), sparse, dense, dense,
            [*blocks, (0, size - 1)],
        )  # fmt: skip
        return sorted({(i, j) for i, j in pairs if i != j})

    def shares(self, pairs, totals):
        """Unequal shares of the links, which sum to a little under each source's total."""
        weights, sums = [self.spread(0.05, 1) for _ in pairs], np.zeros(len(totals))
        for (source, _), weight in zip(pairs, weights, strict=True):
            sums[source] += weight
        return [
            0.999 * totals[source] * weight / sums[source] for (source, _), weight in zip(pairs, weights, strict=True)
        ]


def both_ways(pairs):
    return sorted({*pairs, *((j, i) for i, j in pairs)})
