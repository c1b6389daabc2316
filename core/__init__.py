"""Skerry without its window. The names in `__all__` are the public interface; every submodule is private."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skerry.core.errors import InputError, NumericalError, SkerryError

if TYPE_CHECKING:
    from skerry.core.project.project import Project

__all__ = ["InputError", "NumericalError", "SkerryError", "load", "run", "save", "version"]

# Each function imports what it needs, so that importing any one part of Skerry does not import them all.


def version() -> str:
    from importlib import metadata

    return metadata.version("skerry")


def load(source: str | Path | Mapping[str, Any]) -> "Project":
    """A checked project, from a `.skerry` file or from a dictionary of the same form. Treat it as opaque."""
    from skerry.core.io import project_reader

    return project_reader.from_document(dict(source)) if isinstance(source, Mapping) else project_reader.load(source)


def save(project: "Project", path: str | Path) -> None:
    """Write a project file. If that fails, any file already there stays as it was."""
    from skerry.core.io import project_writer

    project_writer.save(project, path)


def run(
    command: str, project: "Project", *, parameters: Mapping[str, float | str] | None = None, **options: Any
) -> dict[str, Any]:
    """What `skerry COMMAND --json` prints. Options are the command's flags, and a range is (name, low, high)."""
    from skerry.core.analysis.measures import Span
    from skerry.core.errors import quoted, suggestion
    from skerry.core.io.exporting.numbers import result_data
    from skerry.core.studies import STUDIES

    commands = [name for name, study in STUDIES.items() if not study.only_draws]
    if command not in commands:
        raise InputError(f"there is no command {quoted(command)}{suggestion(command, commands)}")
    values = {name: value if isinstance(value, str) else float(value) for name, value in (parameters or {}).items()}
    ranges = {name: value for name, value in options.items() if isinstance(value, tuple | list)}
    for name, value in ranges.items():
        if len(value) < 3:
            raise InputError(f"option {quoted(name)}: a range is (name, low, high), and several names are one text")
    spans = {name: Span(*value) for name, value in ranges.items()}
    return result_data(STUDIES[command].run(project.with_parameters(values), **(options | spans)))
