"""A project's stages as checked arrays, for the deterministic step and the random one alike."""

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, quoted
from skerry.core.families.common.shares import MOST
from skerry.core.families.stages import fields
from skerry.core.families.stages.fields import DENSITIES, Density
from skerry.core.project.dates import rows_of
from skerry.core.system.values import Values


def consistent(survival: Array) -> Array:
    """Survivals [..., to, from], scaled down in each column whose sum is above 1."""
    return survival / np.maximum(survival.sum(axis=-2, keepdims=True), 1)


class Rates:
    """Matrices are [..., to, from]. It checks every value, and computes nothing costly until asked."""

    def __init__(self, values: Values) -> None:
        self.project = project = values.project
        self.stages = tuple(project.classes)
        self.rules: fields.Rules = values.setting("rules")
        self.acts_on: fields.Affected = values.setting("density_acts_on")
        self.basis: fields.Basis = values.setting("density_basis")
        self.mating: fields.Mating = values.setting("mating")
        self.variation: fields.Variation = values.setting("variation")
        self.distribution: fields.Distribution = values.setting("distribution")
        self.shared_noise: fields.SharedNoise = values.setting("shared_noise")
        self.mates: float = 1.0 if self.mating == "monogamy" else values.setting("mates")

        names = ("", *(matrix.name for matrix in project.matrices))
        self.survivals, self.fecundities, self.survival_sds, self.fecundity_sds = (
            np.array([values.between_classes(field.name, name) for name in names])
            for field in fields.STAGES.pair_fields
        )
        """[matrix, to, from], as entered. The main matrix is the first."""
        self._check_survivals(names)
        weights = np.array([1.0, *(matrix.weight for matrix in project.matrices)])
        self.year_chances = weights / weights.sum()
        self.matrix_of = np.zeros(len(project.patches), int)
        """Of each patch. It does not count where the matrices are years."""
        for number, matrix in enumerate(project.matrices, 1):
            if matrix.patches:
                self.matrix_of[rows_of(project, matrix.patches)] = number

        self.stage_dispersal, self.crowds = values.of_classes("dispersal"), values.of_classes("crowds")
        self.male, self.breeding = self._flags(values, "male"), values.of_classes("breeding")
        self.stage_counted = self._flags(values, "counted")
        if self.mating != "none" and not (self.breeding[self.male].any() and self.breeding[~self.male].any()):
            raise InputError("settings, mating: it needs a stage of males and one of females that breed")

        self.capacity, self.capacity_sd = values.patch("capacity"), values.patch("capacity_sd")
        self.fecundity_factor, self.survival_factor = values.patch("fecundity_factor"), values.patch("survival_factor")
        self.fecundity_sd_factor = values.patch("fecundity_sd_factor")
        self.survival_sd_factor = values.patch("survival_sd_factor")
        self.max_growth, self.allee = values.patch("max_growth"), values.patch("allee")
        self.dispersal_factor, self.dispersal_slope = values.patch("dispersal_factor"), values.patch("dispersal_slope")
        self.target_capacity, self.local_threshold = values.patch("target_capacity"), values.patch("local_threshold")
        self.patch_counted = _whole(values, "counted") > 0
        own = _whole(values, "own_density")
        self.density = np.where(np.isnan(own), DENSITIES.index(values.setting("density")), own).astype(int)
        """Of each patch, as a position in DENSITIES."""
        self.link_rates = values.link_profile().fixed
        self.condition = values.patch("condition")
        linked, stay = np.bincount(project.links.source, self.link_rates, len(self.capacity)), values.patch("stay")
        self._check_shares(linked + np.nan_to_num(stay))
        self.lost = np.nan_to_num(1 - stay - linked).clip(0)
        """The share of each patch that leaves and arrives nowhere."""
        self.leaving = linked + self.lost

    def has(self, density: Density) -> Array:
        """Which patches have this kind of density dependence."""
        return self.density == DENSITIES.index(density)

    def _of_patches(self, matrices: Array, factor: Array) -> Array:
        if self.variation == "years":
            return np.tensordot(self.year_chances, matrices, 1) * factor[:, None, None]
        return matrices[self.matrix_of] * factor[:, None, None]

    @cached_property
    def survival(self) -> Array:
        """[patch, to, from]: the mean, times the patch's factor. Not yet made `consistent`."""
        return self._of_patches(self.survivals, self.survival_factor)

    @cached_property
    def fecundity(self) -> Array:
        return self._of_patches(self.fecundities, self.fecundity_factor)

    @cached_property
    def survival_sd(self) -> Array:
        """[patch, to, from]. 0 on a mean of 0, and where the matrices are years."""
        used = (self.survival > 0) & (self.variation == "sd")
        return self._of_patches(self.survival_sds, self.survival_sd_factor) * used

    @cached_property
    def fecundity_sd(self) -> Array:
        used = (self.fecundity > 0) & (self.variation == "sd")
        return self._of_patches(self.fecundity_sds, self.fecundity_sd_factor) * used

    @cached_property
    def noisy(self) -> bool:
        """Whether the vital rates differ between steps."""
        if self.variation == "years":
            return bool((self.year_chances > 0).sum() > 1)
        return bool(self.survival_sd.any() or self.fecundity_sd.any())

    @cached_property
    def crowding_weights(self) -> Array:
        """[stage, patch]: B is the sum of these times the numbers."""
        if self.basis == "fecundity":
            return self.fecundity.sum(axis=1).T
        return np.repeat(self.crowds[:, None], len(self.capacity), axis=1)

    @cached_property
    def counted(self) -> Array:
        """[stage, patch]: whether totals count it."""
        return np.outer(self.stage_counted, self.patch_counted)

    def mated(self, numbers: Array) -> Array:
        """The share of breeders with a mate: [..., patch], from numbers [..., stage, patch]."""
        if self.mating == "none":
            return np.ones_like(numbers[..., 0, :], float)
        males, females = (self.breeding * self.male) @ numbers, (self.breeding * ~self.male) @ numbers
        seeking, sought = (males, females) if self.mating == "polyandry" else (females, males)
        offered = self.mates * sought
        return np.divide(offered, seeking, out=(offered > 0).astype(float), where=offered < seeking)

    def _flags(self, values: Values, key: str) -> Array:
        flags = values.of_classes(key)
        wrong = rows_where(flags % 1 != 0)
        if wrong:
            raise InputError(f"stage {quoted(self.stages[wrong[0]])}, {key}: it must be 0 or 1")
        return flags > 0

    def _check_survivals(self, names: tuple[str, ...]) -> None:
        sums = self.survivals.sum(axis=1)
        if (sums <= MOST).all():
            return
        matrix, stage = np.argwhere(sums > MOST)[0]
        where = f" in the matrix {quoted(names[matrix])}" if matrix else ""
        raise InputError(
            f"stage {quoted(self.stages[stage])}{where}: its survivals sum to {sums[matrix, stage]:.10g}, "
            "but no more than all can survive. Offspring belong under fecundity"
        )

    def _check_shares(self, sums: Array) -> None:
        ids = self.project.patches.ids
        over = rows_where(sums > MOST)
        if over:
            raise InputError(
                f"patch {quoted(ids[over[0]])}: its shares sum to {sums[over[0]]:.6g}, and may sum to at most 1"
            )


def _whole(values: Values, key: str) -> Array:
    numbers = values.patch(key)
    wrong = rows_where(numbers % 1 > 0)
    if wrong:
        raise InputError(f"{values.patch_place(key)(wrong[0])}: it must be a whole number")
    return numbers
