"""What has been read already, so that a preview which tries the import after every change reads each file once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Memory: TypeAlias = dict[Hashable, tuple[Hashable, Any]]
"""For each source and reader, the latest reading and what it depended on."""
_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


@contextmanager
def remembering(memory: Memory) -> Iterator[None]:
    token = _memory.set(memory)
    try:
        yield
    finally:
        _memory.reset(token)


def recalled(source: Path | str, reader: Hashable, options: Hashable, read: Callable[[], T]) -> T:
    """The result of `read`, which is called again only if the file or the options have changed. Do not alter it."""
    memory = _memory.get()
    if memory is None:
        return read()
    state = options, _stamp(source)
    known = memory.get((source, reader))
    if known is None or known[0] != state:
        known = memory[source, reader] = state, read()
    result: T = known[1]
    return result


def _stamp(source: Path | str) -> tuple[int, int] | None:
    if isinstance(source, Path):
        with suppress(OSError):
            status = source.stat()
            return status.st_mtime_ns, status.st_size
    return None
