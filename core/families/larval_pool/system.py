"""Sessile adults that compete for space in several habitats, joined by one pool of larvae."""

from collections.abc import Mapping
from copy import copy
from itertools import combinations

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, listed, quoted
from skerry.core.families.larval_pool.exchange import pool_exchange
from skerry.core.families.larval_pool.fields import SPACE, SPECIES
from skerry.core.families.larval_pool.sampler import LarvalSampler
from skerry.core.numerics import matrices
from skerry.core.numerics.roots import distinct, newton_many, polish, spread_starts
from skerry.core.project.address import Address
from skerry.core.project.project import Project
from skerry.core.random_runs.sampling import whole_counts
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Theorem, Threshold
from skerry.core.solving.search import classified
from skerry.core.system.capabilities import Chained, Retunable, Spelled
from skerry.core.system.chain import EventChain
from skerry.core.system.exchange import Exchange, Exchanging
from skerry.core.system.family import Family
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.tables import Table

ALL_SETS_LIMIT = 6  # species up to which every combination is searched


class LarvalPool(System, Chained, Spelled, Retunable, Exchanging):
    """The state holds the adults, species by species, and then the larvae. Rates are [species, habitat]."""

    retunes = ("death", "settlement", "fertility", "larval_death")

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.species, habitats = self.layout.classes, self.layout.patches
        self.space = self.values.patch("space")
        self.death, self.settlement, self.body, self.fertility, adults = (
            self.values.class_patch(field.name) for field in SPECIES.patch_fields
        )
        self.larval_death, larvae = (self.values.of_classes(field.name) for field in SPECIES.fields)
        used = (self.body * adults).sum(axis=0)
        over = np.flatnonzero(used > self.space * (1 + 1e-9))
        if len(over):
            raise InputError(
                f"patch {quoted(habitats[over[0]])}: the adults at the start take up {used[over[0]]:g}, "
                f"but its space is {self.space[over[0]]:g}"
            )
        self.initial = np.concatenate([adults.ravel(), larvae])
        self.upper = np.concatenate([(self.space / self.body).ravel(), np.full(len(larvae), np.inf)])

    def retuned(self, values: Mapping[Address, Array]) -> System:
        other = copy(self)
        for address, value in values.items():
            species, name = (address.owner, address.key) if address.owner else address.key.split("/")[1:]
            rates = getattr(other, name).copy()
            rates[self.species.index(species)] = value[0] if address.owner else value
            setattr(other, name, rates)
        return other

    def split(self, x: Array) -> tuple[Array, Array, Array]:
        """Adults, larvae and vacant space."""
        adults = self.layout.grid(x)
        return adults, self.layout.pooled(x), self.space - np.einsum("sp,...sp->...p", self.body, adults)

    @cached_property
    def extent(self) -> Array:
        most_larvae = (self.fertility * self.space / self.body).sum(axis=1) / self.larval_death
        return np.concatenate([self.upper[: -len(self.species)], np.maximum(most_larvae, 1e-9)])

    def fullness(self, x: Array) -> Array:
        return 1 - self.split(x)[2] / self.space

    def possible(self, x: Array) -> Array:
        adults, larvae, _ = self.split(np.minimum(x, self.extent))
        taken = (self.body * adults).sum(axis=-2, keepdims=True)
        fitting = adults * self.space / np.maximum(taken, self.space)
        return np.concatenate([fitting.reshape(*x.shape[:-1], -1), larvae], axis=-1)

    def rule(self, x: Array, t: float = 0.0) -> Array:
        adults, larvae, vacant = self.split(x)
        settling = self.settlement * vacant[..., None, :] * larvae[..., None]
        pool = np.einsum("...sp->...s", self.fertility * adults - settling) - self.larval_death * larvae
        return np.concatenate([(settling - self.death * adults).reshape(*x.shape[:-1], -1), pool], axis=-1)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        _, larvae, vacant = self.split(x)
        adult = np.arange(self.body.size).reshape(self.body.shape)
        pool = self.body.size + np.arange(len(larvae))[:, None]
        crowding = (self.settlement * larvae[:, None])[:, None, :] * self.body  # [settler, occupant, habitat]
        terms = (
            (adult[:, None, :], adult, -crowding),
            (pool[:, None, :], adult, crowding),
            (adult, pool, self.settlement * vacant),
            (pool, adult, self.fertility),
        )
        spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        rows, columns, values = (np.concatenate(parts) for parts in zip(*spread, strict=True))
        diagonal = -np.concatenate([self.death.ravel(), self.settlement @ vacant + self.larval_death])
        return matrices.assemble(self.size, rows, columns, values, diagonal)

    def reproduction(self, vacant: Array) -> Array:
        """Ψ of each species: the larvae that one larva leaves, given the vacant space."""
        returned = vacant @ (self.fertility * self.settlement / self.death).T
        return returned / (self.larval_death + vacant @ self.settlement.T)

    def vacant_at(self, larvae: Array) -> Array:
        """The vacant space when the adults are at rest for these larvae."""
        return self.space / (1 + larvae @ (self.body * self.settlement / self.death))

    def find_threshold(self) -> Threshold:
        return Threshold(float(self.reproduction(self.space).max()), 1.0, "Reproduction number R₀")

    def find_equilibria(self) -> Equilibria:
        count = len(self.species)
        # No more species can coexist than there are habitats, short of a coincidence.
        largest = min(count, len(self.space)) if count <= ALL_SETS_LIMIT else 1
        sets = [list(members) for size in range(1, largest + 1) for members in combinations(range(count), size)]
        partial = count > ALL_SETS_LIMIT
        if partial:
            sets.append(list(range(count)))
        states = [np.zeros(self.size), *(state for members in sets for state in self._steady_states(members))]
        method = "Searched with one unknown per species, for " + (
            "each species alone and all together only: a partial search."
            if partial
            else "every combination of species."
        )
        if partial:
            states += [fate.level for fate in self.fates if fate.kind == "equilibrium"]
        return classified(self, distinct(states), method, partial=partial)

    def _steady_states(self, members: list[int]) -> list[Array]:
        """The steady states at which exactly these species live: Ψ_s(V(L)) = 1 for each."""
        scale, uptake = self.extent[-len(self.species) :][members], self.body * self.settlement / self.death

        def lift(shares: Array) -> Array:
            larvae = np.zeros((*shares.shape[:-1], len(self.species)))
            larvae[..., members] = shares * scale
            return larvae

        def excess(shares: Array) -> Array:
            return self.reproduction(self.vacant_at(lift(shares)))[..., members] - 1

        def slopes(shares: Array) -> Array:
            vacant = self.vacant_at(lift(shares))
            gain = self.settlement * (self.fertility / self.death - self.reproduction(vacant)[:, None])
            gain /= (self.larval_death + self.settlement @ vacant)[:, None]
            return -((gain * vacant**2 / self.space) @ uptake.T)[np.ix_(members, members)] * scale

        if len(members) == 1:
            from scipy.optimize import brentq

            grid = np.geomspace(1e-14, 1, 3000 if len(self.space) < 200 else 300)
            above = excess(grid[:, None])[:, 0] > 0
            brackets = np.flatnonzero(above[1:] != above[:-1])
            ends = np.array([
                [brentq(lambda share: excess(np.array([share]))[0], grid[at], grid[at + 1], xtol=1e-300, rtol=1e-14)]
                for at in brackets
            ])  # fmt: skip
            roots: list[Array | None] = list(ends)
        else:
            ends = newton_many(excess, spread_starts(len(members), 150 * len(members)), 40)
            ends = ends[np.abs(excess(ends)).max(axis=1) < 1e-7]
            roots = [
                end if abs(excess(end)).max() < 1e-14 else polish(excess, slopes, end)
                for end in distinct(ends, 1e-4)[:50]
            ]
        pools = [lift(root) for root in roots if root is not None and (root > 1e-12).all()]
        return [
            np.concatenate([(self.settlement * self.vacant_at(pool) * pool[:, None] / self.death).ravel(), pool])
            for pool in pools
        ]

    def find_theorem(self) -> Theorem:
        # Ψ_s falls as habitat j fills exactly when m/μ there exceeds Ψ_s; and Ψ_s is then largest when all is vacant.
        worth = self.fertility / self.death
        sinks = np.argwhere((worth < self.reproduction(self.space)[:, None]) & (self.settlement > 0))
        culprits = [f"{self.project.patches.ids[habitat]} for {self.species[species]}" for species, habitat in sinks]
        statement = (
            "A species with R₀ > 1 has one steady state alone, which is stable exactly when no other can invade."
            if self.threshold.side > 0
            else "With R₀ ≤ 1 for every species, all die out from any start."
        )
        return Theorem(statement, (Assumption.unless("Reproduction Ψ falls as any habitat fills", culprits),))

    def findings(self) -> Findings:
        residents, numbers = ["nobody (R₀)"], [self.reproduction(self.space)]
        for point in self.equilibria.points:
            _, larvae, vacant = self.split(point.state)
            present = larvae > 0
            if 0 < present.sum() < len(self.species):
                residents.append(listed(np.array(self.species)[present]))
                numbers.append(np.where(present, np.nan, self.reproduction(vacant)))
        invaders = {f"{name} invades": column for name, column in zip(self.species, np.array(numbers).T, strict=True)}
        lasting = dict.fromkeys(
            listed(np.array(self.species)[self.split(point.state)[1] > 0])
            for point in self.equilibria.points
            if point.stability == "stable" and point.state.any()
        )
        notes = [f"Stable community: {community}." for community in lasting]
        return Findings(notes, [Table("Invasion numbers (above 1 succeeds)", {"Resident": residents, **invaders})])

    def event_chain(self) -> EventChain:
        count, notes = len(self.species), list[str]()
        adult, nobody = np.arange(self.body.size), np.full(self.body.size, -1)
        pool = self.body.size + np.arange(count)
        start = whole_counts(self.names, self.initial, "start", notes)
        if (self.split(start)[2] < -1e-9).any():
            raise InputError("rounded to whole adults, the start does not fit in the space: give whole numbers")

        def rates(x: Array, t: float, state: int) -> Array:
            return self.event_rates(x, self.space, self.settlement, self.death, self.fertility, self.larval_death)

        gains = np.concatenate([adult, nobody, pool, np.full(count, -1)])
        losses = np.concatenate([np.repeat(pool, len(self.space)), adult, np.full(count, -1), pool])
        return EventChain(gains, losses, rates, np.floor(self.upper), start, notes)

    def event_rates(
        self, x: Array, space: Array, settlement: Array, death: Array, fertility: Array, larval_death: Array
    ) -> Array:
        """Each value may have a row for each state in the stack."""
        adults, larvae = self.layout.grid(x), self.layout.pooled(x)
        room = (space - (self.body * adults).sum(axis=-2))[..., None, :]
        whole = x.ndim > 1  # counts come in stacks, and a settler among them needs room for its whole body
        settling = settlement * larvae[..., None] * (room * (room >= self.body - 1e-9) if whole else room)
        flat = [part.reshape(*x.shape[:-1], -1) for part in (settling, death * adults)]
        return np.concatenate([*flat, (fertility * adults).sum(axis=-1), larval_death * larvae], axis=-1)

    def spell(self, out: Speller) -> list[str]:
        habitats = range(len(self.space))
        adults = np.reshape(out.x[: self.body.size], self.body.shape)

        def value(name: str, species: int, habitat: int) -> str:
            return out.patch(SPECIES.column(self.species[species], name), habitat)

        def per_adult(name: str, species: int, habitat: int) -> str:
            return f"{value(name, species, habitat)} * {adults[species, habitat]}"

        taken = [out.sum(per_adult("size", s, j) for s in range(len(self.species))) for j in habitats]
        rules, pools = [], []
        for s, (name, larvae) in enumerate(zip(self.species, out.x[self.body.size :], strict=True)):
            settling = [
                out.let(f"{value('settlement', s, j)} * ({out.patch('space', j)} - {taken[j]}) * {larvae}")
                for j in habitats
            ]
            rules += [f"{settling[j]} - {per_adult('death', s, j)}" for j in habitats]
            born = out.sum(f"{per_adult('fertility', s, j)} - {settling[j]}" for j in habitats)
            dying = out.value(self.project.classes[name].get("larval_death", float(self.larval_death[s])))
            pools.append(f"{born} - {dying} * {larvae}")
        return rules + pools

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        return pool_exchange(self, states)

    def sampler(self) -> Sampler:
        return LarvalSampler(self)


