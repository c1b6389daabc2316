"""Advice that aims at the outcome of the random model: which patches, actions and places help the species last."""
