"""The registry of model families. A new family is one module and one line here."""

from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import dispersal_map
from skerry.core.families.birth_death import system as birth_death
from skerry.core.families.ceiling import system as ceiling
from skerry.core.families.incidence import system as incidence
from skerry.core.families.larval_pool import system as larval_pool
from skerry.core.families.levins import system as levins
from skerry.core.families.stages import system as stages
from skerry.core.project.project import Project
from skerry.core.system.family import Family
from skerry.core.system.system import System
from skerry.core.time.system import ChangingSystem, changes

FAMILIES: dict[str, Family[System]] = {
    family.name: family
    for family in (
        ceiling.FAMILY,
        levins.FAMILY,
        dispersal_map.FAMILY,
        larval_pool.FAMILY,
        birth_death.FAMILY,
        incidence.FAMILY,
        stages.FAMILY,
    )
}


def family_named(name: str) -> Family[System]:
    if name not in FAMILIES:
        raise InputError(f"model: there is no model {quoted(name)}{suggestion(name, FAMILIES)}")
    return FAMILIES[name]


def system_of(project: Project) -> System:
    """The project's model, ready to compute. Raises InputError if any value is wrong."""
    family = family_named(project.model)
    return ChangingSystem(project, family) if changes(project, family) else family.build(project)


def is_valid(project: Project) -> bool:
    try:
        system_of(project)
    except InputError:
        return False
    return True
