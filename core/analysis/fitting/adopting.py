"""Put a fit into the project, and tell whether it is still there."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from skerry.core.analysis.fitting.estimates import Estimates
from skerry.core.analysis.fitting.model import Model
from skerry.core.arrays import Array
from skerry.core.editing.doubts import single_slots, source_of
from skerry.core.editing.origins import record
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.project.columns import Column
from skerry.core.project.parts import Covariance
from skerry.core.project.project import SURVEY, Project, resolve_parameters


def _slot(name: str) -> Slot:
    return Slot("kernel" if name == "mean_distance" else "setting", name)


def _numbers(project: Project) -> dict[str, float]:
    system = system_of(project)
    numbers = {field.name: system.values.setting(field.name) for field in system.family.settings if field.numeric}
    decay = system.values.decay()
    return numbers | {"mean_distance": decay.scale} if decay else numbers


def with_fit(model: Model, estimates: Estimates) -> Project:
    """Estimated values are recorded as fitted. Those that were held keep their value and their source."""
    before = model.setup.system.project
    project = replace(before, settings={**before.settings, **model.form.structure}).without_doubts("fit")
    fitted = {name: float(f"{value:.6g}") for name, value in estimates.values.items()}
    for name, value in fitted.items():
        project = record(project, _slot(name), value, "fitted")
    # Two values may be tied to one parameter. They are untied where the model would else not be the fitted one.
    found = _numbers(project)
    for name, value in (_numbers(before) | fitted).items():
        if found[name] != value:
            project = _slot(name).write(project, value)
            project = _slot(name).mark(project, "fitted") if name in fitted else project
    places = tuple(f"{'kernel' if _slot(name).kind == 'kernel' else 'settings'}/{name}" for name in estimates.uncertain)
    matrix = tuple(map(tuple, estimates.covariance.tolist()))
    covariance = Covariance(places=places, logged=tuple(estimates.uncertain.values()), matrix=matrix)
    return replace(project, covariance=covariance if places else None)


def uses_estimates(project: Project, estimates: Mapping[str, float]) -> bool:
    """Whether these estimates, by the names of their settings, are the project's fitted values."""
    slots = [slot for slot in single_slots(project) if slot.key in estimates]
    if not any(source_of(project, slot) == "fitted" for slot in slots):
        return False
    parameters = resolve_parameters(project.parameters)
    for slot in slots:
        value = slot.read(project)[0]
        number = parameters.get(value) if isinstance(value, str) else value
        if number is None or not math.isclose(number, estimates[slot.key], rel_tol=1e-5, abs_tol=1e-12):
            return False
    return True


def surveys_fingerprint(project: Project) -> dict[str, str]:
    """Short codes that change with the patches, with the surveys' names, and with their records."""
    columns = (project.patches.columns[SURVEY + name].numbers for name in project.surveys)
    records = b"".join(np.nan_to_num(column, nan=-1).astype("<f8").tobytes() for column in columns)
    parts = {
        "patches": ascii(project.patches.ids).encode(),
        "names": ascii(project.surveys).encode(),
        "records": records,
    }
    return {key: hashlib.sha256(data).hexdigest()[:12] for key, data in parts.items()}


def starting_from(project: Project, occupancy: Array) -> Project:
    start = Column.of(np.round(np.nan_to_num(occupancy).clip(0, 1), 4)).marked("fitted")
    return replace(project, patches=project.patches.with_column("initial", start))
