"""Growth over a whole cycle of seasons (Floquet theory), and the periodic orbit."""

import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.families.birth_death.rates import Rates
from skerry.core.numerics.integrate import integrate
from skerry.core.numerics.perron import Perron
from skerry.core.system.system import System

MONODROMY_LIMIT = 30  # patches up to which the whole matrix is integrated


def floquet_exponent(rates: Rates) -> float:
    """log(largest multiplier at zero) / period. The averaged matrix can have the other sign."""
    size, period = rates.size, rates.period
    weights = rates.quadrature[1]
    # The total changes no faster than the column sums say. Short pieces keep it from over- or underflowing.
    change = np.cumsum(period * weights * rates.year_round.swings)
    pieces = int(np.clip(math.ceil(change[-1] / 5), 1, 2000))
    marks = np.interp(np.arange(1, pieces) * change[-1] / pieces, change, period * np.cumsum(weights))
    edges = np.array([0.0, *marks, period])

    def linear(flat: Array, t: float) -> Array:
        (diagonal, links), x = rates.rare(t), flat.reshape(-1, size)
        return (diagonal * x + rates.arriving(links * x[:, rates.source])).ravel()

    def advance(stack: Array) -> tuple[Array, float]:
        """Each row after one period, scaled to a largest entry of 1, and the logarithm of that scale."""
        growth = 0.0
        for piece in range(pieces):
            band = size - 1 if len(stack) > 1 else None
            jacobian = None if len(stack) > 1 else lambda x, t: rates.rare_matrix(t)
            stack = integrate(
                linear, stack.ravel(), edges[piece : piece + 2], jacobian=jacobian, band=band,
                schedule=rates.schedule, tolerance=1e-11,
            )[-1].reshape(stack.shape)  # fmt: skip
            top = np.abs(stack).max()
            stack, growth = stack / top, growth + math.log(top)
        return stack, growth

    if size <= MONODROMY_LIMIT:
        transposed, growth = advance(np.eye(size))
        return (growth + math.log(Perron(np.maximum(transposed.T, 0)).value)) / period
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    start = np.ones((1, size))
    for _ in range(4):  # over a long period, plain iteration is done at once
        before, (start, shift) = start, advance(start)
        if np.abs(start - before).max() < 1e-9:
            return shift / period

    def monodromy(x: Array) -> Array:
        top = np.abs(x).max()
        after, growth = advance(x[None] / top)
        return after[0] * top * math.exp(growth - shift)

    try:
        value = eigs(LinearOperator((size, size), monodromy, dtype=float), k=1, v0=start[0], tol=1e-9, maxiter=50)[0][0]
    except ArpackError as error:
        raise NumericalError("the Floquet multiplier did not converge") from error
    return (shift + math.log(abs(value))) / period


def periodic_orbit(system: System, period: float) -> Array | None:
    """The state at the start of a period that the orbit from full patches ends at; None if it does not settle.

    Anderson's mixing of the last few periods finds it in tens of periods where plain iteration needs thousands.
    """
    scale, x = system.upper, system.upper
    for _ in range(4):
        for _ in range(3):
            x = system.end_of(x, 4 * period)
        guess, inputs, outputs = x / scale, list[Array](), list[Array]()
        for _ in range(30):
            after = system.end_of(guess * scale, period) / scale
            if after.max() < 1e-8 and system.threshold.side <= 0:
                return np.zeros(system.size)
            if np.abs(after - guess).max() <= 1e-7 * after.max():
                return after * scale
            inputs, outputs = [*inputs[-5:], guess], [*outputs[-5:], after]
            misses = np.array(outputs) - np.array(inputs)
            weights = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=1e-10)[0]
            guess = np.clip(after - weights @ np.diff(outputs, axis=0), 0.3 * after, x / scale)
    return None
