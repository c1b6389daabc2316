"""Parsing formulas, and their values, slopes and true bounds."""
