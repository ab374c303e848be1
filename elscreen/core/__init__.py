"""What every layer shares: errors, array types, defaults, the numba wrapper and threads."""
