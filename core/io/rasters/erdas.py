"""Checks of an ERDAS Imagine file, made before GDAL sees it.

GDAL reads the missing part of a truncated one as zeros, and opens whatever file it names as its store of cells.
"""

import struct
from pathlib import Path

from skerry.core.errors import InputError, quoted

_ENTRY = struct.Struct("<6I64s32s")  # next, previous, parent, child, data, size of the data, name, type
_BLOCK = struct.Struct("<HIIHH")  # file, offset, size, whether it was written, compression
_BLOCKS_START = 22
_MOST_ENTRIES = 100_000
CUT_SHORT = "the file ends too early or is damaged; it may have been cut short"


def check_erdas(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:

        def piece(offset: int, length: int) -> bytes:
            if offset + length > size:
                raise InputError(CUT_SHORT)
            file.seek(offset)
            return file.read(length)

        header = int.from_bytes(piece(16, 4), "little")
        waiting, seen = [int.from_bytes(piece(header + 8, 4), "little")], {0}
        while waiting:
            at = waiting.pop()
            if at in seen:
                continue
            seen.add(at)
            if len(seen) > _MOST_ENTRIES:
                raise InputError(CUT_SHORT)
            following, _, _, child, data, length, name, kind = _ENTRY.unpack(piece(at, _ENTRY.size))
            waiting += [following, child]
            name, kind = name.split(b"\0")[0].lower(), kind.split(b"\0")[0].lower()
            if data + length > size:
                raise InputError(CUT_SHORT)
            if name.startswith(b"externalrasterdms") or kind == b"imgexternalraster":
                _check_store(path, piece(data, length))
            elif kind == b"edms_state" and _end_of_blocks(piece(data, length)) > size:
                raise InputError(CUT_SHORT)


def _end_of_blocks(record: bytes) -> int:
    count = min(int.from_bytes(record[14:18], "little"), max(0, len(record) - _BLOCKS_START) // _BLOCK.size)
    blocks = _BLOCK.iter_unpack(record[_BLOCKS_START : _BLOCKS_START + count * _BLOCK.size])
    return max((offset + length for _, offset, length, written, _ in blocks if written), default=0)


def _check_store(path: Path, record: bytes) -> None:
    """Large files keep their cells in an .ige file beside them."""
    length = int.from_bytes(record[:4], "little")
    name = record[8 : 8 + length].split(b"\0")[0].decode("latin-1")
    if (
        set(name) & set("/\\:")
        or not name.lower().endswith(".ige")
        or any(mark in record for mark in (b"../", b"..\\"))
    ):
        raise InputError(f"it keeps its cells in {quoted(name)}, and only an .ige file beside it is read")
    if not (path.with_name(name).is_file() or path.with_suffix(".ige").is_file()):
        raise InputError(f"it keeps its cells in {quoted(name)}, which is not beside it")
