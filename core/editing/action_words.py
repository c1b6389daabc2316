"""A candidate action in plain words."""

from skerry.core.editing.changes import change_in
from skerry.core.editing.words import described, lowered, said
from skerry.core.families import family_named
from skerry.core.project.columns import Value
from skerry.core.project.parts import Action
from skerry.core.project.project import Project


def action_title(action: Action, project: Project) -> str:
    """An action without a name goes by its words, which follow a patch that is renamed."""
    return action.name or action_words(action, project)


def action_words(action: Action, project: Project) -> str:
    if action.kind == "events":
        return "; ".join(described(event, project) for event in action.events)
    family = family_named(project.model)
    link = ""
    if family.link_field and "rate" in action.values:
        link = f" ({lowered(family.link_field.label)} {said(action.values['rate'])})"
    if action.kind == "add-patch":
        text = f"Add the patch {action.patch}"
        if family.size_field in action.values:
            label, unit = _label_and_unit(family.size_field, project)
            text += f" with {label} {said(action.values[family.size_field])}{unit}"
        return text + (f", linked to {action.to}{link}" if action.to else "")
    deeds = [_deed(action.patch, key, value, project) for key, value in action.values.items() if key != "rate"]
    if action.kind == "corridor":
        deeds.insert(0, f"Join {action.patch} and {action.to} by a corridor{link}")
    return "; ".join(deeds) or f"Leave {action.patch} as it is"


def _deed(patch: str, key: str, value: Value, project: Project) -> str:
    change, (label, unit) = change_in(value), _label_and_unit(key, project)
    if change.way == "set":
        return f"Set the {label} of {patch} to {said(value)}{unit if isinstance(value, float) else ''}"
    amount = said(change.amount) + (unit if change.way == "add" else "%")
    if key == family_named(project.model).size_field:
        return f"{'Shrink' if change.way == 'lower' else 'Enlarge'} {patch} by {amount}"
    return f"{'Lower' if change.way == 'lower' else 'Raise'} the {label} of {patch} by {amount}"


def _label_and_unit(key: str, project: Project) -> tuple[str, str]:
    field = family_named(project.model).fields_of_patches(project).get(key)
    if field is None:
        return key, ""
    owner, _, label = field.label.rpartition(": ")
    unit = field.unit.format(**dict(project.units)).replace("m2", "m²")
    return f"{owner} {lowered(label)}".strip(), f" {unit}".rstrip()
