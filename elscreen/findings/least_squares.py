"""Least squares for a block of genes at once, each on the samples in which it was measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from elscreen.core.arrays import Block, Floats, Ints, Mask, to_dense
from elscreen.core.linear import orthonormal_basis
from elscreen.findings.sums import Summer, Sums

CONFIDENCE = 0.95
_VALUES_AT_ONCE = 1 << 22
_ALIASED = 1e-9  # a column with less than this share left by the earlier ones adds nothing


@dataclass(frozen=True)
class Fits:
    """The regressions of some genes on the first 1, 2, ... of a list of terms.

    The terms are made orthonormal in turn, so a fit with fewer of them only drops scores. Arrays
    have a first axis of genes, which has length 1 where all genes share the values.
    """

    n_missing: Ints
    means: Floats
    term_totals: Floats  # genes × terms, over the measured samples
    turn: Floats  # genes × orthonormal terms × given terms
    is_kept: Mask  # genes × terms; False if the earlier terms determine it
    scores: Floats  # genes × terms
    errors: Floats  # genes × (terms + 1): the residual sum of squares with 0, 1, ... terms
    freedom: Floats  # the same shape: its degrees of freedom

    def _used(self, size: Ints | int) -> Mask:
        return self.is_kept & (np.arange(self.is_kept.shape[1]) < np.reshape(size, (-1, 1)))

    def coefficients(self, size: Ints | int) -> Floats:
        """Genes × terms, in the fit with each gene's first `size` terms."""
        return np.einsum("gj,gjk->gk", self.scores * self._used(size), self.turn)

    def contrast(self, weights: Floats, size: Ints | int) -> Floats:
        """Estimate Σ weight × coefficient. The three rows are the estimate and its interval.

        They are NaN for a gene whose measured samples cannot show that contrast.
        """
        sizes = np.broadcast_to(size, len(self.scores))[:, None]
        turned, used = np.einsum("gjk,gk->gj", self.turn, weights), self._used(size)
        is_unknown = (np.abs(turned) > 1e-6) & ~self.is_kept & (np.arange(used.shape[1]) < sizes)
        estimate = np.sum(turned * self.scores * used, axis=1)
        estimate[is_unknown.any(axis=1)] = np.nan
        error, freedom = (
            np.take_along_axis(each, sizes, axis=1)[:, 0] for each in (self.errors, self.freedom)
        )
        freedom = np.where(freedom >= 1, freedom, np.nan)
        distinct, which = np.unique(freedom.round(2), return_inverse=True)
        quantile = stdtrit(distinct, (1 + CONFIDENCE) / 2)[which]
        reach = quantile * np.sqrt(np.sum(turned**2 * used, axis=1) * error / freedom)
        return np.array([estimate, estimate - reach, estimate + reach])


class _Pattern(NamedTuple):
    """All that depends only on which samples were measured."""

    turn: Floats
    is_kept: Mask
    column_totals: Floats
    free: Floats  # the samples, less the subjects if their levels are fixed
    sums: Floats  # of each column in each subject
    shares: Floats  # of a subject's sum, that is taken as its level


class Regression:
    """Genes on `terms`, given `adjusters` and a level for each subject.

    With a `correlation` below 1 the subjects' levels are random, so that samples are also compared
    between subjects. Products go through `einsum`, whose rounding does not depend on the block.
    """

    def __init__(
        self, terms: Floats, adjusters: Floats, subjects: Ints | None, correlation: float = 1.0
    ) -> None:
        n = len(terms)
        given = np.column_stack([np.ones(n), orthonormal_basis(adjusters) * np.sqrt(n)])
        self._columns, self._n_given = np.vstack([given.T, terms.T]), given.shape[1]
        self._members, numbered = None, None
        if subjects is not None and correlation > 0:
            numbered = np.unique(subjects, return_inverse=True)[1]
            self._members = sparse.csr_array((np.ones(n), (np.arange(n), numbered)))
            # The noise's variance over that of the subjects' levels.
            self._ratio = (1 - correlation) / correlation
        self._sums_of = Summer(np.ascontiguousarray(self._columns), numbered)
        self._complete = self._factorise(np.ones((1, n)))

    def fits(self, block: Block) -> Iterator[tuple[Mask, Fits]]:
        """Yield the genes without missing values, then the others in turns, with their rows."""
        sums = self._sums_of(block)
        has_gaps = sums.n_missing > 0
        if not has_gaps.all():
            yield ~has_gaps, self._fit(sums.rows(~has_gaps), self._complete)
        # Each of these needs all columns in all samples, however sparse it is.
        gapped, step = np.flatnonzero(has_gaps), max(_VALUES_AT_ONCE // self._columns.size, 1)
        for start in range(0, len(gapped), step):
            rows = np.isin(np.arange(len(has_gaps)), gapped[start : start + step])
            is_seen = np.isfinite(to_dense(block[rows]))
            yield rows, self._fit(sums.rows(rows), self._factorise(1.0 * is_seen))

    def _factorise(self, seen: Floats) -> _Pattern:
        weighted, free = seen[:, None, :] * self._columns, seen.sum(axis=1)
        gram = np.einsum("gjn,kn->gjk", weighted, self._columns)
        sizes = np.einsum("gjj->gj", gram).copy()
        sums, shares = np.empty((*sizes.shape, 0)), np.empty((len(seen), 0))
        if self._members is not None:
            counts = seen @ self._members
            sums = (weighted.reshape(sizes.size, -1) @ self._members).reshape(*sizes.shape, -1)
            shares = 1 / np.maximum(counts + self._ratio, 1)
            gram -= np.einsum("gjs,gks->gjk", sums * shares[:, None], sums)
            free -= np.count_nonzero(counts, axis=1) * (self._ratio == 0)
        return _Pattern(*_orthonormalise(gram, sizes), weighted.sum(axis=2), free, sums, shares)

    def _fit(self, genes: Sums, pattern: _Pattern) -> Fits:
        turn, is_kept, column_totals, free, sums, shares = pattern
        n_missing, means, total, cross, totals = genes
        if self._members is not None:
            cross = cross - np.einsum("gs,gks->gk", totals * shares, sums)
            total = total - _dot(totals * shares, totals)
        scores, first = np.einsum("gjk,gk->gj", turn, cross) * is_kept, self._n_given
        errors = np.maximum(total[:, None] - np.cumsum(scores**2, axis=1), 0.0)
        freedom = np.broadcast_to(free[:, None] - np.cumsum(is_kept, axis=1), errors.shape)
        own, from_none = np.s_[:, first:], np.s_[:, first - 1 :]
        return Fits(
            n_missing,
            means,
            column_totals[own],
            turn[:, first:, first:],
            is_kept[own],
            scores[own],
            errors[from_none],
            freedom[from_none],
        )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("gn,gn->g", a, b)


def _orthonormalise(gram: Floats, sizes: Floats) -> tuple[Floats, Mask]:
    """Gram-Schmidt from the columns' products. An aliased column's row is a null vector."""
    turn, is_kept = np.zeros_like(gram), np.zeros(sizes.shape, bool)
    for j in range(gram.shape[1]):
        along = np.einsum("gik,gk->gi", turn, gram[:, j]) * is_kept
        turn[:, j] = -np.einsum("gi,gik->gk", along, turn)
        turn[:, j, j] = 1.0
        left = gram[:, j, j] - _dot(along, along)
        is_kept[:, j] = left > _ALIASED * sizes[:, j]
        turn[:, j] /= np.sqrt(np.where(is_kept[:, j], left, 1.0))[:, None]
    return turn, is_kept
