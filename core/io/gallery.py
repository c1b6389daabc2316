"""The examples that come with Skerry."""

import json
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.io.project_reader import load
from skerry.core.project.project import Project

FIRST = "oryx-one"


def resource(*parts: str) -> Path:
    return Path(str(files("skerry.resources"))).joinpath(*parts)


@dataclass(frozen=True)
class Example:
    name: str
    source: str
    to_try: str
    workspace: dict[str, Any]
    """The views that make its point."""

    def project(self) -> Project:
        return replace(load(resource("examples", f"{self.name}.skerry")), workspace=self.workspace)


@cache
def examples() -> dict[str, Example]:
    index = json.loads(resource("examples", "index.json").read_text(encoding="utf-8"))
    return {name: Example(name, entry["source"], entry["try"], entry["workspace"]) for name, entry in index.items()}


def example(name: str) -> Project:
    if name not in examples():
        raise InputError(f"there is no example {quoted(name)}{suggestion(name, examples())}")
    return examples()[name].project()
