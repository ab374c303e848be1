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
_FARTHEST = 3.0  # standard deviations, so that a few wild values do not hide a repeat
# A repeat's squared distance is below this share of that to the fourth nearest sample, for both
# of the pair. Comparing with neighbours keeps a tight cluster from passing for repeats.
_NEAR, _NEIGHBOUR = 0.25, 4
# Between two cohorts a repeat is left out, so the bar is higher. Few genes show only exact copies.
_NEAR_IN_ANOTHER, _EXACT, _FEWEST_FOR_COPIES = 0.1, 1e-4, 15
_MOST_NAMED = 8


def with_repeats(
    design: Design, source: FeatureSource, names: Sequence[Any], listener: Listener
) -> Design:
    """The design with `fold_units` that keep repeats together, if there are any to warn of."""
    first, second = _close_pairs(source, design)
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
    n, is_shared = known.shape[1], ~np.isnan(new).all(axis=1) & centred(known).any(axis=1)
    if is_shared.sum() < _FEWEST_FOR_COPIES:
        return np.zeros(new.shape[1], bool)
    samples = _as_compared(centred(np.hstack([known, new])[is_shared]))
    lengths, near = (
        np.sum(samples**2, axis=1),
        _NEAR_IN_ANOTHER * (is_shared.sum() >= _FEWEST_GENES),
    )
    found, places = [], [0, min(_NEIGHBOUR, n // 4)]
    for some in np.array_split(np.arange(n, len(samples)), new.shape[1] // _MOST_SAMPLES + 1):
        distances = lengths[some, None] + lengths[:n] - 2 * samples[some] @ samples[:n].T
        nearest, neighbour = np.partition(distances, places, axis=1)[:, places].T
        found.append(nearest < np.maximum(near * neighbour, _EXACT * np.median(lengths)))
    return np.concatenate(found)


def _as_compared(values: Floats) -> np.ndarray:
    """Samples × standardised genes, from centred genes × samples."""
    values = np.clip(values / values.std(axis=1, keepdims=True), -_FARTHEST, _FARTHEST)
    # A repeat may be brighter or dimmer as a whole.
    return centred(values.T).astype(np.float32)


def _close_pairs(source: FeatureSource, design: Design) -> tuple[Ints, Ints]:
    n, none = source.n_samples, (np.arange(0), np.arange(0))
    if source.n_features < _FEWEST_GENES or not _NEIGHBOUR < n <= _MOST_SAMPLES:
        return none
    genes = np.unique(np.linspace(0, source.n_features - 1, _MOST_GENES).astype(np.int64))
    values = centred(take_samples(source, genes, np.arange(n)))
    values = values[values.any(axis=1)]
    if len(values) < _FEWEST_GENES:
        return none
    samples = _as_compared(values)
    with one_blas_thread():
        distances = -2 * (samples @ samples.T)
    lengths = np.sum(samples**2, axis=1)
    distances += lengths + lengths[:, None]
    reach = _NEAR * np.partition(distances, _NEIGHBOUR, axis=1)[:, _NEIGHBOUR]
    are_replicates = np.triu(design.conditions[:, None] == design.conditions, 1)
    if are_replicates.any() and (design.response.labels or design.is_time):
        # Where conditions differ greatly, good replicates are far nearer than their neighbours.
        reach = np.minimum(reach, _NEAR * np.quantile(distances[are_replicates], 0.75))
    elif design.is_time:  # Without replicates, the samples of neighbouring times are alike.
        reach = np.zeros(n)
    # Where more copies than that are exact, the neighbour is one of them.
    reach = np.maximum(reach, _EXACT * np.median(lengths))
    first, second = np.nonzero(np.triu((distances < reach) & (distances < reach[:, None]), 1))
    return first, second


def _joined(first: Ints, second: Ints, units: Ints) -> Ints:
    """Each sample's unit, once the units of each pair are made one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    size = int(units.max()) + 1
    links = csr_array((np.ones(len(first)), (units[first], units[second])), (size, size))
    return connected_components(links, directed=False)[1][units]
