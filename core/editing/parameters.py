"""Adding, renaming and removing named parameters."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from skerry.core.editing.doubts import parameters_in_use
from skerry.core.editing.slots import bracketed
from skerry.core.errors import InputError, quoted
from skerry.core.families import family_named
from skerry.core.formula.parse import rename
from skerry.core.project.columns import Value
from skerry.core.project.origins import PARAMETER, mark_parameter, source_of_parameter
from skerry.core.project.parts import Catastrophe, Environment, Event, Range, Shelf
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.project.references import Rewrite
from skerry.core.time.timeline.amounts import place_of


def add_parameter(project: Project, name: str, value: Value) -> Project:
    if name in project.parameters:
        raise InputError(f"there is already a parameter {quoted(name)}")
    return replace(project, parameters={**project.parameters, name: value})


def rename_parameter(project: Project, old: str, new: str) -> Project:
    if new == old:
        return project
    resolve_parameters(add_parameter(project, new, 0.0).parameters)
    renamed = _rewritten(project, lambda text: rename(text, old, new), lambda name: new if name == old else name)
    return mark_parameter(renamed, new, source_of_parameter(project, old))


def remove_parameter(project: Project, name: str) -> Project:
    """Its value is written into every formula that used it, so no result changes."""
    if project.environment and any(name in values for values in project.environment.states.values()):
        raise InputError(f"the environment changes {quoted(name)}: remove it from the states first")
    changers: list[Event | Catastrophe] = [*project.timeline, *project.catastrophes]
    changers += [event for action in project.actions for event in action.events]
    changer = next((part for part in changers if part.value == PARAMETER + name), None)
    if changer:
        raise InputError(f"the {place_of(changer)} changes {quoted(name)}: remove that first")
    if source_of_parameter(project, name) == "placeholder" and name in parameters_in_use(project):
        raise InputError(f"{quoted(name)} is a placeholder: give it a value first, or the doubt would be lost")
    value = project.parameters[name]
    return _rewritten(
        project, lambda text: rename(text, name, bracketed(value)), lambda each: None if each == name else each
    )


def slider_range(project: Project, name: str) -> Range:
    """The range that the user gave, or else one from 0 to twice the value."""
    if name in project.sliders:
        return project.sliders[name]
    value = resolve_parameters(project.parameters)[name]
    end = float(f"{2 * value:.2g}") or 1.0
    return Range(low=min(0.0, end), high=max(0.0, end))


def _rewritten(project: Project, change: Callable[[str], str], key_of: Callable[[str], str | None]) -> Project:
    """The project with every formula changed, and every mention of a parameter by name."""

    def value(item: Any) -> Any:
        return change(item) if isinstance(item, str) else item

    def values(items: dict[str, Any]) -> dict[str, Any]:
        return {key: value(item) for key, item in items.items()}

    def keyed(items: dict[str, Any]) -> dict[str, Any]:
        return {new: item for key, item in items.items() if (new := key_of(key))}

    def address(text: str) -> str | None:
        if not text.startswith(PARAMETER):
            return text
        name = key_of(text.removeprefix(PARAMETER))
        return name and PARAMETER + name

    def shared_parts(holder: Project | Shelf, model: str) -> dict[str, Any]:
        words = {field.name for field in family_named(model).settings if not field.numeric}
        kernel, environment = holder.kernel, holder.environment
        dated = Rewrite(address=address, formula=change).parts_of(holder)
        return dated | {
            "settings": {key: item if key in words else value(item) for key, item in holder.settings.items()},
            "kernel": kernel
            and kernel.model_copy(
                update={key: value(getattr(kernel, key)) for key in kernel.model_fields_set - {"shape"}}
            ),
            "classes": {name: values(fields) for name, fields in holder.classes.items()},
            "environment": environment
            and Environment(
                states={name: keyed(values(overrides)) for name, overrides in environment.states.items()},
                switches=tuple(
                    switch.model_copy(update={"rate": value(switch.rate)}) for switch in environment.switches
                ),
            ),
            "covariance": holder.covariance,
            "actions": tuple(
                action.model_copy(update={"values": values(action.values)}) for action in dated["actions"]
            ),
        }

    patches, links = project.patches, project.links
    return replace(
        project,
        **shared_parts(project, project.model),
        parameters=keyed(values(project.parameters)),
        patches=replace(patches, columns={key: column.rewrite(change) for key, column in patches.columns.items()}),
        links=replace(links, columns={key: column.rewrite(change) for key, column in links.columns.items()}),
        origins={
            place: origin.model_copy(update={"value": value(origin.value)})
            for place, origin in project.origins.items()
            if not place.startswith(PARAMETER) or PARAMETER + (key_of(place.removeprefix(PARAMETER)) or "") == place
        },
        sliders=keyed(project.sliders),
        uncertainty=keyed(project.uncertainty),
        other_models={model: Shelf(**shared_parts(shelf, model)) for model, shelf in project.other_models.items()},
    )
