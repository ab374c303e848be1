"""The permutation null: its pilot draws, and the p-values that it gives."""
