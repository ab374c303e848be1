"""Shrinking each gene's variance toward those of like genes, by empirical Bayes (Smyth 2004)."""

import numpy as np

from elscreen.core.arrays import Floats

_GENES_FOR_HALF_TRUST = 30
_GENES_FOR_A_TERM, _MOST_TERMS = 100, 6  # of the trend
_SMALLEST = 1e-4  # of the mean variance; a logarithm of less would swamp the fit
_LOOKED_AT = 0.05  # the share of the genes, the most variable, that may be outliers
_MOST_LENT = 30.0  # the most degrees of freedom that the other genes may lend to a variance


def moderated(
    residual: Floats, explained: Floats, freedom: Floats, spent: Floats, means: Floats
) -> tuple[Floats, Floats]:
    """Variances and their degrees of freedom, from sums of squares.

    Genes that were scaled to one variance have nothing to share, and keep their own.
    """
    totals = np.log(np.maximum(residual + explained, 1e-300) / (freedom + spent))
    if totals.var() < 0.25 * np.mean(2 / (freedom + spent)):
        return residual / freedom, freedom
    # Rounded, so that genes with the same values in another order get one prior.
    return shrink(residual / freedom, freedom, means.astype(np.float32).astype(float), _MOST_LENT)


def shrink(
    variances: Floats, freedom: Floats, trend_on: Floats, most: float
) -> tuple[Floats, Floats]:
    """The posterior variances, and their degrees of freedom.

    The prior is a scaled inverse χ². Its scale follows `trend_on`, such as the gene's mean, and its
    degrees of freedom, at most `most`, come from the spread of the log variances about that trend.
    """
    from scipy.special import digamma, fdtrc, polygamma

    count = len(variances)
    if count < 2 or not variances.any():
        return variances, freedom
    halves = np.unique(freedom / 2) if np.ptp(freedom) else freedom[:1] / 2
    kind = np.searchsorted(halves, freedom / 2)
    floor = _SMALLEST * np.median(variances[variances > 0])
    logs = np.log(np.maximum(variances, floor)) - (digamma(halves) - np.log(halves))[kind]
    centres, n_terms = _trend(logs, trend_on)
    excess = np.sum((logs - centres) ** 2) / (count - n_terms) - polygamma(1, halves)[kind].mean()
    grid = np.geomspace(most, 0.05, 200)
    prior = float(np.interp(excess, polygamma(1, grid / 2), grid))
    scales = np.exp(centres + digamma(prior / 2) - np.log(prior / 2))

    # A gene that is far more variable than the prior allows would be shrunk into a false finding.
    ratios, weights = variances / scales, np.full(count, prior)
    top = np.flatnonzero(ratios >= np.quantile(ratios, 1 - _LOOKED_AT, method="lower"))
    top = top[np.argsort(-ratios[top], kind="stable")][: int(_LOOKED_AT * count) + 1]
    expected = fdtrc(freedom[top], prior, ratios[top]) * count
    weights[top] *= np.minimum(expected / np.arange(0.5, len(top)), 1.0)
    weights *= (count - 1) / (count + _GENES_FOR_HALF_TRUST)
    return (freedom * variances + weights * scales) / (freedom + weights), freedom + weights


def _trend(values: Floats, along: Floats) -> tuple[Floats, int]:
    """A polynomial in the ranks of `along`, and its number of terms."""
    n_terms = int(np.clip(len(values) // _GENES_FOR_A_TERM, 1, _MOST_TERMS))
    marks = np.unique(np.sort(along)[:: max(len(along) // 200, 1)])
    u = np.interp(along, marks, np.linspace(-1, 1, len(marks)))
    terms = np.polynomial.legendre.legvander(u, n_terms - 1).T
    # Not by BLAS, whose sums depend on the number of threads.
    gram, cross = np.einsum("ji,ki->jk", terms, terms), np.einsum("ji,i->j", terms, values)
    return np.einsum("ji,j->i", terms, np.linalg.lstsq(gram, cross)[0]), n_terms
