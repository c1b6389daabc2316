"""Taking from and adding to a stack of states. With a generator, whole individuals move; without, their mean does."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.system import System

Chance = np.random.Generator | None
_MOST_DRAWN = 9e8  # NumPy's hypergeometric draw takes fewer than 1e9, and by then chance hardly counts


def whole(number: Array, generator: Chance) -> Array:
    """A fraction is the chance of one more."""
    if generator is None:
        return number
    below = np.floor(number)
    return below + (generator.random(number.shape) < number - below)


def share_of(counts: Array, share: Array | float, generator: Chance) -> Array:
    """Each individual is picked with this chance. Above 1, each also stands for as many whole copies."""
    if generator is None:
        return counts * share
    if counts.max(initial=0) < _MOST_DRAWN and np.max(share, initial=0) < 1:
        individuals = counts.astype(np.int64)
        if (individuals == counts).all():
            return np.asarray(generator.binomial(individuals, share), float)
    drawn = np.where(counts < _MOST_DRAWN, np.floor(counts), 0.0)
    copies = np.floor(share)
    return (counts - drawn) * share + drawn * copies + generator.binomial(drawn.astype(np.int64), share - copies)


def picked(counts: Array, number: Array, generator: Chance) -> Array:
    """`number[run, patch]` individuals out of `counts[run, class, patch]`, whatever their class; at most all."""
    rest = counts.sum(axis=1)
    number = np.minimum(number, rest)
    if counts.shape[1] == 1:
        return number[:, None]
    in_proportion = counts * (number / np.where(rest > 0, rest, 1))[:, None]
    if generator is None or rest.max(initial=0) >= _MOST_DRAWN or (counts % 1).any() or (number % 1).any():
        return np.minimum(in_proportion, counts)
    taken = np.zeros_like(counts)
    for index in range(counts.shape[1]):
        rest = rest - counts[:, index]
        taken[:, index] = generator.hypergeometric(
            *(each.astype(np.int64) for each in (counts[:, index], rest, number))
        )
        number = number - taken[:, index]
    return taken


def divided(number: Array, classes: int, generator: Chance) -> Array:
    """`number[run, patch]` in equal parts, as [run, class, patch]."""
    edges = number[:, None] * np.arange(classes + 1)[:, None] / classes
    if generator is not None and classes > 1:
        edges = np.floor(edges + generator.random((len(number), 1, number.shape[1])))
    return np.diff(edges, axis=1)


def settled(system: System, states: Array, arrivals: Array, generator: Chance) -> Array:
    """The states with as many of the arrivals as find room. Nobody is pushed out."""
    layout = system.layout
    if layout.one_per_patch:
        admitted = np.minimum(arrivals, np.maximum(system.possible(states + arrivals) - states, 0))
    else:
        admitted = arrivals * _share_with_room(system, states, arrivals)
    if generator is not None:
        admitted = np.where(admitted < arrivals, np.floor(admitted + 1e-6), admitted)
    return states + admitted


def _share_with_room(system: System, states: Array, arrivals: Array) -> Array:
    """By bisection, since classes share a patch in a way that only the family knows."""
    layout = system.layout

    def fits(share: Array) -> Array:
        wanted = states + arrivals * layout.spread(share)
        return layout.per_patch(wanted - system.possible(wanted)) <= 1e-13 * layout.per_patch(wanted)

    low = np.zeros((len(states), len(system.project.patches)))
    low[fits(low + 1)] = 1
    if not low.all():
        for step in 0.5 ** np.arange(1, 46):
            low += step * ((low < 1) & fits(low + step))
    return layout.spread(low)
