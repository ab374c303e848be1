"""A lasso and a ridge on all features, tuned by inner folds: the baseline, and what the signature
imitates. Both are least squares on the residual of the model without genes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.design.design import Design
from elscreen.models.adjusted import Adjusted
from elscreen.models.blend import calibrated
from elscreen.models.lasso import lasso_path
from elscreen.models.predictor import Take
from elscreen.models.ridges import like_features, ridge_duals
from elscreen.models.stack import linear_terms

_INNER_FOLDS, _ENOUGH_HELD_OUT = 5, 400
# The lasso's penalties, as shares of the least one that keeps no feature. The path ends once so
# many in a row have not lowered the held-out error.
_LASSO_PENALTIES, _PATIENCE = np.geomspace(1.0, 0.02, 20)[1:], 4
_RIDGE_PENALTIES = np.geomspace(100.0, 0.01, 13)  # over the Gram matrix's mean eigenvalue


class Split:
    """Samples to learn from and to hold out. `TunedLinear` sets its two fits' slopes."""

    lasso: Floats  # features × columns of the target
    ridge: Floats

    def __init__(self, values: Floats, target: Floats, kept: Ints) -> None:
        self.kept, self.held_out = kept, np.setdiff1d(np.arange(len(target)), kept)
        self._values, level = values, target[kept].mean(axis=0)
        self.target, self.new_target = target[kept] - level, target[self.held_out] - level

    def values(self, features: Ints | slice = slice(None)) -> Floats:
        """A centred copy, features × kept samples."""
        values = self._values[features].take(self.kept, axis=1)
        values -= values.mean(axis=1, keepdims=True)
        return values

    def products(self, columns: Floats) -> Floats:
        """`values()` times columns of the kept samples, without the copy."""
        in_all = np.zeros((self._values.shape[1], columns.shape[1]), self._values.dtype)
        in_all[self.kept] = columns - columns.mean(axis=0)
        return self._values @ in_all

    def sums(self, slopes: Floats, features: Ints | slice = slice(None)) -> Floats:
        """Σ slope · value in all samples, centred on the kept ones."""
        sums = np.tensordot(self._values[features].T, slopes.astype(self._values.dtype), 1)
        return (sums - sums[self.kept].mean(axis=0)).astype(float)

    def predict(self, slopes: Floats, features: Ints | slice = slice(None)) -> Floats:
        """For the held-out samples."""
        return self.sums(slopes, features)[self.held_out]


class TunedLinear:
    """`whole` has the fits to all samples, and `inner` those to the inner folds."""

    def __init__(self, data: Adjusted) -> None:
        self.data, self.unit = data, float(data.target.std()) or 1.0
        values: np.ndarray = data.values.astype(np.float32)  # Passes over it take half the time.
        target = data.target / self.unit
        self.whole = Split(values, target, np.arange(len(target)))
        self.inner = [Split(values, target, kept) for kept in _inner_parts(data.design)]
        self.target = np.concatenate([split.new_target for split in self.inner])
        self._tune_lasso(values)
        self._tune_ridge(values)

    def held_out(self, predict: Callable[[Split], Floats]) -> Floats:
        """The inner folds' predictions, in the order of `target`."""
        return np.concatenate([predict(split) for split in self.inner])

    def _tune_lasso(self, values: Floats) -> None:
        target, splits = self.whole.target, [self.whole, *self.inner]
        highest = np.linalg.norm(self.data.values @ target, axis=1).max() / len(target)
        penalties = (highest or 1.0) * _LASSO_PENALTIES
        errors: list[float] = []
        paths = (lasso_path(values, split.kept, split.target, penalties) for split in splits)
        for fits in zip(*paths, strict=True):
            each = list(zip(splits, fits, strict=True))
            errors.append(sum(np.sum((s.new_target - s.predict(b, u)) ** 2) for s, (u, b) in each))
            if (since_best := len(errors) - 1 - np.argmin(errors)) == _PATIENCE:
                break
            if since_best == 0:
                for split, (used, slopes) in each:
                    split.lasso = np.zeros((len(values), slopes.shape[1]))
                    split.lasso[used] = slopes

    def _tune_ridge(self, values: Floats) -> None:
        splits, few = [self.whole, *self.inner], like_features(values)
        errors, duals = np.zeros(len(_RIDGE_PENALTIES)), []
        for split in splits:
            small = Split(few, self.whole.target, split.kept)
            duals.append(ridge_duals(kept := small.values(), split.target, _RIDGE_PENALTIES))
            predicted = small.predict(np.tensordot(kept, duals[-1], 1))
            errors += np.sum((predicted - split.new_target[:, :, None]) ** 2, axis=(0, 1))
        for split, dual in zip(splits, duals, strict=True):
            split.ridge = split.products(dual[:, :, errors.argmin()]) * (len(few) / len(values))

    @property
    def lasso_share(self) -> float:
        """The lasso's share, from 0 to 1, in the blend of the two that predicts best."""
        ridge = self.held_out(lambda split: split.predict(split.ridge))
        apart = self.held_out(lambda split: split.predict(split.lasso)) - ridge
        return float(np.clip(np.sum(apart * (self.target - ridge)) / (np.sum(apart**2) or 1), 0, 1))

    def on_the_link(self, held_out: Floats) -> tuple[float, Floats]:
        """The factor and the shift that turn predictions of `target` into the linear predictor."""
        response, plain = self.data.design.response, self.data.plain_eta
        if response.is_least_squares:
            return self.unit, np.zeros(())
        rows = np.concatenate([split.held_out for split in self.inner])
        return calibrated(response.subset(rows), plain[rows], held_out.reshape(plain[rows].shape))

    def baseline(self, take: Take, new: Design) -> Floats:
        """New samples' predictions by the better of the two, with the covariates unpenalised."""
        data, name = self.data, "lasso" if self.lasso_share > 0.5 else "ridge"
        factor, shift = self.on_the_link(self.held_out(lambda s: s.predict(getattr(s, name))))
        slopes = factor * getattr(self.whole, name) / data.units[:, None]
        used = np.flatnonzero(slopes.any(axis=1))
        used = used[np.argsort(data.features[used])]  # the order in which they are quickest to read
        genes = linear_terms(take, data.features[used], data.centres[used], slopes[used])
        genes -= (new.adjusters - data.design.adjusters.mean(axis=0)) @ (data.explained.T @ slopes)
        plain = data.plain.eta(take, new.index, new.covariates)
        return new.response.mean(plain + shift + genes.reshape(plain.shape))


def _inner_parts(design: Design) -> list[Ints]:
    """The samples that each inner fold learns from. Many samples need fewer than all folds."""
    fold = design.folds(_INNER_FOLDS, (0,))
    if fold.max() == 0:  # one subject
        fold = replace(design, subjects=None, fold_units=None).folds(_INNER_FOLDS, (0,))
    enough = np.searchsorted(np.cumsum(np.bincount(fold)), _ENOUGH_HELD_OUT)
    return [np.flatnonzero(fold != number) for number in np.unique(fold)[: enough + 1]]
