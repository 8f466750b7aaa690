"""Vector registers as numba types, on which the kernels are written."""
