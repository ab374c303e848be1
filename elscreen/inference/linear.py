"""One weighted least-squares fit for each gene, on the samples in which it was measured."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, Mask, compiled_parts, entries_of, to_dense
from elscreen.core.blocks import Columns
from elscreen.core.linear import row_means
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.inference.estimates import RIDGE, Solved, estimates
from elscreen.inference.least_squares import (
    EXPLAINED,
    FREE,
    N_RECORDED,
    RESIDUAL,
    SPENT,
    Layout,
    blank_fit,
    fit_genes,
    make_ready,
)
from elscreen.inference.sparse_fits import fit_sparse_genes, make_tables

_VALUES_AT_ONCE = 1 << 17
_LEAST_AT_A_FLOOR = 0.01  # of the samples
_COST_PER_TERM = 3.0  # in deviance; above AIC's 2, since a wiggle that is noise moves the peak


class Fits(NamedTuple):
    """Some genes' fits. The last three have one row where all genes share it."""

    means: Floats
    records: Floats  # genes × tests × the fields of least_squares.py
    scores: Floats  # genes × columns: on the hypothesis's columns, made orthonormal in turn
    factor: Floats  # the triangle that turns those back into the columns
    seen: Floats  # genes × samples: 1 where measured
    precision: Floats  # the mean weight, by which the weights were divided

    def solved(self, used: Mask) -> Solved:
        """The fit with only these columns. Its covariance is for a noise of variance 1."""
        part = (self.factor * used).transpose(0, 2, 1)
        inverse = np.linalg.inv(part @ part.transpose(0, 2, 1) + RIDGE * np.eye(len(used)))
        inverse *= np.outer(used, used)
        return Solved(np.einsum("gjk,gk->gj", inverse @ part, self.scores), inverse.astype(float))


