"""Dialogs that make landscapes and links by rule, and those for the project's own details."""

import base64
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from skerry.core.arrays import Array
from skerry.core.editing import cost_units, links
from skerry.core.editing.shapes import SHAPES, Shape, add_shape
from skerry.core.editing.slots import Slot, typed_number, typed_value, written
from skerry.core.errors import InputError
from skerry.core.io.files import read_bytes
from skerry.core.io.importing.units import mean_dispersal
from skerry.core.numerics.kernels import Decay
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.project.parts import Background, KernelShape, Units
from skerry.core.project.project import Project
from skerry.gui.canvas.view import Canvas
from skerry.gui.dialogs.asking import Dialog, ask, whole_number
from skerry.gui.document import Document

LARGEST_PICTURE = 20_000_000  # bytes
EditLater: TypeAlias = Callable[[str, Callable[[Project], Project]], None]
"""Makes an edit on a worker thread."""
LinkRule: TypeAlias = Literal["all", "nearest", "kernel"]


def _positive(text: str) -> float:
    if not 0 < (number := typed_number(text)) < 1e12:
        raise InputError(f"{text} must be above 0, and below 1e12")
    return number


def _dispersal(text: str, project: Project) -> float:
    """In the unit of the project's distances. Where those are costs, a length on the ground is converted."""
    plain, is_cost = cost_units.without_cost_word(text)
    if is_cost and not project.cost_distances:
        raise InputError("the distances of this project are lengths, and not costs")
    distance = mean_dispersal(plain, project.units.length)
    is_length = not is_cost and plain[-1:].isalpha()
    return cost_units.as_cost(project, distance) if is_length and project.cost_distances else distance


def ask_for_shape(parent: QWidget, document: Document, edit: EditLater) -> Dialog:
    def add(shape: Shape, count: str, spacing: str, linked: bool, seed: str) -> None:
        size, gap, number = whole_number(count, 1, 200_000), _positive(spacing), whole_number(seed, 0, 2**32)
        edit(f"Add {shape}", lambda project: add_shape(project, shape, size, gap, linked=linked, seed=number))

    questions = {
        "Shape": {shape: shape.capitalize() for shape in SHAPES},
        "Patches": "8",
        f"Spacing ({document.project.units.length})": f"{spacing_of(map_points(document.project)):.2g}",
        "Link neighbours": document.project.kernel is None,
        "Seed, if random": "1",
    }
    return ask(parent, "Add a landscape", questions, add)


def ask_for_links(parent: QWidget, document: Document, edit: EditLater, rule: LinkRule) -> Dialog:
    """The rule applies to the selected patches, or to all."""
    project, selected = document.project, document.selection.patches
    rows = np.array(selected) if len(selected) > 1 else np.arange(len(project.patches))
    hint = f"Among the {len(rows):,} selected patches." if len(selected) > 1 else f"Among all {len(rows):,} patches."
    rate = "Rate (empty: the default)"

    def everything(text: str) -> None:
        value = typed_value(text)
        edit("Link all", lambda each: links.link_all(each, rows, value))

    def nearest(count: str, text: str) -> None:
        neighbours, value = whole_number(count, 1, 100), typed_value(text)
        edit("Link nearest", lambda each: links.link_nearest(each, rows, neighbours, value))

    def by_kernel(shape: KernelShape, distance: str, strength: str) -> None:
        decay, top = Decay(shape, _dispersal(distance, project)), _positive(strength)
        edit("Link by distance", lambda each: links.link_by_kernel(each, rows, decay, top))

    if rule == "all":
        return ask(parent, "Link all", {rate: ""}, everything, hint)
    if rule == "nearest":
        return ask(parent, "Link the nearest", {"Neighbours": "2", rate: ""}, nearest, hint)
    questions = {
        "Shape": ("exponential", "gaussian", "fat-tailed", "range"),
        f"Mean distance ({project.distance_unit})": f"{spacing_of(map_points(project)):.2g}",
        "Rate at distance 0": written(links.default_rate(project)),
    }
    return ask(
        parent, "Link by distance", questions, by_kernel, f"{hint} Links weaker than 1% of the strongest are left out."
    )


def ask_for_dispersal(parent: QWidget, document: Document) -> Dialog:
    def change(text: str) -> None:
        project, slot = document.project, Slot("kernel", "mean_distance")
        document.edit("Set dispersal", slot.assign(project, float(f"{_dispersal(text, project):.9g}")))

    hint = "Give a mean distance (500 m), a rate (alpha = 2/km), or a chance of reaching a distance (0.05 at 2 km)."
    if document.project.cost_distances:
        hint += (
            " Distances here are cost × length. A length with its unit is taken to be on the ground, and is converted; "
            f"a bare number, or “5 cost km”, is a cost already. {cost_units.conversion(document.project)}"
        )
    return ask(parent, "Dispersal", {"Dispersal": ""}, change, hint)


def ask_for_details(parent: QWidget, document: Document) -> Dialog:
    project = document.project

    def change(title: str, description: str, length: str, area: str, time: str) -> None:
        changed = replace(
            document.project, title=title, description=description, units=Units(length=length, area=area, time=time)
        )
        map_points(changed)
        document.edit("Edit details", changed)

    units = {f"Unit of {name}": unit for name, unit in project.units}
    hint = "Changing a unit renames it. No number is converted."
    return ask(
        parent, "Project details", {"Title": project.title, "Description": project.description, **units}, change, hint
    )


def with_picture(project: Project, path: Path, canvas: Canvas) -> Project:
    """The picture fills the present view, until it is scaled."""
    data = read_bytes(path)
    if (
        len(data) > LARGEST_PICTURE
        or not data.startswith((b"\x89PNG", b"\xff\xd8"))
        or (image := QImage.fromData(data)).isNull()
    ):
        raise InputError(f"{path.name}: a background is a PNG or JPEG picture of up to {LARGEST_PICTURE // 10**6} MB")
    pixels, camera = np.array([image.width(), image.height()]), canvas.camera
    width, height = (pixels * 0.95 * (camera.size / pixels).min() / camera.zoom).tolist()
    left, top = (camera.centre + np.array([-width, height]) / 2).tolist()
    return replace(
        project,
        background=Background(image=base64.b64encode(data).decode(), left=left, top=top, width=width, height=height),
    )


def ask_for_scale(canvas: Canvas, first: Array, second: Array) -> Dialog:
    document, apart = canvas.document, float(np.linalg.norm(second - first))

    def scale(text: str) -> None:
        if not (picture := document.project.background) or not apart:
            raise InputError("the two points must differ")
        factor = _positive(text) / apart
        left, top = (first + factor * (np.array([picture.left, picture.top]) - first)).tolist()
        box = {"left": left, "top": top, "width": factor * picture.width, "height": factor * picture.height}
        document.edit("Scale picture", replace(document.project, background=picture.model_copy(update=box)))
        canvas.fit()

    return ask(
        canvas,
        "Scale the picture",
        {f"Distance between the two points ({document.project.units.length})": f"{apart:.4g}"},
        scale,
    )
