"""How often features come up in half-samples, and which features stand in for selected ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints, to_dense
from elscreen.core.blocks import Columns, map_blocks
from elscreen.core.linear import centred

STAND_IN_CORRELATION = 0.7
_MOST_LISTED = 5
_MOST_TARGET_VALUES = 1 << 24


def frequencies(sets: Sequence[Ints], n_features: int) -> Floats:
    if not sets:
        return np.full(n_features, np.nan)
    return np.bincount(np.concatenate(sets), minlength=n_features) / len(sets)


def stand_ins(
    source: FeatureSource, selected: Ints, half_selections: Sequence[Ints]
) -> tuple[pd.DataFrame, Floats]:
    """The features most correlated with each selected one, and how often the half-samples chose
    them in its place; and for each selected feature, how often they chose it or any of those."""
    rows, either = [], np.full(len(selected), np.nan)
    correlations = _correlations(source, selected)
    for k, position in enumerate(selected):
        strength = np.abs(correlations[:, k])
        close = np.setdiff1d(np.flatnonzero(strength >= STAND_IN_CORRELATION), selected)
        without = [chosen if position not in chosen else chosen[:0] for chosen in half_selections]
        instead = frequencies(without, source.n_features)
        listed = close[np.lexsort((-strength[close], -np.nan_to_num(instead[close])))]
        rows += [(position, j, correlations[j, k], instead[j]) for j in listed[:_MOST_LISTED]]
        if half_selections:
            family = np.append(close, position)
            either[k] = np.mean([np.isin(chosen, family).any() for chosen in half_selections])
    kinds = {"position": int, "stand_in": int, "correlation": float, "chosen_instead": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds), either


def _correlations(source: FeatureSource, selected: Ints) -> Floats:
    if len(selected) == 0:
        return np.empty((source.n_features, 0))
    step = max(_MOST_TARGET_VALUES // source.n_samples, 1)
    some = (selected[start : start + step] for start in range(0, len(selected), step))
    return np.hstack([_with_targets(source, _unit_rows(source.take(each))) for each in some])


def _with_targets(source: FeatureSource, targets: Floats) -> Floats:
    by_sample = np.ascontiguousarray(targets.T)

    def correlate(block: Block) -> Columns:
        n = block.shape[1]
        if isinstance(block, np.ndarray) or np.isnan(block.data).any():
            return {"r": (_unit_rows(to_dense(block)) @ by_sample).astype(np.float32)}
        # The targets are centred, so zeros add nothing to the products.
        block = block.astype(float)
        squares = (block * block).sum(axis=1)
        spread = squares - block.sum(axis=1) ** 2 / n
        r = block @ by_sample / np.sqrt(np.maximum(spread, 1e-300))[:, None]
        # Where the mean dwarfs the spread, that difference has lost its digits.
        level = np.flatnonzero((spread < 1e-3 * squares) & (squares > 0))
        r[level] = _unit_rows(to_dense(block[level])) @ by_sample
        return {"r": r.astype(np.float32)}

    return map_blocks(correlate, source, 0, source.n_features, threads=1)["r"]


def _unit_rows(values: Floats) -> Floats:
    values = centred(values)
    return values / np.maximum(np.sqrt(np.einsum("ij,ij->i", values, values)), 1e-300)[:, None]
