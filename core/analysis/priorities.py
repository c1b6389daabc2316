"""Which patches and links matter most, and where a new patch would."""

from dataclasses import dataclass, field

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.simulate import check_seed
from skerry.core.arrays import Array
from skerry.core.editing.patches import add_patches, cut_off
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, NumericalError, TooLargeError, listed
from skerry.core.families import system_of
from skerry.core.models.system import System
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.removal import without_each
from skerry.core.parallel import run_chunks
from skerry.core.project.geometry import Space, from_map, map_points, spacing_of
from skerry.core.project.project import Project

TOTALS_LIMIT = 40  # patches up to which the total without each is computed as well
ALL_EXACT = 300  # patches up to which every loss in the total is found by solving again
TOP_EXACT = 10
RECOMPUTE_LIMIT = 3000
LINKS_LISTED = 200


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
    notes: list[str] = field(default_factory=list)

    @property
    def order(self) -> Array:
        """Patch rows, the most important first."""
        scale = np.nanmax(np.abs(self.loss), initial=0) or 1
        return np.lexsort(
            (-np.round(np.nan_to_num(self.contribution), 12), -np.round(np.nan_to_num(self.loss / scale), 10))
        )


@dataclass(frozen=True)
class _Keeping:
    project: Project
    measures: tuple[Measure, ...]

    def __call__(self, rows: Array) -> list[float]:
        try:
            system = system_of(cut_off(self.project, rows))
            return [measure(system) for measure in self.measures]
        except NumericalError:
            return [np.nan] * len(self.measures)


def rank_patches(system: System, measure: Measure) -> Ranking:
    size, notes = len(system.project.patches), list[str]()
    if not size:
        raise InputError("there are no patches to rank")
    contribution, elasticity, without, total_without = np.full((4, size), np.nan)
    if system.ranks_by_matrix:
        contribution, elasticity, without = (
            system.perron.contributions,
            system.elasticities(),
            without_each(system.perron),
        )
        if len(tied := system.perron.dominant) > 1:
            groups = listed((f"({listed(system.names[row] for row in root.rows)})" for root in tied), 4)
            notes.append(
                f"{len(tied)} separate groups tie for the threshold value and "
                f"share the contributions equally: {groups}."
            )
    solved = np.arange(size if size > 1 else 0)
    estimated = np.zeros(size, bool)
    if measure.kind == "total" and size > ALL_EXACT and system.autonomous and system.size == size:
        losses = estimated_losses(system)
        total_without, solved = measure(system) - losses, np.argsort(-losses, kind="stable")[:TOP_EXACT]
        estimated = ~np.isin(np.arange(size), solved)
        notes.append(f"The top {TOP_EXACT} losses are exact. The others are linear estimates, and marked so.")
    elif size > RECOMPUTE_LIMIT and (measure.kind == "total" or not system.ranks_by_matrix):
        raise TooLargeError(f"this model is solved again for each patch, which is done for up to {RECOMPUTE_LIMIT:,}")
    wanted = {} if system.ranks_by_matrix else {"threshold": without}
    if (size <= TOTALS_LIMIT and system.autonomous) or measure.kind == "total":
        wanted["total"] = total_without
        if size == 1:
            total_without[0] = 0
    if wanted:
        work = _Keeping(system.project, tuple(map(Measure, wanted)))
        tasks = [np.delete(np.arange(size), row) for row in solved]
        for done, results in enumerate(run_chunks(work, tasks, holds_gil=True)):
            jobs.progress(done / len(tasks))
            for column, result in zip(wanted.values(), results, strict=True):
                column[solved[done]] = result
    loss = measure(system) - (without if measure.kind == "threshold" else total_without)
    if not system.ranks_by_matrix and np.nansum(np.abs(loss)):
        contribution = loss / np.nansum(np.abs(loss))
        notes.append("This model has no leading vector, so a contribution is the patch's share of all the losses.")
    return Ranking(contribution, elasticity, without, total_without, measure, loss, estimated, notes)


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
    perron = system.perron
    left, right, group = perron.vectors
    rows = np.sort(np.argsort(-perron.contributions, kind="stable")[:2000])
    target, source, rate = matrices.entries(matrices.block(perron.matrix, rows))
    target, source, rate = rows[target[source != target]], rows[source[source != target]], rate[source != target]
    share = left[target] * rate * right[source] * (group[target] == group[source])
    top = np.argsort(-share, kind="stable")[:LINKS_LISTED]
    without, size = np.full(len(top), np.nan), system.size
    for index, link in enumerate(top[: LINKS_LISTED if size <= 300 else 10 if size <= 5000 else 0]):
        jobs.check()
        cut = perron.matrix - matrices.assemble(size, target[[link]], source[[link]], rate[[link]])
        without[index] = Perron(cut).value
    elasticity = share[top] / (abs(perron.value) or np.nan)
    return {
        "source": source[top],
        "target": target[top],
        "contribution": share[top],
        "elasticity": elasticity,
        "without": without,
    }


