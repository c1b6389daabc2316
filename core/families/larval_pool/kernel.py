"""Gillespie's direct method for the larval pool model with rates that are constant in time, compiled."""

import math
from typing import NamedTuple

from skerry.core.arrays import Array
from skerry.core.numerics.randomness import inlined, lean, uniform


class Life(NamedTuple):
    """Each run has its own row, or all share the first."""

    space: Array
    """[run, habitat]"""
    settlement: Array
    death: Array
    fertility: Array
    """These three are [run, species, habitat]."""
    larval_death: Array
    """[species]"""
    body: Array
    """[species, habitat]"""


class Record(NamedTuple):
    """The arrays of `Runs` that are filled in."""

    totals: Array
    paths: Array
    extinct_at: Array
    low_at: Array
    minimum: Array


@lean
def simulate(
    stop: Array, seed: Array, life: Life, gains: Array, losses: Array, states: Array, begins: Array, times: Array,
    floor: float, record: Record, rates: Array,
) -> int:  # fmt: skip
    """Takes each of the `states` on to its last time, and gives the number of events.

    An event adds one to the variable in `gains` and takes one from that in `losses`; −1 stands for none.
    """
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    events = 0
    for run in range(len(states)):
        x, now, written = states[run], begins[run], 0
        while written < times.shape[1] and not stop[0]:
            total = _observe(x, run, now, floor, record)
            speed = _fill_rates(life, min(run, len(life.space) - 1), x, rates)
            u, a, b, c, d = uniform(a, b, c, d)
            now = now - math.log(1 - u) / speed if speed > 0 else math.inf
            while written < times.shape[1] and times[run, written] < now:
                record.totals[run, written] = total
                for variable in range(len(x) if run < len(record.paths) else 0):
                    record.paths[run, written, variable] = x[variable]
                written += 1
            if written < times.shape[1]:
                u, a, b, c, d = uniform(a, b, c, d)
                event = _chosen(rates, u * speed)
                if gains[event] >= 0:
                    x[gains[event]] += 1
                if losses[event] >= 0:
                    x[losses[event]] -= 1
                events += 1
    return events


@inlined
def _observe(x: Array, run: int, now: float, floor: float, record: Record) -> float:
    total = 0.0
    for count in x:
        total += count
    record.minimum[run] = min(record.minimum[run], total)
    if total <= floor:
        record.low_at[run] = min(record.low_at[run], now)
    if total <= 0:
        record.extinct_at[run] = min(record.extinct_at[run], now)
    return total


@inlined
def _fill_rates(life: Life, row: int, x: Array, rates: Array) -> float:
    """Gives their sum. As in `LarvalPool.event_rates`: settling, deaths of adults, births, and deaths of larvae."""
    species, habitats = life.body.shape
    adults = species * habitats
    for kind in range(species):
        rates[2 * adults + kind] = 0.0
        rates[2 * adults + species + kind] = life.larval_death[kind] * x[adults + kind]
    for habitat in range(habitats):
        room = life.space[row, habitat]
        for kind in range(species):
            room -= life.body[kind, habitat] * x[kind * habitats + habitat]
        for kind in range(species):
            variable, fits = kind * habitats + habitat, room >= life.body[kind, habitat] - 1e-9
            rates[variable] = life.settlement[row, kind, habitat] * x[adults + kind] * room if fits else 0.0
            rates[adults + variable] = life.death[row, kind, habitat] * x[variable]
            rates[2 * adults + kind] += life.fertility[row, kind, habitat] * x[variable]
    speed = 0.0
    for rate in rates:
        speed += rate
    return speed


@inlined
def _chosen(rates: Array, pick: float) -> int:
    """The event on which `pick` falls. Rounding may carry it past the end, and it is then the last that can happen."""
    last = 0
    for event in range(len(rates)):
        if rates[event] > 0:
            last, pick = event, pick - rates[event]
            if pick < 0:
                break
    return last
