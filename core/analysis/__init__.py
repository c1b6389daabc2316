"""Verdicts, risks, rankings and the rest, each written once for every system."""
