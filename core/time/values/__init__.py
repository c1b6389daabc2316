"""The values of a model at any time, and the cycle in which they repeat."""
