"""The errors that Skerry raises on purpose. Each message is one line, written for the user."""

from collections.abc import Iterable
from difflib import get_close_matches


class SkerryError(Exception):
    """Anything that Skerry can explain."""


class InputError(SkerryError):
    """A file, value or request is wrong. The message names the place and the cause."""


class TooLargeError(InputError):
    """A job was refused before it started, because it would not fit."""


class NumericalError(SkerryError):
    """A computation diverged or gave up, so there is no answer to show."""


class CancelledError(SkerryError):
    """The job was cancelled."""


def quoted(text: object, limit: int = 60) -> str:
    """Users' text as it stands in a message: in quotes, on one line and not too long."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text)[: limit + 1])
    return f"'{line}'" if len(line) <= limit else f"'{line[:limit]}…'"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else a short list."""
    names = list(known)
    if close := get_close_matches(word[:100], names[:2000], n=1):
        return f" (did you mean {quoted(close[0])}?)"
    return f" (known: {', '.join(quoted(name) for name in names)})" if 0 < len(names) <= 12 else ""


def listed(items: Iterable[object], limit: int = 5) -> str:
    """'A, B and C', or 'A, B and 7 more'."""
    names = [str(item) for item in items]
    if len(names) > limit:
        return f"{', '.join(names[:limit])} and {len(names) - limit:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, singular: str, plural: str = "") -> str:
    """'1 patch', '3 patches'."""
    return f"{count:,} {singular if count == 1 else plural or singular + ('es' if singular.endswith('ch') else 's')}"
