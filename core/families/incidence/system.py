"""Hanski's incidence function model: patches that are occupied or empty, step by step."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError
from skerry.core.families.common.landscape_matrix import CONNECTION, kernel_notes, landscape_matrix
from skerry.core.families.common.occupancy import occupancy_at_start
from skerry.core.families.incidence.sampler import IncidenceSampler
from skerry.core.families.incidence.turnover import IncidenceTurnover
from skerry.core.numerics import matrices
from skerry.core.numerics.kernels import KernelMatrix
from skerry.core.numerics.lanczos import TOLERANCE
from skerry.core.numerics.perron import Perron
from skerry.core.project.project import Project
from skerry.core.random_runs.sampling import Weather
from skerry.core.solving import search, steady
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Theorem, Threshold
from skerry.core.solving.dynamics import ROUNDING_ONLY
from skerry.core.system.capabilities import Divisible, Spelled
from skerry.core.system.exchange import Exchange, Exchanging, MatrixRoutes
from skerry.core.system.family import AREA, Family, Field
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System

EARLY_TRIES = (200, 600)  # rounds after which Newton's method is tried where it is cheap
NEAR = 0.01  # in occupancy


class Incidence(System, Spelled, Exchanging, Divisible):
    """The deterministic rule is the mean field: each patch's chance of being occupied."""

    discrete = True

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.settings = {field.name: self.values.setting(field.name) for field in FAMILY.settings}
        with np.errstate(over="ignore", divide="ignore"):
            self.turnover = IncidenceTurnover(self.values.patch("area"), self.settings)
        self.y, self.rescue, self.squared = self.turnover.y, self.turnover.rescue, self.turnover.squared
        self.emigrants, self.attraction, self.monotone = self.turnover.emigrants, self.turnover.attraction, self.rescue
        for name, powers in (("b", self.emigrants), ("c", self.attraction)):
            if not np.isfinite(powers).all():
                raise InputError(f"settings, {name}: the areas raised to this exponent are too large to compute")
        self.start = occupancy_at_start(self.values)
        self.initial, self.upper = self.start.chances, np.ones(self.size)
        self.decay, self.rates = self.values.decay(), self.values.link_profile().fixed
        self._above_top = self.upper
        """A state from which the search for the largest equilibrium can only fall."""
        self._perron_guess: Array | None = None

    def offers(self, capability: type) -> bool:
        return self.kernel.crowded if capability is Divisible else super().offers(capability)

    def part(self, project: Project, kept: Array) -> "Incidence":
        rest = Incidence(project)
        rest.kernel = replace(self.kernel, matrix=matrices.block(self.kernel.matrix, kept))
        rest._above_top = self._top[kept]
        if not self.squared:
            rest._perron_guess = self.perron.dominant_vector()[kept] + 1e-12
            # To first order, the threshold value loses the share that the lost patches contribute.
            if np.delete(self.perron.contributions, kept).sum() < TOLERANCE:
                rest.threshold = self.threshold
        return rest

    @cached_property
    def kernel(self) -> KernelMatrix:
        return landscape_matrix(self.project, self.decay, self.rates, self.upper, np.zeros(self.size))

    @cached_property
    def connectivity(self) -> Callable[[Array], Array]:
        """From the occupancies."""
        return self.kernel.product(self.emigrants)

    def for_one_path(self, tolerance: float, before: Self | None = None) -> Self:
        other = copy(self)
        other.connectivity = self.kernel.product(self.emigrants, tolerance)
        return other

    def connections(self) -> Matrix:
        return self.kernel.matrix

    def chances(self, occupied: Array, quality: Array | float = 1.0) -> tuple[Array, Array]:
        """Of colonization and of extinction. `quality` multiplies every area in a good or bad year."""
        return self.turnover.chances(self.connectivity(occupied), quality)

    def rule(self, x: Array, t: float = 0.0) -> Array:
        colonized, extinct = self.chances(x)
        return (1 - x) * colonized + x * (1 - extinct)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        s, (colonized, extinct) = self.attraction * self.connectivity(x), self.chances(x)
        slope = 2 * s * self.y**2 / (s**2 + self.y**2) ** 2 if self.squared else self.y * (1 - colonized)
        helped = 1 - x + self.rescue * x * np.minimum(1, self.turnover.hazard)
        gain = helped * slope * self.attraction
        return matrices.scaled(self.kernel.matrix, gain, self.emigrants, 1 - extinct - colonized)

    @cached_property
    def perron(self) -> Perron:
        if not self.squared:
            return Perron(self.jacobian(np.zeros(self.size)), guess=self._perron_guess)
        return Perron(matrices.diagonal_matrix(self.size, 1 - np.minimum(1, self.turnover.hazard)))

    def find_threshold(self) -> Threshold:
        # With S² nobody is colonized to first order, and the value is the best patch's chance of lasting a step.
        error = 0.0 if self.squared else self.perron.error
        return Threshold(self.perron.value, 1.0, "Growth factor when rare ρ", error=error)

    @cached_property
    def largest(self) -> Array:
        # Without rescue, short-lived patches can take turns for ever although no equilibrium exists.
        return self._top if self._top.any() or self.monotone else self.lasting_level()

    @cached_property
    def _top(self) -> Array:
        """The largest equilibrium. The map p → C/(C + E) keeps order, so from p = 1 it falls to that."""
        p, quick = self._above_top, self.for_one_path(ROUNDING_ONLY)
        for count in range(1, 200_001):
            jobs.check()
            colonized, extinct = quick.chances(p)
            before, p = p, colonized / (colonized + extinct)
            if p.max(initial=0) < 1e-11 and self.threshold.side <= 0:
                return np.zeros(self.size)
            if (before - p).max() <= 1e-13 * p.max():
                return p
            slow = count % 2000 == 0 or (count in EARLY_TRIES and self.size <= matrices.DENSE_LIMIT)
            root = steady.refined(self, p, p > 0) if slow and self.size <= 2000 else None
            # Just past a fold Newton's method may leap over the largest equilibrium, so a far root is not taken.
            if root is not None and np.abs(root - p).max() <= NEAR:
                return root if root.max() > 1e-7 else np.zeros(self.size)
        raise NumericalError("the largest equilibrium did not converge: the model is very close to its threshold")

    def find_equilibria(self) -> Equilibria:
        zero = np.zeros(self.size)
        if not self._top.any():
            return search.classified(self, [zero], "The orbit from full occupancy falls to zero, so there is no other.")
        if self.size <= search.SMALL:
            return search.find_equilibria(self, self._top)
        points = [steady.classify(self, zero), steady.classify(self, self._top, "stable" if self.rescue else None)]
        return Equilibria(points, search.EXTREMES, partial=True)

    def survives_somehow(self) -> bool:
        return (self.kernel.crowded and self._has_a_core()) or bool(self.largest.any())

    def _has_a_core(self) -> bool:
        """Whether some patches, half occupied, keep each other at least so. An equilibrium then lies above that."""
        core = np.ones(self.size, bool)
        for _ in range(20):
            colonized, extinct = self.chances(core / 2)
            holding = core & (colonized >= extinct)
            if (holding == core).all():
                return bool(core.any())
            core = holding
        return False

    def find_theorem(self) -> Theorem:
        linear = Assumption("Colonization is not S-shaped", not self.squared)
        rescue = Assumption("There is no rescue effect", not self.rescue)
        return Theorem(
            "If rarity does no harm, the mean field has a positive equilibrium exactly when ρ > 1.", (linear, rescue)
        )

    def findings(self) -> Findings:
        notes = ["This verdict is the mean field's. The model itself is random, and its real answer is the risk."]
        if self.squared:
            notes.append(
                "With S² in C a rare species always declines, so the verdict rests on the largest equilibrium."
            )
        return Findings(notes + kernel_notes(self.project, self.kernel))

    def spell(self, out: Speller) -> list[str]:
        y, rules = out.setting("y"), []
        for row, s in enumerate(out.products(matrices.scaled(self.kernel.matrix, self.attraction, self.emigrants))):
            colonized = out.let(f"{s}^2 / ({s}^2 + {y}^2)" if self.squared else f"1 - exp(-{y} * {s})")
            extinct = f"min(1, {out.setting('e')} / {out.patch('area', row)}^{out.setting('x')})"
            extinct += f" * (1 - {colonized})" if self.rescue else ""
            rules.append(f"(1 - {out.x[row]}) * {colonized} + {out.x[row]} * (1 - {extinct})")
        return rules

    @cached_property
    def years(self) -> Weather:
        return Weather(self.project, self.values.setting("regional_noise"), 0.0)

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        quality = self.years.draw(years, len(states), shared=True)

        def rule(x: Array, connectivity: Array) -> Array:
            colonized, extinct = self.turnover.chances(connectivity, quality)
            return (1 - x) * colonized + x * (1 - extinct)

        return Exchange(lambda x: self.emigrants * x, MatrixRoutes(self.kernel.matrix), rule)

    def sampler(self) -> Sampler:
        return IncidenceSampler(self)


