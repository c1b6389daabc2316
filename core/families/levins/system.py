"""The spatially realistic Levins model, and the metapopulation capacity of a landscape."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Self

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError
from skerry.core.families.common.landscape_matrix import CONNECTION, kernel_notes, landscape_matrix
from skerry.core.families.common.occupancy import occupancy_at_start
from skerry.core.families.levins import fields
from skerry.core.families.levins.turnover import LevinsTurnover
from skerry.core.numerics import matrices
from skerry.core.numerics.kernels import CUT, KernelMatrix
from skerry.core.numerics.perron import Perron
from skerry.core.project.address import Address
from skerry.core.project.project import Project
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Theorem, Threshold
from skerry.core.solving.concave import concave_equilibria, unreached_note
from skerry.core.system.capabilities import Chained, Concave, MatrixThreshold, NewPatch, Retunable, Spelled
from skerry.core.system.chain import EventChain
from skerry.core.system.exchange import Exchange, Exchanging, MatrixRoutes
from skerry.core.system.family import Family
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System


class Levins(System, Chained, MatrixThreshold, NewPatch, Spelled, Concave, Retunable, Exchanging):
    """M is held as tilt · S / tilt, where S is symmetric whenever the kernel is and has the same eigenvalues."""

    retunes = ("colonization", "extinction")

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        setting = self.values.setting
        self.discrete = setting("time") == "discrete"
        self.monotone = not self.discrete
        self.colonization, self.extinction = setting("colonization"), setting("extinction")
        self.exponents = ex, em, im = [
            setting(f"{name}_exponent") for name in ("extinction", "emigration", "immigration")
        ]
        area, own = self.values.patch("area"), self.values.patch("retention")
        self.own = np.where(np.isnan(own), float(setting("self_colonization")), own)
        with np.errstate(over="ignore"):
            self.weight, self.tilt, self.pace = area ** ((ex + im + em) / 2), area ** ((ex + im - em) / 2), area**-ex
        if not all(((power > 1e-150) & (power < 1e150)).all() for power in (self.weight, self.tilt, self.pace)):
            raise InputError("settings: the areas raised to these exponents are too large or too small to compute")
        self.start = occupancy_at_start(self.values)
        self.initial, self.upper = self.start.chances, np.ones(self.size)
        self.decay, self.rates = self.values.decay(), self.values.link_profile().fixed

    @cached_property
    def kernel(self) -> KernelMatrix:
        return landscape_matrix(self.project, self.decay, self.rates, self.weight, self.own)

    @cached_property
    def perron(self) -> Perron:
        matrix = self.kernel.matrix
        if isinstance(matrix, np.ndarray) and self.kernel.symmetric and self.connected:
            # Clusters joined only below rounding are apart in effect, and may tie.
            return Perron(np.where(matrix > 1e-14 * matrix.max(initial=0), matrix, 0.0), symmetric=True)
        return self.kernel.perron

    @cached_property
    def _sent(self) -> Callable[[Array], Array]:
        return self.kernel.product(1 / self.tilt)

    @property
    def accuracy(self) -> float:
        return CUT if self.kernel.crowded else 0.0

    def for_one_path(self, tolerance: float, before: Self | None = None) -> Self:
        if not self.kernel.crowded:
            return self
        other = copy(self)
        alike = before is not None and before.kernel is self.kernel and np.array_equal(before.tilt, self.tilt)
        other._sent = before._sent if before and alike else self.kernel.product(1 / self.tilt, tolerance)
        return other

    @property
    def connected(self) -> bool:
        """Whether the kernel links every pair, however weakly."""
        whole = self.decay is not None and self.decay.shape != "range" and self.project.distances is None
        return whole and bool(self.rates.all())

    def pressure(self, p: Array) -> Array:
        """M·p."""
        return self.tilt * self._sent(p)

    def rule(self, x: Array, t: float = 0.0) -> Array:
        change = self.pace * (self.colonization * self.pressure(x) * (1 - x) - self.extinction * x)
        return x + change if self.discrete else change

    def retuned(self, values: Mapping[Address, Array]) -> System:
        other = copy(self)
        other.kernel = self.kernel
        for address, value in values.items():
            setattr(other, address.key, float(value[0]))
        return other

    def fast_diagonal(self, x: Array, t: float = 0.0) -> Array:
        return -self.pace * (self.colonization * self.pressure(x) + self.extinction)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        left = self.colonization * self.pace * (1 - x) * self.tilt
        return matrices.scaled(self.kernel.matrix, left, 1 / self.tilt, self.fast_diagonal(x) + self.discrete)

    def find_threshold(self) -> Threshold:
        power, area = sum(self.exponents), self.project.units.area.replace("2", "²")
        area = f"({area})" if "²" in area and power != 1 else area
        unit = {0: "", 1: area, 2: f"{area}²"}.get(power, f"{area}^{power:g}")
        critical = self.extinction / self.colonization
        return Threshold(self.perron.value, critical, "Capacity λ", unit, self.perron.error)

    def find_equilibria(self) -> Equilibria:
        return concave_equilibria(self, self._largest_within, lasts_at_critical=False, connected=self.connected)

    def _largest_within(self, present: Array) -> Array:
        """Newton's method on p = Mp / (δ + Mp) from p = 1. The map is concave, so it falls to the largest solution."""
        delta, p = self.threshold.critical, present.astype(float)
        for round_ in range(200):
            jobs.check()
            pressure = self.pressure(p)
            mapped = pressure / (delta + pressure)
            if round_ < 3:
                p = mapped
                continue
            if (np.abs(mapped - p) <= 1e-15 * p).all():
                return mapped
            root = present * np.sqrt(delta) / (delta + pressure)  # the square root of the map's slope
            scale = np.where(present, root * self.tilt, 1.0)
            step = scale * self._solve_linearized(root, (mapped - p) / scale)
            p = np.clip(p + step, 0.01 * p, 1)
            if np.abs(step).max() <= 1e-9 * p.max():
                pressure = self.pressure(p)
                return pressure / (delta + pressure)
        raise NumericalError("the equilibrium did not converge")

    def _solve_linearized(self, root: Array, right: Array) -> Array:
        """Solve (I − root·S·root)·z = right: exactly if that is cheap, and otherwise roughly, which Newton forgives."""
        matrix = matrices.scaled(self.kernel.matrix, -root, root, 1.0)
        if isinstance(matrix, np.ndarray) or (not self.kernel.crowded and matrix.nnz < 20 * self.size):
            return matrices.solve(matrix, right)
        from scipy.sparse.linalg import cg, lgmres

        return (cg if self.kernel.symmetric else lgmres)(matrices.operator(matrix), right, rtol=1e-2, maxiter=500)[0]

    def survives_somehow(self) -> bool:
        return False

    def lasting_level(self) -> Array:
        return np.zeros(self.size)

    def elasticities(self) -> Array:
        """To each patch's area."""
        return self.perron.contributions * sum(self.exponents)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        if self.size > 1500:
            return np.array([self.perron.value]), self.perron.dominant_vector()[:, None]
        return np.linalg.eigh(matrices.dense(self.kernel.matrix))

    def threshold_with_patch(self, distances: Array, area: float) -> Array | None:
        """Exact on small landscapes. On large ones it uses the leading vector only, which is a lower bound."""
        if self.decay is None or not self.kernel.symmetric:
            return None
        values, vectors = self._spectrum
        weight = area ** (sum(self.exponents) / 2)
        coupling = ((weight * self.decay(distances) * self.weight) @ vectors) ** 2
        own = weight**2 * self.values.setting("self_colonization")
        low = np.full(len(distances), max(values[-1], own))
        high = low + np.sqrt(coupling.sum(axis=1))
        for _ in range(50):  # bisection on the secular equation of the bordered matrix
            middle = (low + high) / 2
            with np.errstate(all="ignore"):
                above = middle - own > np.nansum(coupling / (middle[:, None] - values), axis=1)
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return low

    def find_theorem(self) -> Theorem:
        assumptions = []
        if self.discrete:
            turnover = -self.fast_diagonal(self.upper)
            text = "A step keeps the order of occupancies: colonization and extinction sum to at most 1"
            assumptions.append(Assumption.unless(text, self.named(turnover > 1)))
        if self.threshold.side <= 0:
            return Theorem(
                "With λ ≤ δ = e/c, zero is the only equilibrium and attracts every start.", tuple(assumptions)
            )
        if len(self.perron.roots) > 1 and not self.connected:
            statement = "With λ > δ = e/c some group of patches is viable, and persists once it is reached."
            return Theorem(statement, tuple(assumptions))
        reach = Assumption("Every patch can reach every other", True)
        return Theorem(
            "With λ > δ = e/c one positive equilibrium attracts every start but zero.", (reach, *assumptions)
        )

    def findings(self) -> Findings:
        ex, em, im = self.exponents
        own = "with" if self.own.any() else "without"
        notes = [
            f"Convention: area exponents {ex:g} (extinction), {em:g} (emigration) and {im:g} (immigration), {own} "
            f"self-colonization, areas in {self.project.units.area}. Capacities compare only within one convention."
        ]
        return Findings(
            ([] if self.connected else unreached_note(self)) + notes + kernel_notes(self.project, self.kernel)
        )

    @cached_property
    def usual_span(self) -> float:
        if self.discrete:
            return 50.0
        extinction = self.extinction * np.median(self.pace if self.size else 1)
        return float(f"{10 / extinction:.1g}")

    def turnover(self, x: Array, area: Array | float = 1.0) -> tuple[Array, Array]:
        """The rates at which each patch is colonized and goes extinct, given which are occupied. `area` is a factor."""
        ex, em, im = self.exponents
        colonized = self.colonization * self.pace * area**im * self.pressure(x * area**em) * (1 - x)
        return colonized, self.extinction * self.pace * area**-ex * x

    @cached_property
    def _unweighted_kernel(self) -> KernelMatrix:
        """Without self-colonization, which plays no part in random runs: an empty patch sends nobody."""
        return landscape_matrix(self.project, self.decay, self.rates, self.upper, np.zeros(self.size))

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        area, (_, emigration, immigration) = self.values.patch("area"), self.exponents
        emigrants, attraction = area**emigration, self.colonization * area**immigration

        def rule(x: Array, connectivity: Array) -> Array:
            change = attraction * connectivity * (1 - x) - self.extinction * self.pace * x
            return x + change if self.discrete else change

        return Exchange(lambda x: emigrants * x, MatrixRoutes(self._unweighted_kernel.matrix), rule)

    def event_chain(self) -> EventChain:
        if self.discrete:
            raise InputError("the Levins model in discrete time is not a chain of single events: simulate it instead")
        every, nobody = np.arange(self.size), np.full(self.size, -1)
        return EventChain(
            np.concatenate([every, nobody]),
            np.concatenate([nobody, every]),
            lambda x, t, state: np.concatenate(self.turnover(x), axis=-1),
            self.upper,
            self.initial,
            list(self.start.notes),
        )

    def spell(self, out: Speller) -> list[str]:
        c, e = out.setting("colonization"), out.setting("extinction")
        pressures = out.products(matrices.scaled(self.kernel.matrix, self.tilt, 1 / self.tilt))
        return [
            (f"{x} + " if self.discrete else "") + f"{pace!r} * ({c} * {pressure} * (1 - {x}) - {e} * {x})"
            for x, pace, pressure in zip(out.x, self.pace.tolist(), pressures, strict=True)
        ]

    def sampler(self) -> Sampler:
        from skerry.core.families.levins.chain import PatchChain, PatchSteps
        from skerry.core.families.levins.kernel import sources_of

        if self.discrete:
            return PatchSteps(self.start, self.turnover)
        sources = self.kernel.derived.get(
            ("levins", self.tilt.tobytes()), lambda: sources_of(self.kernel, 1 / self.tilt)
        )
        rates, area = (self.colonization, self.extinction), self.values.patch("area")
        return PatchChain(self.start, sources, self.pace * self.tilt, self.pace, rates, self.exponents, area)


