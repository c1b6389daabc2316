"""A small memory of recent results, and `functools.cached_property` without its lock.

Before Python 3.12 that lock is shared by all instances of a class, so one long computation would block
every other thread that asks any other object for the same property.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, compute: Any) -> None:
            self.compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.compute.__name__, self.compute(instance))


Key = TypeVar("Key")
Result = TypeVar("Result")


class Recent(Generic[Key, Result]):
    """Remembers about the last `size` results. Threads may share it, and a pickled copy starts empty."""

    def __init__(self, size: int) -> None:
        self.size, self._new, self._old = size, dict[Key, Result](), dict[Key, Result]()

    def get(self, key: Key, compute: Callable[[], Result]) -> Result:
        found = self._new.get(key)
        if found is None:
            found = self._old.get(key)
            found = compute() if found is None else found
            if len(self._new) >= self.size:
                self._new, self._old = {}, self._new
            self._new[key] = found
        return found

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Recent, (self.size,)


__all__ = ["Recent", "cached_property"]
