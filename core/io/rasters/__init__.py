"""Raster files, and the landscapes that are made from them."""
