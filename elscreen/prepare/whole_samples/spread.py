"""Samples that are more variable than others in all genes at once.

If one class's samples are, every gene looks like a U: both its ends belong to that class.
"""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats, to_dense
from elscreen.core.linear import centred
from elscreen.core.sources import spaced_features
from elscreen.design.design import Design
from elscreen.prepare.whole_samples.association import Association

_FEWEST_GENES, _MOST_GENES, _MOST_VALUES = 50, 1000, 1e7
_MOST_ZEROS = 0.2
_CHANCE = 0.02
# The response's sum of squares in the log spreads is about what a U's χ² gains, in every gene.
_LEAST_GAIN = 0.125


class Spreads(NamedTuple):
    values: Floats  # of each sample, with a geometric mean of 1
    ratio: float  # between the two ends of the response
    p_value: float


def spreads_with_response(source: FeatureSource, design: Design) -> Spreads | None:
    """The samples' spreads, if they go with the response enough to give false genes.

    Only the windows along a gene are open to this. The other tests ask about its mean.
    """
    if design.is_time or design.index is not None or design.why_no_windows:
        return None
    count = int(np.clip(_MOST_VALUES / len(design), _FEWEST_GENES, _MOST_GENES))
    block = spaced_features(source, count)
    # A gene with many zeros has no spread that could be scaled.
    is_full = (block != design.zero).sum(axis=1) > (1 - _MOST_ZEROS) * len(design)
    values = to_dense(block if is_full.all() else block[np.flatnonzero(is_full)])
    association = Association(design)
    if len(values) < _FEWEST_GENES or association.freedom < 2:
        return None
    is_seen = np.isfinite(values)
    sizes = np.abs(association.residuals(centred(values))) * is_seen
    typical = sizes.sum(axis=1) / np.maximum(is_seen.sum(axis=1), 1)
    sizes /= np.maximum(typical, 1e-12 * typical.max() + 1e-300)[:, None]
    spreads = sizes.sum(axis=0) / np.maximum(is_seen.sum(axis=0), 1)
    # A small class's own mean was fitted to its few samples, which leaves them less.
    leverage = np.sum(association.directions**2, axis=1)
    spreads /= np.sqrt(np.maximum(1 - leverage, 0.05))
    if (middle := np.median(spreads)) == 0:
        return None
    # Next to nothing is left of a sample that has a batch or a subject to itself.
    logs = np.log(np.where(spreads > 0.05 * middle, spreads, middle))
    if association.explained(logs) < _LEAST_GAIN or (p := association.p_value(logs)) > _CHANCE:
        return None
    low, high = np.quantile(association.fitted(logs), [0.02, 0.98])
    return Spreads(np.exp(logs - logs.mean()).round(6), float(np.exp(high - low)), p)
