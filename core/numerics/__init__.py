"""Eigenvalues, kernels, roots and integration, with no ecology in them."""
