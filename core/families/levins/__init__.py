"""The spatially realistic Levins family."""
