"""Life stages in linked patches: each patch is projected by its matrix, density acts, and then each stage disperses."""

from collections.abc import Callable

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import listed
from skerry.core.families.stages import fields
from skerry.core.families.stages.crowding import Crowding
from skerry.core.families.stages.dispersal import Dispersal
from skerry.core.families.stages.equilibria import from_full_starts
from skerry.core.families.stages.projection import Projection, projected
from skerry.core.families.stages.rare import RarePopulation, stable_alone
from skerry.core.families.stages.rates import Rates, consistent
from skerry.core.families.stages.remarks import about_matrix
from skerry.core.families.stages.weather import Years
from skerry.core.numerics.perron import Perron
from skerry.core.project.project import Project
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Levels, Theorem, Threshold
from skerry.core.solving.concave import unreached_note
from skerry.core.system.capabilities import Capped, Dispersing, MatrixThreshold
from skerry.core.system.exchange import Exchange, Exchanging, MatrixRoutes
from skerry.core.system.family import Family
from skerry.core.system.life_history import LifeHistory, NoisyGrowth, Staged
from skerry.core.system.sampler import Sampler
from skerry.core.system.system import System

STEP = 1e-5  # of a difference quotient, as a share of the patch's total
ROOM = 2.0  # the box of the search, in capacities


