"""Samples that come from one subject, and so are not exchangeable with the rest."""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block, Floats, Ints

_LARGEST_PAIRING = 3  # larger blocks behave as a covariate should


def varies_within(subjects: Ints, *columns: np.ndarray | None) -> bool:
    first = np.unique(subjects, return_index=True, return_inverse=True)
    return any(c is not None and bool(np.any(c != c[first[1][first[2]]])) for c in columns)


def is_pairing(labels: pd.Series) -> bool:
    """Whether most samples share their label with just one or two others."""
    sizes = labels.value_counts()
    return bool(2 * sizes[sizes.between(2, _LARGEST_PAIRING)].sum() > len(labels))


def first_samples(subjects: Ints) -> Ints:
    return np.unique(subjects, return_index=True)[1]


def indicators(subjects: Ints) -> Floats:
    """Samples × all subjects but the first."""
    return 1.0 * (subjects[:, None] == np.unique(subjects)[1:])


def pooled(block: Block, subjects: Ints, *, summed: bool = False) -> Floats:
    """Features × subjects: the mean or sum of each subject's samples, NaN if it has no value."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(subjects)), (np.arange(len(subjects)), subjects)))
    if isinstance(block, np.ndarray):
        gaps = np.isnan(block)
        totals, missing = np.where(gaps, 0.0, block) @ members, gaps @ members
    else:
        values, gaps = block.astype(float), block.astype(float)
        gaps.data = 1.0 * np.isnan(block.data)
        values.data[gaps.data > 0] = 0.0
        totals, missing = (values @ members).toarray(), (gaps @ members).toarray()
    seen = np.bincount(subjects) - missing
    return np.where(seen > 0, totals / (1 if summed else np.maximum(seen, 1)), np.nan)
