"""Edits of a life cycle: its entries, a whole matrix, a quick start, and named matrices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.models import rename_class
from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import Slot
from skerry.core.editing.stage_matrix import Transposed, births_in, looks_transposed
from skerry.core.errors import InputError, quoted
from skerry.core.families import family_named, system_of
from skerry.core.project.address import Address
from skerry.core.project.columns import Source, Value
from skerry.core.project.parts import NamedMatrix
from skerry.core.project.project import Project
from skerry.core.project.references import Rewrite
from skerry.core.system.family import Classes, LifeCycle, pair_key

OLDEST = 60  # the latest age at maturity, since each year before it becomes a stage


def _declared(project: Project) -> tuple[Classes, LifeCycle]:
    classes = family_named(project.model).classes
    if not (classes and classes.life_cycle):
        raise InputError(f"the {project.model} model has no life stages")
    return classes, classes.life_cycle


def entries(project: Project, field: str, matrix: str = "") -> list[list[Value]]:
    """[to][from]"""
    return [
        [values.get(pair_key(field, target, matrix), 0.0) for values in project.classes.values()]
        for target in project.classes
    ]


def with_entry(
    project: Project, field: str, source: str, target: str, value: Value | None, matrix: str = ""
) -> Project:
    """An entry of 0 is not stored."""
    return Slot("class", pair_key(field, target, matrix), (), source).write(project, value or None)


def with_entries(project: Project, field: str, rows: Sequence[Sequence[Value | None]], matrix: str = "") -> Project:
    names = list(project.classes)
    if {len(rows), *map(len, rows)} != {len(names)}:
        raise InputError(f"it needs {len(names)} rows and {len(names)} columns, one for each stage")
    for target, row in zip(names, rows, strict=True):
        for source, value in zip(names, row, strict=True):
            if value or pair_key(field, target, matrix) in project.classes[source]:
                project = with_entry(project, field, source, target, value, matrix)
    return project


def _with_stages(project: Project, names: Sequence[str]) -> Project:
    """A stage whose name stays keeps its values."""
    for name in [name for name in project.classes if name not in names]:
        project = rename_class(project, name, None)
    return replace(project, classes={name: project.classes.get(name, {}) for name in names})


def _with_rates(project: Project, survival: Array, fecundity: Array, matrix: str = "") -> Project:
    cycle = _declared(project)[1]
    project = with_entries(project, cycle.survival, survival.tolist(), matrix)
    project = with_entries(project, cycle.fecundity, fecundity.tolist(), matrix)
    system_of(project)
    return project


def with_projection(
    project: Project, numbers: Array, names: Sequence[str] | None = None, matrix: str = "", *, as_given: bool = False
) -> Project:
    """A whole matrix [to, from], split by `births_in`. The main one may bring other stages."""
    if not as_given and looks_transposed(numbers):
        raise Transposed(
            "this matrix looks transposed: each column should be the stage that individuals come from, with the "
            "offspring along the top row"
        )
    if names is None:
        same = len(numbers) == len(project.classes)
        names = list(project.classes) if same else [f"stage {number + 1}" for number in range(len(numbers))]
    if set(names) == set(project.classes) and (matrix or project.matrices):
        order = [list(names).index(name) for name in project.classes]
    elif matrix:
        raise InputError(f"the matrix {quoted(matrix)} needs the same stages as the main one")
    else:
        project, order = _with_stages(project, names), list(range(len(names)))
    births, places = births_in(numbers), np.ix_(order, order)
    return _with_rates(project, (numbers * ~births)[places], (numbers * births)[places], matrix)


def marked(project: Project, source: Source) -> Project:
    """With this source for every survival and fecundity of the main matrix."""
    cycle = _declared(project)[1]
    keys = {pair_key(field, target) for field in (cycle.survival, cycle.fecundity) for target in project.classes}
    for name, values in project.classes.items():
        for key in [key for key in values if key in keys]:
            project = Slot("class", key, (), name).mark(project, source)
    return project


def quick_start(
    project: Project,
    maturity: int,
    first_survival: float,
    juvenile_survival: float,
    adult_survival: float,
    litter: float,
    female_share: float = 0.5,
) -> Project:
    """Females, counted just before they breed: a stage for each age from 1, and adults from the age of `maturity`.

    `litter` is the young of both sexes per adult female and step, and `first_survival` their share that reaches age 1.
    """
    shares = {
        "survival in the first year": first_survival,
        "juvenile survival": juvenile_survival,
        "adult survival": adult_survival,
        "the share of females": female_share,
    }
    for label, share in shares.items():
        if not 0 <= share <= 1:
            raise InputError(f"{label} is {share:g}, and must be between 0 and 1")
    if not (1 <= maturity <= OLDEST and maturity == int(maturity)):
        raise InputError(f"the age at maturity is {maturity:g}, and must be a whole number from 1 to {OLDEST}")
    if not 0 <= litter < np.inf:
        raise InputError(f"the litter size is {litter:g}, and must be 0 or more")
    count = int(maturity)
    survival, fecundity = juvenile_survival * np.eye(count, k=-1), np.zeros((count, count))
    survival[-1, -1] = adult_survival
    fecundity[0, -1] = float(f"{litter * female_share * first_survival:.12g}")
    project = _with_stages(project, [*(f"age {age}" for age in range(1, count)), "adult"])
    one_sex = {key: value for key, value in project.settings.items() if key != "mating"}
    return _with_rates(replace(project, settings=one_sex), survival, fecundity)


def add_matrix(project: Project, name: str = "") -> Project:
    """A copy of the main matrix, which no patch uses yet."""
    taken = [each.name for each in project.matrices]
    name = name.strip() or fresh_name(f"matrix {len(taken) + 2}", taken)
    project = replace(project, matrices=(*project.matrices, NamedMatrix(name=name)))
    for field in _declared(project)[0].pair_fields:
        project = with_entries(project, field.name, entries(project, field.name), name)
    system_of(project)
    return project


def _named(project: Project, name: str) -> NamedMatrix:
    found = next((each for each in project.matrices if each.name == name), None)
    if found is None:
        raise InputError(f"there is no matrix {quoted(name)}")
    return found


def rename_matrix(project: Project, old: str, new: str | None) -> Project:
    """A new name of None removes it, and its patches go back to the main one."""
    matrix = _named(project, old)
    if new is not None and (not new.strip() or (new != old and new in [each.name for each in project.matrices])):
        raise InputError("a matrix needs a name of its own")
    moved = {
        pair_key(field.name, target, old): new and pair_key(field.name, target, new)
        for field in _declared(project)[0].pair_fields
        for target in project.classes
    }

    def new_address(text: str) -> str | None:
        address = Address.of(text)
        key = moved.get(address.key, address.key) if address.section == "classes" else address.key
        return key and str(replace(address, key=key))

    def renamed(values: dict[str, Value]) -> dict[str, Value]:
        pairs = ((moved.get(key, key), value) for key, value in values.items())
        return {key: value for key, value in pairs if key}

    kept = [each.model_copy(update={"name": new}) if each is matrix else each for each in project.matrices]
    project = replace(
        project,
        classes={name: renamed(values) for name, values in project.classes.items()},
        matrices=tuple(each for each in kept if each.name),
    )
    return replace(project, **Rewrite(address=new_address).parts_of(project))


def use_matrix(project: Project, name: str, patch_ids: Sequence[str]) -> Project:
    """Give these patches a matrix; the main one if the name is empty. Other patches keep theirs."""
    chosen, moving = _named(project, name) if name else None, dict.fromkeys(patch_ids)
    changed = []
    for each in project.matrices:
        patches = [patch for patch in each.patches if patch not in moving] + (list(moving) if each is chosen else [])
        changed.append(each.model_copy(update={"patches": tuple(patches)}))
    return replace(project, matrices=tuple(changed))
