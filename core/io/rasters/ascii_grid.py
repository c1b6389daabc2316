"""A check of an ASCII grid's cells. GDAL reads any word as 0, and ignores cells beyond those that the header counts."""

import re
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
            if not found and _HEADER.match(line):
                continue
            words = line.split()
            found += len(words)
            wrong = [word for word in set(words) if not _CELL.fullmatch(word)] if line.translate(None, _PLAIN) else []
            if wrong:
                raise InputError(f"line {number}: {quoted(min(wrong).decode('latin-1'), 20)} is not a number")
    if found != cells:
        cause = "it may have been cut short" if found < cells else "ncols or nrows is wrong"
        raise InputError(f"it has {found:,} cells, and its header says {cells:,}: {cause}")
