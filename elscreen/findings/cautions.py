"""Warnings about a finished screen. docs/report.md gives the thresholds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elscreen.core.wording import counted, listed, shorten
from elscreen.design.design import Design
from elscreen.families import Family
from elscreen.prepare.whole_samples.association import Association

FEW_SAMPLES, FEW_IN_A_CLASS = 30, 10
OUTLYING = 5.0  # robust standard deviations from the median
_NORMAL_MAD = 0.6745
# A factor is like a batch if two clumps of samples explain this share of it. For a normal variable
# they explain 0.64.
_TWO_CLUMPS, _SMALLEST_CLUMP, _FEWEST_CHANGED = 0.87, 4, 20

_OUTLIER_HANDLING = {
    "clip": "The search for shapes limits such values",
    "rank": "The tests use ranks",
    "none": "The tests take them as they are",
    None: "The tests may be swayed by such values",
}


def few_samples(response: Family) -> str | None:
    """A line for the report. It is true of too many studies to be a warning."""
    outlook = "weak effects will be missed, so a gene that is not listed may still matter."
    if len(response.y) < FEW_SAMPLES:
        return f"With {len(response.y)} samples {outlook}"
    groups = [
        (int(np.sum(response.y == k)), f"in class “{c}”") for k, c in enumerate(response.labels)
    ]
    if response.event is not None:
        groups = [(int(response.event.sum()), "with the event")]
    size, group = min(groups, default=(FEW_IN_A_CLASS, ""))
    if size < FEW_IN_A_CLASS:
        return f"With {counted(size, 'sample')} {shorten(group)} {outlook}"
    return None


def outlying_response(
    response: Family, name: str, samples: Sequence[str], transform: str | None
) -> str | None:
    """`transform` is the `response_transform`, or None for a comparison method, which has none."""
    distance = np.abs(response.y - np.median(response.y))
    spread = np.median(distance) / _NORMAL_MAD
    if not response.takes_transform or spread == 0 or distance.max() <= OUTLYING * spread:
        return None
    far = np.argsort(-distance, kind="stable")[: np.sum(distance > OUTLYING * spread)]
    names = listed([shorten(samples[k]) for k in far], 4)
    return (
        f"An outlying response: in {'sample' if len(far) == 1 else 'samples'} {names}, "
        f"{shorten(name)} lies {'' if len(far) == 1 else 'up to '}{distance.max() / spread:.0f} "
        f"robust standard deviations from the median. {_OUTLIER_HANDLING[transform]}, but they "
        "weigh heavily on the effects and on the prediction. Check for an error, or take the "
        "logarithm of a skewed response."
    )


def hidden_batch(design: Design, ranking: pd.DataFrame, fdr: float) -> str | None:
    """If a hidden factor parts the samples in two, and adjusting changes the list of genes."""
    plain, adjusted = (ranking[name] < fdr for name in ("q_value", "specific_q"))
    n_changed = int((plain != adjusted).sum())
    if design.factors is None or n_changed < max((plain | adjusted).sum() / 2, _FEWEST_CHANGED):
        return None
    association, n = Association(design), len(design)
    for number, factor in enumerate(design.factors.T, start=1):
        below, ordered = np.arange(1, n), np.sort(factor - factor.mean())
        explained = np.cumsum(ordered)[:-1] ** 2 * n / (below * (n - below)) / np.sum(ordered**2)
        size = int(explained.argmax()) + 1
        clump = 1.0 * (factor - factor.mean() >= ordered[size])
        # Clumps that are the response's classes, or a covariate's, are no news.
        is_new = np.sum(association.residuals(clump) ** 2) > 0.1 * n * clump.var()
        if is_new and explained.max() > _TWO_CLUMPS and min(size, n - size) >= _SMALLEST_CLUMP:
            return (
                f"Possibly a hidden batch: the genes part the samples into two clumps, of {size} "
                f"and {n - size} (`factor_{number}` in the table of samples). With such factors "
                f"adjusted for, {adjusted.sum():,} genes are significant, and without, "
                f"{plain.sum():,}. If you know what it is, such as a batch, sex or a subtype, add "
                "it to `covariates`. If not, go by `specific_q`."
            )
    return None
