"""The long-run growth of a small population, which is the threshold value of a changing model."""
