"""What the Numba kernels share: the compile cache and vector arithmetic."""
