"""Filter, pool and normalise the expression values."""