FAMILY = Family(
    name="levins",
    label="Patch occupancy (Levins)",
    summary="Patches are occupied or empty. Large patches go extinct less often, and near ones colonize each other.",
    source="Ovaskainen and Hanski (2001), Theoretical Population Biology 60, 281–302; Møller (2009), "
    "Metapopulation capacity.",
    equations=(
        "d<i>p<sub>i</sub></i>/d<i>t</i> = <i>c A<sub>i</sub></i><sup>im</sup> <i>S<sub>i</sub></i> "
        "(1 − <i>p<sub>i</sub></i>) − <i>e A<sub>i</sub></i><sup>−ex</sup> <i>p<sub>i</sub></i>",
        "<i>S<sub>i</sub></i> = ∑<sub><i>j</i>≠<i>i</i></sub> <i>A<sub>j</sub></i><sup>em</sup> "
        "<i>k</i>(<i>d<sub>ij</sub></i>) <i>p<sub>j</sub></i>",
        "<i>M<sub>ij</sub></i> = <i>A<sub>i</sub></i><sup>ex+im</sup> <i>A<sub>j</sub></i><sup>em</sup> "
        "<i>k</i>(<i>d<sub>ij</sub></i>)",
    ),
    build=Levins,
    theorems_cover=(
        "colonization extinction extinction_exponent emigration_exponent immigration_exponent "
        "self_colonization time retention"
    ),
    patch_fields=fields.PATCH_FIELDS,
    link_field=CONNECTION,
    settings=fields.SETTINGS,
    diagonal_field="retention",
    uses_kernel=True,
    occupancy=True,
    threshold_ignores=("colonization", "extinction"),
    turnover=LevinsTurnover,
    quantity="Occupancy",
    total="Occupied patches",
)
