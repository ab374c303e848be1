"""The plain predictors that validation sets beside the additive model."""

import threading
import warnings

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints, to_dense
from elscreen.core.blocks import Columns, map_blocks
from elscreen.core.linear import as_columns, centred, orthonormal_basis, residual, spreads
from elscreen.design.design import Design
from elscreen.families import Gaussian
from elscreen.screening.cutoff import usual_count

_INNER_FOLDS = 5
# The lasso's penalties, as shares of the least one that keeps no feature.
_PENALTIES = np.geomspace(1.0, 0.01, 30)
_RIDGE_PENALTIES = np.geomspace(100.0, 0.01, 7)  # a sample
_filters = threading.Lock()  # of warnings, which the folds' threads share


def _regress(known: Design, new: Design, values: Floats) -> tuple[Floats, Floats]:
    """The least-squares fit of `values` on the covariates and index, for known and new samples."""
    means, level = known.adjusters.mean(axis=0), values.mean(axis=0)
    slopes = np.linalg.lstsq(known.adjusters - means, values - level, rcond=1e-10)[0]
    fitted, predicted = (level + (part.adjusters - means) @ slopes for part in (known, new))
    return fitted, predicted


def covariates_alone(known: Design, new: Design) -> Floats:
    if known.response.baseline == "lasso":
        return _regress(known, new, known.response.y)[1]
    nothing = np.empty((len(known), 0)), np.empty((len(new), 0))
    return known.response.mean(_ridge_path(known, new, *nothing)[0])


def linear_baseline(
    source: FeatureSource, design: Design, train: Ints, test: Ints, count: int | None
) -> Floats:
    """Pearson screening, then the family's lasso or ridge with the covariates unpenalised.

    The folds that choose its penalty screen anew. Otherwise they would reward the noise that the
    screen picked, and the baseline would be too easy to beat.
    """
    is_lasso = design.response.baseline == "lasso"
    fold = design.subset(train).folds(_INNER_FOLDS, (0,))
    splits = [(train[fold != number], train[fold == number]) for number in np.unique(fold)]
    splits = [*(split for split in splits if len(split[0]) > 2), (train, test)]
    strengths = _correlations(source, design, [kept for kept, _ in splits])
    loss = np.zeros(len(_PENALTIES if is_lasso else _RIDGE_PENALTIES))
    for (kept, held_out), strength in zip(splits, strengths.T, strict=True):
        best = np.argsort(-strength, kind="stable")[: count or usual_count(len(kept))]
        values = source.take(best[strength[best] > 0]).T
        values = np.nan_to_num(values - np.nanmean(values[kept], axis=0))
        known, new = design.subset(kept), design.subset(held_out)
        path = (_lasso_path if is_lasso else _ridge_path)(
            known, new, values[kept], values[held_out]
        )
        if held_out is not test:
            judge = Gaussian(new.response.y) if is_lasso else new.response
            loss += [judge.deviance(eta) for eta in path]
    return path[loss.argmin()] if is_lasso else design.response.mean(path[loss.argmin()])


def _correlations(source: FeatureSource, design: Design, parts: list[Ints]) -> Floats:
    """Features × parts: R² with the response in each part of the samples, from one pass."""
    masks, probes, spans = np.zeros((len(design), len(parts))), [], list[tuple[int, int]]()
    for k, rows in enumerate(parts):
        known, masks[rows, k] = design.subset(rows), 1.0
        basis = orthonormal_basis(known.adjusters)
        left = residual(as_columns(known.response.screened(known.adjusters)).T, basis)
        for kind, columns in enumerate((basis, orthonormal_basis(left.T))):
            probes.append(np.zeros((len(design), columns.shape[1])))
            probes[-1][rows], spans = columns, spans + [(k, kind)] * columns.shape[1]
    probe, (part_of, is_response) = (
        np.column_stack(probes),
        np.reshape(spans, (-1, 2)).T.astype(int),
    )
    by_part = np.eye(len(parts))[part_of]

    def correlate(block: Block) -> Columns:
        block, gaps = block.astype(float), None
        if np.isnan(block.sum()):
            gaps = np.isnan(block := to_dense(block))
        if isinstance(block, np.ndarray):
            block = centred(block)
        counts = masks.sum(axis=0) - (0 if gaps is None else gaps @ masks)
        means, squares = block @ masks / np.maximum(counts, 1), (block * block) @ masks
        # A missing value counts as the mean of its part.
        along = (block @ probe + (0 if gaps is None else means[:, part_of] * (gaps @ probe))) ** 2
        left = squares - counts * means**2 - (along * (1 - is_response)) @ by_part
        explained = np.where(left > 1e-10 * squares, (along * is_response) @ by_part, 0.0)
        # Single precision, since a matrix product's last bits depend on the block it is done in.
        return {"r2": (explained / np.maximum(left, 1e-300)).astype(np.float32)}

    return map_blocks(correlate, source, 0, source.n_features, 1)["r2"]


def _ridge_path(known: Design, new: Design, values: Floats, new_values: Floats) -> Floats:
    """Linear predictors of the new samples, one for each penalty."""
    given = np.column_stack([known.adjusters, values])
    means, sizes = given.mean(axis=0), spreads(given)
    columns, new_columns = (
        np.column_stack([np.ones(len(part)), (part - means) / sizes])
        for part in (given, np.column_stack([new.adjusters, new_values]))
    )
    is_gene = np.arange(columns.shape[1]) > known.adjusters.shape[1]
    path, slopes = [], None
    for penalty in _RIDGE_PENALTIES:
        slopes = known.response.fit(columns, np.where(is_gene, penalty * len(known), 0.01), slopes)
        path.append(new_columns @ slopes)
    return np.array(path)


def _lasso_path(known: Design, new: Design, values: Floats, new_values: Floats) -> Floats:
    """Predictions of the new samples, one for each penalty."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    fitted, predicted = _regress(known, new, known.response.y)
    if np.ptp(known.response.y) == 0 or values.shape[1] == 0:
        return np.tile(predicted, (len(_PENALTIES), 1))
    explained, expected = _regress(known, new, values)
    sizes = spreads(values - explained)
    X, y = (values - explained) / sizes, known.response.y - fitted
    with _filters, warnings.catch_warnings():
        # Only the least penalised end of the path is slow to converge, and it is rarely chosen.
        warnings.simplefilter("ignore", ConvergenceWarning)
        slopes = lasso_path(X, y, alphas=_PENALTIES * np.abs(y @ X).max() / len(y))[1]
    return predicted + ((new_values - expected) / sizes @ slopes).T
