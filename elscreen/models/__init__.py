"""What is fitted to the screened features."""
