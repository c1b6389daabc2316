"""Sessile species joined by a pool of larvae."""
