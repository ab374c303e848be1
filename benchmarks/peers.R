# What people use today, on the studies that peers.py wrote into a folder. Each gets its q-values.
suppressPackageStartupMessages(library(limma))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]

adjusted <- function(fit) p.adjust(eBayes(fit)$p.value[, 2], "BH")
normalised <- function(counts) edgeR::calcNormFactors(edgeR::DGEList(counts))

peers <- list(
  limma = function(genes, sheet) adjusted(lmFit(genes, cbind(1, sheet$y))),
  limma_p = function(genes, sheet) eBayes(lmFit(genes, cbind(1, sheet$y)))$p.value[, 2],
  sva = function(genes, sheet) {
    design <- cbind(1, sheet$y)
    capture.output(found <- sva::sva(genes, design, design[, 1, drop = FALSE]))
    adjusted(lmFit(genes, if (found$n.sv > 0) cbind(design, found$sv) else design))
  },
  voom = function(genes, sheet) {
    design <- cbind(1, sheet$y)
    adjusted(lmFit(voom(normalised(genes), design), design))
  },
  voom_weights = function(genes, sheet) {
    design <- cbind(1, sheet$y)
    adjusted(lmFit(voomWithQualityWeights(normalised(genes), design), design))
  },
  block = function(genes, sheet) {
    design <- cbind(1, sheet$y)
    within <- duplicateCorrelation(genes, design, block = sheet$subject)$consensus.correlation
    adjusted(lmFit(genes, design, block = sheet$subject, correlation = within))
  },
  edger = function(genes, sheet) {
    design <- model.matrix(~ y + factor(subject), sheet)
    fit <- edgeR::glmQLFit(edgeR::estimateDisp(normalised(genes), design), design)
    p.adjust(edgeR::glmQLFTest(fit, coef = 2)$table$PValue, "BH")
  }
)

for (path in list.files(folder, "\\.tsv$", full.names = TRUE)) {
  set.seed(0)
  sheet <- read.delim(path)
  values <- sub("tsv$", "values", path)
  genes <- matrix(readBin(values, "double", file.size(values) / 8), ncol = nrow(sheet))
  writeBin(peers[[arguments[2]]](genes, sheet), sub("tsv$", "q", path))
}
