"""The trimmed mean of M-values (Robinson and Oshlack 2010), with edgeR's default trims."""

import hashlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Mask
from elscreen.readers.expression import Expression
from elscreen.readers.values import Values, dense

_RATIO_TRIM = 0.3
_ABUNDANCE_TRIM = 0.05


def each_sample(values: Values) -> Iterator[Floats]:
    """Yield each sample's counts of all genes, with NaN for any that is not finite."""
    for block in values.columns():
        for row in range(block.shape[0]):
            counts = dense(block[row : row + 1])[0].astype(float)
            yield np.where(np.isfinite(counts), counts, np.nan)


def tmm_factors(expression: Expression, is_seen: Mask) -> tuple[Floats, Floats]:
    """The reference sample and each sample's factor, which are the same for all levels of `by`."""
    values, digest = expression.values, hashlib.sha256(is_seen.tobytes())
    for counts in each_sample(values):
        digest.update(counts.data)

    def calculate() -> tuple[Floats, Floats]:
        reference = reference_sample(values, is_seen)
        return reference, np.array([tmm_factor(each, reference) for each in each_sample(values)])

    return expression.source.shared(f"tmm-{digest.hexdigest()}", calculate)


def reference_sample(values: Values, is_seen: Mask) -> Floats:
    """The sample whose upper quartile, relative to its library, is nearest the mean one."""
    quartiles, evenness = np.full((2, values.shape[1]), np.nan)
    for at, counts in enumerate(each_sample(values)):
        counts = counts[is_seen & ~np.isnan(counts)]
        if counts.any():
            quartiles[at] = np.quantile(counts, 0.75) / counts.sum()
            evenness[at] = np.sqrt(counts).sum()
    if np.nanmedian(quartiles) == 0:
        chosen = np.nanargmax(evenness)
    else:
        chosen = np.nanargmin(np.abs(quartiles - np.nanmean(quartiles)))
    return next(counts for at, counts in enumerate(each_sample(values)) if at == chosen)


def tmm_factor(counts: Floats, reference: Floats) -> float:
    """By how much a sample's library size must be multiplied to compare with the reference's."""
    library, reference_library = np.nansum(counts), np.nansum(reference)
    in_both = (counts > 0) & (reference > 0)
    if not in_both.any():
        return 1.0
    counts, reference = counts[in_both], reference[in_both]
    share, reference_share = counts / library, reference / reference_library
    ratio = np.log2(share / reference_share)
    abundance = (np.log2(share) + np.log2(reference_share)) / 2
    variance = (1 - share) / counts + (1 - reference_share) / reference
    kept = _central(ratio, _RATIO_TRIM) & _central(abundance, _ABUNDANCE_TRIM) & (variance > 0)
    if not kept.any():
        return 1.0
    return float(2 ** np.average(ratio[kept], weights=1 / variance[kept]))


def _central(values: Floats, trim: float) -> Mask:
    n_trimmed = np.floor(len(values) * trim)
    ranks = pd.Series(values).rank().to_numpy()  # scipy.stats is slow to import.
    return (ranks >= n_trimmed + 1) & (ranks <= len(values) - n_trimmed)
