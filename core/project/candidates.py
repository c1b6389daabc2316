"""Patches that do not exist yet. They count for the connectivity indices, and stay outside the population model."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

from pydantic import Field

from skerry.core.project.parts import Part

Distances: TypeAlias = dict[str, Annotated[float, Field(ge=0)]]


class Candidate(Part):
    id: str
    area: float | None = Field(default=None, ge=0)
    place: tuple[float, float] | None = None
    """In the patches' coordinates. It serves where the project has no table of distances."""
    distances: Distances = Field(default_factory=dict)
    """To patches, by id. A patch that is missing has no link."""
    distances_back: Distances = Field(default_factory=dict)
    """From patches, where that differs."""


def renamed_in(candidates: tuple[Candidate, ...], renamed: Callable[[str], str | None]) -> tuple[Candidate, ...]:
    """With the patches called by their new names. `renamed` gives None for a patch that has gone."""

    def rewritten(distances: Distances) -> Distances:
        pairs = ((renamed(name), distance) for name, distance in distances.items())
        return {name: distance for name, distance in pairs if name is not None}

    return tuple(
        each.model_copy(
            update={"distances": rewritten(each.distances), "distances_back": rewritten(each.distances_back)}
        )
        for each in candidates
    )
