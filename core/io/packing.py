"""Figures, tables and their arrays as one short text. Only the listed kinds of plain data can be unpacked.

The text is base64 of zlib of a JSON tree, a zero byte, and the bytes of the arrays. So nan and infinity survive, no
digit is lost, and damage fails the checksum.
"""

import base64
import json
import zlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from skerry.core import tables
from skerry.core.errors import InputError
from skerry.core.figures import figure, landscape

MOST_BYTES = 64_000_000  # unpacked
_NUMERIC = "biufc"
_KINDS: dict[str, Any] = {
    name: kind
    for module in (figure, landscape, tables)
    for name, kind in vars(module).items()
    if is_dataclass(kind) and kind.__module__ == module.__name__
}


def pack(value: Any) -> str:
    """Raises InputError for what is too large, or is not plain data."""
    buffer = bytearray()
    whole = json.dumps(_tree(value, buffer), separators=(",", ":")).encode() + b"\0" + buffer
    if len(whole) > MOST_BYTES:
        raise InputError("it is too large")
    return base64.b64encode(zlib.compress(whole)).decode()


def unpack(text: str) -> Any:
    try:
        stream = zlib.decompressobj()
        tree, _, buffer = stream.decompress(base64.b64decode(text), MOST_BYTES + 1).partition(b"\0")
        if not stream.eof:
            raise ValueError("cut short")
        return _value(json.loads(tree), buffer)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error):
        raise InputError("it is damaged, or comes from a newer Skerry") from None


def _tree(value: Any, buffer: bytearray) -> Any:
    """Whatever JSON lacks becomes an object with one key, which names its kind."""

    def stored(data: bytes) -> list[int]:
        buffer.extend(data)
        return [len(buffer) - len(data), len(buffer)]

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_tree(item, buffer) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _tree(list(value), buffer)}
    if isinstance(value, dict):
        return {"dict": [_tree(list(pair), buffer) for pair in value.items()]}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, bytes):
        return {"bytes": stored(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind in _NUMERIC:
        return {"array": [value.dtype.str, value.shape, *stored(value.tobytes())]}
    if isinstance(value, np.ndarray):
        return {"objects": _tree(value.tolist(), buffer)}
    name = type(value).__name__
    if _KINDS.get(name) is not type(value):
        raise InputError(f"a {name} cannot be saved")
    return {name: {field.name: _tree(getattr(value, field.name), buffer) for field in fields(value)}}


def _value(tree: Any, buffer: bytes) -> Any:
    if isinstance(tree, list):
        return [_value(item, buffer) for item in tree]
    if not isinstance(tree, dict):
        return tree
    [(kind, content)] = tree.items()
    match kind:
        case "tuple":
            return tuple(_value(content, buffer))
        case "dict":
            return dict(_value(content, buffer))
        case "complex":
            return complex(*content)
        case "bytes":
            return buffer[content[0] : content[1]]
        case "objects":
            return np.array(_value(content, buffer), object)
        case "array":
            dtype, shape, start, end = content
            if np.dtype(dtype).kind not in _NUMERIC:
                raise ValueError("not numbers")
            return np.frombuffer(buffer[start:end], dtype).reshape(shape).copy()
    return _KINDS[kind](**{name: _value(item, buffer) for name, item in content.items()})
