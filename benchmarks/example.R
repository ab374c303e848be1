# What is usually done with the example: limma, and a lasso with five held-out folds.
suppressPackageStartupMessages({
  library(limma)
  library(glmnet)
})
folder <- commandArgs(trailingOnly = TRUE)[1]
genes <- as.matrix(read.delim(file.path(folder, "expression.tsv.gz"), row.names = 1, check.names = FALSE))
sheet <- read.delim(file.path(folder, "samples.tsv"), colClasses = c(sample = "character"))
sheet <- sheet[!is.na(sheet$bcr_abl), ]
genes <- genes[, sheet$sample]
y <- sheet$bcr_abl

design <- cbind(1, y)
if ("sva" %in% commandArgs(trailingOnly = TRUE)) design <- cbind(design, sva::sva(genes, design)$sv)
tested <- topTable(eBayes(lmFit(genes, design)), coef = 2, number = Inf)
cat(sum(tested$adj.P.Val < 0.05), "genes\n")

set.seed(0)
fold <- sample(rep_len(1:5, length(y)))
for (left_out in 0:5) {
  cv.glmnet(t(genes[, fold != left_out]), y[fold != left_out], family = "binomial")
}
