"""The joint model's probabilities and credible sets, among the features that the screens raised."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elscreen.core.arrays import FeatureSource, Floats
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.core.linear import as_columns
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.models.credible_sets import LEADERS, JointModel
from elscreen.screening.cutoff import best_first
from elscreen.screening.options import ScreenOptions
from elscreen.screening.target import Target
from elscreen.selection.rounds import Round

# The sampler's time goes with candidates × samples × columns of the response.
_MOST_SAMPLES, _MOST_RESPONSES, _MOST_VALUES = 3000, 24_000, 2_400_000
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 300, 3000


def find_sets(
    source: FeatureSource,
    design: Design,
    ranking: Columns,
    rounds: Sequence[Round],
    options: ScreenOptions,
    fdr: float,
) -> tuple[Floats, pd.DataFrame]:
    """Each feature's probability, and a row for each member of a set: `set`, from 1; `position`;
    and `probability`, its part of the set's."""
    rows, screened = [], best_first(ranking)
    probability = np.full(source.n_features, np.nan if rounds[-1].model is None else 0.0)
    if rounds[-1].model is not None and len(screened):
        width = max(int(np.prod(design.response.shape[1:])) - 1, 1)
        samples = design.evenly_spaced(min(_MOST_SAMPLES, _MOST_RESPONSES // width))
        most = np.clip(_MOST_VALUES // (len(samples) * width), _FEWEST_CANDIDATES, _MOST_CANDIDATES)
        recruited = [done.recruited for done in rounds]
        ordered = [rounds[-1].selected, screened[:LEADERS], *recruited, screened[:most]]
        candidates = pd.unique(np.concatenate(ordered))
        with one_blas_thread():
            target = Target(design := design.subset(samples), options.response_transform)
            values, r = take_samples(source, candidates, samples), as_columns(target.r)
            if not design.response.is_least_squares:
                # Else an outlying value in a sample of a rare class would pass for an effect.
                values = pd.DataFrame(values).rank(axis=1).to_numpy()
            model = JointModel(
                values, r, target.nuisance, design.index, len(screened), options.seed
            )
            probability[candidates] = model.present.mean(axis=0)
            for number, (members, parts) in enumerate(model.credible_sets(fdr), start=1):
                rows += [(number, *pair) for pair in zip(candidates[members], parts, strict=True)]
    kinds = {"set": int, "position": int, "probability": float}
    return probability, pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
