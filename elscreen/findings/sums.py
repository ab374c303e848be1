"""All that least squares needs of each gene's values, from one pass over them."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, Mask, compiled_parts, with_entries
from elscreen.core.compiled import kernel, prefetch, tight_kernel

_AHEAD = 12  # values


class Sums(NamedTuple):
    """Over the samples in which each gene was measured.

    A dense gene is centred first, which keeps the squares exact for values far from 0. A fit with
    an intercept is the same either way.
    """

    n_missing: Ints
    means: Floats
    squares: Floats
    cross: Floats  # genes × columns
    by_subject: Floats  # genes × subjects

    def rows(self, chosen: Mask) -> "Sums":
        return self if chosen.all() else Sums._make(field[chosen] for field in self)


class Summer:
    def __init__(self, columns: Floats, subjects: Ints | None) -> None:
        """`columns` is columns × samples, and `subjects` are numbered from 0."""
        self._columns, self._by_sample = columns, np.ascontiguousarray(columns.T)
        self._subjects = np.empty(0, np.int32) if subjects is None else subjects.astype(np.int32)
        self._n_subjects = int(self._subjects.max(initial=-1)) + 1

    def __call__(self, block: Block) -> Sums:
        count, n = block.shape
        shapes = count, count, (count, len(self._columns)), (count, self._n_subjects)
        sums = Sums(np.zeros(count, np.int64), *map(np.zeros, shapes))
        if isinstance(block, np.ndarray):
            values = np.require(block, np.float64, ["C", "W"])
            _sum_dense(values, self._columns, self._subjects, np.empty(n), sums)
            return sums
        values, samples, starts = compiled_parts(block)
        if not np.isfinite(values.sum()):
            is_missing = ~np.isfinite(values)
            values = np.where(is_missing, 0.0, values)
            sums.n_missing[:] = with_entries(block, is_missing).sum(axis=1)
        _sum_sparse(values, samples, starts, self._by_sample, self._subjects, sums)
        sums.means[sums.n_missing == n] = np.nan
        return sums


@kernel
def _sum_dense(values: Floats, columns: Floats, subjects: Ints, x: Floats, sums: Sums) -> None:
    n = len(x)
    for row in range(len(values)):
        total, missing, squares = 0.0, 0, 0.0
        for i in range(n):
            is_seen = np.isfinite(values[row, i])
            total += values[row, i] if is_seen else 0.0
            missing += not is_seen
        mean = total / (n - missing)
        for i in range(n):
            x[i] = values[row, i] - mean if np.isfinite(values[row, i]) else 0.0
            squares += x[i] * x[i]
        sums.n_missing[row], sums.means[row], sums.squares[row] = missing, mean, squares
        for column in range(len(columns)):
            product = 0.0
            for i in range(n):
                product += x[i] * columns[column, i]
            sums.cross[row, column] = product
        for i in range(len(subjects)):
            sums.by_subject[row, np.uint32(subjects[i])] += x[i]


@tight_kernel
def _sum_sparse(
    values: Floats, samples: Ints, starts: Ints, table: Floats, subjects: Ints, sums: Sums
) -> None:
    n, width = table.shape
    for row in range(len(starts) - 1):
        total, squares, cross, by_subject = 0.0, 0.0, sums.cross[row], sums.by_subject[row]
        for entry in range(starts[row], starts[row + 1]):
            coming = np.uint32(samples[min(entry + _AHEAD, len(samples) - 1)])
            prefetch(table[coming], 0)
            prefetch(table[coming], width - 1)
            prefetch(subjects, coming)
            value, sample = values[entry], np.uint32(samples[entry])
            total, squares = total + value, squares + value * value
            for column in range(width):
                cross[column] += value * table[sample, column]
            if len(subjects):
                by_subject[np.uint32(subjects[sample])] += value
        n_seen = n - sums.n_missing[row]
        sums.means[row], sums.squares[row] = total / max(n_seen, 1), squares
