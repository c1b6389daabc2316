"""Between the map and the screen."""

from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array


@dataclass
class Camera:
    centre: Array
    zoom: float
    """Pixels per unit of length."""
    size: Array

    def to_screen(self, points: Array) -> Array:
        return np.clip((points - self.centre) * [self.zoom, -self.zoom] + self.size / 2, -1e6, 1e6)

    def to_map(self, pixels: Array) -> Array:
        return (pixels - self.size / 2) / [self.zoom, -self.zoom] + self.centre

    def zoom_at(self, pixel: Array, factor: float) -> None:
        anchor = self.to_map(pixel)
        self.zoom = float(np.clip(self.zoom * factor, 1e-13, 1e9))
        self.centre = self.centre + anchor - self.to_map(pixel)

    def fit(self, points: Array, margin: float, fallback: float) -> None:
        """`fallback` is the length to show when the points have no extent."""
        low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(2), np.zeros(2))
        self.centre, room = (low + high) / 2, np.maximum(self.size - 2 * margin, 20)
        extent = high - low if (high > low).any() else np.full(2, fallback)
        with np.errstate(divide="ignore"):
            self.zoom = float(np.clip((room / extent).min(), 1e-13, 1e9))

    def snapped(self, points: Array) -> Array:
        """Rounded to about a pixel, so that drawn coordinates read well."""
        return np.round(points, int(np.ceil(np.log10(self.zoom)))) + 0.0
