"""Compiling kernels, and the random numbers that they use."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.kernel_cache import fix_location, keep_by_source


def compiled(function: Callable[..., Any], **more: bool) -> Callable[..., Any]:
    """Compile on first use, without the GIL, and keep the machine code on disk if there is anywhere to keep it."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", **more}
    fix_location(function)
    try:
        kernel = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no writable folder
        return numba.njit(**options)(function)
    keep_by_source(kernel, options)
    return kernel


def lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, for code that allocates nothing. Counting references to arrays would double its time."""
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    return compiled(function, _nrt=False, forceinline=True)


def seed_words(seed: np.random.SeedSequence) -> Array:
    return seed.generate_state(4, np.uint64)


@inlined
def uniform(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any, Any]:
    """A number in [0, 1) and the next state, by xoshiro256+ (Blackman and Vigna).

    The state is four scalars, which stay in registers; NumPy's generator costs a call through a pointer.
    """
    value = np.int64((a + d) >> np.uint64(11)) * 2.0**-53
    shifted = b << np.uint64(17)
    c ^= a
    d ^= b
    return value, a ^ d, b ^ c, c ^ shifted, (d << np.uint64(45)) | (d >> np.uint64(19))
