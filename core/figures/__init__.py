"""Figures as data, for the screen and for files."""
