"""Which patches matter most in the long run without chance.

Whatever is removed, the migrants that went there still leave, and are lost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, threshold_measure
from skerry.core.analysis.replacement import replacement
from skerry.core.arrays import Array
from skerry.core.editing.patches import cut_off
from skerry.core.errors import InputError, NumericalError, TooLargeError, listed
from skerry.core.families import system_of
from skerry.core.numerics import matrices
from skerry.core.numerics.removal import without_each
from skerry.core.parallel import run_all
from skerry.core.project.project import Project
from skerry.core.system.capabilities import Divisible, MatrixThreshold
from skerry.core.system.system import System

TOTALS_LIMIT = 40  # patches up to which the total without each is computed as well
ALL_EXACT = 300  # patches up to which every loss in the total is found by solving again
TOP_EXACT, MOST_EXACT = 10, 30
RECOMPUTE_LIMIT = 3000
THRESHOLD, TOTAL, REPLACEMENT = Measure("threshold"), Measure("total"), Measure("replacement")


@dataclass(frozen=True)
class Ranking:
    """One entry per patch; nan where a measure has no meaning for the family or was too costly."""

    contribution: Array
    elasticity: Array
    without: Array
    total_without: Array
    measure: Measure
    """What `loss` is a loss of."""
    loss: Array
    estimated: Array
    """Where the loss is a linear estimate, and not the result of solving again."""
    tie_break: Array
    """Among equal losses, the larger comes first."""
    notes: list[str] = field(default_factory=list)

    @property
    def _largest_loss(self) -> float:
        """The size of the largest finite loss, or 1 if nothing is lost."""
        return float(np.abs(self.loss[np.isfinite(self.loss)]).max(initial=0) or 1)

    def _keys(self) -> Array:
        """The tie-break and the loss, without the digits that rounding sets."""
        loss = np.nan_to_num(self.loss / self._largest_loss, posinf=2, neginf=-2)
        return np.array([np.round(np.nan_to_num(self.tie_break, posinf=1e9, neginf=-1e9), 12), np.round(loss, 10)])

    @property
    def order(self) -> Array:
        """Patch rows, the most important first."""
        return np.lexsort(-self._keys())

    @property
    def importance(self) -> Array:
        """The loss, with its ties broken in the last digits, so that it falls along `order`."""
        tie_break, loss = self._keys()
        return self._largest_loss * (loss + 1e-11 * tie_break / (np.abs(tie_break).max() or 1))

    @property
    def all_tied(self) -> bool:
        """Whether the order is only that of the rows."""
        return bool(np.isfinite(self.loss).all() and np.ptp(self._keys(), axis=1).max() < 1e-9)


def measured(project: Project, measure: Measure) -> float:
    """nan if the model cannot be solved."""
    return _measured_on(system_of(project), measure)


def _measured_on(system: System, measure: Measure) -> float:
    try:
        return measure(system)
    except NumericalError:
        return np.nan


@dataclass(frozen=True)
class _WithoutPatch:
    project: Project
    measures: Sequence[Measure]
    whole: Divisible | None

    def __call__(self, row: int) -> list[float]:
        kept = np.delete(np.arange(len(self.project.patches)), row)
        rest = cut_off(self.project, kept)
        if not rest.patches:
            return [np.nan if measure.kind == "threshold" else 0.0 for measure in self.measures]
        if self.whole is None:
            return [measured(rest, measure) for measure in self.measures]
        system = self.whole.part(rest, kept)
        return [_measured_on(system, measure) for measure in self.measures]


def _without_each(system: System, measures: Sequence[Measure], rows: Array) -> Array:
    """[measure, patch]: each measure without each of these patches in turn; nan for other patches."""
    if len(rows) > RECOMPUTE_LIMIT:
        raise TooLargeError(f"this model is solved again for each patch, which is done for up to {RECOMPUTE_LIMIT:,}")
    results, whole = np.full((len(system.project.patches), len(measures)), np.nan), Divisible.of(system)
    found = run_all(_WithoutPatch(system.project, measures, whole), rows.tolist(), holds_gil=whole is None)
    results[rows] = np.reshape(found, (len(rows), len(measures)))
    return results.T


def _without(system: System, measure: Measure, rows: Array) -> Array:
    return _without_each(system, [measure], rows)[0]


def rank_patches(system: System, measure: Measure) -> Ranking:
    size, notes = len(system.project.patches), list[str]()
    if not size:
        raise InputError("there are no patches to rank")
    contribution, elasticity, without, total_without = np.full((4, size), np.nan)
    solved, estimated, tie_break = np.arange(size), np.zeros(size, bool), np.zeros(size)
    if measure.kind == "total" and size > ALL_EXACT and system.autonomous and system.layout.one_per_patch:
        with jobs.part(0, 0.8):
            total_without, without, estimated, note = _totals_without(system)
        solved = np.flatnonzero(~estimated)
        notes.append(note)
    elif measure.kind == "replacement" and size > ALL_EXACT:
        tie_break = system.layout.per_patch(replacement(system).state)
        solved = np.argsort(-tie_break, kind="stable")[:TOP_EXACT]
        notes.append(f"Only the {TOP_EXACT} patches that hold most at the best density were removed in turn.")
    by_matrix, layout = MatrixThreshold.of(system), system.layout
    if by_matrix:
        contribution = layout.per_patch(system.perron.contributions)
        elasticity = layout.per_patch(by_matrix.elasticities())
        notes += _tied_groups(system) if measure.kind == "threshold" else []
    with_totals = not estimated.any() and (measure.kind == "total" or (size <= TOTALS_LIMIT and system.autonomous))
    phases = 1 + int(with_totals) + int(measure.kind not in ("threshold", "total"))
    shares = np.linspace(0.8 if estimated.any() else 0, 1, phases + 1).tolist()
    with jobs.part(shares[0], shares[1], guessed=phases > 1):
        if by_matrix and layout.one_per_patch:
            without = without_each(system.perron)
        elif not estimated.any():
            without = _without(system, threshold_measure(system), solved)
    if with_totals:
        with jobs.part(shares[1], shares[2], guessed=phases > 2):
            total_without[solved] = _without(system, TOTAL, solved)[solved]
    if measure.kind == "threshold":
        remaining, tie_break = without, contribution
    elif measure.kind == "total":
        remaining = total_without
        vital = solved[total_without[solved] == 0]
        if 1 < len(vital) <= TOTALS_LIMIT and system.largest.any():
            with jobs.part(1, 1):
                tie_break = -_without(system, REPLACEMENT, vital)
            notes.append("Of the patches without which nothing lasts, the first leaves the rest furthest from lasting.")
    else:
        with jobs.part(shares[-2], 1):
            remaining = _without(system, measure, solved)
    whole = measure(system)
    loss = np.subtract(whole, remaining, out=np.zeros(size), where=remaining != whole)  # −∞ without it too is no loss
    failed = solved[np.isnan(loss[solved])]
    if len(failed) and size > 1:
        names = listed(system.project.patches.ids[row] for row in failed)
        notes.append(f"The model could not be solved without {names}, whose place in the ranking is unknown.")
    if not by_matrix and np.nansum(np.abs(loss)):
        # An infinite loss leaves no share to the finite ones.
        weights = np.sign(loss) * np.isinf(loss) if np.isinf(loss).any() else loss
        contribution = weights / np.nansum(np.abs(weights))
        notes.append("This model has no leading vector, so a contribution is the patch's share of all the losses.")
    return Ranking(contribution, elasticity, without, total_without, measure, loss, estimated, tie_break, notes)


def _totals_without(system: System) -> tuple[Array, Array, Array, str]:
    """The total and the threshold value without each patch, where the total is only estimated, and a note on that.

    The threshold values are of the patches that were solved for, and only in a model that has no quicker way to them.
    """
    linear, total = estimated_losses(system), TOTAL(system)
    totals, estimated = total - linear, np.ones(len(linear), bool)
    rows, ratios = np.argsort(-linear, kind="stable")[:TOP_EXACT], np.ones(0)
    thresholds, measures = np.full(len(linear), np.nan), [TOTAL] if MatrixThreshold.of(system) else [TOTAL, THRESHOLD]
    while len(rows):
        done = int((~estimated).sum())
        with jobs.part(done / MOST_EXACT, (done + len(rows)) / MOST_EXACT):
            found = _without_each(system, measures, rows)[:, rows]
        totals[rows], estimated[rows] = found[0], False
        if THRESHOLD in measures:
            thresholds[rows] = found[1]
        losses = np.nan_to_num(total - totals)
        checked = ~estimated & (losses > 1e-9 * total)
        ratios = linear[checked] / losses[checked]
        # Any patch that would be among the first, if its estimate were as far too low as the worst one so far.
        rivals = estimated & (linear > ratios.min(initial=1) * np.sort(losses[~estimated])[-TOP_EXACT] + 1e-9 * total)
        rows = np.argsort(-linear * rivals, kind="stable")[: min(rivals.sum(), MOST_EXACT - (~estimated).sum())]
    note = f"The {(~estimated).sum()} likeliest to matter are exact. The others are linear estimates, and marked so."
    if len(ratios):
        note += (
            f" On the exact ones the estimate gave {ratios.min():.0%} to {ratios.max():.0%} of the loss. "
            "It can be far too low for a patch whose loss would tip its neighbours into decline."
        )
    return totals, thresholds, estimated, note


def _tied_groups(system: System) -> list[str]:
    tied = system.perron.dominant
    if len(tied) < 2:
        return []
    groups = listed((f"({listed(system.names[row] for row in root.rows)})" for root in tied), 4)
    return [f"{len(tied)} separate groups tie for the threshold value and share the contributions equally: {groups}."]


def estimated_losses(system: System) -> Array:
    """The loss in the total if each patch is held empty, in the system linearized at its largest equilibrium.

    With G the inverse of minus the residual's Jacobian, that is x_i·(1ᵀG)_i / G_ii. The sums take one
    solve. G_ii is taken to second order: the patch's own rate, and the trips to a neighbour and back.
    """
    state = system.largest
    if not state.any():
        return state
    slopes = system.residual_jacobian(state)
    own = -slopes.diagonal()
    returning = matrices.round_trips(slopes, 1 / own) - own
    sums = matrices.solve(slopes.T, -np.ones(system.size))
    return np.clip(state * sums * np.maximum(own - returning, 0), state, system.total(state))
