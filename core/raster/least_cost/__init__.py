"""Least-cost distances and paths between patches, over a raster of costs."""
