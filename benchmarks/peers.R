# What people use today, on the studies that peers.py wrote into a folder. Each gets its q-values.
suppressPackageStartupMessages(library(limma))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]

adjusted <- function(fit) p.adjust(eBayes(fit)$p.value[, 2], "BH")
normalised <- function(counts) edgeR::calcNormFactors(edgeR::DGEList(counts))
with_filter <- function(genes, sheet, test) {
  design <- cbind(1, as.matrix(sheet))
  kept <- edgeR::filterByExpr(genes, design)
  found <- matrix(NaN, nrow(genes), 2)
  found[kept, ] <- as.matrix(test(normalised(genes[kept, ]), design))
  c(p.adjust(found[, 1], "BH"), found[, 2])
}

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
  # These two test the first column of the sheet, given the others. Fold changes follow the q-values.
  voom_table = function(genes, sheet) with_filter(genes, sheet, function(counts, design) {
    fit <- eBayes(lmFit(voom(counts, design), design))
    cbind(fit$p.value[, 2], fit$coefficients[, 2])
  }),
  edger_table = function(genes, sheet) with_filter(genes, sheet, function(counts, design) {
    fit <- edgeR::glmQLFit(edgeR::estimateDisp(counts, design), design)
    edgeR::glmQLFTest(fit, coef = 2)$table[, c("PValue", "logFC")]
  }),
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
