"""Finding a patch by its id as another file spells it."""

import re
from collections.abc import Iterable, Sequence

from skerry.core.caching import cached_property

_WHOLE = re.compile(r"\d+[.,]0+|\d(\.\d+)?e\+\d\d")


def unguarded(cell: str) -> str:
    """Without the apostrophe by which an export keeps a spreadsheet from running text as a formula."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def loose(name: str) -> str:
    """What is left of an id after a trip through R or a numeric array: "Mill.Pond" for "Mill-Pond", "1.0" for "1"."""
    if _WHOLE.fullmatch(name):
        return f"{float(name.replace(',', '.')):.0f}"
    return re.sub(r"[\W_]", ".", re.sub(r"^X(?=[\d\W])", "", unguarded(name)).casefold())


class Names:
    """The ids of the patches, by position."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self.index = {name: row for row, name in enumerate(ids) if name}
        self.respelled: dict[str, str] = {}
        """The names that `rows` took for an id that is written otherwise."""

    @cached_property
    def _loosely(self) -> dict[str, int]:
        rows: dict[str, int] = {}
        for name, row in self.index.items():
            key = loose(name)
            rows[key] = -1 if key in rows else row
        return rows

    def row(self, name: str) -> int:
        """-1 unless exactly one patch is meant."""
        exact = self.index.get(unguarded(name))
        return self._loosely.get(loose(name), -1) if exact is None else exact

    def rows(self, names: Sequence[str]) -> list[int]:
        found = {name: self.row(name) for name in dict.fromkeys(names)}
        self.respelled |= {
            name: self.ids[row] for name, row in found.items() if row >= 0 and unguarded(name) not in self.index
        }
        return [found[name] for name in names]

    def count(self, names: Iterable[str]) -> int:
        """How many different patches are named."""
        return len({self.row(name) for name in set(names)} - {-1})

    def share(self, names: Iterable[str]) -> float:
        """Of the different names, the share that are patches."""
        different = set(names) - {""}
        return sum(self.row(name) >= 0 for name in different) / max(len(different), 1)


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]