class Stages(System, Staged, Dispersing, Capped, MatrixThreshold, Exchanging):
    discrete = True

    def __init__(self, project: Project) -> None:
        super().__init__(project, FAMILY)
        self.rates = Rates(self.values)
        self.crowding = Crowding(self.rates)
        self.upper = np.full(self.size, np.inf)
        self._start, self._start_by_stage = self.values.patch("initial"), self.values.class_patch("initial")

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.rates, self.crowding, self.values.struck_pairs())

    @cached_property
    def dispersal(self) -> Dispersal:
        return Dispersal(self.rates)

    # Sizes.

    @cached_property
    def _usual_shares(self) -> Array:
        return stable_alone(consistent(self.rates.survival) + self.rates.fecundity)

    @cached_property
    def initial(self) -> Array:  # type: ignore[override]
        given = ~np.isnan(self._start_by_stage).all(axis=0)
        by_stage = np.nan_to_num(self._start_by_stage)
        return (by_stage if given.all() else np.where(given, by_stage, self._start * self._usual_shares)).ravel()

    @cached_property
    def extent(self) -> Array:
        shares = np.maximum(self._usual_shares, 1e-4)
        weight = self.projection.crowd(shares)
        return (ROOM * np.maximum(self.rates.capacity, 1) * shares / np.where(weight > 0, weight, 1)).ravel()

    @cached_property
    def levels(self) -> Levels:
        """No stage grows by itself, so a search starts from whole populations."""
        return Levels(self.extent / ROOM, self.extent / ROOM)

    def total(self, x: Array) -> Array:
        return np.where(self.rates.counted.ravel(), x, 0).sum(axis=-1)

    @property
    def counted(self) -> Array:
        return self.rates.counted.ravel().astype(float)

    def fullness(self, x: Array) -> Array:
        capacity = self.rates.capacity
        return np.minimum(self.projection.crowd(self.layout.grid(x)) / np.where(capacity > 0, capacity, 1), 1)

    @property
    def cost(self) -> float:
        return super().cost + self.layout.depth * self.size * (1 + bool(len(self.crowding.rows))) / 2

    # The step.

    def grown(self, x: Array, t: float = 0.0) -> Array:
        return self.projection(self.layout.grid(x)).reshape(x.shape)

    def dispersed(self, x: Array, t: float = 0.0) -> Array:
        if self.dispersal.is_idle:
            return x
        after = self.dispersal(self.layout.grid(x)).reshape(x.shape)
        return np.where(x >= 0, np.maximum(after, 0), after)  # where all leave, rounding may leave less than nobody

    def rule(self, x: Array, t: float = 0.0) -> Array:
        return self.dispersed(self.grown(x))

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        """Growth is local, so differences in one stage of every patch at once give all the blocks."""
        numbers, dispersal = self.layout.grid(x), self.dispersal
        if not numbers.any():
            return self.rare.matrix
        totals = np.abs(numbers).sum(axis=0)
        empty = totals < 1e-200
        steps = STEP * np.where(empty, 1, totals)
        back = np.clip(numbers, 0, steps)
        units = np.eye(len(numbers))[:, :, None]
        above, below = self.projection(numbers + units * steps), self.projection(numbers - units * back[:, None, :])
        width = (steps + back)[:, None, :]
        grown = ((above - below) / width).transpose(2, 1, 0)
        moving = ((dispersal.moving(above) - dispersal.moving(below)) / width).transpose(2, 1, 0)
        grown[empty] = self.rare.blocks[empty]
        moving[empty] = (grown * dispersal.rare_scale.T[:, :, None])[empty]
        return dispersal.matrix(grown, moving)

    def connections(self) -> Matrix:
        blocks, dispersal = self.rates.survival + self.rates.fecundity, self.dispersal
        return abs(dispersal.matrix(0 * blocks, blocks * self.rates.stage_dispersal[:, None])) + dispersal.matrix(
            blocks, 0 * blocks
        )

    def full(self, x: Array) -> Array:
        crowd = self.projection.crowd(self.projection.uncut(self.layout.grid(x)))
        return self.layout.spread(self.projection.capped & (crowd > self.rates.capacity * (1 + 1e-12)))

    def offers(self, capability: type) -> bool:
        if capability is MatrixThreshold:  # in both cases the matrix misses what the species lives on
            return self.rates.mating == "none" and not self.rates.allee.any()
        if capability is Capped:
            return bool(self.rates.has("ceiling").any())
        return super().offers(capability)

    @cached_property
    def years(self) -> Years:
        return Years(self)

    def births(self, x: Array) -> Array:
        numbers = self.layout.grid(x)
        breeders = numbers * self.rates.mated(numbers)[..., None, :]
        return np.asarray(projected(self.rates.fecundity, breeders).sum(axis=(-2, -1)))

    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        """The years vary the vital rates, and not the capacities."""
        projection, dispersal = self.projection, self.dispersal
        if years is not None and self.rates.noisy:
            projection = projection.in_years(*self.years.draw(years, len(states)))

        def around(events: Callable[[Array], Array]) -> Exchange:
            def grown(x: Array) -> Array:
                return self.layout.grid(events(projection(self.layout.grid(x)).reshape(x.shape)))

            def sent(x: Array) -> Array:
                return dispersal.moving(grown(x)).reshape(x.shape)

            def rule(x: Array, arrivals: Array) -> Array:
                numbers = grown(x)
                return (numbers - dispersal.leaving * dispersal.moving(numbers)).reshape(x.shape) + arrivals

            return Exchange(sent, MatrixRoutes(dispersal.along_links), rule, around)

        return around(lambda x: x)

    def sampler(self) -> Sampler:
        from skerry.core.families.stages.sampler import StageSampler

        return StageSampler(self)

    def sampler_of_means(self, *, years: bool, allee: bool) -> Sampler:
        from skerry.core.families.stages.sampler import MeanSampler

        return MeanSampler(self, years=years, allee=allee)

    # A rare population.

    @property
    def needs_mates(self) -> bool:
        return self.rates.mating != "none"

    @property
    def has_allee_effect(self) -> bool:
        return bool(self.rates.allee.any())

    @property
    def has_random_years(self) -> bool:
        return self.rates.noisy

    def grown_when_rare(self, x: Array) -> Array:
        return projected(self.rare.blocks, self.layout.grid(x)).reshape(x.shape)

    @cached_property
    def rare(self) -> RarePopulation:
        return RarePopulation(self.projection, self.dispersal, allee=True)

    @cached_property
    def uncrowded(self) -> RarePopulation:
        return RarePopulation(self.projection, self.dispersal, allee=False) if self.rates.allee.any() else self.rare

    @cached_property
    def perron(self) -> Perron:
        return self.rare.perron

    def find_threshold(self) -> Threshold:
        growth, error = self.rare.growth
        return Threshold(growth, 1.0, "Growth factor λ", error=error)

    def elasticities(self) -> Array:
        """To all the rates of one stage in one patch."""
        return self.perron.contributions

    @cached_property
    def _life_history(self) -> LifeHistory:
        notes = []
        if self.rates.allee.any():
            notes.append("These numbers leave out the Allee effect, so a small population does worse.")
        if self.rates.mating != "none":
            notes.append("They allow for the search for mates, at the stable ratio of the sexes.")
        if cycling := self.uncrowded.cycling_growth:
            notes.append(
                f"No population keeps these stable stages: it swings about them, and grows by {cycling[0]:.4g}."
            )
        if len(self.uncrowded.perron.dominant) > 1:
            notes.append("Several separate groups tie for the growth factor, so the start decides how they share it.")
        return self.uncrowded.life_history(tuple(notes))

    def life_history(self) -> LifeHistory:
        return self._life_history

    @cached_property
    def _noisy_growth(self) -> NoisyGrowth:
        from skerry.core.families.stages.growth import stochastic_growth

        rare = stochastic_growth(self, self.rare)
        uncrowded = rare if self.uncrowded is self.rare else stochastic_growth(self, self.uncrowded)
        statement = "If a small population shrinks in the long run and crowding never helps, every population dies out."
        return NoisyGrowth(rare, uncrowded, self.uncrowded.growth[0], Theorem(statement, self._never_helped()))

    def noisy_growth(self) -> NoisyGrowth | None:
        return self._noisy_growth if self.size and self.rates.noisy else None

    def cautions(self) -> list[str]:
        pinned = np.zeros(len(self.rates.capacity), bool)
        pinned[self.crowding.rows] = ~np.isnan(self.rates.max_growth[self.crowding.rows])
        if not pinned.any():
            return []
        return [
            f"In {listed(self.named(pinned))} “Growth when rare” is given, so density makes up for most of any change "
            "in a vital rate. Empty it to let the matrix decide."
        ]

    # The verdict.

    def find_equilibria(self) -> Equilibria:
        rates = self.rates
        tame = (rates.has("ceiling") | rates.has("contest")) & (rates.allee == 0) & ~self.dispersal.by_density
        found = from_full_starts(self) if tame.all() else None
        return found or super().find_equilibria()

    def _never_helped(self) -> tuple[Assumption, ...]:
        """With these, no entry of the matrix is ever above its value in a rare population."""
        rates = self.rates
        return (
            Assumption.unless("There is no Allee effect", self.named(rates.allee > 0)),
            Assumption("Breeding needs no mate", rates.mating == "none"),
            Assumption.unless("Dispersal does not depend on density", self.named(self.dispersal.by_density)),
        )

    def crowding_never_helps(self) -> bool:
        return all(each.holds for each in self._never_helped())

    def find_theorem(self) -> Theorem:
        if self.threshold.side < 0:
            return Theorem("With λ < 1 and crowding that never helps, every population dies out.", self._never_helped())
        rates = self.rates
        assumptions = (
            Assumption("λ differs from 1", self.threshold.side > 0),
            *self._never_helped(),
            Assumption.unless("Crowding is no scramble, which can crash", self.named(rates.has("scramble"))),
            Assumption("The vital rates are the same in every step", not rates.noisy),
            Assumption.unless("Totals count every patch", self.named(~rates.patch_counted)),
        )
        return Theorem(
            "With λ > 1 some group of patches grows when rare, and persists once it is reached.", assumptions
        )

    def findings(self) -> Findings:
        notes = unreached_note(self) if self.offers(MatrixThreshold) else []
        if self.rates.mating != "none":
            notes.append("λ allows for the search for mates. Only the risk shows that one sex can be lost by chance.")
        state = self.largest
        full = self.full(state) if np.isfinite(state).all() else np.zeros(self.size, bool)
        return Findings(notes + self.cautions(), [], ["full" if is_full else "" for is_full in full])


