"""A population so small that crowding does not matter: its growth, its structure, and what each rate is worth."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import NumericalError
from skerry.core.families.stages.crowding import radius
from skerry.core.families.stages.dispersal import Dispersal
from skerry.core.families.stages.projection import Projection, projected
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.system.life_history import LifeHistory, VitalRates
from skerry.core.time.rare_growth.settling import settled_growth

MATING_ROUNDS, MATING_STEPS = 100, 40
MOST_STEPS, SWING = 600, 0.2  # of a population that is pushed off its stable structure by about this share
NUDGE = 1e-11  # how far above the eigenvalue inverse iteration works, relatively


class RarePopulation:
    """With two sexes the step is not linear, but twice the numbers still give twice the result.

    There is then still a growth factor and a stable structure, at which the share with a mate is constant.
    """

    def __init__(self, projection: Projection, dispersal: Dispersal, *, allee: bool) -> None:
        self.projection, self.dispersal, self.rates, self.allee = projection, dispersal, projection.rates, allee
        self.acting = projection.at_low_density(self.rates.survival, self.rates.fecundity, allee=allee)
        self.survival, self.fecundity = (each * projection.kept.T[:, :, None] for each in self.acting)

    def _settling(self, numbers: Array, steps: int) -> Array:
        """Nearer to the stable structure of each group of patches. It takes half steps, which ends any cycle."""
        jobs.check()
        for _ in range(steps):
            numbers = (numbers + self._step(numbers)[0]) / 2
        return numbers

    def _step(self, numbers: Array) -> tuple[Array, Array]:
        """The numbers a step later, scaled to a total of 1 in each group of patches, and the totals before that."""
        dispersal = self.dispersal
        births = projected(self.fecundity, numbers * self.rates.mated(numbers))
        after = dispersal.within_groups(projected(self.survival, numbers) + births).clip(0)
        sums = dispersal.group_sums(after.sum(axis=0))
        return after / np.where(sums > 0, sums, 1)[dispersal.group_of], sums

    @cached_property
    def cycling_growth(self) -> tuple[float, float] | None:
        """The growth factor and its error, if a population swings about the stable structure and so grows otherwise.

        That needs stages of one sex that compete for mates, since more of one can then mean fewer births.
        """
        breeds, male = self.rates.breeding > 0, self.rates.male
        if self.rates.mating == "none" or max((breeds & male).sum(), (breeds & ~male).sum()) < 2:
            return None
        stable = self._mating_structure[0]
        if not stable.any():
            return None
        numbers, _ = self._step(stable * np.random.default_rng(0).lognormal(0, SWING, (len(stable), 1)))

        def next_step() -> tuple[Array, Array]:
            nonlocal numbers
            jobs.check()
            numbers, sums = self._step(numbers)
            return numbers, np.log(sums, out=np.full(sums.shape, -np.inf), where=sums > 0)

        logs, errors = settled_growth(next_step, MOST_STEPS, tolerance=1e-7)
        growth = float(np.exp(logs.max()))
        error = growth * float(errors[logs.argmax()])
        return (growth, error) if abs(growth - self.perron.value) > 5 * (error + self.error) + 1e-3 else None

    @property
    def growth(self) -> tuple[float, float]:
        """The growth factor in the long run, and its error."""
        return self.cycling_growth or (self.perron.value, self.error)

    @cached_property
    def settled(self) -> Array:
        """A start for random histories, in which a slow decline of the poorer patches is mostly over."""
        return self._settling(np.ones(self.projection.kept.shape), 10 * MATING_STEPS)

    @cached_property
    def _mating_structure(self) -> tuple[Array, float]:
        """The stable structure of two sexes, and a bound on what may still change in the share with a mate."""
        numbers = np.ones(self.projection.kept.shape)
        if self.rates.mating == "none" or not numbers.size:
            return numbers, 0.0
        seen = [self.rates.mated(numbers)]
        for _ in range(MATING_ROUNDS):
            numbers = self._settling(numbers, MATING_STEPS)
            seen.append(self.rates.mated(numbers))
            if np.abs(seen[-1] - seen[-2]).max() < 1e-12:
                return numbers, 1e-12
        return numbers, float(np.abs(seen[-1] - seen[len(seen) // 2]).max())

    @cached_property
    def _mated(self) -> Array:
        """The share with a mate in each patch at the stable structure."""
        return self.rates.mated(self._mating_structure[0])

    @cached_property
    def blocks(self) -> Array:
        return self.survival + self.fecundity * self._mated[:, None, None]

    @cached_property
    def matrix(self) -> Matrix:
        whole = self.dispersal.rare_matrix(self.blocks)
        values = whole if isinstance(whole, np.ndarray) else whole.data
        values[values < 0] = 0  # where all leave, rounding may leave less than nobody
        return whole

    @cached_property
    def perron(self) -> Perron:
        return Perron(self.matrix)

    @property
    def error(self) -> float:
        return self.perron.error + self.perron.value * self._mating_structure[1]

    def _leading_vector(self, matrix: Matrix) -> Array:
        """By inverse iteration, which also reaches those who take no part in growth, such as the old."""
        shift = self.perron.value * (1 + NUDGE) + 2 * self.error
        shifted, vector = matrices.scaled(matrix, -1.0, diagonal=shift), np.ones(matrix.shape[0])
        for _ in range(3):
            vector = matrices.solve(shifted, vector)
            vector = vector / vector[np.abs(vector).argmax()]
        if not np.isfinite(vector).all():
            raise NumericalError("the stable stages did not converge")
        return np.where(np.abs(vector) > 1e-20, vector, 0).reshape(self.projection.kept.shape)

    def _slopes(self, stable: Array) -> Matrix:
        """Of the step at the stable structure, where one more of the scarce sex brings more births."""
        if self.rates.mating == "none":
            return self.matrix
        steps = 1e-6 * stable.sum(axis=0) + 1e-300
        nudges = np.eye(len(stable))[:, :, None] * steps
        back = np.minimum(nudges, stable)  # an empty stage cannot fall
        widths = steps + back.sum(axis=1)
        gains = (self.rates.mated(stable + nudges) - self.rates.mated(stable - back)) / widths
        births = projected(self.fecundity, stable)
        return self.dispersal.rare_matrix(self.blocks + births.T[:, :, None] * gains.T[:, None, :])

    def life_history(self, notes: tuple[str, ...]) -> LifeHistory:
        growth, dispersal = self.perron.value, self.dispersal
        if growth <= 0:
            raise NumericalError("the life cycle does not close: nobody stays in a stage or returns to an earlier one")
        stable = self._leading_vector(self.matrix).clip(0)
        stable /= stable.sum()
        worth = self._leading_vector(self._slopes(stable).T)
        worth /= (worth * stable).sum()
        before_moving = worth + dispersal.rare_scale * matrices.apply(dispersal.flow.T, worth)
        slopes = (before_moving * self.projection.kept).T[:, :, None] * stable.T[:, None, :]

        def vital(values: Array, sensitivities: Array) -> VitalRates:
            return VitalRates(values, sensitivities, values * sensitivities / growth)

        survival = vital(self.acting[0], slopes)
        fecundity = vital(self.acting[1], slopes * self._mated[:, None, None])
        return LifeHistory(growth, stable, worth, survival, fecundity, radius(self.survival + self.fecundity), notes)


def stable_alone(blocks: Array) -> Array:
    """[stage, patch]: the stable stages of each patch's own matrix. Equal shares if its life cycle does not close."""
    growth, size = radius(blocks), blocks.shape[-1]
    closes = growth > 1e-9
    shifted = np.where(closes, growth * (1 + 1e-9), 1)[:, None, None] * np.eye(size) - blocks * closes[:, None, None]
    shares = np.ones((len(blocks), size, 1))
    for _ in range(2):
        shares = np.abs(np.linalg.solve(shifted, shares))
        shares /= shares.sum(axis=1, keepdims=True)
    return shares[:, :, 0].T
