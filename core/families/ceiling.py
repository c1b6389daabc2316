"""Linear growth and migration under a ceiling: N(t+1) = min(J·N(t), K)."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import counted, listed
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import period_of, reachable
from skerry.core.numerics.perron import Perron
from skerry.core.project.project import Project
from skerry.core.random_runs.offspring import NOISE_SETTINGS, SURVIVAL, OffspringSampler
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Theorem, Threshold
from skerry.core.solving.concave import concave_equilibria, unreached_note
from skerry.core.system.capabilities import Capped, Concave, MatrixThreshold, Spelled
from skerry.core.system.family import Family, Field
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.tables import Table

PER_PATCH_LIMIT = 40  # patches up to which each gets its own break-even growth


class Ceiling(System, Capped, MatrixThreshold, Spelled, Concave):
    discrete = monotone = True

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.upper, self.growth = self.values.patch("capacity"), self.values.patch("growth")
        self.initial, self.rates = self.values.patch("initial"), self.values.link_profile().fixed
        self.values.patch("survival")

    @cached_property
    def matrix(self) -> Matrix:
        """J. A patch with no room keeps no arrivals."""
        links, room = self.project.links, self.upper > 0
        return matrices.assemble(
            self.size, links.target, links.source, self.rates * room[links.target], self.growth * room
        )

    @cached_property
    def perron(self) -> Perron:
        return Perron(self.matrix)

    def rule(self, x: Array, t: float = 0.0) -> Array:
        return np.minimum(matrices.apply(self.matrix, x), self.upper)

    def full(self, x: Array) -> Array:
        return self.matrix @ x > self.upper * (1 + 1e-12)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        return matrices.scaled(self.matrix, ~self.full(x))

    def find_threshold(self) -> Threshold:
        return Threshold(self.perron.value, 1.0, "Growth factor ρ", error=self.perron.error)

    def find_equilibria(self) -> Equilibria:
        return concave_equilibria(self, self.largest_within, lasts_at_critical=True)

    def lasting_level(self) -> Array:
        return np.zeros(self.size)

    def largest_within(self, present: Array, held: Array | None = None) -> Array:
        """The largest equilibrium on these patches, with the `held` ones kept full.

        Start with all full; release each patch whose inflow is below its capacity; solve for the
        released ones; repeat. The states only fall, so a released patch never fills again.
        """
        capacity = self.upper * present
        may_fall = present if held is None else present & ~held
        x, free, solved = capacity.copy(), np.zeros(self.size, bool), True
        while True:
            jobs.check()
            inflow = self.matrix @ x
            released = may_fall & ~free & (inflow < capacity * (1 - 1e-12))
            if released.any():
                free |= released
                x, solved = np.where(free, inflow, capacity), False  # a plain step releases more, and costs no solve
            elif solved:
                return np.maximum(x, 0)
            else:
                rows = np.flatnonzero(free)
                from_full = (self.matrix @ (capacity * ~free))[rows]
                x[rows] = matrices.solve(matrices.scaled(matrices.block(self.matrix, rows), -1, diagonal=1), from_full)
                solved = True

    def theorem(self) -> Theorem:
        if self.threshold.side < 0:
            return Theorem("With ρ < 1 every population dies out, on any network.")
        if self.threshold.side == 0:
            return Theorem("With ρ = 1 a whole line of equilibria exists, and none attracts every start.")
        if len(self.perron.roots) > 1 or self._periodic_groups:
            return Theorem(
                "With ρ > 1 some group of patches that reach each other grows when rare, "
                "and persists once it is reached."
            )
        statement = "With ρ > 1 one equilibrium attracts every start but zero."
        return Theorem(statement, (self.all_connected(), Assumption("The flow is not strictly periodic", True)))

    @cached_property
    def _periodic_groups(self) -> list[tuple[Array, int]]:
        lasting = [root.rows for root in self.perron.roots if root.value >= 1 - 1e-12]
        periods = [(rows, period_of(matrices.block(self.matrix, rows))) for rows in lasting]
        return [(rows, period) for rows, period in periods if period > 1]

    def findings(self) -> Findings:
        state, notes = self.largest, unreached_note(self)
        full = (state >= self.upper * (1 - 1e-12)) & (state > 0)
        if full.any():
            verb = "is" if full.sum() == 1 else "are"
            notes.append(
                f"{counted(int(full.sum()), 'patch')} of {self.size:,} {verb} full: {listed(self.named(full))}."
            )
        if len(self.perron.roots) > 1:
            notes.append(
                f"The network splits into {len(self.perron.roots)} groups; the end depends on which are reached."
            )
        notes += [
            f"Among {listed(self.names[row] for row in rows)} nobody stays and every loop takes a multiple of "
            f"{period} steps, so numbers can cycle for ever."
            for rows, period in self._periodic_groups[:3]
        ]
        growth = self.project.patches.column("growth")
        parameters = [name for name in growth.used_formulas() if name in self.project.parameters]
        for name in parameters if self.size <= 2000 else ():
            tied = np.array([value == name for value in growth.values()])
            if full[tied].any():
                notes.append(f"Raising {name} past {self.saturation(tied):.6g} no longer improves the equilibrium.")
        tables = []
        if self.size <= PER_PATCH_LIMIT:
            alone = np.eye(self.size, dtype=bool)
            columns = {
                "Patch": self.names,
                "Growth": self.growth,
                "Keeps all alive above": [self.break_even(row) for row in range(self.size)],
                "Full from": [self.saturation(mask) if (self.upper[mask] > 0).all() else None for mask in alone],
            }
            tables.append(Table("Growth that each patch needs", columns, self.names))
        return Findings(notes, tables, ["full" if is_full else "" for is_full in full])

    def break_even(self, row: int) -> float | None:
        """The growth above which this patch keeps the whole alive; None if the others last without it."""
        others = np.delete(np.arange(self.size), row)
        rest = matrices.block(self.matrix, others)
        if self.upper[row] == 0 or np.abs(np.linalg.eigvals(rest)).max(initial=0) >= 1 - 1e-12:
            return None
        returned = self.matrix[row, others] @ np.linalg.solve(np.eye(len(others)) - rest, self.matrix[others, row])
        return float(1 - returned)

    def saturation(self, protected: Array) -> float:
        """The common growth at which all these patches are full, past which the equilibrium stops improving."""
        protected = protected & (self.upper > 0)
        state = self.largest_within(reachable(self.matrix, protected | (self.largest > 0)), protected)
        immigrants = self.matrix @ state - self.growth * state
        return float(max(0, (1 - immigrants[protected] / self.upper[protected]).max()))

    def elasticities(self) -> Array:
        return self.perron.diagonal_elasticities

    def spell(self, out: Speller) -> list[str]:
        sources = self.project.links.source
        moved = [f"{out.link(row)} * {out.x[source]}" for row, source in enumerate(sources)]
        return [
            f"min({out.patch('growth', row)} * {x} + {out.arriving(moved, row)}, {out.patch('capacity', row)})"
            for row, x in enumerate(out.x)
        ]

    def sampler(self) -> Sampler:
        return CeilingSampler(self)


class CeilingSampler(OffspringSampler):
    """Survivors are the part of a patch's growth that was there before. Migrants are drawn like recruits."""

    system: Ceiling
    takes = frozenset({"patches/growth", "patches/capacity"})

    def __init__(self, system: Ceiling) -> None:
        super().__init__(system)
        rows = np.flatnonzero(self.survival > system.growth * (1 + 1e-12))
        if len(rows):
            names = listed(system.names[row] for row in rows)
            self.notes.append(f"Growth is below survival in {names}: there it is the survival, with no recruits.")
        self.usual_survival = self.survival * (system.upper > 0)
        self.survival = np.minimum(self.usual_survival, system.growth)

    def recruits(self, x: Array, weather: Array | float, living: Array) -> Array:
        grown = matrices.apply(self.system.matrix, x * weather)
        if self.factors:
            grown += (self.factor("patches/growth") - 1) * self.system.growth * (self.system.upper > 0) * x * weather
        return np.maximum(grown - living, 0)

    def living_share(self, x: Array, weather: Array | float) -> Array:
        if not self.factors:
            return super().living_share(x, weather)
        growth = self.system.growth * self.factor("patches/growth")
        return np.minimum(self.usual_survival, growth) * np.minimum(weather, 1)

    def confined(self, x: Array) -> Array:
        if not self.factors:
            return super().confined(x)
        return np.minimum(x, np.floor(self.system.upper * self.factor("patches/capacity") + 1e-9))


