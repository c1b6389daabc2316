"""The files of one value a step that a RAMAS file names: .kch, .fch, .sch, .dch and .pch."""

import unicodedata
from pathlib import Path, PureWindowsPath

from skerry.core.caching import cached_property
from skerry.core.errors import InputError
from skerry.core.io.files import cause_of, decode, read_bytes
from skerry.core.io.importing.ramas.contents import SideFile
from skerry.core.io.importing.ramas.lines import LARGEST, Lines


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class SideFiles:
    """Only files in the model's own folder are read, whatever path the model gives. Names ignore case."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.missing: dict[str, None] = {}
        self.wide: dict[str, None] = {}
        """Those with more than one value in a line. The first is used."""
        self.read: dict[tuple[str, float], tuple[float, ...]] = {}

    @cached_property
    def _beside(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        try:
            for path in sorted(self.folder.iterdir()):
                found.setdefault(_folded(path.name), []).append(path)
        except OSError as error:
            raise InputError(f"cannot look for its side files in {self.folder}: {cause_of(error)}") from None
        return found

    def series(self, side: SideFile, high: float = LARGEST) -> tuple[float, ...]:
        """Empty if the file is missing."""
        name = PureWindowsPath(side.name).name
        paths = [path for path in self._beside.get(_folded(name), []) if path.is_file()]
        paths = [path for path in paths if path.name == name] or paths
        if not paths:
            self.missing[name] = None
            return ()
        if len(paths) > 1:
            raise InputError(f"{name} could be {paths[0].name} or {paths[1].name}: remove one of them")
        key = paths[0].name, high
        if key not in self.read:
            self.read[key] = self._values(paths[0], high)
        return self.read[key]

    def _values(self, path: Path, high: float) -> tuple[float, ...]:
        data, values = read_bytes(path), []
        try:
            file = Lines(decode(data)[0])
            for _ in range(len(file)):
                first, *more = file.next().split() or [""]
                values.append(file.number(first, "the value", high=high))
                if more:
                    self.wide[path.name] = None
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        return tuple(values)
