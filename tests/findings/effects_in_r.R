# Writes effects_in_r.json: a small study, and what limma, voom and coxph estimate from it.
suppressMessages({library(limma); library(edgeR); library(survival)})
set.seed(1)
n <- 24
y <- rep(0:1, n / 2)
pair <- rep(seq_len(n / 2), each = 2)
age <- round(rnorm(n) + y, 2)
time <- ceiling(8 * rexp(n))
event <- rbinom(n, 1, 0.8)
x <- round(matrix(rnorm(6 * n), 6) + outer(1:6 / 4, y) + outer(rep(0.5, 6), age), 2)
x[5, c(2, 7, 8)] <- NA
means <- exp(rnorm(120, 6)) * exp(outer(c(rnorm(12), rep(0, 108)), y))
counts <- matrix(rnbinom(length(means), mu = t(t(means) * runif(n, 0.7, 1.4)), size = 20), 120)

linear <- function(design) {
  fit <- lmFit(x, design)
  reach <- qt(0.975, fit$df.residual) * fit$stdev.unscaled[, 2] * fit$sigma
  fit$coefficients[, 2] + cbind(0, -reach, reach)
}
cox <- function(formula) t(apply(x, 1, function(values) {
  gene <- as.vector(scale(values))
  environment(formula) <- environment()
  fit <- coxph(formula)
  c(coef(fit)[1], confint(fit)[1, ])
}))
design <- model.matrix(~y)
found <- list(
  y = y, pair = pair, age = age, time = time, event = event, x = x, counts = counts,
  limma = linear(model.matrix(~ y + age)),
  limma_pairs = linear(model.matrix(~ y + factor(pair))),
  limma_number = linear(model.matrix(~ scale(age) + y)),
  coxph = cox(Surv(time, event) ~ gene + age),
  coxph_strata = cox(Surv(time, event) ~ gene + strata(pair %% 4)),
  voom = lmFit(voom(calcNormFactors(DGEList(counts)), design), design)$coefficients[, 2]
)
as_json <- function(v) {
  parts <- if (is.matrix(v)) apply(v, 1, as_json) else ifelse(is.na(v), "null", signif(v, 7))
  paste0("[", paste(parts, collapse = ","), "]")
}
entries <- paste0('"', names(found), '": ', sapply(found, as_json), collapse = ",\n")
writeLines(c("{", entries, "}"), "effects_in_r.json")
