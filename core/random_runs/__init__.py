"""The pieces from which families build their random runs."""
