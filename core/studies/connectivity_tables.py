"""The connectivity indices as tables and JSON, in our own layout and in Conefor's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.connectivity import Index, Parts
from skerry.core.tables import Table

MOST_LINKS = 20_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """Patches with their losses, or candidates with their gains."""

    ids: tuple[str, ...]
    areas: Array
    parts: dict[Index, Parts]

    @property
    def order(self) -> Array:
        return np.argsort(-self.parts["pc"].whole, kind="stable")

    def values(self, index: Index) -> dict[str, Array]:
        """By the name of the part; the whole has none."""
        parts = self.parts[index]
        return {"": parts.whole, "intra": parts.intra, "flux": parts.flux, "connector": parts.connector}

    def data(self) -> dict[str, dict[str, Any]]:
        columns = {
            f"d{index}_{part}".rstrip("_"): column.tolist()
            for index in self.parts
            for part, column in self.values(index).items()
        }
        return {self.ids[row]: {key: column[row] for key, column in columns.items()} for row in self.order.tolist()}

    def columns(self) -> dict[str, Array]:
        """By heading."""
        return {
            " ".join(filter(None, [f"d{index.upper()}", part, "(%)"])): column
            for index in self.parts
            for part, column in self.values(index).items()
        }


@dataclass(frozen=True, eq=False)
class LinkLosses:
    """The most important first. The later patch of each pair comes first, as in Conefor."""

    first: Array
    second: Array
    dpc: Array
    diic: Array
    count: int
    """Of all links, listed or not."""

    def ends(self, ids: tuple[str, ...]) -> list[tuple[str, str]]:
        return [(ids[one], ids[other]) for one, other in zip(self.first.tolist(), self.second.tolist(), strict=True)]


def link_losses(linked: Array, dpc: Array, diic: Array) -> LinkLosses:
    first, second = np.nonzero(np.tril(linked | linked.T, -1))
    count = len(first)
    if count > MOST_LINKS:
        larger = np.maximum(dpc, diic)[first, second]
        kept = np.sort(np.argpartition(-larger, MOST_LINKS)[:MOST_LINKS])
        kept = kept[larger[kept] > 0]
        first, second = first[kept], second[kept]
    order = np.lexsort((-diic[first, second], -dpc[first, second]))
    first, second = first[order], second[order]
    return LinkLosses(first, second, dpc[first, second], diic[first, second], count)


def patch_table(patches: Nodes, ranks: Array, beside: dict[str, Array]) -> Table:
    order, columns = patches.order, patches.columns()
    names = [patches.ids[row] for row in order]
    columns = {"dPC (%)": columns.pop("dPC (%)"), "Rank by dPC": ranks, **beside, **columns}
    return Table("Patches", {"Patch": names, **{key: column[order] for key, column in columns.items()}}, names)


def candidate_table(candidates: Nodes) -> Table:
    order = candidates.order
    columns = {"Candidate": np.array(candidates.ids, object), "Area": candidates.areas, **candidates.columns()}
    return Table("Gain from candidates", {key: column[order] for key, column in columns.items()})


def link_table(links: LinkLosses, ids: tuple[str, ...]) -> Table:
    ends = links.ends(ids)
    columns = {"Between": [pair[0] for pair in ends], "And": [pair[1] for pair in ends]}
    return Table("Links", {**columns, "dPC (%)": links.dpc, "dIIC (%)": links.diic}, places=ends)


def conefor_nodes(patches: Nodes, candidates: Nodes | None) -> Table:
    groups = [patches, candidates] if candidates else [patches]
    columns: dict[str, Any] = {
        "Node": [name for group in groups for name in group.ids],
        "dA": 100 * np.concatenate([group.areas for group in groups]) / patches.areas.sum(),
    }
    indices: tuple[Index, ...] = ("iic", "pc")
    for index in indices:
        for part in patches.values(index):
            columns[f"d{index.upper()}{part}"] = np.concatenate([group.values(index)[part] for group in groups])
    return Table("Conefor nodes", columns, columns["Node"])


def conefor_links(links: LinkLosses, ids: tuple[str, ...]) -> Table:
    order, names = np.lexsort((links.second, links.first)), np.array(ids, object)
    columns = {"Node1": names[links.first], "Node2": names[links.second], "dIIC": links.diic, "dPC": links.dpc}
    return Table("Conefor links", {key: column[order] for key, column in columns.items()})
