"""Which patches and links matter most. Whatever is removed, the migrants that went there still leave, and are lost."""

from dataclasses import dataclass, field

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.paired_risk import sampling_error
from skerry.core.analysis.replacement import replacement
from skerry.core.analysis.simulate import check_seed
from skerry.core.arrays import Array
from skerry.core.editing.links import set_links
from skerry.core.editing.patches import cut_off, still_leaving
from skerry.core.errors import InputError, NumericalError, TooLargeError, listed
from skerry.core.families import system_of
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.removal import without_each
from skerry.core.parallel import run_chunks
from skerry.core.project.columns import Column
from skerry.core.project.project import Project
from skerry.core.system.capabilities import MatrixThreshold
from skerry.core.system.system import System

TOTALS_LIMIT = 40  # patches up to which the total without each is computed as well
ALL_EXACT = 300  # patches up to which every loss in the total is found by solving again
TOP_EXACT = 10
RECOMPUTE_LIMIT = 3000
LINKS_LISTED = 200
LINKS_SOLVED = 60  # links up to which the model is solved again without each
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
    """For the risk, its rise."""
    error: Array
    """Half the 95% interval of a loss that comes from random runs."""
    estimated: Array
    """Where the loss is a linear estimate, and not the result of solving again."""
    tie_break: Array
    """Among equal losses, the larger comes first."""
    notes: list[str] = field(default_factory=list)

    @property
    def order(self) -> Array:
        """Patch rows, the most important first."""
        scale = np.nanmax(np.abs(self.loss), initial=0) or 1
        return np.lexsort(
            (-np.round(np.nan_to_num(self.tie_break), 12), -np.round(np.nan_to_num(self.loss / scale), 10))
        )


def _measured(project: Project, measure: Measure) -> float:
    try:
        return measure(system_of(project))
    except NumericalError:
        return np.nan


@dataclass(frozen=True)
class _Keeping:
    project: Project
    measure: Measure

    def __call__(self, rows: Array) -> float:
        return _measured(cut_off(self.project, rows), self.measure)


@dataclass(frozen=True)
class _WithoutPatch:
    project: Project
    measure: Measure
    extinctions: Array | None = None
    """For the risk: those of the whole landscape."""

    def __call__(self, row: int) -> tuple[float, float]:
        """The measure, and the sampling error of its change."""
        rest = cut_off(self.project, np.delete(np.arange(len(self.project.patches)), row))
        if self.extinctions is not None:
            died = self.measure.extinctions(system_of(rest)) if rest.patches else np.ones_like(self.extinctions)
            return float(died.mean()), sampling_error(self.extinctions, died)
        if not rest.patches:
            return (np.nan if self.measure.kind == "threshold" else 0.0), np.nan
        return _measured(rest, self.measure), np.nan


def _without(system: System, measure: Measure, rows: Array) -> tuple[Array, Array]:
    """The measure without each of these patches in turn, and its sampling error; nan for other patches."""
    if len(rows) > RECOMPUTE_LIMIT:
        raise TooLargeError(f"this model is solved again for each patch, which is done for up to {RECOMPUTE_LIMIT:,}")
    work = _WithoutPatch(system.project, measure, measure.extinctions(system) if measure.kind == "risk" else None)
    results = np.full((len(system.project.patches), 2), np.nan)
    for done, result in enumerate(run_chunks(work, rows.tolist(), holds_gil=True)):
        jobs.progress(done / len(rows))
        results[rows[done]] = result
    return results[:, 0], results[:, 1]


def rank_patches(system: System, measure: Measure) -> Ranking:
    size, notes = len(system.project.patches), list[str]()
    if not size:
        raise InputError("there are no patches to rank")
    contribution, elasticity, without, total_without, error = np.full((5, size), np.nan)
    solved, estimated, tie_break = np.arange(size), np.zeros(size, bool), np.zeros(size)
    if measure.kind == "total" and size > ALL_EXACT and system.autonomous and system.layout.one_per_patch:
        losses = estimated_losses(system)
        total_without, solved = measure(system) - losses, np.argsort(-losses, kind="stable")[:TOP_EXACT]
        estimated = ~np.isin(np.arange(size), solved)
        notes.append(f"The top {TOP_EXACT} losses are exact. The others are linear estimates, and marked so.")
    elif measure.kind == "replacement" and size > ALL_EXACT:
        tie_break = system.layout.per_patch(replacement(system).state)
        solved = np.argsort(-tie_break, kind="stable")[:TOP_EXACT]
        notes.append(f"Only the {TOP_EXACT} patches that hold most at the best density were removed in turn.")
    by_matrix, layout = MatrixThreshold.of(system), system.layout
    if by_matrix:
        contribution = layout.per_patch(system.perron.contributions)
        elasticity = layout.per_patch(by_matrix.elasticities())
        notes += _tied_groups(system) if measure.kind == "threshold" else []
    if by_matrix and layout.one_per_patch:
        without = without_each(system.perron)
    else:
        without = _without(system, THRESHOLD, solved)[0]
    if measure.kind == "total" or (size <= TOTALS_LIMIT and system.autonomous):
        total_without[solved] = _without(system, TOTAL, solved)[0][solved]
    if measure.kind == "threshold":
        remaining, tie_break = without, contribution
    elif measure.kind == "total":
        remaining = total_without
        vital = solved[total_without[solved] == 0]
        if 1 < len(vital) <= TOTALS_LIMIT and system.largest.any():
            tie_break = -_without(system, REPLACEMENT, vital)[0]
            notes.append("Of the patches without which nothing lasts, the first leaves the rest furthest from lasting.")
    else:
        remaining, error = _without(system, measure, solved)
    loss = measure.sense * (measure(system) - remaining) + 0.0  # never −0
    failed = solved[np.isnan(loss[solved])]
    if len(failed) and size > 1:
        names = listed(system.project.patches.ids[row] for row in failed)
        notes.append(f"The model could not be solved without {names}, whose place in the ranking is unknown.")
    if not by_matrix and np.nansum(np.abs(loss)):
        contribution = loss / np.nansum(np.abs(loss))
        notes.append("This model has no leading vector, so a contribution is the patch's share of all the losses.")
    return Ranking(contribution, elasticity, without, total_without, measure, loss, error, estimated, tie_break, notes)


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
    returning = np.ravel((slopes * slopes.T) @ (1 / own)) - own
    sums = matrices.solve(slopes.T, -np.ones(system.size))
    return np.clip(state * sums * np.maximum(own - returning, 0), state, system.total(state))