FAMILY = Family(
    name="larval-pool",
    label="Larval pool",
    summary="Sessile adults of one or more species compete for space, and their larvae mix in a common pool.",
    source="Kamioka, Mathematical analysis of sessile metapopulation model; after Iwasa and Roughgarden (1986).",
    equations=(
        "d<i>P<sub>sj</sub></i>/d<i>t</i> = <i>c<sub>sj</sub> V<sub>j</sub> L<sub>s</sub></i> − "
        "<i>μ<sub>sj</sub> P<sub>sj</sub></i>",
        "d<i>L<sub>s</sub></i>/d<i>t</i> = ∑<sub><i>j</i></sub> (<i>m<sub>sj</sub> P<sub>sj</sub></i> − "
        "<i>c<sub>sj</sub> V<sub>j</sub> L<sub>s</sub></i>) − <i>v<sub>s</sub> L<sub>s</sub></i>",
        "<i>V<sub>j</sub></i> = <i>Q<sub>j</sub></i> − ∑<sub><i>s</i></sub> <i>γ<sub>sj</sub> P<sub>sj</sub></i>",
    ),
    build=LarvalPool,
    theorems_cover="space larval_death death settlement size fertility",
    patch_fields=(SPACE,),
    classes=SPECIES,
    size_field="space",
    total="Total adults",
)
