"""Which views stand where: one or two rows, each of one or two views. Plain data, so that a project can keep it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

MOST = 2  # rows, and views in a row
LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Row:
    views: tuple[str, ...]
    share: float = 0.5
    """Of the width, for the first of two views."""


@dataclass(frozen=True)
class Arrangement:
    rows: tuple[Row, ...]
    share: float = 0.5
    """Of the height, for the first of two rows."""
    filling: str = ""
    """A view that hides the others for now."""

    @property
    def views(self) -> tuple[str, ...]:
        return tuple(view for row in self.rows for view in row.views)

    @property
    def visible(self) -> tuple[str, ...]:
        return (self.filling,) if self.filling else self.views

    @property
    def grid(self) -> list[list[str]]:
        return [list(row.views) for row in self.rows]

    def replacing(self, old: str, new: str) -> "Arrangement":
        """If the new view is here already, the two change places."""
        swap = {old: new, new: old}
        rows = tuple(replace(row, views=tuple(swap.get(view, view) for view in row.views)) for row in self.rows)
        return replace(self, rows=rows, filling=new if self.filling == old else self.filling)

    def without(self, gone: str) -> "Arrangement":
        """The last view stays."""
        rows = (replace(row, views=tuple(view for view in row.views if view != gone)) for row in self.rows)
        kept = tuple(row for row in rows if row.views)
        return Arrangement(kept, self.share) if kept else self

    def has_room_beside(self, view: str) -> bool:
        return any(view in row.views and len(row.views) < MOST for row in self.rows)

    @property
    def has_room_below(self) -> bool:
        return len(self.rows) < MOST

    def beside(self, view: str, new: str) -> "Arrangement":
        rest = self.without(new)
        rows = tuple(Row((view, new)) if row.views == (view,) else row for row in rest.rows)
        return Arrangement(rows, self.share)

    def below(self, new: str) -> "Arrangement":
        return Arrangement((*self.without(new).rows, Row((new,))))

    def as_data(self) -> dict[str, Any]:
        rows = [{"views": list(row.views), "share": round(row.share, 3)} for row in self.rows]
        return {"rows": rows, "share": round(self.share, 3), "filling": self.filling}


def from_data(data: object, known: Collection[str]) -> Arrangement | None:
    """As much as can be shown of a kept layout, which may be damaged or name views of a later release."""
    if isinstance(data, str) and data in LAYOUTS:
        return LAYOUTS[data].arrangement
    if not isinstance(data, dict):
        return None
    rows, seen = list[Row](), set[str]()
    for entry in _listed(data.get("rows")):
        if not isinstance(entry, dict):
            continue
        names = dict.fromkeys(name for name in _listed(entry.get("views")) if isinstance(name, str))
        views = tuple(name for name in names if name in known and name not in seen)[:MOST]
        if views and len(rows) < MOST:
            rows.append(Row(views, _share(entry.get("share"))))
            seen.update(views)
    if not rows:
        return None
    filling = data.get("filling")
    is_shown = isinstance(filling, str) and filling in seen
    return Arrangement(tuple(rows), _share(data.get("share")), str(filling) if is_shown else "")


def _listed(value: object) -> Iterable[object]:
    return value if isinstance(value, list | tuple) else ()


def _share(value: object) -> float:
    if isinstance(value, int | float) and 0 < value < 1:
        return min(max(float(value), LEAST_SHARE), 1 - LEAST_SHARE)
    return 0.5


@dataclass(frozen=True)
class Layout:
    """An arrangement that is one key away."""

    label: str
    tip: str
    arrangement: Arrangement


LAYOUTS = {
    "overview": Layout(
        "Overview", "The map above the trajectory", Arrangement((Row(("map",)), Row(("trajectory",))), 0.56)
    ),
    "dynamics": Layout(
        "Dynamics",
        "The map and the phase plane above the trajectory",
        Arrangement((Row(("map", "phase"), 0.45), Row(("trajectory",))), 0.6),
    ),
    "four": Layout(
        "Four views",
        "The map, the matrix, the trajectory and the phase plane",
        Arrangement((Row(("map", "matrix"), 0.55), Row(("trajectory", "phase"), 0.55)), 0.48),
    ),
    "tables": Layout(
        "Tables",
        "The map and the matrix above the table of patches",
        Arrangement((Row(("map", "matrix")), Row(("patches",))), 0.56),
    ),
    "map": Layout("Map only", "The map alone", Arrangement((Row(("map",)),))),
}
USUAL = LAYOUTS["overview"].arrangement
WITH_STAGES = Arrangement((Row(("life-cycle",)), Row(("map", "trajectory"), 0.36)), 0.62)


def beside_map(view: str) -> Arrangement:
    return Arrangement((Row(("map", view), 0.43),))
