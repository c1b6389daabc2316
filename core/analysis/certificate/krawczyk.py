"""The Krawczyk operator, and what it proves about one equilibrium: that it exists, is alone, and attracts.

K(X) = m − Y·f(m) + (I − Y·J(X))·(X − m), for any point m of the box X and any matrix Y, holds every root in X.
If it lies strictly inside X, there is exactly one.
"""

from dataclasses import dataclass

import numpy as np

from skerry.core.analysis.certificate.intervals import ULP, Interval
from skerry.core.analysis.certificate.ranges import Boxes, jacobian_over, residual_over, values_over
from skerry.core.analysis.certificate.tape import Tape
from skerry.core.arrays import Array

ROUNDING = 32 * ULP  # above the relative error of the few sums of products, of up to 8 terms, that follow each other
UNDERFLOW = 1e-280


@dataclass(frozen=True)
class RootBox:
    """A box that holds exactly one equilibrium. A variable that is absent has both ends at zero."""

    low: Array
    high: Array
    attracts: bool
    """Whether it is proved to attract all states near it. False proves nothing."""

    @property
    def state(self) -> Array:
        return (self.low + self.high) / 2


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _inverse(matrices: Array) -> Array:
    """The identity stands in where there is no inverse."""
    identity = np.eye(matrices.shape[-1])
    matrices = np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, identity)
    regular = np.isfinite(np.linalg.slogdet(matrices)[1])
    return np.linalg.inv(np.where(regular[:, None, None], matrices, identity))


def _preconditioned(jacobian: Interval) -> tuple[Array, Array]:
    """Y, and a bound on |I − Y·J|, which is not finite if J is not."""
    middle, radius = jacobian.centred()
    inverse, identity = _inverse(middle), np.eye(middle.shape[-1])
    spread = np.abs(identity - inverse @ middle) + np.abs(inverse) @ (radius + ROUNDING * np.abs(middle))
    return inverse, spread * (1 + ROUNDING) + UNDERFLOW


def image(tape: Tape, boxes: Boxes, jacobian: Interval, live: Array | slice = slice(None)) -> tuple[Array, Array]:
    """The ends of K(X) in the `live` variables; infinite where nothing is known."""
    middle = boxes.middle
    at_middle = residual_over(tape, values_over(tape, Boxes(middle, middle, boxes.sides)), len(boxes))
    value, doubt = (part[:, live] for part in at_middle.centred())
    inverse, spread = _preconditioned(Interval(jacobian.ends[:, :, live][..., live]))
    half = np.maximum(boxes.high - middle, middle - boxes.low)[:, live]
    centre = middle[:, live] - _times(inverse, value)
    radius = _times(np.abs(inverse), doubt + ROUNDING * np.abs(value)) + _times(spread, half)
    radius = (radius + 2 * ULP * np.abs(centre)) * (1 + ROUNDING) + UNDERFLOW
    known = np.isfinite(radius)
    return np.where(known, centre - radius, -np.inf), np.where(known, centre + radius, np.inf)


def _jacobian(tape: Tape, boxes: Boxes) -> Interval:
    return jacobian_over(tape, values_over(tape, boxes), len(boxes))


def enclose(tape: Tape, state: Array) -> RootBox | None:
    """Prove that an equilibrium lies very near this state, with exactly the same variables at zero."""
    live = state > 0
    radii = np.geomspace(1e-14, 1e-6, 9)[:, None] * state
    boxes = Boxes.of(tape, state - radii, state + radii)
    values = values_over(tape, boxes)
    proved = ~residual_over(tape, values, len(boxes)).ends[:, :, ~live].any(axis=(0, 2))  # the absent stay absent
    if live.any():
        low, high = image(tape, boxes, jacobian_over(tape, values, len(boxes)), live)
        proved &= ((low > boxes.low[:, live]) & (high < boxes.high[:, live])).all(axis=1)
    if not proved.any():
        return None
    low, high = boxes.low[np.argmax(proved)], boxes.high[np.argmax(proved)]
    around = Boxes.of(tape, low, np.where(live, high, 1e-40))
    return RootBox(low, high, _attracts(_jacobian(tape, around), discrete=tape.discrete))


def territory(tape: Tape, root: RootBox, top: Array) -> Boxes:
    """Large boxes round a root that hold no other, because every matrix in J(X) has an inverse. There may be none."""
    state = root.state
    shapes = np.array([top, np.where(state > 0, state, top), np.minimum(top, state.max() or top.min())])
    radii = (shapes[:, None] * np.geomspace(1, 1e-12, 48)[:, None]).reshape(-1, tape.size)
    low, high = np.clip(state - radii, 0, root.low), np.maximum(np.minimum(state + radii, top), root.high)
    boxes = Boxes.of(tape, low, high)
    _, spread = _preconditioned(_jacobian(tape, boxes))
    # A nonnegative matrix that shrinks some positive vector has a spectral radius below 1.
    weights = _times(_inverse(np.eye(tape.size) - spread), radii + UNDERFLOW)
    alone = ((weights > 0) & (_times(spread, weights) * (1 + ROUNDING) < weights)).all(axis=1).reshape(len(shapes), -1)
    largest = np.arange(len(shapes)) * alone.shape[1] + alone.argmax(axis=1)
    return boxes[largest[alone.any(axis=1)]]


def _attracts(jacobian: Interval, *, discrete: bool) -> bool:
    """Whether some power of I + h·J shrinks every vector: h is 1 for a map, and any positive step for a flow."""
    middle, radius = (part[0] for part in jacobian.centred())
    if not np.isfinite(radius).all():
        return False
    eigenvalues = np.linalg.eigvals(middle)
    if (eigenvalues.real >= 0).any():
        return False
    step = 1.0 if discrete else (-eigenvalues.real / np.abs(eigenvalues) ** 2).min()
    identity = np.eye(len(middle))
    middle, radius = identity + step * middle, step * radius + ROUNDING * (identity + step * (np.abs(middle) + radius))
    for _ in range(40):
        size = np.abs(middle)
        if (size + radius).sum(axis=1).max() < 0.99:
            return True
        radius = (size @ (radius + ROUNDING * size) + radius @ (size + radius)) * (1 + ROUNDING) + UNDERFLOW
        middle = middle @ middle
    return False
