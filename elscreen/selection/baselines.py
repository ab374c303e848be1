"""The plain predictors that validation sets beside the additive model."""

import warnings
from dataclasses import replace

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats, Ints
from elscreen.core.sources import SampleSubset
from elscreen.design.design import Design
from elscreen.screening.choice import make_screener
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions

_INNER_FOLDS = 5
# The lasso's penalties, as shares of the least one that keeps no feature.
_PENALTIES = np.geomspace(1.0, 0.01, 30)


def _regress(known: Design, new: Design, values: Floats) -> tuple[Floats, Floats]:
    """The least-squares fit of `values` on the covariates and index, for known and new samples."""
    means, level = known.adjusters.mean(axis=0), values.mean(axis=0)
    slopes = np.linalg.lstsq(known.adjusters - means, values - level, rcond=1e-10)[0]
    fitted, predicted = (level + (part.adjusters - means) @ slopes for part in (known, new))
    return fitted, predicted


def covariates_alone(known: Design, new: Design) -> Floats:
    return _regress(known, new, known.response.y)[1]


def linear_baseline(
    source: FeatureSource, design: Design, train: Ints, test: Ints, count: int | None
) -> Floats:
    """Pearson screening, then a lasso with the covariates unpenalised.

    The folds that choose its penalty screen anew. Otherwise they would reward the noise that the
    screen picked, and the baseline would be too easy to beat.
    """
    fold = design.subset(train).folds(_INNER_FOLDS, (0,))
    loss = np.zeros(len(_PENALTIES))
    for number in np.unique(fold):
        kept, held_out = train[fold != number], train[fold == number]
        predicted = _lasso_path(source, design, kept, held_out, count)
        loss += np.sum((predicted - design.response.y[held_out, None]) ** 2, axis=0)
    return _lasso_path(source, design, train, test, count)[:, loss.argmin()]


def _lasso_path(
    source: FeatureSource, design: Design, train: Ints, test: Ints, count: int | None
) -> Floats:
    """Predictions, test samples × penalties."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    known, new = design.subset(train), design.subset(test)
    fitted, predicted = _regress(known, new, known.response.y)
    plain = np.tile(predicted[:, None], len(_PENALTIES))
    if np.ptp(known.response.y) == 0:
        return plain
    marginal = replace(known, index=None, covariates=known.adjusters)
    screener = make_screener(SampleSubset(source, train), marginal, ScreenOptions(method="pearson"))
    recruited = Cutoff(count).apply(screener.run(1), len(train))
    if len(recruited) == 0:
        return plain

    values = source.take(recruited).T
    values = np.nan_to_num(values - np.nanmean(values[train], axis=0))
    explained, expected = _regress(known, new, values[train])
    spreads = np.maximum((values[train] - explained).std(axis=0), 1e-300)
    X, y = (values[train] - explained) / spreads, known.response.y - fitted
    with warnings.catch_warnings():
        # Only the least penalised end of the path is slow to converge, and it is rarely chosen.
        warnings.simplefilter("ignore", ConvergenceWarning)
        slopes = lasso_path(X, y, alphas=_PENALTIES * np.abs(y @ X).max() / len(y))[1]
    return plain + (values[test] - expected) / spreads @ slopes
