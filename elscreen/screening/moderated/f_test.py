"""Moderated F tests of each gene's values, guarded against outliers and subjects that disagree."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, Mask, to_dense
from elscreen.core.blocks import Columns
from elscreen.design.contrasts import Contrasts
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.least_squares import (
    CONCENTRATION,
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
from elscreen.screening.moderated.variances import shrink

FEWEST_SUBJECTS_TO_AGREE = 3
# The most degrees of freedom that the other genes may lend to a variance, and to a design effect.
_MOST_LENT, _MOST_LENT_TO_EFFECT = 30.0, 100.0
_FEWEST_FREE_FOR_MORE_CURVES = 4
_VALUES_AT_ONCE = 1 << 17


class Tested(NamedTuple):
    p: Floats  # tests × genes; 1 where a test cannot be made
    # How far subjects disagree beyond their samples' noise, and that figure's degrees of freedom.
    design_effect: Floats
    freedom: Floats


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

    def scan(self, block: Block) -> Columns:
        count, step = block.shape[0], max(_VALUES_AT_ONCE // block.shape[1], 1)
        means, fits = np.empty(count), np.empty((count, len(self.weights), N_RECORDED))
        spare = blank_fit(self._layout)
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            values = to_dense(block[rows])
            fit_genes(values, self._layout, self._complete, spare, means[rows], fits[rows])
        return {"mean": means, "fits": fits}

    @staticmethod
    def varies(scan: Columns) -> Mask:
        """Which genes the covariates leave more of than rounding errors."""
        left = scan["fits"][:, 0, EXPLAINED] + scan["fits"][:, 0, RESIDUAL]
        return left > 1e-18 * (1 + scan["mean"] ** 2)

    def test(self, means: Floats, fits: Floats) -> Tested:
        from scipy.special import fdtrc

        p = np.ones((len(self.weights), len(means)))
        worst, worst_freedom = np.ones(len(means)), np.full(len(means), np.inf)
        for number in range(len(p)):
            can = np.flatnonzero((fits[:, number, FREE] > 0) & (fits[:, number, SPENT] > 0))
            if len(can) == 0:
                continue
            fit = np.ascontiguousarray(fits[can, number].T)
            variance, freedom = _variances(fit, means[can])
            spent, effect, effect_freedom = self._design_effects(number, fit, means[can])
            ratio = fit[EXPLAINED] / fit[SPENT] / np.maximum(variance * effect, 1e-300)
            # Rounded, so that genes with the same values in another order tie.
            ratio = ratio.astype(np.float32).astype(float)
            p[number, can] = np.maximum(
                fdtrc(spent, np.minimum(freedom, effect_freedom), ratio), 1e-300
            )
            if self._layout.n_subjects:
                worse = effect > worst[can]
                worst[can[worse]], worst_freedom[can[worse]] = effect[worse], effect_freedom[worse]
        return Tested(p, worst, worst_freedom)

    def _design_effects(
        self, number: int, fit: Floats, means: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """F's first degrees of freedom, the design effect, and that effect's degrees of freedom.

        The design effect is the sandwich estimate of the variance over the usual one.
        It is 1 if the noise is alike in all samples, and independent. It is more if an outlier or a
        noisy batch lies where the response is extreme, or if each subject has an effect of its own.
        """
        plain, unbounded = fit[RESIDUAL] / fit[FREE], np.full(len(means), np.inf)
        # Residuals that are mere rounding say nothing.
        is_exact = fit[RESIDUAL] <= 1e-20 * fit[EXPLAINED]
        ratios = np.divide(fit[ROBUST], plain, out=np.ones(len(means)), where=~is_exact)
        if self._layout.n_subjects == 0:
            weights = self._complete.weights[number]
            error = np.sqrt(2 * np.sum((weights / weights.sum() - 1 / len(weights)) ** 2))
            # A gene's own ratio counts for what it exceeds its standard error by.
            return fit[SPENT], np.maximum(ratios - error, max(ratios.mean(), 1.0)), unbounded
        expected, subjects = self._chance_spread(number)
        if self._layout.n_subjects < FEWEST_SUBJECTS_TO_AGREE:
            return fit[SPENT], np.ones(len(means)), unbounded
        # Huynh and Feldt's count of the directions in which subjects differ, pooled over the genes.
        concentration = max(fit[CONCENTRATION].mean(), 1e-9)
        directions = (subjects + 1 - 2 * concentration) / max(subjects * concentration - 1, 1e-9)
        spent = np.clip(directions, 1.0, fit[SPENT])
        ratios = np.where(is_exact, 1.0, ratios / expected)
        effect, freedom = shrink(ratios, subjects * spent, means, _MOST_LENT_TO_EFFECT)
        return spent, np.maximum(effect, 1.0), freedom

    def _chance_spread(self, number: int) -> tuple[float, float]:
        """What the subjects' squared scores sum to on unit noise, and Satterthwaite's freedom."""
        layout = self._layout
        directions = self._complete.directions[: layout.stops[number + 1]]
        tested = directions[layout.stops[0] :]
        shares = np.bincount(layout.subjects, np.sum(tested**2, axis=0))
        fitted = sum(
            np.sum(np.bincount(layout.subjects, one * other) ** 2)
            for one in tested
            for other in directions
        )
        count = shares.sum() ** 2 / np.sum(shares**2)
        return max(shares.sum() - fitted, 1e-9), max(
            round(count * (1 - fitted / shares.sum()), 6), 0.5
        )


def _variances(fit: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Moderated, unless the genes were scaled to one variance: that leaves nothing to share."""
    variances, freedom = fit[RESIDUAL] / fit[FREE], fit[FREE]
    totals = np.log(np.maximum(fit[RESIDUAL] + fit[EXPLAINED], 1e-300) / (freedom + fit[SPENT]))
    if totals.var() < 0.25 * np.mean(2 / (freedom + fit[SPENT])):
        return variances, freedom
    return shrink(variances, freedom, means, _MOST_LENT)
