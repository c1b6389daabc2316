"""What the map says of whatever is pointed at."""

from skerry.core.editing.slots import Slot, written
from skerry.core.figures.stages import named_stages, stages_of
from skerry.core.tables import shown
from skerry.gui.canvas.filling import Filling
from skerry.gui.canvas.scene import Scene


def describe_link(scene: Scene, link: int) -> list[str]:
    rate = Slot("link", "rate", (link,)).read(scene.project)[0]
    return [f"{scene.project.link_name(link)}: {written(rate)}"]


def describe_patch(scene: Scene, filling: Filling, patch: int) -> list[str]:
    system, project = scene.system, scene.project
    fields, stages = system.values.fields, stages_of(system)
    values = {
        field.caption(project): written(Slot("patch", key, (patch,)).read(project)[0])
        for key, field in fields.items()
        if not (stages and "/" in key)
    }
    if scene.sizes[patch] != scene.typed[patch]:
        values[f"{fields[system.family.size_field].label} at this time"] = shown(scene.sizes[patch])
    if patch in filling.absent:
        values["At this time"] = filling.absent[patch]
    elif filling.state is not None:
        values[f"{filling.quantity or system.family.quantity} at this time"] = shown(
            system.layout.per_patch(filling.state)[patch]
        )
        numbers = system.layout.grid(filling.state)[:, patch]
        values |= {f"Number of {stages[at]}": shown(numbers[at]) for at in named_stages(len(stages))}
    if filling.shading:
        values[filling.shading.label] = shown(filling.shading.cells[patch])
    return [project.patches.ids[patch], *(f"{name}: {value}" for name, value in values.items() if value)]
