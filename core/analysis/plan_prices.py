"""Estimates of what each of very many actions would gain, from a few passes over the whole landscape."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.plan_search import Choice
from skerry.core.analysis.survival.mean_field import MeanField
from skerry.core.arrays import Array
from skerry.core.editing.actions import apply_actions, local_batches, own_patch
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.project.parts import Action
from skerry.core.project.project import Project

FEW_PATCHES = 12  # up to which the mean field is followed anew for every action


def chosen_actions(actions: Sequence[Action], choice: Choice) -> list[Action]:
    return [actions[index] for index in sorted(choice)]


def places_of(actions: Sequence[Action]) -> list[str]:
    """For each action its patch, or else a name that no other action has."""
    return [own_patch(action) or f"\0{index}" for index, action in enumerate(actions)]


def passes_needed(project: Project, actions: Sequence[Action]) -> int:
    """How many passes of the mean field it takes to price all these once."""
    batches, others = _split(project, actions, frozenset())
    return 1 + 2 * bool(batches) + len(batches) + len(others)


def _split(project: Project, actions: Sequence[Action], chosen: Choice) -> tuple[list[list[int]], list[int]]:
    """The actions that are not yet chosen: batches that can be priced together, and those that must be tried alone."""
    left = [index for index in range(len(actions)) if index not in chosen]
    batches = local_batches(project, actions, left) if len(project.patches) > FEW_PATCHES else []
    batched = {index for batch in batches for index in batch}
    return batches, [index for index in left if index not in batched]


def _gains(
    project: Project,
    actions: Sequence[Action],
    chosen: Choice,
    by_patch: Callable[[Project], Array],
    in_full: Callable[[Project], float],
) -> Array:
    """`project` has the chosen actions already. Both functions take it with more, and give the gain."""
    gains = np.full(len(actions), np.nan)
    batches, others = _split(project, actions, chosen)
    for batch in _reporting(batches, 0, len(batches) + len(others)):
        with suppress(InputError, NumericalError):
            rows = [project.patches.row(own_patch(actions[index])) for index in batch]
            gains[batch] = by_patch(apply_actions(project, [actions[index] for index in batch]))[rows]
    for (index,) in _reporting([[index] for index in others], len(batches), len(batches) + len(others)):
        with suppress(InputError, NumericalError):
            gains[index] = in_full(apply_actions(project, [actions[index]]))
    return gains


def _reporting(parts: list[list[int]], done: int, whole: int) -> Iterator[list[int]]:
    for number, part in enumerate(parts):
        jobs.progress((done + number) / whole)
        yield part


class MeanFieldPrices:
    """Gains in the mean log total. The time from which that counts is fixed once, for every set."""

    def __init__(
        self, project: Project, actions: Sequence[Action], until: float, histories: int, seed: int | None
    ) -> None:
        self.project, self.actions = project, actions
        self.until, self.histories, self.seed = until, histories, seed
        self.since: float | None = None

    def __call__(self, chosen: Choice) -> Array:
        project = apply_actions(self.project, chosen_actions(self.actions, chosen))
        field = MeanField(project, self.until, self.histories, self.seed)
        since = self.since = field.since if self.since is None else self.since
        prices, now = field.prices(since), field.mean_log_total(since)
        return _gains(
            project,
            self.actions,
            chosen,
            prices.gains_by_patch,
            lambda variant: field.of(variant).mean_log_total(since) - now,
        )


def threshold_prices(project: Project, actions: Sequence[Action], chosen: Choice) -> Array:
    """Gains in a threshold value that is an eigenvalue, to first order in the change of each patch's row and column."""
    project = apply_actions(project, chosen_actions(actions, chosen))
    system = system_of(project)
    (left, right, _), matrix = system.perron.vectors, system.perron.matrix

    def by_patch(variant: Project) -> Array:
        changed = system_of(variant).perron.matrix
        rows, columns = changed @ right - matrix @ right, changed.T @ left - matrix.T @ left
        return system.layout.per_patch(left * rows + columns * right) / 2

    return _gains(
        project, actions, chosen, by_patch, lambda variant: system_of(variant).threshold.value - system.threshold.value
    )