FAMILY = Family(
    name="ceiling",
    label="Growth under a ceiling",
    summary="Each patch grows or shrinks by a fixed factor and exchanges migrants, until it meets its capacity.",
    source="Callahan, Rebarber, Strawbridge, Tenhumberg and Yuan (2015), Analysis of a coupled n-patch population "
    "model with ceiling density dependence.",
    equations=(
        "<i>N<sub>i</sub></i>(<i>t</i>+1) = min(∑<sub><i>j</i></sub> <i>J<sub>ij</sub> N<sub>j</sub></i>(<i>t</i>), "
        "<i>K<sub>i</sub></i>)",
        "<i>J<sub>ii</sub></i> = growth, &nbsp;<i>J<sub>ij</sub></i> = migration <i>j</i> → <i>i</i>",
    ),
    build=Ceiling,
    threshold_ignores=("capacity",),
    patch_fields=(
        Field(
            "capacity",
            "Capacity",
            100.0,
            "The most individuals that the patch holds.",
            "K",
            stand_in=True,
            role="capacity",
        ),
        Field(
            "growth",
            "Growth",
            0.95,
            "Individuals left in the patch after a step, per individual now.",
            "Jᵢᵢ",
            stand_in=True,
            role="helps",
        ),
        SURVIVAL,
        Field("initial", "Start", 10.0, "The population at time 0."),
    ),
    link_field=Field(
        "rate", "Migration", 0.1, "Arrivals in a step, per individual in the source patch.", "Jᵢⱼ", stand_in=True
    ),
    settings=NOISE_SETTINGS,
    size_field="capacity",
    diagonal_field="growth",
)
