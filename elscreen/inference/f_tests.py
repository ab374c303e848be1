"""Moderated F tests of the genes' fits, guarded against outliers and subjects that disagree."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Mask
from elscreen.core.blocks import Columns
from elscreen.inference.design_effects import DesignEffects, design_effects
from elscreen.inference.least_squares import EXPLAINED, FREE, RESIDUAL, ROBUST, SPENT
from elscreen.inference.linear import LinearModel
from elscreen.inference.variances import moderated

FEWEST_SUBJECTS_TO_AGREE = 3
_SMALLEST = 1e-300
# A far sample has this multiple of the mean leverage and, unless bends are tested, this leverage.
_FAR, _NEARLY_ALONE = 8.0, 0.55
# A straight change in a count's log mean looks bent where the counts pile up at 0. No rise or fall
# has a parabola in its ranks of more than this times its line, so that much is allowed there.
_BENT_BY_A_FLOOR = 1.3


class Noise(NamedTuple):
    """What a sum of squares is judged against: its mean square over `variance` is F."""

    variance: Floats
    spent: Floats
    freedom: Floats

    def p_value(self, explained: Floats) -> Floats:
        """1 where the test cannot be made."""
        from scipy.special import fdtrc

        with np.errstate(all="ignore"):
            # Rounded, so that genes with the same values in another order tie.
            ratio = explained / self.spent / np.maximum(self.variance, _SMALLEST)
            p = fdtrc(self.spent, self.freedom, ratio.astype(np.float32).astype(float))
        return np.where((self.spent > 0) & (self.freedom > 0), np.maximum(p, _SMALLEST), 1.0)


def varies(scan: Columns) -> Mask:
    """Which genes the covariates leave more of than rounding errors."""
    left = scan["fits"][:, 0, EXPLAINED] + scan["fits"][:, 0, RESIDUAL]
    return left > 1e-18 * (1 + scan["mean"] ** 2)


class FTests:
    """Each test is a step beyond the one before. The genes' variances are judged together."""

    def __init__(self, model: LinearModel, scan: Columns) -> None:
        self._layout, self._complete = model.layout, model.complete
        self.fits = np.ascontiguousarray(scan["fits"].transpose(1, 2, 0))  # tests × fields × genes
        self._added = np.diff(self.fits[:, SPENT], axis=0, prepend=0.0)
        self.plain = [self._moderated(fit, scan["mean"], scan["precision"]) for fit in self.fits]
        self.subjects = DesignEffects.none(len(scan["mean"]))  # where they disagree most
        self._disagreements = []
        if self._layout.n_subjects >= FEWEST_SUBJECTS_TO_AGREE:
            self._disagreements = [self._disagreement(step) for step in range(len(self.fits))]
        for effects, _ in self._disagreements:
            self.subjects = self.subjects.or_worse(effects)
        self.noise = [self._guarded(0, test) for test in range(len(self.fits))]

    def p_values(self) -> Floats:
        """Tests × genes."""
        pairs = zip(self.noise, self.fits, strict=True)
        return np.array([noise.p_value(fit[EXPLAINED]) for noise, fit in pairs])

    def of_line_and_bends(self, scan: Columns) -> Columns:
        """The line's p-value without any guard, and that of what the later tests add to it."""
        found, bends = {"line_p": self.plain[0].p_value(self.fits[0, EXPLAINED])}, []
        for test in range(1, len(self.fits) if "straight" in scan else 0):
            line = scan["straight"][:, test]
            bend = np.sqrt(np.maximum(self.fits[test, EXPLAINED] - line, 0.0))
            beyond = np.maximum(bend - _BENT_BY_A_FLOOR * scan["has_floor"] * np.sqrt(line), 0.0)
            bends.append(self._guarded(1, test).p_value(beyond**2))
        return found | (
            {"bend_p": len(bends) / np.sum(1 / np.array(bends), axis=0)} if bends else {}
        )

    def _moderated(self, fit: Floats, means: Floats, precision: Floats) -> Noise:
        variance, freedom, can = np.full(len(means), np.nan), np.zeros(len(means)), fit[FREE] > 0
        if can.any():
            residual, explained = fit[[RESIDUAL, EXPLAINED]][:, can] * precision[can]
            found = moderated(residual, explained, fit[FREE, can], fit[SPENT, can], means[can])
            variance[can], freedom[can] = found[0] / precision[can], found[1]
        return Noise(variance, fit[SPENT], freedom)

    def _guarded(self, first: int, test: int) -> Noise:
        """For the steps from `first` to `test`."""
        steps, (variance, _, freedom) = range(first, test + 1), self.plain[test]
        spent = self._added[steps].sum(axis=0)
        if self._layout.n_subjects == 0:
            inflation = self._unequal_noise(test, first > 0) * self._resting_on_few(test, first > 0)
            return Noise(variance * inflation, spent, freedom)
        if not self._disagreements:
            return Noise(variance, spent, freedom)
        worst, whole = DesignEffects.none(len(spent)), np.zeros(len(spent))
        for step in steps:
            effects, mean_size = self._disagreements[step]
            worst, whole = worst.or_worse(effects), whole + mean_size * self._added[step]
        # The contrast of the largest variance sets F's scale. The others count for less.
        spent = np.minimum(np.maximum(whole / worst.size, 1.0), spent)
        return Noise(variance * worst.size, spent, np.minimum(freedom, worst.freedom))

    def _unequal_noise(self, test: int, is_of_bends: bool) -> Floats:
        """The sandwich estimate of the variance over the usual one, where that is above 1.

        It is, if an outlier or a noisy batch lies where the response is extreme.
        """
        ratios, weights = _sandwich_ratios(self.fits[test], 1.0), self._complete.weights[test]
        shares = weights / max(weights.sum(), _SMALLEST)
        error = np.sqrt(2 * np.sum((shares - 1 / len(shares)) ** 2))
        # A ratio counts for what chance cannot account for. The genes share their samples, so even
        # their mean ratio has some of the error. Bends rest on the ends, and get no such allowance.
        return np.maximum(
            ratios - 2 * error, max(ratios.mean() - error / 3 * (not is_of_bends), 1.0)
        )

    def _resting_on_few(self, test: int, is_of_bends: bool) -> float:
        """A curve passes through a far value of the response, which hides an outlier there from the
        sandwich. So such samples count as in HC3, which divides by one less their leverage again.
        """
        squares = self._complete.directions[: self._layout.stops[test + 1]] ** 2
        leverages, added = squares.sum(axis=0), squares[self._layout.stops[1] :].sum(axis=0)
        least = max(_FAR * leverages.mean(), 0.0 if is_of_bends else _NEARLY_ALONE)
        far = np.minimum(leverages, 0.99) * (leverages > least)
        return 1 + float(added @ (far / (1 - far))) / max(added.sum(), _SMALLEST)

    def _disagreement(self, step: int) -> tuple[DesignEffects, Floats]:
        """The largest design effect among the contrasts that a step adds, and their mean one."""
        layout, fit = self._layout, self.fits[step]
        directions = self._complete.directions[: layout.stops[step + 1]]
        added = directions[layout.stops[step] :]
        shares = np.bincount(layout.subjects, np.sum(added**2, axis=0))
        fitted = sum(
            np.sum(np.bincount(layout.subjects, one * other) ** 2)
            for one in added
            for other in directions
        )
        # What the subjects' squared scores sum to on unit noise.
        expected, width = shares.sum() - fitted, round(shares.sum())
        most = np.bincount(layout.subjects).max() - (layout.correlation == 1)
        if expected < 1e-6 or most == 1:
            return DesignEffects.none(fit.shape[1]), np.ones(fit.shape[1])
        freedom = max(round(shares.sum() * expected / np.sum(shares**2), 6), 0.5)  # Satterthwaite's
        found = design_effects(_sandwich_ratios(fit, expected), freedom, most, width)
        return found, 1 + (found.size - 1) / min(width, 2)


def _sandwich_ratios(fit: Floats, expected: float) -> Floats:
    # Residuals that are mere rounding say nothing.
    can = (fit[RESIDUAL] > 1e-20 * fit[EXPLAINED]) & (fit[FREE] > 0)
    robust = fit[ROBUST] * fit[FREE] / expected
    return np.divide(robust, fit[RESIDUAL], out=np.ones(len(can)), where=can)
