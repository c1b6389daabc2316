"""The paper's theorems for the growth and dispersal map, with their assumptions settled by bounds."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.families.common.shares import links_by_source
from skerry.core.formula import claims
from skerry.core.formula.algebra import ONE, N, derivative, per_head, total
from skerry.core.formula.bounds import Interval
from skerry.core.formula.parse import COMPARISONS, parts_of
from skerry.core.formula.profile import Group, Profile
from skerry.core.solving.answers import Assumption, Theorem

if TYPE_CHECKING:
    from skerry.core.families.dispersal_map import DispersalMap


def theorem_for(system: "DispersalMap") -> Theorem:
    if system.threshold.side == 0:
        return Theorem("No theorem covers ρ = 1.", (Assumption("ρ differs from 1", False),))
    step, name, link_name = system.step, system.names.__getitem__, system.project.link_name
    bounded = np.isfinite(system.peaks.ceiling)
    # Bounded growth brings every orbit within the extent in one step.
    top = np.maximum(system.extent, system.initial) if bounded.all() else np.full(system.size, np.inf)
    in_patch, on_link = (0.0, top), (0.0, top[step.source])
    sound = (Assumption.unless("Shares sum to at most 1", [], system.unsettled),) if system.unsettled else ()
    if system.threshold.side < 0:
        growth = _growth_per_head_never_rises(step.growth, in_patch).named(name)
        stays = claims.never_rises(_stays(system), in_patch).named(name)
        links = claims.never_rises(step.share, on_link).named(link_name)
        return Theorem(
            "With ρ < 1 every population dies out, if crowding never helps.",
            (
                Assumption.unless("Growth per head never rises with density", *growth),
                Assumption.unless("No share rises with density", stays[0] + links[0], stays[1] + links[1]),
                *sound,
            ),
        )
    unbounded = system.peaks.unbounded
    grows = claims.positive(_per_head(step.growth), in_patch).named(name)
    closed, unsettled = system.named(np.bincount(step.source, minlength=system.size) < system.size - 1), []
    if not closed:
        stays = claims.positive(_stays(system), in_patch).named(name)
        links = claims.positive(step.share, on_link).named(link_name)
        closed, unsettled = stays[0] + links[0], stays[1] + links[1]
    return Theorem(
        "With ρ > 1 a positive equilibrium exists, stable or not, and every patch persists.",
        (
            Assumption.unless("Growth is bounded", system.named(unbounded), system.named(~bounded)),
            Assumption.unless("Growth is positive at every density", *grows),
            Assumption.unless("Every patch keeps some and sends some to every other", closed, unsettled),
            *sound,
        ),
    )


def _per_head(growth: Profile) -> Profile:
    return Profile(growth.fixed, tuple(map(_divided, growth.groups)))


def _divided(group: Group) -> Group:
    template = per_head(group.template, group.slots)
    if template is None:  # so near 0 that the quotient would be rounding, it is the slope
        tiny = ("<", N, ("number", 1e-6))
        template = ("if", tiny, derivative(group.template, "n", False), ("/", group.template, N))
    return replace(group, template=template)


def _growth_per_head_never_rises(growth: Profile, n: Interval) -> claims.Settled:
    concave = _concave(growth, n)
    rest = tuple(group for group in growth.groups if not concave[group.rows].all())
    found = claims.never_rises(_per_head(Profile(growth.fixed, rest)), n).excusing(concave)
    for group in rest:
        if per_head(group.template, group.slots) is None:  # the quotient says too little about n near 0 for a proof
            found.unknown[group.rows] = ~(found.fails | concave)[group.rows]
    return found


def _concave(growth: Profile, n: Interval) -> Array:
    """The rows that `n` cannot be divided out of, but whose growth has no jump and a slope that never rises."""
    groups = tuple(
        replace(group, template=derivative(group.template, "n", False))
        for group in growth.groups
        if per_head(group.template, group.slots) is None
        and not any(part[0] in (*COMPARISONS, "if") for part in parts_of(group.template))
    )
    tried = np.zeros(len(growth.fixed), bool)
    for group in groups:
        tried[group.rows] = True
    return tried & claims.never_rises(Profile(growth.fixed, groups), n).holds


def _stays(system: "DispersalMap") -> Profile:
    """The share that stays, also where it is whoever does not leave."""
    step = system.step
    steady = step.stay.fixed + step.keeps_rest * (1 - step.leaving(step.share.fixed))
    rows = rows_where(step.keeps_rest & (step.leaving(1.0 * step.share.uses("n")) > 0))
    links, steady[rows] = links_by_source(system.project) if len(rows) else [], 0.0
    rest = Profile.of([total([ONE, *(("neg", step.share.tree(link)) for link in links[row])]) for row in rows])
    steady[rows] = rest.fixed
    placed = (replace(group, rows=np.asarray(rows)[group.rows]) for group in rest.groups)
    return Profile(steady, (*step.stay.groups, *placed))
