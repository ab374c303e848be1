# cv.glmnet's lasso on one study that signature.py wrote. It writes each sample's held-out prediction.
suppressPackageStartupMessages(library(glmnet))
stem <- commandArgs(trailingOnly = TRUE)[1]
family <- commandArgs(trailingOnly = TRUE)[2]
sheet <- read.delim(paste0(stem, ".tsv"))
path <- paste0(stem, ".values")
genes <- matrix(readBin(path, "double", file.size(path) / 8), nrow = nrow(sheet))

set.seed(0)
predicted <- numeric(nrow(sheet))
for (fold in unique(sheet$fold)) {
  held_out <- sheet$fold == fold
  fit <- cv.glmnet(genes[!held_out, ], sheet$y[!held_out], family = family, nfolds = 5)
  predicted[held_out] <- predict(fit, genes[held_out, ], s = "lambda.min")
}
writeBin(predicted, paste0(stem, ".predicted"))
