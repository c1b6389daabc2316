"""Turning tables, GIS layers and other tools' files into a project."""
