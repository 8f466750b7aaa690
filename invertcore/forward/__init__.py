"""Compiled kernels for dispersion, receiver functions and their derivatives. Private."""
