"""Reading bytes and text as people save them, and writing files so that a failure loses nothing."""

import codecs
import ctypes
import errno
import os
import secrets
import shutil
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skerry.core.errors import InputError, TooLargeError, quoted
from skerry.core.io.code_pages import legacy_encoding

LARGEST_FILE = 2_000_000_000  # bytes
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EFBIG: "the disk has no room for a file this large",
    errno.EACCES: "permission is denied (is it read-only?)",
    errno.EROFS: "the disk is read-only",
    errno.ENOENT: "there is no such file or folder",
    errno.EISDIR: "it is a folder",
}
_READ_DATA, _OPEN_EXISTING, _SHARING_VIOLATION = 1, 3, 32  # of Windows
_PAUSES = (0.02, 0.05, 0.1, 0.2)  # seconds


def cause_of(error: OSError) -> str:
    if isinstance(error, PermissionError) and any(map(_is_held_open, filter(None, (error.filename, error.filename2)))):
        return "another program has it open (close it there, and try again)"
    return _CAUSES.get(error.errno or 0) or error.strerror or str(error)


def _is_held_open(path: str | Path) -> bool:
    """Windows refuses a file that Excel holds just as it does a read-only one. Asking for sole use tells them apart."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)  # Python 3.11's own CreateFile garbles accents
        kernel.CreateFileW.restype = ctypes.c_ssize_t
        handle = kernel.CreateFileW(str(path), _READ_DATA, 0, None, _OPEN_EXISTING, 0, None)
        if handle == -1:
            return ctypes.get_last_error() == _SHARING_VIOLATION
        kernel.CloseHandle(ctypes.c_ssize_t(handle))
    return False


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > LARGEST_FILE:
            raise TooLargeError(f"{path.name}: it has {size / 1e9:.1f} GB, and the limit is {LARGEST_FILE / 1e9:g} GB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}") from None


def decode(data: bytes, encoding: str = "") -> tuple[str, str]:
    """The text, with accents composed so that equal names match; and the encoding, if that had to be guessed."""
    certain = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if not certain and (head := data[:4000]).count(0) > len(head) / 4:
        certain = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return unicodedata.normalize("NFC", data.decode(certain or "utf-8")).lstrip("\ufeff"), ""
    except LookupError:
        raise InputError(f"there is no encoding {quoted(encoding)}") from None
    except UnicodeError as error:
        if certain:
            raise InputError(f"it is not valid {certain} text at byte {getattr(error, 'start', 0)}") from None
        lenient = data.decode("utf-8", "replace")
        damaged = lenient.count("\ufffd")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 2 * damaged:
            line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
            raise InputError(
                f"line {line}: it is UTF-8 but for a stray byte here; mend that, or name the encoding"
            ) from None
    guess = legacy_encoding(data)
    return unicodedata.normalize("NFC", data.decode(guess, "replace")), guess


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` only once it is whole and on disk."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "")
        if target.exists() and not target.is_file():
            raise OSError("it is not an ordinary file")
        scratch.touch(exist_ok=False)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            _move_patiently(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from None


def _move_patiently(source: Path, target: Path) -> None:
    """On Windows, virus scanners and cloud folders hold a new file open for a moment."""
    for pause in _PAUSES:
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(encoding, "backslashreplace"))
