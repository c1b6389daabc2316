"""Kept work: the layout, and each study's options and last result. It is plain JSON, and no part of the model."""

import json
from typing import Any, Literal, TypeAlias

Workspace: TypeAlias = dict[str, Any]
"""Never changed in place."""
Section: TypeAlias = Literal["open", "options", "results", "showing"]
"""The study in view by question; and by command the options as typed, the last result, and its figure in view."""


def part_of(workspace: Any, *keys: str) -> dict[str, Any]:
    """The object at this path, or an empty one if anything else stands there."""
    for key in keys:
        workspace = workspace.get(key) if isinstance(workspace, dict) else None
    return workspace if isinstance(workspace, dict) else {}


def writable(raw: Any) -> Workspace:
    """What was read from a file, without any entry that could not be written again. Unknown entries stay."""
    kept = {}
    for key, value in part_of(raw).items():
        if isinstance(value, dict):
            value = {name: item for name, item in value.items() if _is_json([name, item])}
        if _is_json([key, value]):
            kept[key] = value
    return kept


def _is_json(value: Any) -> bool:
    try:
        json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, TypeError, RecursionError):
        return False
    return True
