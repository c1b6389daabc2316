"""The compiled loop that follows a rare population through one random history.

It is the quick form of `stepping.step.Step` for a linear model, and the tests hold it against that.
"""

import math
from typing import NamedTuple

from skerry.core.arrays import Array
from skerry.core.numerics.randomness import inlined, lean, uniform


class Entries(NamedTuple):
    """The linear model. A regime is a state of the environment times `spell_kinds`, plus a bit for each regional
    spell. A patch's status has a bit for each local spell, and an entry depends on the status of its two patches.
    """

    row: Array
    column: Array
    row_patch: Array
    """−1 for none."""
    column_patch: Array
    values: Array
    """[regime, cell, power, row's status, column's status, entry]: polynomials in a time from −1 to 1 in the cell."""
    spell_kinds: int
    edges: Array
    steps: Array
    """[regime, cell]: the longest step of a flow."""
    leaps: Array
    """[regime, level, from, to]: what 2^level steps of a flow do, exactly. It has no levels if the rates vary."""
    jump_after: Array
    """For each cell, which events follow it, or −1."""
    jumps: Array
    """[state, which, entry]"""
    group_of: Array
    """−1 for none."""
    patch_of: Array
    discrete: bool


class Chances(NamedTuple):
    """The rates of switches and strikes. A unit is a regional catastrophe, or a local one in one patch."""

    shares: Array
    switches: Array
    """[from, to]"""
    patch: Array
    """For each unit; −1 if it is regional."""
    catastrophe: Array
    bit: Array
    onset: Array
    """[state, unit]"""
    ending: Array
    """[state, unit]; 0 if it has no spell."""
    numbers: Array
    """[state, catastrophe, variable]"""


@lean
def follow(
    seed: Array, stop: Array, model: Entries, chances: Chances, span: float, scratch: Array, status: Array,
    growth: Array,
) -> None:  # fmt: skip
    """Put each group's mean growth rate in `growth`. The first row of `scratch` holds the start.

    `status` has two more places than there are patches: the regional bits, and a 0.
    """
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    x, edges, units = scratch[0], model.edges, len(chances.patch)
    levels = model.leaps.shape[1]
    steps_at_once = 2**levels - 1 if levels else 32  # so few that nothing over- or underflows
    forgotten = span / 10  # growth counts from here, when the start no longer matters
    now, origin, cell, phase = 0.0, 0.0, 0, 0.0  # each cycle has its own clock, on which jumps stay sharp
    u, a, b, c, d = uniform(a, b, c, d)
    state, due = _pick(chances.shares, u), -1
    while now < span and not stop[0]:
        leaving = 0.0
        for rate in chances.switches[state]:
            leaving += rate
        total = leaving
        if model.discrete:
            end = now + 1
            for unit in range(units):
                u, a, b, c, d = uniform(a, b, c, d)
                if not _is_on(chances, status, unit) and u < chances.onset[state, unit]:
                    _strike(model, chances, state, unit, status, x)
        else:
            for unit in range(units):
                total += _rate(chances, status, state, unit)
            u, a, b, c, d = uniform(a, b, c, d)
            end = min(span, now - math.log(1 - u) / total) if total > 0 else span
        regime = state * model.spell_kinds + status[-2]
        while now < end and not stop[0]:
            step, stop_at = model.steps[regime, cell], min(end, forgotten if now < forgotten else span)
            reach = max(phase, min(stop_at - origin, edges[cell + 1], phase + steps_at_once * step))
            until = stop_at if reach >= stop_at - origin else origin + reach
            if model.discrete:
                _product(model, regime, cell, 0.0, status, x, scratch[1])
                _copy(scratch[1], x)
            elif reach > phase:
                if levels:
                    whole = int((reach - phase) / step)
                    _leap(model.leaps[regime], whole, x, scratch[1])
                    phase += whole * step
                if reach > phase:
                    _runge_kutta(model, regime, cell, phase, reach, math.ceil((reach - phase) / step), status, scratch)
            phase = reach
            if phase >= edges[cell + 1]:
                due = model.jump_after[cell]
                if due >= 0 and not model.discrete:
                    _jump(model, model.jumps[state, due], x, scratch[1])
                cell += 1
                if cell == len(edges) - 1:
                    origin, cell, phase = origin + phase, 0, 0.0
            _rescale(model.group_of, x, scratch[1], growth, (now >= forgotten) / (span - forgotten))
            now = until
        u, a, b, c, d = uniform(a, b, c, d)
        left = u if model.discrete else u * total
        if model.discrete:
            for unit in range(units):
                u, a, b, c, d = uniform(a, b, c, d)
                if _is_on(chances, status, unit) and not u >= chances.ending[state, unit] > 0:
                    status[_place(chances, unit)] ^= chances.bit[unit]
        if left < leaving:
            state = _pick(chances.switches[state], left / leaving)
        elif not model.discrete:
            _toggle(model, chances, state, left - leaving, status, x)
        if model.discrete and due >= 0:  # a map's events meet the new state of the environment
            _jump(model, model.jumps[state, due], x, scratch[1])
            _rescale(model.group_of, x, scratch[1], growth, (now > forgotten) / (span - forgotten))


