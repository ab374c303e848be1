"""Samples that are nearly identical, such as one specimen that is in the matrix twice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats, Ints, Mask
from elscreen.core.blas import one_blas_thread
from elscreen.core.linear import centred
from elscreen.core.sources import take_samples
from elscreen.core.wording import listed, shorten
from elscreen.design.design import Design
from elscreen.families.base import Listener

_FEWEST_GENES, _MOST_GENES, _MOST_SAMPLES = 50, 1000, 3000
_FEWEST_FOR_COPIES = 15
_FARTHEST = 3.0  # standard deviations, so that a few wild values do not hide a repeat
# A repeat's squared distance is below this share of that to the fourth nearest sample, for both
# of the pair. Comparing with neighbours keeps a tight cluster from passing for repeats.
_NEAR, _NEIGHBOUR = 0.25, 4
_MOST_NAMED = 8


def with_repeats(
    design: Design, source: FeatureSource, names: Sequence[Any], listener: Listener
) -> Design:
    """The design with `fold_units` that keep repeats together, if there are any to warn of."""
    n = source.n_samples
    if source.n_features < _FEWEST_GENES or n > _MOST_SAMPLES:
        return design
    genes = np.unique(np.linspace(0, source.n_features - 1, _MOST_GENES).astype(np.int64))
    first, second = _close_pairs(take_samples(source, genes, np.arange(n)), _FEWEST_GENES)
    if design.subjects is not None:
        are_apart = design.subjects[first] != design.subjects[second]
        first, second = first[are_apart], second[are_apart]
    if len(first) == 0:
        return design
    groups = _joined(first, second, np.arange(len(design)))
    repeated = [np.flatnonzero(groups == k) for k in np.flatnonzero(np.bincount(groups) > 1)]
    said = [listed([repr(shorten(names[int(k)], 40)) for k in group], 4) for group in repeated]
    more = f"; and {len(said) - _MOST_NAMED} more" * (len(said) > _MOST_NAMED)
    listener.warn(
        f"Repeated samples: these are nearly identical: {'; '.join(said[:_MOST_NAMED])}{more}. "
        "Cross-validation keeps them in one fold, but the p-values count each as independent, and "
        "so are too small. Keep one of each, or name what they share as `subject`."
    )
    units = groups if design.subjects is None else _joined(first, second, design.subjects)
    return replace(design, fold_units=units)


def repeated_from(known: Floats, new: Floats) -> Mask:
    """Which new samples are nearly identical to a known one. Both are the same genes × samples."""
    is_shared, n = ~np.isnan(new).all(axis=1) & ~np.isnan(known).all(axis=1), known.shape[1]
    is_repeat = np.zeros(new.shape[1], bool)
    for some in np.array_split(np.arange(new.shape[1]), new.shape[1] // _MOST_SAMPLES + 1):
        first, second = _close_pairs(
            np.hstack([known, new[:, some]])[is_shared], _FEWEST_FOR_COPIES
        )
        is_repeat[some[second[(first < n) & (second >= n)] - n]] = True
    return is_repeat


def _close_pairs(values: Floats, fewest_genes: int) -> tuple[Ints, Ints]:
    values = centred(values)
    values = values[values.any(axis=1)]
    if len(values) < fewest_genes or values.shape[1] <= _NEIGHBOUR:
        return np.arange(0), np.arange(0)
    values = np.clip(values / values.std(axis=1, keepdims=True), -_FARTHEST, _FARTHEST)
    # A repeat may be brighter or dimmer as a whole.
    samples = centred(values.T).astype(np.float32)
    with one_blas_thread():
        distances = -2 * (samples @ samples.T)
    lengths = np.sum(samples**2, axis=1)
    distances += lengths + lengths[:, None]
    reach = _NEAR * np.partition(distances, _NEIGHBOUR, axis=1)[:, _NEIGHBOUR]
    reach *= len(values) >= _FEWEST_GENES  # Fewer can be near by chance, and show only copies.
    # Where more copies than that are exact, the neighbour is one of them.
    reach = np.maximum(reach, 1e-4 * np.median(lengths))
    first, second = np.nonzero(np.triu((distances < reach) & (distances < reach[:, None]), 1))
    return first, second


def _joined(first: Ints, second: Ints, units: Ints) -> Ints:
    """Each sample's unit, once the units of each pair are made one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    size = int(units.max()) + 1
    links = csr_array((np.ones(len(first)), (units[first], units[second])), (size, size))
    return connected_components(links, directed=False)[1][units]
