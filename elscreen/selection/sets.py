"""Credible sets among the features that the screens brought up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elscreen.core.arrays import FeatureSource
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.core.linear import as_columns
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.models.credible_sets import credible_sets
from elscreen.screening.cutoff import best_first
from elscreen.screening.reasons import SCREENED
from elscreen.screening.target import Target
from elscreen.selection.rounds import Round

_CANDIDATES, _MOST_SAMPLES = 500, 3000


def find_sets(
    source: FeatureSource, design: Design, ranking: Columns, rounds: Sequence[Round], transform: str
) -> pd.DataFrame:
    """One row a member: `set`, from 1; `position`; `probability`."""
    rows = []
    leading = best_first(ranking)[:_CANDIDATES]
    if rounds[-1].model is not None and len(leading):
        candidates = np.unique(np.concatenate([leading, *(done.recruited for done in rounds)]))
        samples = design.evenly_spaced(_MOST_SAMPLES)
        design, n_screened = design.subset(samples), int(np.sum(ranking["reason"] == SCREENED))
        with one_blas_thread():
            target, values = Target(design, transform), take_samples(source, candidates, samples)
            found = credible_sets(
                values, as_columns(target.r), target.nuisance, design.index, n_screened
            )
        for number, (members, chances) in enumerate(found, start=1):
            rows += [(number, *pair) for pair in zip(candidates[members], chances, strict=True)]
    kinds = {"set": int, "position": int, "probability": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
