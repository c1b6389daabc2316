"""From a raster to patches and least-cost distances in the window, and painting on it."""