def loss_curves(system: System, ranking: Ranking, seed: int) -> tuple[Array, dict[str, Array]]:
    """The numbers of patches lost, and the measure as the best, the worst or random ones go first."""
    size, best = len(system.project.patches), ranking.order
    cheap = size <= (1000 if ranking.measure.kind == "threshold" else 300)
    lost = np.unique(np.linspace(0, size - 1, 25 if cheap and system.autonomous else 9).round().astype(int))
    check_seed(seed)
    generator = np.random.default_rng(seed)
    orders = [
        best,
        best[::-1],
        *(generator.permutation(size) for _ in range(10 if size <= 300 and system.autonomous else 2)),
    ]
    kept = [np.sort(order[count:]) for order in orders for count in lost]
    values: list[float] = []
    if system.ranks_by_matrix and ranking.measure.kind == "threshold":
        for rows in kept:
            jobs.progress(len(values) / len(kept))
            values.append(Perron(matrices.block(system.perron.matrix, rows), symmetric=system.perron.symmetric).value)
    else:
        for results in run_chunks(_Keeping(system.project, (ranking.measure,)), kept, holds_gil=True):
            jobs.progress(len(values) / len(kept))
            values += results
    table = np.reshape(values, (len(orders), -1))
    return lost, {
        "best first": table[0],
        "worst first": table[1],
        f"at random (mean of {len(orders) - 2})": table[2:].mean(axis=0),
    }


@dataclass(frozen=True)
class _WithPatch:
    project: Project
    area: float
    measure: Measure

    def __call__(self, points: Array) -> list[float]:
        return [self.measure(system_of(with_patch(self.project, point, self.area))) for point in points]


def with_patch(project: Project, point: Array, area: float) -> Project:
    return Slot("patch", "area", (len(project.patches),)).write(add_patches(project, point[None]), area)


def siting(system: System, area: float, cells: int) -> tuple[Array, Array, Array, Measure]:
    """Map coordinates x and y, the gain [y, x] from a new patch at each, and what is gained."""
    project = system.project
    if project.kernel is None or project.distances is not None or not project.patches:
        raise InputError("the place of a new patch matters only where a kernel links patches by their coordinates")
    if not area > 0 or not 2 <= cells <= 400:
        raise InputError("the area must be above 0, and the points a side from 2 to 400")
    places = map_points(project)
    margin = max(spacing_of(places), 0.08 * np.ptp(places, axis=0).max())
    x, y = np.linspace(places.min(axis=0) - margin, places.max(axis=0) + margin, cells).T
    lines = [np.column_stack([x, np.full(cells, height)]) for height in y]
    space, measure = Space(project), Measure("threshold" if system.ranks_by_threshold else "total")
    rows: list[Array | list[float]] = []
    for line in lines:
        jobs.progress(len(rows) / cells)
        distances = space.along_ground(
            np.linalg.norm(space.embed(*from_map(project, line))[:, None] - space.points, axis=2)
        )
        if (values := system.threshold_with_patch(distances, area)) is None:
            break
        rows.append(values)
    if not rows:
        for found in run_chunks(_WithPatch(project, area, measure), lines, holds_gil=True):
            rows.append(found)
            jobs.progress(len(rows) / cells)
    return x, y, np.array(rows) - measure(system), measure
