"""Compiling the parts of a kernel that Python never calls."""

from collections.abc import Callable
from typing import Any

from skerry.core.numerics.randomness import compiled


def inner(function: Callable[..., Any], **more: bool) -> Callable[..., Any]:
    """`lean`, but with no entry from Python, which is slow to compile where there are many arrays to unpack."""
    return compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **more)


def inner_inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    return inner(function, forceinline=True)
