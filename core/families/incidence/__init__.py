"""Hanski's incidence function model."""
