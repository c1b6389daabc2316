"""Finds from bounds where formulas in `t` jump or change fast, for any family.

Each part of a formula is measured against its own range, so a small pulse is found beside a large one.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.formula.algebra import ZERO, derivative
from skerry.core.formula.bounds import bounds, is_undecided
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import COMPARISONS, Tree, names_in, parts_of
from skerry.core.formula.profile import Group, Profile
from skerry.core.numerics.schedule import BLUR, Schedule, Stretches

FEWEST_STEPS = 16  # in a window
MOST_CHANGE = 0.25  # within one step, as a share of the range
FAINT = 1e-7  # the share of the range down to which the tail of a pulse is followed
RESTART = 16  # about what a fresh start costs a solver, in steps
MOST_CELLS = 2_000_000


def schedule_of(profiles: Iterable[Profile], period: float | None, top: Array) -> Schedule | None:
    """None if nothing depends on `t`. `top` is the largest `n` in each row of the profiles that use it."""
    groups = [group for profile in profiles for group in profile.groups if "t" in names_in(group.template)]
    return Schedule(period, partial(_cut, groups, top)) if groups else None


def _cut(groups: list[Group], top: Array, begin: float, end: float) -> Stretches:
    coarse = np.linspace(begin, end, FEWEST_STEPS + 1)
    jumps, cells = [np.zeros(0)], [np.array([coarse[:-1], coarse[1:]])]
    with np.errstate(all="ignore"):
        for group in groups:
            for part in set(_telling_parts(group.template)):
                levels = (1e-6, 0.5, 1.0) if "n" in names_in(part) else ()
                for n in [level * top[group.rows] for level in levels] or [np.zeros(len(group.rows))]:
                    calm, sudden = _refine(group, part, n, coarse)
                    jumps.append(sudden)
                    cells += [] if part[0] in COMPARISONS else calm
    return _merged(np.hstack(cells), np.concatenate(jumps), begin, end)


def _telling_parts(template: Tree) -> Iterator[Tree]:
    """The parts that can change faster than their operands do."""
    for part in parts_of(template):
        kind = part[0]
        if kind in ("name", "+", "-", "neg") or "t" not in names_in(part):
            continue
        varying = ["t" in names_in(operand) for operand in part[1:]]
        scaled = (kind == "*" and not all(varying)) or (kind == "/" and not varying[1])
        if kind == "if" and varying[0] and part[1][0] not in COMPARISONS:
            yield ("!=", part[1], ZERO)
        elif kind != "if" and not scaled:
            yield part


def _refine(group: Group, part: Tree, n: Array, coarse: Array) -> tuple[list[Array], Array]:
    """The cells [end, cell] within which the part is calm, and the times of its jumps."""
    members, blur = group.distinct(part, n)[0], BLUR * coarse[-1]
    owner = np.repeat(np.arange(len(members)), FEWEST_STEPS)
    low, high = np.tile(coarse[:-1], len(members)), np.tile(coarse[1:], len(members))
    least, most, calm = np.full(len(members), np.inf), np.full(len(members), -np.inf), []
    while len(owner):
        jobs.check()
        if len(owner) > MOST_CELLS:
            raise NumericalError("a formula in t changes too often to be followed: give it a shorter period")
        slots, level = group.slots_of(members[owner]), n[members[owner]]
        cells = {**slots, "n": (level, level), "t": (low, high)}
        values = function_of(part)({**slots, "n": level, "t": np.array([low, (low + high) / 2, high])})
        values = np.where(np.isfinite(values), values, np.nan)
        bottom, top = bounds(part, cells)
        if part[0] in COMPARISONS:
            going = is_undecided((bottom, top))
        else:
            np.fmin.at(least, owner, np.fmin.reduce(values))
            np.fmax.at(most, owner, np.fmax.reduce(values))
            scale = np.maximum(most - least, 1e-3 * np.abs(most))[owner] + 1e-100
            falling, rising = bounds(derivative(part, "t", False), cells)
            climb = np.maximum(-falling, rising) * (high - low)
            change = np.minimum(top - bottom, climb)
            lopsided = (climb > 8 * change) & (change > FAINT * scale)  # all of it in a small part of the cell
            going = (change > MOST_CHANGE * scale) | lopsided
        going = going & ~np.isnan(values).all(axis=0)  # a branch that is not in use here
        calm.append(np.array([low[~going], high[~going]]))
        owner, low, high = owner[going], low[going], high[going]
        if len(owner) and high[0] - low[0] <= blur / 2:
            break
        edges = np.linspace(low, high, 17 if part[0] in COMPARISONS else 3)
        owner, low, high = np.tile(owner, len(edges) - 1), edges[:-1].ravel(), edges[1:].ravel()
    return calm, (low + high) / 2


def _merged(cells: Array, jumps: Array, begin: float, end: float) -> Stretches:
    """Stretches that end at every jump, and elsewhere only if that saves more steps than a fresh start costs."""
    blur = BLUR * end
    jumps = np.unique(jumps[(jumps > begin + 2 * blur) & (jumps < end - 2 * blur)])
    jumps = jumps[np.diff(jumps, prepend=-np.inf) > blur]
    edges = np.unique(np.append(cells, jumps))
    # Cells come from halving, so there are few widths. The narrowest cell that covers a place sets its step.
    halvings = np.round(np.log2((end - begin) / (cells[1] - cells[0])))
    steps = np.empty(len(edges) - 1)
    for count in np.unique(halvings):
        opened, closed = (
            np.bincount(edges.searchsorted(ends), minlength=len(edges)) for ends in cells[:, halvings == count]
        )
        steps[np.cumsum(opened - closed)[:-1] > 0] = (end - begin) / 2**count
    kept, limits, needed = [begin], [steps[0]], 0.0
    for low, high, step, jump in zip(edges[:-1], edges[1:], steps, np.isin(edges[:-1], jumps), strict=True):
        needed += (high - low) / step
        if jump or (high - kept[-1]) / min(step, limits[-1]) > 2 * needed + RESTART:
            kept.append(low)
            limits.append(step)
            needed = (high - low) / step
        limits[-1] = min(limits[-1], step)
    return Stretches(np.array([*kept, end]), np.array(limits))
