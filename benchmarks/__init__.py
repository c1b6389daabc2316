"""Measurements of speed and coverage."""
