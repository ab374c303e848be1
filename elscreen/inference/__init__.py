"""One fit for each gene, and the p-values, effects and intervals that are read from it."""
