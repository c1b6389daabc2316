"""Proofs, by interval arithmetic, that a list of equilibria is complete."""
