"""Starting Snakemake, following its progress, and what the rules need from it."""
