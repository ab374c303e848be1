"""The warnings at the top of the report. docs/report.md gives the thresholds."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.wording import counted, listed, percent, shorten
from elscreen.report.run import Run

FEW_SAMPLES, FEW_IN_A_CLASS = 30, 10
OUTLYING = 5.0  # robust standard deviations from the median
# Without effects, half of the p-values lie above ½. Outside these shares the bulk has moved.
USUAL_UPPER_SHARES = (0.3, 0.6)
_FEWEST_P_VALUES = 200
_NORMAL_MAD = 0.6745
_MOST_NOTES = 20

_REMEDY = "If you know of a batch, date, sex or cell mix, add it to `covariates` and run again."
_OUTLIER_HANDLING = {
    "clip": "The screen clips such values",
    "rank": "The screen uses ranks",
    "none": "The screen takes them as they are (`response_transform: clip` would tame them)",
}


class Caution(NamedTuple):
    title: str
    text: str


def cautions(run: Run) -> list[Caution]:
    found = [few_samples(run), outlying_response(run)]
    found.append(hidden_batch(run.screened["p_value"].dropna().to_numpy()))
    notes = run.results.notes
    texts = notes.loc[notes["level"] == "warning", "text"][:_MOST_NOTES]
    return [*(Caution("", shorten(text, 1000)) for text in texts), *filter(None, found)]


def few_samples(run: Run) -> Caution | None:
    outlook = "all but strong effects will be missed, and another study may well list other genes."
    if run.n_samples < FEW_SAMPLES:
        return Caution("Few samples.", f"With {run.n_samples} samples {outlook}")
    size, group = min(run.words.groups, default=(FEW_IN_A_CLASS, ""))
    if size < FEW_IN_A_CLASS:
        return Caution("Few samples.", f"With {counted(size, 'sample')} {group} {outlook}")
    return None


def outlying_response(run: Run) -> Caution | None:
    distance = np.abs(run.family.y - np.median(run.family.y))
    spread = np.median(distance) / _NORMAL_MAD
    is_measured = run.family.takes_transform and not run.model.response_is_time
    if not is_measured or spread == 0 or distance.max() <= OUTLYING * spread:
        return None
    far = np.argsort(-distance, kind="stable")[: np.sum(distance > OUTLYING * spread)]
    names = listed([shorten(name) for name in run.results.samples["sample"].iloc[far]], 4)
    handling = "The screen may be swayed by such values"
    if run.screener == "EL":
        handling = _OUTLIER_HANDLING[run.config["response_transform"]]
    return Caution(
        "An outlying response.",
        f"In {'sample' if len(far) == 1 else 'samples'} {names}, {run.response} lies "
        f"{'' if len(far) == 1 else 'up to '}{distance.max() / spread:.0f} robust standard "
        f"deviations from the median. {handling}; the model and its validation use them in full. "
        "Check for an error, or take the logarithm of a skewed response.",
    )


def hidden_batch(p_values: Floats) -> Caution | None:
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
    return Caution(
        "Possibly a hidden batch.",
        f"{percent(upper)} of the p-values are above 0.5, where genes without an effect would "
        f"give 50%. {reading} {_REMEDY}",
    )
