# The shipped example. docs/config.md lists every setting and how to choose it.
expression: examples/all_leukemia/expression.tsv.gz # genes × samples, in any format of docs/inputs.md
samples: examples/all_leukemia/samples.tsv # one row a sample
gene_names: examples/all_leukemia/symbols.tsv # optional: symbols for the matrix's ids
response: fusion # a column of the sample sheet, or a gene
covariates: [lineage] # columns to adjust for; docs/tutorial.md shows why this one
outdir: results
