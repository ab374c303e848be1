"""Moderated F tests of each gene's values, guarded against outliers and subjects that disagree."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, Mask, compiled_parts, to_dense
from elscreen.core.blocks import Columns
from elscreen.design.contrasts import Contrasts
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.least_squares import (
    EXPLAINED,
    FREE,
    N_RECORDED,
    RESIDUAL,
    ROBUST,
    SPENT,
    Layout,
    blank_fit,
    fit_genes,
    make_ready,
)
from elscreen.screening.kernels.sparse_fits import fit_sparse_genes, make_tables
from elscreen.screening.moderated.design_effects import DesignEffects, design_effects
from elscreen.screening.moderated.variances import shrink

FEWEST_SUBJECTS_TO_AGREE = 3
_MOST_LENT = 30.0  # the most degrees of freedom that the other genes may lend to a variance
_FEWEST_FREE_FOR_MORE_CURVES = 4
_VALUES_AT_ONCE = 1 << 17


class Tested(NamedTuple):
    p: Floats  # tests × genes; 1 where a test cannot be made
    subjects: DesignEffects  # in the contrast in which they disagree most


class FTests:
    """The nested tests of `contrasts`. `scan` treats each gene alone, and `test` needs them all."""

    def __init__(self, nuisance: Nuisance, contrasts: Contrasts) -> None:
        n, subjects = len(nuisance.columns), nuisance.subjects
        fixed = np.column_stack([np.ones(n), nuisance.columns - nuisance.columns.mean(axis=0)])
        room = nuisance.freedom - _FEWEST_FREE_FOR_MORE_CURVES
        sizes = [size for k, size in enumerate(contrasts.sizes) if k == 0 or size <= room]
        self.weights = np.array(contrasts.weights[: len(sizes)])
        self.weights /= self.weights.sum()
        self._layout = layout = Layout(
            np.ascontiguousarray(np.column_stack([fixed, contrasts.of_test(len(sizes) - 1)]).T),
            fixed.shape[1] + np.array([0, *sizes]),
            np.empty(0, np.int64) if subjects is None else subjects.astype(np.int64),
            0 if subjects is None else int(subjects.max()) + 1,
            float(nuisance.correlation),
        )
        self._complete = blank_fit(layout)
        make_ready(layout, np.ones(n), self._complete)
        # Among many small subjects, their products would cost more than the zeros.
        spares_zeros = layout.n_subjects * len(layout.columns) < n
        self._tables = make_tables(layout, self._complete) if spares_zeros else None

    def scan(self, block: Block) -> Columns:
        count, layout = block.shape[0], self._layout
        means, fits = np.empty(count), np.empty((count, len(self.weights), N_RECORDED))
        if isinstance(block, np.ndarray):
            values = np.require(block, np.float64, ["C", "W"])
            fit_genes(values, layout, self._complete, blank_fit(layout), means, fits)
            return {"fitted_mean": means, "fits": fits}
        is_left = np.ones(count, bool)
        if self._tables is not None and np.isfinite(block.data).all():
            scratch = np.empty((layout.n_subjects + 2, len(layout.columns) + 1))
            given = layout, self._complete, self._tables
            fit_sparse_genes(*compiled_parts(block), *given, scratch, means, fits, is_left)
        left, step = np.flatnonzero(is_left), max(_VALUES_AT_ONCE // block.shape[1], 1)
        for rows in (left[start : start + step] for start in range(0, len(left), step)):
            means[rows], fits[rows] = self.scan(to_dense(block[rows])).values()
        return {"fitted_mean": means, "fits": fits}

    @staticmethod
    def varies(scan: Columns) -> Mask:
        """Which genes the covariates leave more of than rounding errors."""
        left = scan["fits"][:, 0, EXPLAINED] + scan["fits"][:, 0, RESIDUAL]
        return left > 1e-18 * (1 + scan["fitted_mean"] ** 2)

    def test(self, means: Floats, fits: Floats) -> Tested:
        from scipy.special import fdtrc

        p = np.ones((len(self.weights), len(means)))
        worst, whole = DesignEffects.none(len(means)), np.zeros(len(means))
        n_added = np.diff(fits[:, :, SPENT], prepend=0.0)
        for number in range(len(p)):
            can = np.flatnonzero((fits[:, number, FREE] > 0) & (fits[:, number, SPENT] > 0))
            if len(can) == 0:
                continue
            fit = np.ascontiguousarray(fits[can, number].T)
            variance, freedom = _variances(fit, means[can])
            spent = fit[SPENT]
            if self._layout.n_subjects == 0:
                variance = variance * self._unequal_noise(number, fit)
            elif self._layout.n_subjects >= FEWEST_SUBJECTS_TO_AGREE:
                added = np.array(DesignEffects.none(len(means)))
                added[:, can], mean_size = self._disagreement(number, fit)
                worst = worst.or_worse(DesignEffects(*added))
                whole[can] += mean_size * n_added[can, number]
                # The contrast of the largest variance sets F's scale. The others count for less.
                spent = np.clip(whole[can] / worst.size[can], 1.0, spent)
                variance = variance * worst.size[can]
                freedom = np.minimum(freedom, worst.freedom[can])
            ratio = fit[EXPLAINED] / spent / np.maximum(variance, 1e-300)
            # Rounded, so that genes with the same values in another order tie.
            ratio = ratio.astype(np.float32).astype(float)
            p[number, can] = np.maximum(fdtrc(spent, freedom, ratio), 1e-300)
        return Tested(p, worst)

    def _unequal_noise(self, number: int, fit: Floats) -> Floats:
        """The sandwich estimate of the variance over the usual one, where that is above 1.

        It is, if an outlier or a noisy batch lies where the response is extreme.
        """
        ratios, weights = _sandwich_ratios(fit, 1.0), self._complete.weights[number]
        error = np.sqrt(2 * np.sum((weights / weights.sum() - 1 / len(weights)) ** 2))
        # A gene's own ratio counts for what it exceeds its standard error by.
        return np.maximum(ratios - error, max(ratios.mean(), 1.0))

    def _disagreement(self, number: int, fit: Floats) -> tuple[DesignEffects, Floats]:
        """The largest design effect among the contrasts that this test adds, and their mean one."""
        layout = self._layout
        directions = self._complete.directions[: layout.stops[number + 1]]
        added = directions[layout.stops[number] :]
        shares = np.bincount(layout.subjects, np.sum(added**2, axis=0))
        fitted = sum(
            np.sum(np.bincount(layout.subjects, one * other) ** 2)
            for one in added
            for other in directions
        )
        # What the subjects' squared scores sum to on unit noise.
        expected, width = shares.sum() - fitted, round(shares.sum())
        if expected < 1e-6:
            return DesignEffects.none(fit.shape[1]), np.ones(fit.shape[1])
        freedom = max(round(shares.sum() * expected / np.sum(shares**2), 6), 0.5)  # Satterthwaite's
        most = np.bincount(layout.subjects).max() - (layout.correlation == 1)
        found = design_effects(_sandwich_ratios(fit, expected), freedom, most, width)
        return found, 1 + (found.size - 1) / min(width, 2)


def _sandwich_ratios(fit: Floats, expected: float) -> Floats:
    # Residuals that are mere rounding say nothing.
    is_exact = fit[RESIDUAL] <= 1e-20 * fit[EXPLAINED]
    usual = expected * fit[RESIDUAL] / fit[FREE]
    return np.divide(fit[ROBUST], usual, out=np.ones(len(usual)), where=~is_exact)


def _variances(fit: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Moderated, unless the genes were scaled to one variance: that leaves nothing to share."""
    variances, freedom = fit[RESIDUAL] / fit[FREE], fit[FREE]
    totals = np.log(np.maximum(fit[RESIDUAL] + fit[EXPLAINED], 1e-300) / (freedom + fit[SPENT]))
    if totals.var() < 0.25 * np.mean(2 / (freedom + fit[SPENT])):
        return variances, freedom
    # Rounded, so that genes with the same values in another order get one prior.
    return shrink(variances, freedom, means.astype(np.float32).astype(float), _MOST_LENT)
