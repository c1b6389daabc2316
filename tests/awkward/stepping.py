"""The judge's numerics: orbits from many starts, and Newton's method. Plain loops, because they compile fastest."""

from enum import IntEnum

import numpy as np

from tests.awkward.curves import compiled
from tests.awkward.equations import rule

LEVELS = 4  # of extrapolation, and so the order of the integrator
BOUNDLESS = 1e30


class Fate(IntEnum):
    DEAD = 0
    SETTLED = 1
    MOVING = 2
    BOUNDLESS = 3


@compiled
def slopes(equations, x, t, scale, central):
    """The Jacobian, by differences."""
    size = len(x)
    jacobian, high, low = np.empty((size, size)), np.empty(size), np.empty(size)
    if not central:
        rule(equations, x, t, low)
    for j in range(size):
        here, step = x[j], 1e-6 * max(x[j], 1e-3 * scale[j])
        x[j] = here + step
        rule(equations, x, t, high)
        back = min(step, here) if central else 0.0
        if central:
            x[j] = here - back
            rule(equations, x, t, low)
        x[j] = here
        for i in range(size):
            jacobian[i, j] = (high[i] - low[i]) / (step + back)
    return jacobian


@compiled
def _factor(jacobian, diagonal, matrix, pivots):
    """Gaussian elimination of diagonal·I − jacobian, into `matrix`."""
    size = len(pivots)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = -jacobian[i, j]
        matrix[i, i] += diagonal
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        for j in range(k, size):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                factor = matrix[i, k] = matrix[i, k] / matrix[k, k]
                for j in range(k + 1, size):
                    matrix[i, j] -= factor * matrix[k, j]


@compiled
def _solve(matrix, pivots, b):
    size = len(b)
    for k in range(size):
        b[k], b[pivots[k]] = b[pivots[k]], b[k]
        for i in range(k + 1, size):
            b[i] -= matrix[i, k] * b[k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            b[i] -= matrix[i, j] * b[j]
        b[i] /= matrix[i, i]


@compiled
def advance(equations, x, stops, step, scale, floor, tolerance, mean):
    """Move `x` along a flow through the `stops`, and write its mean. Gives the next step, or 0 if it did not arrive.

    Linearly implicit Euler steps with extrapolation (Hairer and Wanner's SEULEX idea), which stiffness does not slow.
    """
    size = len(x)
    table, matrix, pivots = np.empty((LEVELS, size)), np.empty((size, size)), np.empty(size, np.int64)
    change, budget = np.empty(size), 1500 + 30 * len(stops)
    for i in range(size):
        mean[i] = 0.0
    for piece in range(1, len(stops)):
        t, end = stops[piece - 1], stops[piece]
        while t < end:
            budget -= 1
            if budget < 0:
                return 0.0
            h = min(step, end - t)
            jacobian = slopes(equations, x, t + 0.5 * h, scale, False)
            for level in range(LEVELS):
                part, y = h / (level + 1), table[level]
                _factor(jacobian, 1 / part, matrix, pivots)
                for i in range(size):
                    y[i] = x[i]
                for count in range(level + 1):
                    rule(equations, y, t + (count + 0.5) * part, change)
                    _solve(matrix, pivots, change)
                    for i in range(size):
                        y[i] += change[i]
                for k in range(level - 1, -1, -1):
                    for i in range(size):
                        table[k, i] = table[k + 1, i] + (table[k + 1, i] - table[k, i]) * (k + 1) / (level - k)
            error = 1e-9
            for i in range(size):
                miss = abs(table[0, i] - table[1, i]) / (tolerance * (max(x[i], abs(table[0, i])) + floor))
                error = max(error, miss) if miss < 1e9 else 1e9
            if error <= 1:
                for i in range(size):
                    after = max(table[0, i], 0.0)
                    mean[i] += 0.5 * h * (x[i] + after) / (stops[-1] - stops[0])
                    x[i] = after
                t = end if h == end - t else t + h
            if error > 1 or h == step:
                step = h * min(4.0, max(0.1, 0.8 * error ** (-1 / LEVELS)))
    return step


@compiled
def follow(equations, starts, stops, seasonal, scale, floor, rounds):
    """Step every start until it dies, settles or has had its `rounds`. Gives ends, late means, fates and durations.

    A round is one step of a map, one year of a seasonal flow, or for any other flow twice as long as the last.
    """
    count, size = starts.shape
    ends, means = starts.copy(), np.zeros((count, size))
    fates, durations, before = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(size)
    for row in range(count):
        x, mean, span = ends[row], means[row], stops.copy()
        fate, step, done = Fate.MOVING.value, 1e-4 * stops[-1], 0
        while fate == Fate.MOVING.value and done < rounds:
            done += 1
            for i in range(size):
                before[i] = x[i]
            if equations.discrete:
                rule(equations, before, 0.0, x)
                for i in range(size):
                    x[i] = x[i] if x[i] > 1e-200 else 0.0  # subnormal numbers are slow
                    mean[i] += (x[i] - mean[i]) / min(done, 50)
            else:
                step = advance(equations, x, span, step, scale, floor + 1e-4 * _least(scale), 1e-4, mean)
                if step == 0:
                    break
                if not seasonal:
                    span[-1] *= 2
            highest, still = 0.0, True
            for i in range(size):
                highest = max(highest, x[i])
                still = still and abs(x[i] - before[i]) <= (3e-5 if seasonal else 1e-9) * (x[i] + 1e-3 * floor)
            if highest <= floor:
                fate = Fate.DEAD.value
            elif highest > BOUNDLESS:
                fate = Fate.BOUNDLESS.value
            elif still:
                fate = Fate.SETTLED.value
        fates[row], durations[row] = fate, done
    return ends, means, fates, durations


@compiled
def _least(numbers):
    least = np.inf
    for number in numbers:
        least = min(least, number)
    return least


@compiled
def correction(equations, x, scale):
    """Newton's step towards an equilibrium."""
    size = len(x)
    change, matrix, pivots = np.empty(size), np.empty((size, size)), np.empty(size, np.int64)
    rule(equations, x, 0.0, change)
    if equations.discrete:
        for i in range(size):
            change[i] -= x[i]
    _factor(slopes(equations, x, 0.0, scale, True), 1.0 if equations.discrete else 0.0, matrix, pivots)
    _solve(matrix, pivots, change)
    return change


@compiled
def newton(equations, points, scale, upper):
    """Move each of the `points` to an equilibrium, and say which arrived."""
    arrived = np.zeros(len(points), np.bool_)
    for row in range(len(points)):
        x = points[row]
        for _ in range(25):
            change, small = correction(equations, x, scale), True
            for i in range(len(x)):
                small = small and abs(change[i]) <= 1e-8 * x[i] + 1e-14 * scale[i]
                x[i] = min(x[i] + change[i], upper[i]) if x[i] + change[i] > 1e-15 * scale[i] else 0.0
            if small:
                arrived[row] = True
                break
    return arrived
