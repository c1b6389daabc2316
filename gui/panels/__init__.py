"""The panels that show the answer and the studies."""
