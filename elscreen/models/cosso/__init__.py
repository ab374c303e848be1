"""COSSO (Lin and Zhang 2006): a sparse additive model on a few dozen candidates."""
