"""Orbits, equilibria and ways to last, found for any rule of change."""
