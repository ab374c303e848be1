"""The plain predictors that validation sets beside the additive model."""

import warnings

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats, Ints
from elscreen.design.design import Outcome
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.screening.screener import make_screener
from elscreen.selection.subsets import SampleSubset, deal

_INNER_FOLDS = 5
# The lasso's penalties, as shares of the least one that keeps no feature.
_PENALTIES = np.geomspace(1.0, 0.01, 30)


def _adjusters(outcome: Outcome) -> Floats:
    index = [] if outcome.index is None else [outcome.index]
    return np.column_stack([outcome.covariates, *index])


def _regress(known: Outcome, new: Outcome, values: Floats) -> tuple[Floats, Floats]:
    """The least-squares fit of `values` on the covariates and index, for known and new samples."""
    means, level = _adjusters(known).mean(axis=0), values.mean(axis=0)
    slopes = np.linalg.lstsq(_adjusters(known) - means, values - level, rcond=1e-10)[0]
    fitted, predicted = (level + (_adjusters(part) - means) @ slopes for part in (known, new))
    return fitted, predicted


def covariates_alone(known: Outcome, new: Outcome) -> Floats:
    return _regress(known, new, known.y)[1]


def linear_baseline(
    source: FeatureSource, outcome: Outcome, train: Ints, test: Ints, count: int | None
) -> Floats:
    """Pearson screening, then a lasso with the covariates unpenalised.

    The folds that choose its penalty screen anew. Otherwise they would reward the noise that the
    screen picked, and the baseline would be too easy to beat.
    """
    hand = deal(outcome.subset(train), _INNER_FOLDS, (0,))
    loss = np.zeros(len(_PENALTIES))
    for number in np.unique(hand):
        kept, held_out = train[hand != number], train[hand == number]
        predicted = _lasso_path(source, outcome, kept, held_out, count)
        loss += np.sum((predicted - outcome.y[held_out, None]) ** 2, axis=0)
    return _lasso_path(source, outcome, train, test, count)[:, loss.argmin()]


def _lasso_path(
    source: FeatureSource, outcome: Outcome, train: Ints, test: Ints, count: int | None
) -> Floats:
    """Predictions, test samples × penalties."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    known, new = outcome.subset(train), outcome.subset(test)
    fitted, predicted = _regress(known, new, known.y)
    plain = np.tile(predicted[:, None], len(_PENALTIES))
    if np.ptp(known.y) == 0:
        return plain
    marginal = Outcome(known.y, None, _adjusters(known))
    screener = make_screener(marginal, ScreenOptions(method="pearson"))
    recruited = Cutoff(count).apply(screener.run(SampleSubset(source, train), 1), len(train))
    if len(recruited) == 0:
        return plain

    values = source.take(recruited).T
    values = np.nan_to_num(values - np.nanmean(values[train], axis=0))
    explained, expected = _regress(known, new, values[train])
    spreads = np.maximum((values[train] - explained).std(axis=0), 1e-300)
    X, y = (values[train] - explained) / spreads, known.y - fitted
    with warnings.catch_warnings():
        # Only the least penalised end of the path is slow to converge, and it is rarely chosen.
        warnings.simplefilter("ignore", ConvergenceWarning)
        slopes = lasso_path(X, y, alphas=_PENALTIES * np.abs(y @ X).max() / len(y))[1]
    return plain + (values[test] - expected) / spreads @ slopes
