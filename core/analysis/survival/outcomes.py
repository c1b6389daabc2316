"""What became of some random runs, and the yardsticks by which advice compares two sets of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from skerry.core.analysis.paired_risk import sampling_error
from skerry.core.arrays import Array
from skerry.core.caching import cached_property

CLEARLY = 2.0
"""A yardstick tells choices apart if the largest effect is this many times its own 95% margin."""
HARDLY_ANY = 0.5  # a typical total
TIE_BREAK = 1e-6
"""The weight of the typical total beside the risk, where it only orders what the risk cannot."""


@dataclass(frozen=True)
class Outcomes:
    """One entry for each run."""

    lost: Array
    """Whether it died out, or fell to the level of too few."""
    totals: Array
    """[run, time], at evenly spaced times."""
    times: Array
    runs_per_draw: int = 1
    """How many runs in a row share one draw of the fitted values."""

    @staticmethod
    def joined(parts: Sequence["Outcomes"], runs_per_draw: int = 1) -> "Outcomes":
        lost, totals = np.concatenate([part.lost for part in parts]), np.concatenate([part.totals for part in parts])
        return Outcomes(lost, totals, parts[0].times, runs_per_draw)

    @cached_property
    def late(self) -> Array:
        """Each run's mean of log(1 + total) over the second half of the time."""
        return np.log1p(self.totals[:, self.times >= self.times[-1] / 2], dtype=float).mean(axis=1)

    @cached_property
    def throughout(self) -> Array:
        """The same over the whole time."""
        return np.log1p(self.totals, dtype=float).mean(axis=1)


class Gain(NamedTuple):
    """A change in a yardstick's score, with half the width of its 95% interval."""

    value: float
    error: float

    @property
    def is_clear(self) -> bool:
        return abs(self.value) > self.error


UNKNOWN = Gain(math.nan, math.nan)


@dataclass(frozen=True)
class Yardstick:
    """The risk, or the typical total: the geometric mean of 1 + the total over the runs and the times, less 1.

    The typical total does not go flat where the risk is near 0% or 100%, and a run that dies out still weighs heavily.
    """

    kind: Literal["risk", "typical"]
    late: bool = True
    """Whether the typical total is that of the second half of the time only."""

    def scores(self, outcomes: Outcomes) -> Array:
        """For each run. More is better for the species."""
        if self.kind == "risk":
            return -outcomes.lost.astype(float)
        return outcomes.late if self.late else outcomes.throughout

    def value(self, outcomes: Outcomes) -> float:
        return self.value_of(float(self.scores(outcomes).mean()))

    def value_of(self, score: float) -> float:
        """The risk or the typical total that a mean score stands for."""
        return 0.0 - score if self.kind == "risk" else math.expm1(score)

    def gain(self, before: Outcomes | None, after: Outcomes | None) -> Gain:
        """From runs that are paired by their random numbers."""
        if before is None or after is None:
            return UNKNOWN
        gains = self.scores(after) - self.scores(before)
        error = sampling_error(before.lost, after.lost) if self.kind == "risk" else _margin(gains)
        draws = len(gains) // before.runs_per_draw
        if before.runs_per_draw > 1 and draws > 1:
            error = max(error, _margin(gains[: draws * before.runs_per_draw].reshape(draws, -1).mean(axis=1)))
        return Gain(float(gains.mean()), error)


RISK, TYPICAL, TYPICAL_THROUGHOUT = Yardstick("risk"), Yardstick("typical"), Yardstick("typical", late=False)


def _margin(values: Array) -> float:
    """Half the 95% interval of their mean, by Student's t."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return math.inf
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))


def weighed(estimates: Array, measured: Array, errors: Array, *, same_units: bool) -> Array:
    """Weighs effects measured in runs against their estimates from the mean field, each by its precision.

    `measured` and `errors` are nan where nothing was run. The estimates are first scaled to agree with the runs on the
    whole, and are then taken to be right to about a half. Without this, luck would shuffle the small effects.
    An effect that the runs put far from its estimate stays nearly as it was measured.
    """
    run = np.isfinite(measured)
    if not run.any():
        return estimates
    variances = np.maximum((errors[run] / 1.96) ** 2, 1e-12)
    scale, shared_luck = _scale_and_shared_luck(estimates[run], measured[run], variances, same_units=same_units)
    effects, combined = measured[run] - shared_luck, scale * estimates
    gaps = effects - combined[run]
    doubts = (np.abs(combined[run]) / 2 + np.abs(effects).mean() / 4) ** 2
    weights = np.maximum(doubts / (doubts + variances), 1 - 4 * variances / np.maximum(gaps**2, 1e-300))
    combined[run] += weights * gaps
    return combined


def _scale_and_shared_luck(
    estimates: Array, effects: Array, variances: Array, *, same_units: bool
) -> tuple[float, float]:
    """Fits effects = scale × estimates + shared luck, by least squares with a prior on each of the two.

    All the effects are measured against one set of runs, whose luck is about half the variance of each.
    Unless the runs say otherwise, the scale is 1 if the units are the same, and else small but above 0.
    """
    variance, size = float(np.median(variances)), float(np.abs(estimates).max())
    if not size or not np.isfinite(variance):
        return (1.0 if same_units else TIE_BREAK), 0.0
    design = np.column_stack([estimates, np.ones(len(effects))])
    # A large effect may be one that the mean field misjudges, and must not lift the estimates of all the others.
    misjudged = np.maximum(effects**2 - 4 * variances, 0) / 4
    weighted = design.T / (np.maximum(variances, variance) / 2 + misjudged)
    precisions = np.diag([1.0 if same_units else 0.0, 2 / variance])
    prior = precisions @ [1.0, 0.0]
    scale, shared_luck = np.linalg.lstsq(weighted @ design + precisions, weighted @ effects + prior)[0].tolist()
    return max(scale, 0.1 if same_units else TIE_BREAK), shared_luck


def tells_apart(yardstick: Yardstick, base: Outcomes, variants: Sequence[Outcomes | None], sense: int) -> bool:
    """Whether the largest gain (`sense` 1) or the largest loss (−1) among the variants stands well clear of luck."""
    gains = [yardstick.gain(base, variant) for variant in variants if variant is not None]
    largest = max(gains, key=lambda gain: sense * gain.value, default=UNKNOWN)
    return sense * largest.value > CLEARLY * largest.error


def typical_yardstick(outcomes: Sequence[Outcomes | None]) -> Yardstick:
    """Over the second half of the time, unless hardly anybody is left by then in any of these."""
    most = max(TYPICAL.value(each) for each in outcomes if each is not None)
    return TYPICAL if most >= HARDLY_ANY else TYPICAL_THROUGHOUT
