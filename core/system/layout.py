"""What each variable of a state stands for: patches by classes, and then pools."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property


@dataclass(frozen=True)
class Layout:
    """A state is the last axis of an array: the first class in every patch, then the next class, then the pools."""

    patches: tuple[str, ...]
    classes: tuple[str, ...] = ()
    """Stages or species. Empty if the model knows only one kind of individual."""
    pool: str = ""
    """The name of a place outside the patches, with one variable for each class. Totals leave it out."""

    @cached_property
    def depth(self) -> int:
        """The variables in each patch."""
        return len(self.classes) or 1

    @cached_property
    def pools(self) -> tuple[str, ...]:
        return self._names_in([self.pool]) if self.pool else ()

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._names_in(self.patches) + self.pools

    @property
    def size(self) -> int:
        return self._in_patches + len(self.pools)

    @cached_property
    def one_per_patch(self) -> bool:
        """Whether variable i is patch i."""
        return self.depth == 1 and not self.pool

    @cached_property
    def patch_of(self) -> Array:
        """The patch of each variable, or -1 in a pool."""
        return np.concatenate([np.tile(np.arange(len(self.patches)), self.depth), np.full(len(self.pools), -1)])

    @cached_property
    def class_of(self) -> Array:
        return np.concatenate([np.repeat(np.arange(self.depth), len(self.patches)), np.arange(len(self.pools))])

    def grid(self, x: Array) -> Array:
        """The variables in patches, as [..., class, patch]."""
        return x[..., : self._in_patches].reshape(*x.shape[:-1], self.depth, len(self.patches))

    def pooled(self, x: Array) -> Array:
        return x[..., self._in_patches :]

    def per_patch(self, x: Array) -> Array:
        return x if self.one_per_patch else self.grid(x).sum(axis=-2)

    def total(self, x: Array) -> Array:
        return self.per_patch(x).sum(axis=-1)

    def spread(self, by_patch: Array | float, pools: float = 0.0) -> Array:
        """Each patch's value for every one of its variables. A single number is for all, pools included."""
        values = np.asarray(by_patch)
        if self.one_per_patch or not values.ndim:
            return values
        rest = np.full((*values.shape[:-1], len(self.pools)), pools, values.dtype)
        return np.concatenate([np.tile(values, self.depth), rest], axis=-1)

    def variables_in(self, rows: Sequence[int] | Array) -> Array:
        """The variables of these patches, in ascending order."""
        return np.flatnonzero(np.isin(self.patch_of, rows))

    @cached_property
    def _in_patches(self) -> int:
        return self.depth * len(self.patches)

    def _names_in(self, places: Sequence[str]) -> tuple[str, ...]:
        if not self.classes:
            return tuple(places)
        return tuple(f"{name}/{place}" for name in self.classes for place in places)
