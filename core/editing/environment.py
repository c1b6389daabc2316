"""One-step edits for seasons and catastrophes."""

import re
from dataclasses import replace

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import Slot, bracketed, written
from skerry.core.errors import InputError
from skerry.core.families import family_named
from skerry.core.formula.parse import VARIABLES, names_used
from skerry.core.project.parts import Environment, Switch
from skerry.core.project.project import Project

EXTRA_DEATH = "catastrophe_death"


def add_catastrophe(project: Project, name: str, every: float, lasts: float, extra_death: float) -> Project:
    """A state that begins on average once in `every` time units, lasts `lasts`, and adds to every death rate."""
    if not (key := family_named(project.model).mortality_field):
        raise InputError(f"the {project.model} model has no random environment")
    if not (every > 0 and lasts > 0 and extra_death >= 0):
        raise InputError("both times must be above 0, and the extra death rate cannot be negative")
    slot = Slot("patch", key, tuple(range(len(project.patches))))
    deaths = [
        value if isinstance(value, str) and EXTRA_DEATH in names_used(value) else f"{bracketed(value)} + {EXTRA_DEATH}"
        for value in slot.read(project)
    ]
    project = slot.write(project, *deaths) if deaths else project
    before = project.environment or Environment(states={"normal": {}})
    calm = [state for state, values in before.states.items() if EXTRA_DEATH not in values] or list(before.states)
    name = fresh_name(name.strip() or "catastrophe", before.states)
    onsets = [Switch(source=state, target=name, rate=1 / every) for state in calm]
    ends = [Switch(source=name, target=state, rate=1 / lasts / len(calm)) for state in calm]
    after = Environment(
        states={**before.states, name: {EXTRA_DEATH: extra_death}}, switches=(*before.switches, *onsets, *ends)
    )
    return replace(
        project,
        parameters={**project.parameters, EXTRA_DEATH: project.parameters.get(EXTRA_DEATH, 0.0)},
        environment=after,
    )


def apply_preset(project: Project, slot: Slot, preset: str) -> Project:
    """Put a ready formula in a slot. A seasonal one is built around the present value, and sets a period if needed."""
    if "{period}" in preset and "period" not in project.settings:
        project = replace(project, settings={**project.settings, "period": 1.0})
    period = bracketed(project.settings.get("period", 1.0))
    formulas: list[float | str] = []
    for value in slot.read(project):
        if value is None or (isinstance(value, str) and not names_used(value).isdisjoint(VARIABLES)):
            value = _level_of(value, slot.field(project).default)
        text = preset.format(value=bracketed(value), period=period).replace(" / 1)", ")").replace(" * 1,", ",")
        formulas.append(value if preset == "{value}" else float(text) if text.replace(".", "").isdigit() else text)
    return slot.write(project, *formulas)


def _level_of(formula: str | None, default: float | str | None) -> str | float:
    """The level that one of our own seasonal forms was built around, or else the default."""
    found = re.fullmatch(r"(.+) \* \(1 \+ [\d.]+ \* sin\(.*\)\)|if\(t < .*, 4 \* (.+), 0\)", formula or "")
    level = (found[1] or found[2]) if found else written(default or 0.0)
    return float(level) if level.replace(".", "").isdigit() else level
