"""Numba's files of machine code, with our own rule for when they are out of date.

Numba looks only at a kernel's own file, and so misses a change in a helper or a constant from another. In a frozen
program it looks only at the executable, so that two programs sharing the kernels would each discard the other's.
"""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba.core.caching import IndexDataCacheFile
from numba.extending import is_jitted

_kept: list[Any] = []


class _Files(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        """The code first, under a name of its own, and then the index.

        Numba does it the other way round and reuses names, so a process that is ended in between, or one that reads
        then, pairs the new index with old code.
        """
        name = self._data_name(int(_digest(repr((self._source_stamp, self._version, key)).encode())[:12], 16))
        with suppress(OSError):  # a full disk costs only a compilation next time
            self._save_data(name, data)
            index = self._load_index() | {key: name}
            self._save_index(index)
            prefix = self._index_name.removesuffix("nbi")
            for path in Path(self._cache_path).glob("*.nbc"):
                if path.name.startswith(prefix) and path.name not in index.values():
                    path.unlink()

    def paths(self) -> list[Path]:
        return [Path(self._cache_path, name) for name in (self._index_name, *self._load_index().values())]


def fix_location(function: Any) -> None:
    """PyInstaller gives code a relative file name, so numba would keep one cache for each working folder.

    No file of the new name exists, which makes numba use the user's cache folder and leave the program's alone.
    """
    code = function.__code__
    if getattr(sys, "frozen", False) and not Path(code.co_filename).is_absolute():
        function.__code__ = code.replace(co_filename=str(Path.home() / ".frozen" / code.co_filename))


def keep_by_source(kernel: Any, options: dict[str, Any]) -> None:
    """For a kernel that numba caches, before its first call."""
    cache = kernel._cache
    stamp = _digest(repr(options).encode(), *_ingredients(sys.modules[kernel.py_func.__module__], set()))
    cache._cache_file = _Files(cache.cache_path, cache._impl.filename_base, stamp)
    try:
        cache._cache_file._load_index()
    except (ImportError, AttributeError):  # an index from another version names types that have since moved
        cache.flush()
    _kept.append(kernel)


def files_in_use() -> dict[str, list[str]]:
    """By module, the files of the kernels that this process has compiled or loaded."""
    files: dict[str, list[str]] = {}
    for kernel in _kept:
        if kernel.signatures:
            files.setdefault(kernel.py_func.__module__, []).extend(map(str, kernel._cache._cache_file.paths()))
    return files


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _ingredients(module: ModuleType, seen: set[str]) -> Iterator[bytes]:
    """Its source, and whatever it has imported that numba would build into machine code."""
    if module.__name__ in seen:
        return
    seen.add(module.__name__)
    yield Path(module.__file__ or "").with_suffix(".py").read_bytes()
    for name, value in sorted(vars(module).items()):
        if is_jitted(value):
            yield from _ingredients(sys.modules[value.py_func.__module__], seen)
        elif isinstance(value, ModuleType) and _has_kernels(value):
            yield from _ingredients(value, seen)
        elif isinstance(value, type) and issubclass(value, tuple):
            yield repr((name, getattr(value, "_fields", ()))).encode()
        elif name.isupper() and _is_numeric(value):
            yield repr((name, value.tolist() if isinstance(value, np.ndarray) else value)).encode()


def _has_kernels(module: ModuleType) -> bool:
    return module.__name__.startswith("skerry.") and any(map(is_jitted, vars(module).values()))


def _is_numeric(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_numeric, value))
    return isinstance(value, int | float | np.number | np.ndarray)
