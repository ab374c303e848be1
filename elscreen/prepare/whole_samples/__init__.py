"""What is true of whole samples, and so of many genes at once: depth, spread and hidden factors."""
