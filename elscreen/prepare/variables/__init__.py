"""Choose the samples, and find the response and the other variables for them."""