FAMILY = Family(
    name="stages",
    label="Life stages",
    summary="Ages or stages, each with its own survival, fecundity and dispersal. One sex or two.",
    source="Caswell (2001), Matrix population models; Hunter and Caswell (2005), The use of the vec-permutation "
    "matrix in spatial matrix population models.",
    equations=(
        "<b>g</b><sub><i>j</i></sub> = (<b>S</b><sub><i>j</i></sub> + <b>F</b><sub><i>j</i></sub>) "
        "<b>n</b><sub><i>j</i></sub>(<i>t</i>), limited by density",
        "<i>n<sub>si</sub></i>(<i>t</i>+1) = ∑<sub><i>j</i></sub> <i>M<sub>sij</sub> g<sub>sj</sub></i>",
        "<b>S</b> = survival, &nbsp;<b>F</b> = fecundity, &nbsp;<i>M<sub>sij</sub></i> = share of stage <i>s</i> "
        "that goes <i>j</i> → <i>i</i>",
    ),
    build=Stages,
    theorems_cover=(
        "density density_acts_on density_basis mating mates rules demographic_noise variation distribution "
        "shared_noise noise_distance correlation noise_power dispersal_cv risk_from "
        "capacity fecundity_factor survival_factor condition stay dispersal_factor max_growth allee own_density "
        "dispersal_slope target_capacity capacity_sd fecundity_sd_factor survival_sd_factor local_threshold counted "
        "dispersal crowds male breeding survival fecundity survival_sd fecundity_sd"
    ),
    patch_fields=fields.PATCH_FIELDS,
    link_field=fields.LINK,
    settings=fields.SETTINGS,
    classes=fields.STAGES,
    size_field="capacity",
    diagonal_field="stay",
    shares=True,
    about_matrix=about_matrix,
)
