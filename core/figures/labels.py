"""Places labels on a map so that none covers another."""

import numpy as np

from skerry.core.arrays import Array

_SIDES = np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])  # below, above, right and left, with y downwards


def place_labels(anchors: Array, radii: Array, sizes: Array, discs: Array, room: Array | None = None) -> Array:
    """The centre of each label, or nan for one that finds no place. Earlier labels go first; y runs downwards.

    A label stands beside the circle of its radius, or on its anchor if that is 0. It keeps within (0, 0) to `room`,
    and takes the side on which it covers fewest of the `discs`, which are rows of x, y and radius.
    """
    centres = np.full((len(anchors), 2), np.nan)
    for at, (anchor, radius, size) in enumerate(zip(anchors, radii, sizes, strict=True)):
        places = anchor + _SIDES * (radius + size / 2) if radius else anchor[None]
        if room is not None and (anchor >= 0).all() and (anchor <= room).all():
            places = np.clip(places, size / 2, np.maximum(room - size / 2, size / 2))
        taken = (np.abs(places[:, None] - centres[:at]) < (size + sizes[:at]) / 2).all(axis=2).any(axis=1)
        if taken.all():
            continue
        gaps = np.maximum(np.abs(places[:, None] - discs[:, :2]) - size / 2, 0)
        covered = ((gaps**2).sum(axis=2) < (0.95 * discs[:, 2]) ** 2).sum(axis=1)
        centres[at] = places[np.where(taken, np.inf, covered).argmin()]
    return centres
