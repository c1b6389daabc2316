"""What a project keeps of a least-cost search, beside its table of distances."""

from collections.abc import Callable

from pydantic import Field

from skerry.core.project.parts import Part


class CostPath(Part):
    """The least-cost path between two neighbouring patches."""

    source: str
    target: str
    cost: float = Field(ge=0)
    length: float = Field(ge=0)
    """Along the cells, before the line was simplified."""
    points: tuple[tuple[float, float], ...] = Field(min_length=2)
    """In the patches' coordinates."""


class CostScale(Part):
    """Cost distance over straight distance on the routes between neighbours: its quartiles, weighted by length."""

    low: float = Field(gt=0)
    usual: float = Field(gt=0)
    high: float = Field(gt=0)
    gap: float = Field(gt=0)
    """The median cost distance from a patch to the nearest other."""


class LeastCost(Part):
    """Costs are cost × length, in the project's unit."""

    limit: float | None = Field(default=None, gt=0)
    """Pairs farther apart were not measured. None if the table has every pair that any route joins."""
    scale: CostScale | None = None
    """None if no route joins any two patches."""
    paths: tuple[CostPath, ...] = ()

    def renamed(self, name_of: Callable[[str], str | None]) -> "LeastCost":
        """With the patches' new names, and without the paths of those that have none."""
        paths = []
        for path in self.paths:
            source, target = name_of(path.source), name_of(path.target)
            if (source, target) == (path.source, path.target):
                paths.append(path)
            elif source is not None and target is not None:
                paths.append(path.model_copy(update={"source": source, "target": target}))
        return self.model_copy(update={"paths": tuple(paths)})
