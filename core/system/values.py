"""A project's values as numbers, checked against its family's fields. Every error names its place."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.formula.profile import Profile
from skerry.core.numerics.kernels import Decay
from skerry.core.project.columns import Column, Value
from skerry.core.project.project import SHELVED, SURVEY, Project, check_names, resolve_parameters
from skerry.core.system.family import Family, Field, pair_key

MEAN_DISTANCE = Field(
    "mean_distance", "Mean dispersal distance", 1.0, "The scale of the kernel; 1/α for the exponential shape.",
    unit="{distance}", positive=True, stand_in=True,
)  # fmt: skip
POWER = Field("power", "Tail exponent", 3.0, "The exponent of the fat-tailed kernel.", positive=True)
SWITCH_RATE = Field(
    "rate", "Rate", None, "How often this switch happens. Here n is the total population.",
    unit="per {time}", variables="n",
)  # fmt: skip
STRUCK = "struck/"
"""Before "source/target": the patch column in which a spell leaves its multipliers of that entry of a matrix."""
NEXT_TO_NOTHING = 1e-100  # stands for 0 where a family divides by a value


@dataclass(frozen=True, eq=False)
class Moment(Project):
    """A project whose formulas in t are read at one time."""

    time: float = 0.0

    @staticmethod
    def of(project: Project, time: float) -> "Moment":
        return Moment(**{field.name: getattr(project, field.name) for field in fields(Project)}, time=time)


class Values:
    def __init__(self, project: Project, family: Family, overrides: Mapping[str, Any] | None = None) -> None:
        self.project, self.family = project, family
        self.parameters = resolve_parameters({**project.parameters, **(overrides or {})})
        self.fields = family.fields_of_patches(project)
        self.class_fields = family.fields_of_classes(project)
        self._has_variants = any(np.ndim(value) for value in self.parameters.values())

    def profile(self, column: Column, field: Field, place: Callable[[int], str]) -> Profile:
        column = column.filled(field.default)
        time = self.project.time if isinstance(self.project, Moment) else None
        freezes = time is not None and field.may_change and "t" not in field.variables
        for text in column.used_formulas():
            try:
                check_names(text, self.parameters, field.variables + "t" * freezes)
            except InputError as error:
                raise InputError(f"{place(column.values().index(text))}: {error}") from None
        profile = Profile.bind(column.numbers, column.codes, column.formulas, self.parameters)
        if time is not None and freezes and "t" in profile.variables:
            profile = _frozen(profile, field, time)
        good = field.allows(profile.fixed) | column.unset
        for group in profile.groups:
            good[..., group.rows] = True
        if not good.all():
            at = tuple(np.argwhere(~good)[0])
            typed = column[at[-1]]
            origin = f" (from {quoted(typed)})" if isinstance(typed, str) else ""
            raise InputError(f"{place(at[-1])}: it is {profile.fixed[at]:g}{origin}, and must be {field.range_text}")
        return profile

    def patch_place(self, key: str) -> Callable[[int], str]:
        return lambda row: f"patch {quoted(self.project.patches.ids[row])}, {key}"

    def link_place(self, row: int) -> str:
        return f"link {quoted(self.project.link_name(row))}, rate"

    def patch_profile(self, key: str) -> Profile:
        return self.profile(self.project.patches.column(key), self.fields[key], self.patch_place(key))

    def patch(self, key: str) -> Array:
        """One number per patch, with nan where an optional field is empty."""
        column, field = self.project.patches.columns.get(key), self.fields[key]
        # Plain numbers take a short way, since a trend or a spell builds thousands of systems.
        if not (column and column.formulas) and not isinstance(field.default, str) and not self._has_variants:
            numbers = np.full(len(self.project.patches), np.nan) if column is None else column.numbers.copy()
            if field.default is not None:
                numbers[np.isnan(numbers)] = field.default
            if (field.allows(numbers) | np.isnan(numbers)).all():
                return numbers
        return self.patch_profile(key).fixed

    def class_patch(self, key: str) -> Array:
        """[class, patch]"""
        assert self.family.classes
        return np.array([self.patch(self.family.classes.column(name, key)) for name in self.project.classes])

    def of_classes(self, key: str) -> Array:
        """One number per class."""
        assert self.family.classes
        field, noun, classes = self.class_fields[key], self.family.classes.noun, self.project.classes
        if isinstance(field.default, float) and not any(key in values for values in classes.values()):
            return np.full(len(classes), field.default)
        given = {name: values.get(key, field.default) for name, values in classes.items()}
        if all(isinstance(value, float) and field.allows(value) for value in given.values()):
            return np.array(list(given.values()), float)
        return np.array([self.number(value, field, f"{noun} {quoted(name)}, {key}") for name, value in given.items()])

    def between_classes(self, key: str, matrix: str = "") -> Array:
        """[to, from]"""
        return np.array([self.of_classes(pair_key(key, target, matrix)) for target in self.project.classes])

    def struck_pairs(self) -> Array | None:
        """What the spells of this moment multiply single entries by, as [to, from, patch]; None if nothing."""
        columns, names = self.project.patches.columns, list(self.project.classes)
        keys = [key for key in columns if key.startswith(STRUCK)]
        if not keys:
            return None
        factors = np.ones((len(names), len(names), len(self.project.patches)))
        for key in keys:
            source, target = key.removeprefix(STRUCK).split("/")
            factors[names.index(target), names.index(source)] = columns[key].numbers
        return factors

    def link_profile(self) -> Profile:
        assert self.family.link_field
        return self.profile(self.project.links.column(), self.family.link_field, self.link_place)

    def number(self, value: Value | bool | None, field: Field, place: str) -> float:
        if isinstance(value, bool):
            raise InputError(f"{place}: it must be a number or a formula")
        plain = self.parameters.get(value) if isinstance(value, str) else value
        if isinstance(plain, float) and field.allows(plain):  # a search builds thousands of systems
            return float(plain)
        return float(self.profile(Column.of([value]), field, lambda _: place).fixed[0])

    def setting(self, name: str) -> Any:
        field = next(field for field in self.family.settings if field.name == name)
        value = self.project.settings.get(name, field.default)
        if field.numeric:
            return None if value is None else self.number(value, field, f"settings, {name}")
        if not (value in field.choices if field.choices else isinstance(value, bool)):
            wanted = " or ".join(field.choices or ("true", "false"))
            raise InputError(f"settings, {name}: it is {quoted(value)}, and must be {wanted}")
        return value

    def decay(self) -> Decay | None:
        kernel = self.project.kernel
        if kernel is None:
            return None
        scale = self.number(kernel.mean_distance, MEAN_DISTANCE, "kernel, mean_distance")
        return Decay(kernel.shape, scale, self.number(kernel.power, POWER, "kernel, power"))

    def check_keys(self) -> None:
        """Refuse whatever the family does not know, so that a misspelt key is never ignored."""
        project, family = self.project, self.family
        others = (SHELVED, SURVEY, STRUCK) if isinstance(project, Moment) else (SHELVED, SURVEY)
        for key, column in project.patches.columns.items():
            if key not in self.fields and not key.startswith(others) and not column.unset.all():
                patch = quoted(project.patches.ids[int(np.argmin(column.unset))])
                raise InputError(f"patch {patch}: unknown key {quoted(key)}{suggestion(key, self.fields)}")
        _only_known("settings", project.settings, [field.name for field in family.settings])
        self._check_matrices()
        self._check_classes()
        if project.kernel and not family.uses_kernel:
            raise InputError(f"kernel: the {family.name} model does not take one")
        for name in project.settings:
            self.setting(name)
        if "area" in project.patches.columns:
            self.patch("area")

    def _check_matrices(self) -> None:
        project = self.project
        if project.matrices and not self.family.has_life_cycle:
            raise InputError(f"matrices: the {self.family.name} model does not take any")
        names, used = set[str](), set[str]()
        for matrix in project.matrices:
            place = f"matrix {quoted(matrix.name)}"
            if "/" in matrix.name or "@" in matrix.name or not matrix.name.strip() or matrix.name in names:
                raise InputError(f"{place}: it needs a name of its own, without '/' or '@'")
            names.add(matrix.name)
            for patch in matrix.patches:
                if patch not in project.patches.index:
                    raise InputError(f"{place}: there is no patch {quoted(patch)}")
                if patch in used:
                    raise InputError(f"{place}: patch {quoted(patch)} has a matrix already")
                used.add(patch)

    def _check_classes(self) -> None:
        project, classes = self.project, self.family.classes
        if classes is None:
            if project.classes:
                raise InputError(f"the {self.family.name} model has no species or stages")
            return
        if not project.classes:
            raise InputError(f"{classes.key}: the {self.family.name} model needs at least one")
        if classes.pool and classes.pool in project.patches.index:
            raise InputError(f"patch {quoted(classes.pool)}: that name is kept for the pool")
        for name, values in project.classes.items():
            if "/" in name or not name.strip():
                raise InputError(f"{classes.noun} {quoted(name)}: a name cannot be empty or hold '/'")
            _only_known(f"{classes.noun} {quoted(name)}", values, self.class_fields)


def _frozen(profile: Profile, field: Field, time: float) -> Profile:
    """A wave that just touches the end of its range may be rounded past it."""
    frozen = profile.frozen(time)
    low = field.low + (NEXT_TO_NOTHING if field.positive and not field.in_season.positive else 0.0)
    inside = np.clip(frozen.fixed, low, field.high)
    touching = profile.uses("t") & ~profile.uses("n") & np.isclose(inside, frozen.fixed, rtol=0, atol=1e-12)
    return Profile(np.where(touching, inside, frozen.fixed), frozen.groups)


def _only_known(place: str, keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"{place}: unknown key {quoted(key)}{suggestion(key, known)}")