FAMILY = Family(
    name="incidence",
    label="Incidence function",
    summary="Patches are colonized and go extinct at random in each step. The model can be fitted to surveys.",
    source="Hanski (1994), the incidence function model.",
    equations=(
        "<i>S<sub>i</sub></i> = <i>A<sub>i</sub><sup>c</sup></i> ∑<sub><i>j</i>≠<i>i</i></sub> "
        "<i>X<sub>j</sub> k</i>(<i>d<sub>ij</sub></i>) <i>A<sub>j</sub><sup>b</sup></i>",
        "<i>C<sub>i</sub></i> = <i>S<sub>i</sub></i><sup>2</sup> / (<i>S<sub>i</sub></i><sup>2</sup> + "
        "<i>y</i><sup>2</sup>) &nbsp;or&nbsp; 1 − exp(−<i>y S<sub>i</sub></i>)",
        "<i>E<sub>i</sub></i> = min(1, <i>e</i> / <i>A<sub>i</sub><sup>x</sup></i>), × (1 − <i>C<sub>i</sub></i>) "
        "with rescue",
    ),
    build=Incidence,
    theorems_cover="e x y b c rescue colonization_form regional_noise",
    patch_fields=(
        AREA,
        Field(
            "initial", "Start", 1.0,
            "The chance that the patch is occupied at time 0. Unless it is set, the last survey decides.", high=1,
        ),
    ),
    link_field=CONNECTION,
    settings=(
        Field(
            "e", "Extinction", 0.2, "The chance of extinction in a patch of area 1.", "e",
            positive=True, stand_in=True, role="harms",
        ),
        Field("x", "Area exponent", 1.0, "How fast extinction falls with area.", "x", low=-10, high=10),
        Field(
            "y", "Colonization", 1.0, "Squared form: the connectivity that gives even odds.", "y",
            positive=True, stand_in=True,
        ),
        Field("b", "Emigration exponent", 1.0, "How fast emigration grows with area.", "b", low=-10, high=10),
        Field("c", "Immigration exponent", 0.0, "How fast immigration grows with area.", "c", low=-10, high=10),
        Field("rescue", "Rescue effect", True, "Whether immigrants lower the chance of extinction."),
        Field(
            "colonization_form", "Colonization form", "squared", "S²/(S² + y²), or 1 − exp(−y·S).",
            choices=("squared", "exponential"),
        ),
        Field(
            "regional_noise", "Good and bad years", 0.0,
            "In random runs every area is multiplied by one lognormal factor a step, with this log-sd.", "σ", high=5,
        ),
    ),
    uses_kernel=True,
    occupancy=True,
    ranks_by_threshold=False,
    turnover=IncidenceTurnover,
    quantity="Occupancy",
    total="Occupied patches",
)  # fmt: skip