def rank_links(system: System) -> dict[str, Array]:
    """The links that carry most of the threshold value, kernel pairs included, with the value without each."""
    perron, patch_of, count = system.perron, system.layout.patch_of, len(system.layout.patches)
    left, right, group = perron.vectors
    rows = np.sort(np.argsort(-perron.contributions, kind="stable")[:2000])
    into, out_of, rate = matrices.entries(matrices.block(perron.matrix, rows))
    into, out_of = rows[into], rows[out_of]
    between = (patch_of[into] != patch_of[out_of]) & (patch_of[into] >= 0) & (patch_of[out_of] >= 0)
    into, out_of, rate = into[between], out_of[between], rate[between]
    # A link between two patches has an entry for each class that takes it.
    pairs, link_of = np.unique(patch_of[into] * count + patch_of[out_of], return_inverse=True)
    target, source = np.divmod(pairs, count)
    share = np.bincount(link_of, left[into] * rate * right[out_of] * (group[into] == group[out_of]), len(pairs))
    top = np.argsort(-share, kind="stable")[:LINKS_LISTED]
    without = np.full(len(top), np.nan)
    for index, link in enumerate(top[: _links_cut(system.size)]):
        jobs.check()
        own = link_of == link
        without[index] = Perron(perron.matrix - matrices.assemble(system.size, into[own], out_of[own], rate[own])).value
    elasticity = share[top] / (abs(perron.value) or np.nan)
    return {
        "source": source[top],
        "target": target[top],
        "contribution": share[top],
        "elasticity": elasticity,
        "without": without,
    }


def _links_cut(variables: int) -> int:
    """For how many links an eigenvalue without each is affordable."""
    if variables <= 300:
        return LINKS_LISTED
    return 10 if variables <= 5000 else 0


@dataclass(frozen=True)
class _WithoutLink:
    project: Project
    measure: Measure

    def __call__(self, ends: Array) -> float:
        cut = set_links(still_leaving(self.project, ends[:1]), ends[:1], ends[1:], Column.of([0.0]))
        return _measured(cut, self.measure)


def link_losses(system: System, measure: Measure, source: Array, target: Array) -> Array:
    """The loss in the measure as each of these links is cut in turn."""
    work, values = _WithoutLink(system.project, measure), list[float]()
    for value in run_chunks(work, list(np.column_stack([source, target])), holds_gil=True):
        values.append(value)
        jobs.progress(len(values) / len(source))
    return measure.sense * (measure(system) - np.array(values))


def loss_curves(system: System, ranking: Ranking, seed: int) -> tuple[Array, dict[str, Array]]:
    """The numbers of patches lost, and the measure as the best, the worst or random ones go first."""
    size, best = len(system.project.patches), ranking.order
    cheap = size <= (1000 if ranking.measure.kind == "threshold" else 300)
    quick = system.autonomous and ranking.measure.kind in ("threshold", "total")
    lost = np.unique(np.linspace(0, size - 1, 25 if cheap and quick else 9).round().astype(int))
    check_seed(seed)
    generator = np.random.default_rng(seed)
    orders = [
        best,
        best[::-1],
        *(generator.permutation(size) for _ in range(10 if size <= 300 and quick else 2)),
    ]
    kept = [np.sort(order[count:]) for order in orders for count in lost]
    values: list[float] = []
    if MatrixThreshold.of(system) and ranking.measure.kind == "threshold":
        for rows in kept:
            jobs.progress(len(values) / len(kept))
            rest = matrices.block(system.perron.matrix, system.layout.variables_in(rows))
            values.append(Perron(rest, symmetric=system.perron.symmetric).value)
    else:
        distinct = {rows.tobytes(): rows for rows in kept}
        for value in run_chunks(_Keeping(system.project, ranking.measure), list(distinct.values()), holds_gil=True):
            jobs.progress(len(values) / len(distinct))
            values.append(value)
        value_of = dict(zip(distinct, values, strict=True))
        values = [value_of[rows.tobytes()] for rows in kept]
    table = np.reshape(values, (len(orders), -1))
    return lost, {
        "best first": table[0],
        "worst first": table[1],
        f"at random (mean of {len(orders) - 2})": table[2:].mean(axis=0),
    }
