"""Keeps an error in one of our overrides of a Qt method from crashing the process.

On Python 3.11, PySide6 6.10 to 6.12 can segfault when an exception leaves an override that Qt called
from within another call. So none may leave: each is caught here, and reported from the event loop.
"""

import sys
from collections.abc import Callable
from functools import partial, wraps
from types import FunctionType
from typing import Any

from PySide6.QtCore import QTimer


def guard_overrides() -> None:
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("skerry.gui")]
    for module in modules:
        for kind in list(vars(module).values()):
            if isinstance(kind, type) and kind.__module__ == module.__name__:
                qt_bases = [base for base in kind.__mro__ if base.__module__.startswith("PySide6")]
                for name, method in list(vars(kind).items()):
                    overrides = not name.startswith("_") and any(name in vars(base) for base in qt_bases)
                    if overrides and isinstance(method, FunctionType) and not hasattr(method, "__wrapped__"):
                        setattr(kind, name, _guarded(method))


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Exception as error:
            QTimer.singleShot(0, partial(sys.excepthook, type(error), error, error.__traceback__))
            return None

    return call
