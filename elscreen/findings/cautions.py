"""Warnings about a finished screen. docs/report.md gives the thresholds."""

from collections.abc import Sequence

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.wording import counted, listed, percent, shorten
from elscreen.families import Family

FEW_SAMPLES, FEW_IN_A_CLASS = 30, 10
OUTLYING = 5.0  # robust standard deviations from the median
# Without effects, half of the p-values lie above ½. Outside these shares the bulk has moved.
USUAL_UPPER_SHARES = (0.3, 0.6)
_FEWEST_P_VALUES = 200
_NORMAL_MAD = 0.6745

_REMEDY = "If you know of a batch, date, sex or cell mix, add it to `covariates` and run again."
_OUTLIER_HANDLING = {
    "clip": "The screen clips such values",
    "rank": "The screen uses ranks",
    "none": "The screen takes them as they are (`response_transform: clip` would limit them)",
    None: "The screen may be swayed by such values",
}


def cautions(
    response: Family,
    name: str,
    samples: Sequence[str],
    p_values: Floats,
    *,
    transform: str | None,
    is_time: bool,
    is_powerless: bool = False,
) -> list[str]:
    """The text of each warning that applies.

    `name` is the response's name, and `p_values` are those of the screened genes. `transform` is
    the `response_transform`, or None for a comparison method, which ignores it. `is_powerless`
    says that the design allows no gene to be significant. The p-values are then far from uniform
    for that reason alone, and say nothing about a batch.
    """
    found = [
        few_samples(response),
        None if is_time else outlying_response(response, name, samples, transform),
        None if is_powerless else hidden_batch(p_values[~np.isnan(p_values)]),
    ]
    return [text for text in found if text]


def few_samples(response: Family) -> str | None:
    outlook = "all but strong effects will be missed, and another study may well list other genes."
    if len(response.y) < FEW_SAMPLES:
        return f"Few samples: with {len(response.y)} samples {outlook}"
    groups = [
        (int(np.sum(response.y == k)), f"in class “{c}”") for k, c in enumerate(response.labels)
    ]
    if response.event is not None:
        groups = [(int(response.event.sum()), "with the event")]
    size, group = min(groups, default=(FEW_IN_A_CLASS, ""))
    if size < FEW_IN_A_CLASS:
        return f"Few samples: with {counted(size, 'sample')} {shorten(group)} {outlook}"
    return None


def outlying_response(
    response: Family, name: str, samples: Sequence[str], transform: str | None
) -> str | None:
    distance = np.abs(response.y - np.median(response.y))
    spread = np.median(distance) / _NORMAL_MAD
    if not response.takes_transform or spread == 0 or distance.max() <= OUTLYING * spread:
        return None
    far = np.argsort(-distance, kind="stable")[: np.sum(distance > OUTLYING * spread)]
    names = listed([shorten(samples[k]) for k in far], 4)
    return (
        f"An outlying response: in {'sample' if len(far) == 1 else 'samples'} {names}, "
        f"{shorten(name)} lies {'' if len(far) == 1 else 'up to '}{distance.max() / spread:.0f} "
        f"robust standard deviations from the median. {_OUTLIER_HANDLING[transform]}; the model "
        "and its validation use them in full. Check for an error, or take the logarithm of a "
        "skewed response."
    )


def hidden_batch(p_values: Floats) -> str | None:
    if len(p_values) < _FEWEST_P_VALUES:
        return None
    upper = float(np.mean(p_values > 0.5))
    beyond_chance = abs(upper - 0.5) > 4 * 0.5 / np.sqrt(len(p_values))
    if not beyond_chance or USUAL_UPPER_SHARES[0] <= upper <= USUAL_UPPER_SHARES[1]:
        return None
    reading = (
        "Either the response touches much of the transcriptome, or a batch runs along with it."
        if upper < 0.5
        else "A factor that moves many genes at once can do this, and hide real effects. So can "
        "genes that are zero in nearly every sample."
    )
    return (
        f"Possibly a hidden batch: {percent(upper)} of the p-values are above 0.5, where genes "
        f"without an effect would give 50%. {reading} {_REMEDY}"
    )
