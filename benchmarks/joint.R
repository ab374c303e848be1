# The lasso's genes and susieR's sets for one outcome that joint.py wrote: a line for each finding.
path <- commandArgs(trailingOnly = TRUE)[1]
data <- matrix(readBin(path, "double", file.size(path) / 8), as.integer(commandArgs(TRUE)[2]))
set.seed(0)
slopes <- coef(glmnet::cv.glmnet(data[, -1], data[, 1], nfolds = 5), s = "lambda.min")[-1]
for (gene in which(slopes != 0)) cat("lasso", gene - 1, "\n")
for (set in susieR::susie(data[, -1], data[, 1], L = 20)$sets$cs) cat("susie", set - 1, "\n")
