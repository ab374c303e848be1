"""Whether being measured goes with the response: the screen again, on indicators of that."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints
from elscreen.core.blocks import Columns
from elscreen.core.defaults import LEVEL
from elscreen.core.errors import ElscreenWarning
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.inference.multiplicity import q_values
from elscreen.screening.choice import make_screener
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import SCREENED


@dataclass(frozen=True)
class _IsMeasured:
    """Some genes of a matrix, with 1 for a value and 0 where it is missing."""

    source: FeatureSource
    positions: Ints

    @property
    def n_samples(self) -> int:
        return self.source.n_samples

    @property
    def n_features(self) -> int:
        return len(self.positions)

    @property
    def n_stored(self) -> int:
        return self.n_features * self.n_samples

    def read(self, start: int, stop: int) -> Block:
        return self.take(np.arange(start, stop))

    def take(self, positions: Ints) -> Floats:
        values = take_samples(self.source, self.positions[positions], np.arange(self.n_samples))
        return 1.0 * np.isfinite(values)


def detection_test(
    source: FeatureSource,
    design: Design,
    options: ScreenOptions,
    n_missing: Ints,
    n_dropped: int,
    threads: int,
) -> Columns:
    """`detection_p` and `detection_q`, which are NaN for a gene that is always or never measured.

    The `n_dropped` genes that were left out as mostly missing count as tests with p = 1. The
    filter that spared the others saw the response, so q-values would otherwise be too small.
    """
    p = np.full(source.n_features, np.nan)
    gapped = np.flatnonzero((n_missing > 0) & (n_missing < source.n_samples))
    if len(gapped) and options.has_p_values:
        screener = make_screener(
            _IsMeasured(source, gapped), design, replace(options, shapes="fixed")
        )
        with warnings.catch_warnings():
            # Whatever limits the design has, the screen of the values has reported.
            warnings.simplefilter("ignore", ElscreenWarning)
            found = screener.run(threads)
        p[gapped] = np.where(found["reason"] == SCREENED, found["p_value"], np.nan)
    return {"detection_p": p, "detection_q": q_values(np.append(p, np.ones(n_dropped)))[: len(p)]}


def ranks_with_detection(ranks: Ints, p_values: Floats, detection: Columns) -> Ints:
    """Move each gene with `detection_q` below the level up to where its `detection_p` belongs."""
    is_found = detection["detection_q"] < LEVEL
    earlier = np.searchsorted(np.sort(p_values), detection["detection_p"], side="left")
    places = np.where(is_found, np.minimum(ranks, earlier + 0.5), ranks)
    return np.lexsort((ranks, detection["detection_p"], places)).argsort() + 1
