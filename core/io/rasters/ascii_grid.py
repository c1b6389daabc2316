"""A check of an ASCII grid. GDAL reads a word as 0 and 1.200.000 as 1.2, and ignores any cells that are left over."""

import re
from contextlib import suppress
from pathlib import Path

from skerry.core import jobs
from skerry.core.errors import InputError, quoted

_HEADER = re.compile(rb"\s*(ncols|nrows|[xy]ll|cellsize|d[xy]|nodata)", re.IGNORECASE)
_CELL = re.compile(rb"[-+]?((\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|nan|NaN|inf)|null")
_PLAIN = b"0123456789.-+ \t\r\n\x1a"


def check_ascii_grid(path: Path, cells: int) -> None:
    found = 0
    with path.open(encoding="latin-1") as file:
        for number, text in enumerate(file, 1):
            jobs.check()
            line = text.encode("latin-1").rstrip(b"\x1a")  # DOS ends a file so
            words = line.split()
            if not found and _HEADER.match(line):
                _check_numbers({b" ".join(words[1:])}, number)
                continue
            found += len(words)
            if line.translate(None, _PLAIN) or not _are_numbers(words):
                _check_numbers(set(words), number)
    if found != cells:
        cause = "it may have been cut short" if found < cells else "ncols or nrows is wrong"
        raise InputError(f"it has {found:,} cells, and its header says {cells:,}: {cause}")


def _are_numbers(words: list[bytes]) -> bool:
    """Several times faster than the pattern."""
    with suppress(ValueError):
        sum(map(float, set(words)))
        return True
    return False


def _check_numbers(words: set[bytes], line: int) -> None:
    wrong = [word for word in words if not _CELL.fullmatch(word)]
    if wrong:
        raise InputError(f"line {line}: {quoted(min(wrong).decode('latin-1'), 20)} is not a number")
