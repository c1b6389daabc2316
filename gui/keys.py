"""Keys as each system has them. They are written as on Windows and Linux; on macOS, Qt reads Ctrl as Command."""

import sys

from PySide6.QtCore import QKeyCombination, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence

MAC = sys.platform == "darwin"
_ON_MAC = {
    "Ctrl+Space": "Ctrl+Return",  # Spotlight takes it
    "Ctrl+M": "Ctrl+Shift+M",  # it minimizes the window
    "Ins": "Ctrl+Shift+N",  # there is no such key
    "Del; Backspace": "Backspace; Del",  # the key marked "delete" is Backspace, and menus show the first
    **{f"Alt+{digit}": f"Ctrl+Alt+{digit}" for digit in range(10)},  # Option with a digit types a character
}


def sequences(keys: str) -> list[QKeySequence]:
    """Several are separated by "; "."""
    return QKeySequence.listFromString(_ON_MAC.get(keys, keys) if MAC else keys)


def named(keys: str) -> str:
    """The first of them, as the user knows it."""
    return sequences(keys)[0].toString(QKeySequence.SequenceFormat.NativeText)


def pressed(event: QKeyEvent, keys: str) -> bool:
    modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
    return QKeySequence(QKeyCombination(modifiers, event.keyCombination().key())) in sequences(keys)


def control() -> str:
    """The name of the key that Qt calls Ctrl."""
    return "Command" if MAC else "Ctrl"
