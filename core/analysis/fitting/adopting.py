"""Put a fit into the project."""

from dataclasses import replace

import numpy as np

from skerry.core.analysis.fitting.estimates import Estimates
from skerry.core.analysis.fitting.model import Model
from skerry.core.arrays import Array
from skerry.core.editing.origins import record
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.project.columns import Column
from skerry.core.project.parts import Covariance
from skerry.core.project.project import Project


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


def starting_from(project: Project, occupancy: Array) -> Project:
    start = Column.of(np.round(np.nan_to_num(occupancy).clip(0, 1), 4)).marked("fitted")
    return replace(project, patches=project.patches.with_column("initial", start))
