"""Edits of links, one at a time or by a rule."""

from dataclasses import replace
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError, TooLargeError
from skerry.core.families import family_named
from skerry.core.numerics import matrices
from skerry.core.numerics.kernels import Decay, kernel_matrix
from skerry.core.project.columns import Column, Value
from skerry.core.project.geometry import Space
from skerry.core.project.landscape import Links, pair_keys
from skerry.core.project.project import Project

MOST_LINKS = 10_000_000
WEAKEST = 0.01  # a kernel's links are kept down to this share of the strongest


def default_rate(project: Project) -> Value:
    field = family_named(project.model).link_field
    if field is None:
        raise InputError(f"the {project.model} model has no links")
    assert isinstance(field.default, float | str)
    return field.default


def set_links(project: Project, source: Any, target: Any, rates: Column) -> Project:
    """Give each pair its rate, making the link if need be. A rate that is not set removes it."""
    source, target = np.asarray(source, np.int64), np.asarray(target, np.int64)
    if len(rates) == 1:
        rates = rates.take(np.zeros(len(source), int))
    last = len(source) - 1 - np.unique(pair_keys(source, target)[::-1], return_index=True)[1]
    last = np.sort(last[source[last] != target[last]])
    source, target, rates = source[last], target[last], rates.take(last)
    links = project.links
    rows = links.find(source, target)
    old, new = rows >= 0, (rows < 0) & ~rates.unset
    links = links.with_column("rate", links.column().put(rows[old], rates.take(old)))
    removed = rows[old & rates.unset]
    if len(removed):
        links = links.take(np.delete(np.arange(len(links)), removed))
    if new.any():
        links = links.join(Links(source[new], target[new], {"rate": rates.take(new)}))
    return replace(project, links=links)


def fair_shares(fan: Array) -> Array:
    """Half of a patch split among its `fan` links, rounded down to six decimals."""
    return np.floor(0.5e6 / np.maximum(fan, 1)) / 1e6


def add_links(project: Project, source: Any, target: Any, rate: Value | None = None) -> Project:
    """Make the links that are missing. Without a rate they get the default, lowered where shares would pass 1."""
    missing = project.links.find(source, target) < 0
    source, target = np.asarray(source)[missing], np.asarray(target)[missing]
    rates = Column.of([default_rate(project) if rate is None else rate])
    if rate is None and family_named(project.model).links_are_shares(project):
        fan = np.bincount(np.concatenate([project.links.source, source]), minlength=len(project.patches))[source]
        rates = Column.of(np.minimum(rates.numbers[0], fair_shares(fan)))
    rates = rates.marked("placeholder") if rate is None else rates
    return set_links(project, source, target, rates) if len(source) else project


def remove_links(project: Project, rows: Any) -> Project:
    return replace(project, links=project.links.take(np.delete(np.arange(len(project.links)), rows)))


def make_symmetric(project: Project, among: Array) -> Project:
    """Mirror the links among these patches. Where both ways exist, the one from the earlier patch counts."""
    links = project.links
    inside = np.isin(links.source, among) & np.isin(links.target, among)
    leading = links.take(inside & ((links.source < links.target) | (links.find(links.target, links.source) < 0)))
    rates = leading.column().filled(default_rate(project)).marked("placeholder", leading.column().unset)
    return set_links(project, leading.target, leading.source, rates)


def link_all(project: Project, rows: Array, rate: Value | None = None) -> Project:
    if len(rows) ** 2 > MOST_LINKS:
        raise TooLargeError(f"that makes {len(rows) ** 2:,} links, and the limit is {MOST_LINKS:,}: link the nearest")
    source, target = (ends.ravel() for ends in np.meshgrid(rows, rows, indexing="ij"))
    return add_links(project, source[source != target], target[source != target], rate)


def link_nearest(project: Project, rows: Array, neighbours: int, rate: Value | None = None) -> Project:
    """Link each patch both ways with its nearest neighbours among `rows`."""
    from scipy.spatial import cKDTree

    if len(rows) < 2:
        return project
    points, wanted = Space(project).points[rows], min(neighbours + 1, len(rows))
    source, target = np.repeat(rows, wanted), rows[cKDTree(points).query(points, k=wanted)[1]].ravel()
    pairs = np.unique(pair_keys([*source, *target], [*target, *source]))
    pairs = pairs[pairs >> 32 != pairs & 0xFFFFFFFF]
    return add_links(project, pairs >> 32, pairs & 0xFFFFFFFF, rate)


def link_by_kernel(project: Project, rows: Array, decay: Decay, strength: float) -> Project:
    """Links of rate strength·k(d), without those far weaker than the strongest."""
    part = project.keeping(rows)
    target, source, values = matrices.entries(kernel_matrix(part, decay, np.ones(len(rows)), WEAKEST).matrix)
    kept = values >= WEAKEST * values.max(initial=0)
    if kept.sum() > MOST_LINKS:
        raise TooLargeError(f"that makes {kept.sum():,} links, and the limit is {MOST_LINKS:,}: shorten the distance")
    jobs.check()
    source, target, rates = rows[source[kept]], rows[target[kept]], strength * values[kept]
    if family_named(project.model).links_are_shares(project):
        rates = rates / np.maximum(np.bincount(source, rates), 1)[source]
    digits = 10 ** (5 - np.floor(np.log10(np.maximum(rates, 1e-290))))
    return set_links(project, source, target, Column.of(np.floor(rates * digits + 1e-7) / digits))