class LinearModel:
    """Treats each gene alone, so a block's size and a matrix's shards cannot matter."""

    def __init__(self, hypothesis: Hypothesis, design: Design) -> None:
        self.hypothesis, self._design = hypothesis, design
        n, given = len(design), hypothesis.given
        fixed = np.column_stack([np.ones(n), given.columns - given.columns.mean(axis=0)])
        self.layout = layout = Layout(
            np.ascontiguousarray(np.column_stack([fixed, hypothesis.columns]).T),
            fixed.shape[1],
            fixed.shape[1] + hypothesis.n_common + np.array([0, *hypothesis.sizes]),
            np.empty(0, np.int64) if given.subjects is None else given.subjects.astype(np.int64),
            0 if given.subjects is None else int(given.subjects.max()) + 1,
            float(given.correlation),
        )
        self._weights = np.ones(n) if design.weights is None else design.weights
        self.complete = blank_fit(layout)
        make_ready(layout, np.sqrt(self._weights), self.complete)
        # Among many small subjects, their products would cost more than the zeros.
        spares_zeros = layout.n_subjects * len(layout.columns) < n and design.weights is None
        self._tables = make_tables(layout, self.complete) if spares_zeros else None
        if hypothesis.line is not None:  # as nearly as each test's columns can make it
            columns, line = (
                given.remove(each.T).T for each in (hypothesis.columns, hypothesis.line)
            )
            self._lines = np.zeros((len(hypothesis.sizes), columns.shape[1]))
            for own, size in zip(self._lines, hypothesis.sizes, strict=True):
                own[:size] = np.linalg.lstsq(columns[:, :size], line, 1e-9)[0]

    def scan(self, block: Block) -> Columns:
        found: Columns = {}
        for rows, fits in self._fits(block):
            for name, values in self._describe(fits).items():
                whole = np.empty((block.shape[0], *values.shape[1:]), values.dtype)
                found.setdefault(name, whole)[rows] = values
        return found | ({"has_floor": have_floors(block)} if "straight" in found else {})

    def _fits(self, block: Block) -> Iterator[tuple[Ints | slice, Fits]]:
        left = np.arange(block.shape[0])
        if isinstance(block, np.ndarray):
            values = np.require(block, np.float64, ["C", "W"])
            has_gaps = ~np.isfinite(values.sum(axis=1))
            if not has_gaps.any():
                yield slice(None), self._dense(values, None)
                return
            if not has_gaps.all():
                yield left[~has_gaps], self._dense(values[~has_gaps], None)
            seen = np.isfinite(values[has_gaps])
            yield left[has_gaps], self._dense(np.where(seen, values[has_gaps], np.nan), seen)
            return
        if self._tables is not None and np.isfinite(block.data).all():
            fits, is_inexact = self._blank(len(left), 0), np.empty(len(left), bool)
            scratch = np.empty((self.layout.n_subjects + 2, len(self.layout.columns) + 1))
            given = self.layout, self.complete, self._tables, scratch
            fit_sparse_genes(*compiled_parts(block), *given, *fits[:3], is_inexact)
            yield slice(None), fits._replace(factor=self.complete.factor[None])
            left = left[is_inexact]
        step = max(_VALUES_AT_ONCE // block.shape[1], 1)
        for rows in (left[start : start + step] for start in range(0, len(left), step)):
            yield from ((rows[part], fits) for part, fits in self._fits(to_dense(block[rows])))

    def _blank(self, count: int, n_factors: int) -> Fits:
        n_tests, (n, width) = len(self.hypothesis.sizes), self.hypothesis.columns.shape
        shapes = (count,), (count, n_tests, N_RECORDED), (count, width), (n_factors, width, width)
        means, records, scores, factor = map(np.empty, shapes)
        return Fits(means, records, scores, factor, np.ones((1, n)), np.ones(1))

    def _dense(self, values: Floats, seen: Mask | None) -> Fits:
        """Counts are fitted twice. The first fit says how many reads to expect in each sample,
        and the second weighs each by the precision of a negative binomial count of that size.
        """
        design, means = self._design, row_means(values)
        weights = None if seen is None else self._weights * seen
        values = values if seen is None else np.where(seen, values, means[:, None])
        if design.dispersion is None or design.depths is None:
            return self._weighted(values, means, weights, np.empty((1, len(design))))
        self._weighted(values, means, weights, left := np.empty(values.shape))
        fitted = values - left / np.sqrt(self._weights)
        # One more read in a typical library: the logarithm of a smaller count varies no further.
        reads = design.depths * (np.exp2(fitted) + 2 * design.prior)
        weights = (self._weights if weights is None else weights) / (design.dispersion + 1 / reads)
        precision = weights.sum(axis=1) / np.maximum((weights > 0).sum(axis=1), 1) + 1e-300
        fits = self._weighted(values, means, weights / precision[:, None], left[:1])
        return fits._replace(precision=precision)

    def _weighted(
        self, values: Floats, means: Floats, weights: Floats | None, left: Floats
    ) -> Fits:
        if weights is None:
            fits, roots = self._blank(len(values), 0), np.sqrt(self._weights)[None]
            fit_genes(values, means, roots, self.layout, self.complete, *fits[1:4], left)
            return fits._replace(means=means, factor=self.complete.factor[None])
        fits, room = self._blank(len(values), len(values)), blank_fit(self.layout)
        fit_genes(values, means, np.sqrt(weights), self.layout, room, *fits[1:4], left)
        return fits._replace(means=means, seen=(weights > 0).astype(float))

    def _describe(self, fits: Fits) -> Columns:
        """`test` is the test whose fit gives the effect, and `straight` what the line explains."""
        hypothesis, n_seen = self.hypothesis, fits.seen.sum(axis=1).astype(np.int64)
        found = {"fits": fits.records, "mean": np.where(n_seen, fits.means, np.nan)}
        found |= {"n_missing": len(self._design) - n_seen, "precision": fits.precision}
        if hypothesis.effects is None:
            found["test"], solved = self._smoothest_that_fits(fits)
        else:
            found["test"], solved = np.zeros(1, np.int8), fits.solved(hypothesis.fitted_in(0))
        found |= estimates(hypothesis, solved, fits.seen)
        if hypothesis.profile is not None:
            widest = fits.solved(hypothesis.fitted_in(-1)) if len(hypothesis.sizes) > 1 else solved
            found["coefficients"] = widest.coefficients.astype(np.float32)
        if hypothesis.profile is not None and hypothesis.effects is None:
            curves = np.einsum("gk,mtk->gmt", solved.coefficients, hypothesis.profile.at_grid)
            curves += (fits.means + 0 * found["effects"][:, 0, 0])[:, None, None]
            found["curve"] = curves.astype(np.float32)
        if hypothesis.line is not None:
            lines = np.einsum("gjk,tk->gtj", fits.factor, self._lines)
            along = np.einsum("gtj,gj->gt", lines, fits.scores)
            found["straight"] = along**2 / np.maximum(np.sum(lines**2, axis=2), 1e-300)
        return found

    def _smoothest_that_fits(self, fits: Fits) -> tuple[Ints, Solved]:
        """Of the tests' curves, the best by Akaike's criterion, corrected for few samples.

        Between groups it is never smoother than that of the test with most evidence.
        """
        from scipy.special import fdtrc

        used = [self.hypothesis.fitted_in(test) for test in range(len(self.hypothesis.sizes))]
        each, costs = [fits.solved(columns) for columns in used], []
        explained, spent, residual, free = fits.records.T[[EXPLAINED, SPENT, RESIDUAL, FREE]]
        n = free[-1] + len(used[0])
        for columns, solved in zip(used, each, strict=True):
            missed = fits.scores - np.einsum("gjk,gk->gj", fits.factor, solved.coefficients)
            error = residual[-1] + np.sum(missed**2, axis=1)
            error = np.maximum(error, 1e-12 * np.sum(fits.scores**2, axis=1)) + 1e-300
            charge = _COST_PER_TERM * columns.sum() * n / np.maximum(n - columns.sum(), 1e-3)
            costs.append(n * np.log(error) + charge)
        best, rows = np.argmin(costs, axis=0), np.arange(len(n))
        if self.hypothesis.n_groups > 1:
            with np.errstate(all="ignore"):
                p = fdtrc(spent, free, explained * free / (spent * residual))
            best = np.maximum(
                best, np.nan_to_num(p.T / self.hypothesis.weights, nan=9).argmin(axis=1)
            )
        coefficients, covariances = map(np.array, zip(*each, strict=True))
        covariance = covariances[best, rows % covariances.shape[1]]
        return best.astype(np.int8), Solved(coefficients[best, rows], covariance)


def have_floors(block: Block) -> Mask:
    """Whether samples pile up at a gene's lowest value, as at a count of 0."""
    lowest = None if isinstance(block, np.ndarray) else block.shape[1] - np.diff(block.indptr)
    if lowest is None or not lowest.all() or np.any(entries_of(block) <= 0):
        values = block if isinstance(block, np.ndarray) else to_dense(block)
        lowest = np.sum(values == np.fmin.reduce(values, axis=1)[:, None], axis=1)
    return lowest >= max(2, _LEAST_AT_A_FLOOR * block.shape[1])
