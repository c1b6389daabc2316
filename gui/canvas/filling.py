"""What the patches show at one moment."""

from dataclasses import dataclass, field

from skerry.core.arrays import Array
from skerry.core.figures.figure import ColorScale
from skerry.core.figures.landscape import Note, PatchValues
from skerry.core.figures.stages import stages_of
from skerry.gui.canvas.scene import Scene


@dataclass(frozen=True)
class Filling:
    fullness: Array
    state: Array | None = None
    labels: list[str] | None = None
    shading: PatchValues | None = None
    absent: dict[int, str] = field(default_factory=dict)
    """The patches that do not exist at the time shown, and why."""
    notes: tuple[Note, ...] = ()
    quantity: str = ""
    """What a patch's part of `state` is, if not simply the model's quantity."""

    def ringed(self, scene: Scene) -> tuple[str, ...]:
        """The stages, if each patch is drawn as a ring of them."""
        return stages_of(scene.system) if scene.few and not self.shading else ()

    def scale(self, scene: Scene) -> ColorScale | None:
        """If the colours stand for amounts."""
        if self.shading:
            return None if self.shading.categories else self.shading.scale
        return None if scene.few else ColorScale(f"{scene.system.family.quantity}, share of full", 0, 1)
