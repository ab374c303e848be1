"""Match the matrix's sample ids with the sheet's, and its gene ids with other names."""