@inlined
def _pick(weights: Array, u: float) -> int:
    total, index = 0.0, 0
    for weight in weights:
        total += weight
    left = u * total
    while index < len(weights) - 1 and left >= weights[index]:
        left -= weights[index]
        index += 1
    return index


@inlined
def _place(chances: Chances, unit: int) -> int:
    return chances.patch[unit] if chances.patch[unit] >= 0 else -2


@inlined
def _is_on(chances: Chances, status: Array, unit: int) -> bool:
    return (status[_place(chances, unit)] & chances.bit[unit]) != 0


@inlined
def _rate(chances: Chances, status: Array, state: int, unit: int) -> float:
    return chances.ending[state, unit] if _is_on(chances, status, unit) else chances.onset[state, unit]


@inlined
def _toggle(model: Entries, chances: Chances, state: int, left: float, status: Array, x: Array) -> None:
    """The unit on which `left` falls strikes, or its spell ends."""
    for unit in range(len(chances.patch)):
        left -= _rate(chances, status, state, unit)
        if left < 0:
            if _is_on(chances, status, unit):
                status[_place(chances, unit)] ^= chances.bit[unit]
            else:
                _strike(model, chances, state, unit, status, x)
            break


@inlined
def _strike(model: Entries, chances: Chances, state: int, unit: int, status: Array, x: Array) -> None:
    patch = chances.patch[unit]
    for variable in range(len(x)):
        if patch < 0 or model.patch_of[variable] == patch:
            x[variable] *= chances.numbers[state, chances.catastrophe[unit], variable]
    if chances.ending[state, unit] > 0:
        status[_place(chances, unit)] |= chances.bit[unit]


@inlined
def _copy(source: Array, target: Array) -> None:
    for variable in range(len(source)):
        target[variable] = source[variable]


@inlined
def _jump(model: Entries, values: Array, x: Array, after: Array) -> None:
    for variable in range(len(x)):
        after[variable] = 0.0
    for entry in range(len(values)):
        after[model.row[entry]] += values[entry] * x[model.column[entry]]
    _copy(after, x)


@inlined
def _rescale(group_of: Array, x: Array, sums: Array, growth: Array, weight: float) -> None:
    """Scale to a sum of 1 in each group. One that has nobody left has a growth of −∞ for good."""
    for group in range(len(growth)):
        sums[group] = 0.0
    for variable in range(len(x)):
        if group_of[variable] >= 0:
            sums[group_of[variable]] += x[variable]
    for variable in range(len(x)):
        if group_of[variable] >= 0 and sums[group_of[variable]] != 0:
            x[variable] /= sums[group_of[variable]]
    for group in range(len(growth)):
        growth[group] += weight * math.log(sums[group]) if sums[group] != 0 else -math.inf


@inlined
def _product(model: Entries, regime: int, cell: int, time: float, status: Array, x: Array, result: Array) -> None:
    table, row, column = model.values[regime, cell], model.row, model.column
    for variable in range(len(x)):
        result[variable] = 0.0
    if table.shape[0] == 1 and table.shape[1] == 1:
        values = table[0, 0, 0]
        for entry in range(len(row)):
            result[row[entry]] += values[entry] * x[column[entry]]
        return
    for entry in range(len(row)):
        first, second, value = status[model.row_patch[entry]], status[model.column_patch[entry]], 0.0
        for power in range(table.shape[0] - 1, -1, -1):
            value = value * time + table[power, first, second, entry]
        result[row[entry]] += value * x[column[entry]]


@inlined
def _leap(leaps: Array, steps: int, x: Array, after: Array) -> None:
    """So many steps, by one leap for each binary digit of their number."""
    for level in range(len(leaps)):
        if steps >> level & 1:
            for target in range(len(x)):
                after[target] = 0.0
            for source in range(len(x)):
                number = x[source]
                for target in range(len(x)):
                    after[target] += number * leaps[level, source, target]
            _copy(after, x)


@inlined
def _runge_kutta(
    model: Entries, regime: int, cell: int, now: float, until: float, count: int, status: Array, scratch: Array
) -> None:
    step, low, high = (until - now) / count, model.edges[cell], model.edges[cell + 1]
    x, probe, slope, mean = scratch[0], scratch[2], scratch[3], scratch[4]
    for stage in range(4 * count):
        reach, weight = step * (0.0, 0.5, 0.5, 1.0)[stage % 4], (1 / 6, 1 / 3, 1 / 3, 1 / 6)[stage % 4]
        for variable in range(len(x)):
            probe[variable] = x[variable] + reach * slope[variable]
        time = 2 * (now - low + stage // 4 * step + reach) / (high - low) - 1
        _product(model, regime, cell, time, status, probe, slope)
        for variable in range(len(x)):
            mean[variable] += weight * slope[variable]
            if stage % 4 == 3:
                x[variable] += step * mean[variable]
                mean[variable] = 0.0
