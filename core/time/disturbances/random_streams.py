"""Random numbers that belong to a run, a purpose and a count, whatever else is drawn and however runs are chunked.

So variants of a project meet the same weather and the same catastrophes: common random numbers.
"""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.sampler import Batch

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def _mixed(keys: Array, counts: Any) -> Array:
    """The number at place `counts` in the SplitMix64 sequence (Steele, Lea and Flood) that starts at each key."""
    with np.errstate(over="ignore"):
        z = keys + (np.asarray(counts).astype(np.uint64) + np.uint64(1)) * _STRIDE
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def labels_of(names: Iterable[str]) -> Array:
    """A number for each name, the same on every machine."""
    digests = (hashlib.blake2b(name.encode(errors="surrogatepass"), digest_size=8).digest() for name in names)
    return np.array([int.from_bytes(digest, "little") for digest in digests], np.uint64)


def keys_of(batch: Batch) -> Array:
    """One for each run."""
    numbered = batch.first is not None
    seed = np.random.SeedSequence(batch.seed.entropy) if numbered else batch.seed
    return _mixed(seed.generate_state(5, np.uint64)[-1:], (batch.first or 0) + np.arange(batch.count))


def streams(keys: Array, labels: Array) -> Array:
    """A key [run, label] for each purpose in each run."""
    return _mixed(keys[:, None], labels)


def uniform(keys: Array, counts: Any) -> Array:
    """Each stream's draw of this number, strictly between 0 and 1."""
    return ((_mixed(keys, counts) >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52


class StepDraws(np.random.Generator):
    """A generator for one step of some runs, whose uniform and normal numbers [run, column] are theirs by right.

    Environmental noise and the turnover of patches are drawn so. Counts of births and deaths come from the shared
    generator, since how many numbers they use up depends on the state.
    """

    def __init__(self, shared: np.random.Generator, keys: Array, step: int, patches: Array) -> None:
        super().__init__(shared.bit_generator)
        self.keys, self.patches, self.calls = _mixed(keys, step), patches, 0

    def _is_by_run(self, size: Any) -> bool:
        return np.shape(size) == (2,) and size[0] == len(self.keys)

    def random(self, size: Any = None) -> Any:  # type: ignore[override]
        if not self._is_by_run(size):
            return super().random(size)
        self.calls += 1
        by_patch = size[1] == len(self.patches) and size[1] > 1
        return uniform(_mixed(self.keys, self.calls)[:, None], self.patches if by_patch else np.arange(size[1]))

    def standard_normal(self, size: Any = None) -> Any:  # type: ignore[override]
        from scipy.special import ndtri

        return ndtri(self.random(size)) if self._is_by_run(size) else super().standard_normal(size)


def normals_in(generator: np.random.Generator, count: int, rows: Array) -> Array:
    """Standard normal numbers [run, patch] for only these patches. From `StepDraws`, each has its own by right."""
    if not isinstance(generator, StepDraws):
        return generator.standard_normal((count, len(rows)))
    from scipy.special import ndtri

    generator.calls += 1
    return ndtri(uniform(_mixed(generator.keys, generator.calls)[:, None], generator.patches[rows]))
