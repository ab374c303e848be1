"""Fold changes in single cells: ratios of mean expression, as from the sums of the cells' reads.

Most cells have no read of a gene, so a difference of their mean logarithms is no fold change. The
hypothesis's columns are fitted to the reads by Poisson regression instead, and the variance is the
cells' own sandwich estimate. Cells that are alike in the design are added up first.
"""

import numpy as np
from scipy.sparse import csr_array

from elscreen.core.arrays import Block, Floats, Ints, with_entries
from elscreen.core.blocks import Columns, concatenate
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.design.subjects import pooled
from elscreen.inference.estimates import RIDGE, Solved, estimates

_PRIOR = 0.5  # reads, shared among all cells, so that a class without any has a finite ratio
_STEPS, _MOST_BINS = (16, 8, 4, 2), 1000  # into which each continuous column is cut
_MOST_STEPS, _LONGEST_STEP, _SETTLED = 50, 2.0, 1e-7
_VALUES_AT_ONCE = 1 << 20


class MeanRatios:
    def __init__(self, design: Design, hypothesis: Hypothesis) -> None:
        assert design.depths is not None
        self._hypothesis, self._depths, given = hypothesis, design.depths, hypothesis.given
        self._used = hypothesis.fitted_in(0 if hypothesis.effects else hypothesis.usual_test)
        columns = np.column_stack([hypothesis.columns[:, self._used], given.columns])
        subjects = given.subjects if given.correlation == 1 else None
        subjects = np.zeros(len(design), np.int64) if subjects is None else subjects
        self._bins = bins = _bins_of(columns, subjects)
        self._members = csr_array((np.ones(len(bins)), (np.arange(len(bins)), bins)))
        self._columns = pooled(columns.T * design.depths, bins) / pooled(design.depths[None], bins)
        self._columns -= self._columns.mean(axis=1, keepdims=True)
        # The bins are in the order of the subjects.
        self._subjects = subjects[np.unique(bins, return_index=True)[1]]
        self._starts = np.unique(self._subjects, return_index=True)[1]
        self._whole = np.array([np.bincount(bins, design.depths**power) for power in (1, 2)])

    def scan(self, block: Block) -> Columns:
        step = max(_VALUES_AT_ONCE // self._columns.size, 1)
        block = csr_array(block)
        return concatenate(
            [self._scan(block[k : k + step]) for k in range(0, block.shape[0], step)]
        )

    def _scan(self, block: csr_array) -> Columns:
        def sums(values: Floats) -> Floats:
            return (with_entries(block, values) @ self._members).toarray()

        depths, gaps = self._depths[block.indices], ~np.isfinite(block.data)
        reads = np.where(gaps, 0.0, np.exp2(block.data, dtype=float) - 1) * depths
        depth, squared_depth = self._whole[:, None]
        if gaps.any():
            depth = np.maximum(depth - sums(gaps * depths), 1e-9 * depth)
            squared_depth = squared_depth - sums(gaps * depths**2)
        prior = _PRIOR * depth / depth.sum(axis=1, keepdims=True)
        totals = sums(reads) + prior
        beta, means, centred, inverse = self._fit(totals, depth + 0 * totals)
        rates = means / depth
        squares = sums(reads**2) - 2 * rates * sums(reads * depths) + rates**2 * squared_depth
        meat = centred * (np.maximum(squares, 0.0) + prior)[:, None] @ centred.transpose(0, 2, 1)
        covariance = inverse @ (meat + RIDGE * np.eye(len(self._columns))) @ inverse
        to_log2 = np.eye(len(self._used))[self._used] / np.log(2)
        to_log2 = np.pad(to_log2, [(0, len(self._columns) - len(to_log2)), (0, 0)])
        solved = Solved(np.einsum("gj,jk->gk", beta, to_log2), to_log2.T @ covariance @ to_log2)
        return estimates(self._hypothesis, solved, np.ones((1, len(self._bins))))

    def _fit(self, totals: Floats, depth: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's method, with each subject's level solved for at every step."""
        (width, n_bins), count = self._columns.shape, len(totals)
        beta, means = np.zeros((count, width)), np.empty((count, n_bins))
        centred, inverse = np.empty((count, width, n_bins)), np.empty((count, width, width))

        def over_subject(values: Floats) -> Floats:
            return np.add.reduceat(values, self._starts, axis=-1)[..., self._subjects]

        rows, wholes = np.arange(count), over_subject(totals)
        for _ in range(_MOST_STEPS):
            expected = depth[rows] * np.exp(np.einsum("gj,jb->gb", beta[rows], self._columns))
            shares = expected / over_subject(expected)
            means[rows] = own = shares * wholes[rows]
            centred[rows] = x = self._columns - over_subject(shares[:, None] * self._columns)
            information = x * own[:, None] @ x.transpose(0, 2, 1)
            inverse[rows] = np.linalg.inv(information + RIDGE * np.eye(width))
            step = (inverse[rows] @ (x @ (totals[rows] - own)[:, :, None]))[:, :, 0]
            length = np.abs(step[:, None] @ x).max(axis=(1, 2))
            beta[rows] += step / np.maximum(length / _LONGEST_STEP, 1.0)[:, None]
            if not len(rows := rows[length > _SETTLED]):
                break
        return beta, means, centred, inverse


def _bins_of(columns: Floats, subjects: Ints) -> Ints:
    for steps in _STEPS:
        bins = subjects
        for column in columns.T:
            if len(edges := np.unique(column)) > steps:
                edges = np.quantile(column, np.linspace(0, 1, steps + 1)[1:-1])
            finer = bins * (steps + 1) + np.searchsorted(edges, column)
            bins = np.unique(finer, return_inverse=True)[1]
        if bins.max() < _MOST_BINS:
            break
    return bins
